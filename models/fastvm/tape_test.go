package fastvm_test

import (
	"fmt"
	"hash"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/chewxy/hm"
	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models/fastvm"
	"github.com/untuned-go/untuned/models/ops"
)

// machine is what the tape and fastvm have in common.
type machine interface {
	g.VM
	Let(*g.Node, any) error
	Set(a, b *g.Node) error
}

type newMachine func(*g.ExprGraph, ...g.VMOpt) machine

// A program notes what it sees of its graph.
type program func(t *testing.T, n *net, newVM newMachine, see func(g.Value))

func (n *net) layer(x *g.Node, width int) *g.Node {
	return must(g.Tanh(must(g.BroadcastAdd(must(g.Mul(x, n.param(x.Shape()[1], width))), n.param(1, width), nil, []byte{0}))))
}

func (n *net) seeGradients(see func(g.Value)) {
	for _, p := range n.params {
		gradient, _ := p.Grad()
		see(gradient)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var programs = map[string]program{
	"Let, Read, Value and a solver": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		x := n.input(5, 3)
		y := n.layer(n.layer(x, 4), 2)
		var read, readInput g.Value
		g.Read(y, &read)
		g.Read(x, &readInput)
		n.finish(y)
		vm, solver := newVM(n.graph, g.BindDualValues(n.params...)), g.NewAdamSolver()
		for range 3 {
			check(t, vm.Let(x, n.noise(5, 3)))
			check(t, g.Let(n.params[1], n.noise(1, 4)))
			run(t, vm)
			see(read)
			see(readInput)
			see(n.cost.Value())
			check(t, solver.Step(g.NodesToValueGrads(n.params)))
			see(n.params[0].Value())
		}
	},
	"gradients add up with dual values alone": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		hidden := n.layer(n.input(5, 3), 4)
		n.finish(n.layer(hidden, 2), must(g.Square(n.param())))
		vm := newVM(n.graph, g.BindDualValues(n.params[0], n.params[4], hidden))
		for range 3 {
			run(t, vm)
			check(t, vm.RunAll()) // does nothing without Reset
			n.seeGradients(see)
			gradient, _ := hidden.Grad()
			see(gradient)
		}
	},
	"a second machine on a subgraph": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		x := n.input(5, 3)
		y := n.layer(x, 2)
		n.finish(y)
		train, predict := newVM(n.graph, g.BindDualValues(n.params...)), newVM(n.graph.SubgraphRoots(y))
		validate := newVM(n.graph)
		for range 2 {
			run(t, train)
			check(t, g.Let(x, n.noise(5, 3)))
			run(t, predict)
			see(y.Value())
			run(t, validate)
			n.seeGradients(see)
		}
	},
	"a state that is fed back": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		state := n.input(2, 3)
		next := n.layer(state, 3)
		n.finish(must(g.Mul(next, n.param(3, 2))))
		vm := newVM(n.graph, g.TraceExec())
		for step := range 4 {
			run(t, vm)
			n.seeGradients(see)
			if _, isOurs := vm.(*fastvm.Machine); !isOurs && step != 1 {
				clone, _ := g.CloneValue(next.Value()) // a tracing tape reuses it
				check(t, vm.Let(state, clone))
			} else if step != 1 {
				check(t, vm.Set(state, next))
			}
		}
	},
	"a state that one of our layers feeds back": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		state := n.input(4, 3)
		next := must(ops.Dense(state, n.param(3, 3), n.param(3), ops.ReLU))
		n.finish(next)
		vm := newVM(n.graph)
		for range 3 {
			run(t, vm)
			n.seeGradients(see)
			value := next.Value()
			if _, isOurs := vm.(*fastvm.Machine); !isOurs {
				value, _ = g.CloneValue(value) // the layer reuses it
			}
			check(t, vm.Let(state, value))
		}
	},
	"precompiled programs": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		x, w := n.input(5, 3), n.param(3, 2)
		y := must(g.Tanh(must(g.Mul(x, w))))
		n.finish(y)
		updated := must(g.Sub(w, must(g.Mul(w.Deriv(), n.constant(0.1)))))
		must(g.Neg(g.NewScalar(n.graph, n.dtype, g.WithName("without a value, and in neither program"))))
		compile := func(output *g.Node) machine {
			program, registers, err := g.CompileFunction(n.graph, g.Nodes{x}, g.Nodes{output})
			check(t, err)
			return newVM(n.graph, g.WithPrecompiled(program, registers))
		}
		train, predict := compile(updated), compile(y)
		for range 3 {
			run(t, train)
			check(t, train.Set(w, updated))
			run(t, predict)
			see(y.Value())
		}
	},
	"a generator and a discriminator": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		generator, discriminator, sample := n.param(2, 3), n.param(3, 1), n.input(4, 3)
		score := func(x *g.Node) *g.Node {
			return must(g.Mean(must(g.Log(must(g.Sigmoid(must(g.Mul(x, discriminator))))))))
		}
		trainer := func(cost, w *g.Node) func() {
			gradients, err := g.Grad(cost, w)
			check(t, err)
			vm, solver := newVM(n.graph.SubgraphRoots(cost, gradients[0]), g.BindDualValues(w)), g.NewAdamSolver()
			return func() {
				run(t, vm)
				check(t, solver.Step([]g.ValueGrad{w}))
				see(w.Value())
			}
		}
		fake := must(g.Tanh(must(g.Mul(n.input(4, 2), generator))))
		generate := newVM(n.graph.SubgraphRoots(fake))
		trainDiscriminator := trainer(must(g.Sub(score(sample), score(n.input(4, 3)))), discriminator)
		trainGenerator := trainer(must(g.Neg(score(fake))), generator)
		for range 3 {
			run(t, generate)
			check(t, g.Let(sample, fake.Value()))
			trainDiscriminator()
			trainGenerator()
		}
	},
	"a trace of a sum's gradient, and of a mask that Rectify shares": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		x := n.param(4, 3)
		mask, y := must(g.Gte(x, n.constant(0), true)), must(g.Rectify(x))
		must(g.Mean(mask))
		n.finish(must(g.Sum(y, 1)))
		run(t, newVM(n.graph, g.TraceExec()))
		see(mask.Value())
		see(y.Deriv().Value())
	},
	"a sparse input": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		x := n.input(2, 3)
		y := must(g.Add(n.param(2, 3), x))
		check(t, g.Let(x, tensor.CSRFromCoord(x.Shape(), []int{0, 1}, []int{2, 1}, n.noise(2).Data())))
		run(t, newVM(n.graph))
		see(y.Value())
	},
	"a slice that moves": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		row := must(g.Slice(n.param(4, 3), g.S(0)))
		n.finish(must(g.Square(row)))
		vm := newVM(n.graph)
		for _, i := range []int{2, 0, 3} {
			check(t, g.UnsafeLet(row, g.S(i)))
			run(t, vm)
			see(n.cost.Value())
			n.seeGradients(see)
		}
	},
	"values that the program alters or unbinds": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		y := n.layer(n.input(3, 3), 3)
		vm := newVM(n.graph)
		for _, alter := range []func(*tensor.Dense){
			func(y *tensor.Dense) { check(t, y.T()) },
			func(y *tensor.Dense) { check(t, y.Reshape(9)) },
			func(y *tensor.Dense) { tensor.ReturnTensor(y) }, // as the graph's UnbindAll does
			func(*tensor.Dense) {},
		} {
			run(t, vm)
			see(y.Value())
			see(g.NewF64(float64(y.Value().Shape().Dims())))
			alter(y.Value().(*tensor.Dense))
		}
	},
	"a subgraph that ends in a gradient": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		hidden := n.layer(n.input(5, 3), 4)
		n.finish(n.layer(hidden, 2))
		run(t, newVM(n.graph.SubgraphRoots(hidden.Deriv())))
		see(hidden.Deriv().Value())
	},
	"an update within the graph": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		w := n.param(3)
		n.finish(must(g.Square(w)))
		g.Set(w, must(g.Sub(w, must(g.Mul(w.Deriv(), n.constant(0.1))))))
		vm := newVM(n.graph)
		for range 2 {
			run(t, vm)
			see(w.Value())
		}
	},
	"our layers among Gorgonia's operations": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		x := n.layer(n.input(5, 3), 4)
		for range 3 {
			x = must(g.Add(must(ops.Dense(x, n.param(4, 4), n.param(4), ops.ReLU)), x))
		}
		y := must(g.Reshape(must(ops.Dropout(x, 0.5, rand.NewPCG(1, 2))), []int{2, 10}))
		n.finish(n.layer(y, 2))
		ops.ShareMemory(n.graph)
		for _, options := range [][]g.VMOpt{nil, {g.EvalMode()}} {
			vm := newVM(n.graph, options...)
			for range 2 {
				run(t, vm)
				n.seeGradients(see)
			}
		}
	},
	"an operation of the user's": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		identity := userOp{func(x g.Value) g.Value { return x }}
		n.finish(n.layer(must(g.ApplyOp(identity, n.layer(n.input(5, 3), 4))), 2))
		run(t, newVM(n.graph))
		n.seeGradients(see)
	},
	"two precisions and a comparison that gives booleans": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		x := must(g.Cube(n.input(5, 3)))
		other := map[tensor.Dtype]tensor.Dtype{g.Float32: g.Float64, g.Float64: g.Float32}[n.dtype]
		y, isPositive := must(g.Exp(must(g.ConvType(must(g.ConvType(x, n.dtype, g.Int)), g.Int, other)))), must(g.Gt(n.input(9), n.constant(0), false))
		run(t, newVM(n.graph))
		see(y.Value())
		see(g.NewF64(float64(slices.Index(isPositive.Value().Data().([]bool), true))))
	},
	"batch normalisation, switched by hand": func(t *testing.T, n *net, newVM newMachine, see func(g.Value)) {
		y, _, _, op, err := g.BatchNorm(n.param(6, 3), n.param(1, 3), n.param(1, 3), 0.1, 1e-5)
		check(t, err)
		n.finish(y)
		vm := newVM(n.graph)
		for step := range 3 {
			if step == 2 {
				check(t, op.SetTraining(false))
			}
			run(t, vm)
			mean, variance := op.Stats()
			see(mean)
			see(variance)
			see(n.cost.Value())
			n.seeGradients(see)
		}
	},
}

func TestProgramsSeeWhatTheyDoOnATape(t *testing.T) {
	machines := []newMachine{
		func(graph *g.ExprGraph, options ...g.VMOpt) machine { return fastvm.New(graph, options...) },
		func(graph *g.ExprGraph, options ...g.VMOpt) machine { return g.NewTapeMachine(graph, options...) },
	}
	for name, program := range programs {
		for _, dtype := range []tensor.Dtype{g.Float32, g.Float64} {
			t.Run(fmt.Sprint(name, " in ", dtype), func(t *testing.T) {
				var seen [2][][]float64
				for i, newVM := range machines {
					program(t, newNet(dtype, 1), newVM, func(v g.Value) { seen[i] = append(seen[i], numbers(v)) })
				}
				compareResults(t, "the tape", seen[0], seen[1], 1e-5)
			})
		}
	}
}

// userOp has the gradient of the identity.
type userOp struct{ do func(g.Value) g.Value }

func (userOp) Arity() int            { return 1 }
func (userOp) Type() hm.Type         { return hm.NewFnType(hm.TypeVariable('a'), hm.TypeVariable('a')) }
func (userOp) ReturnsPtr() bool      { return false }
func (userOp) CallsExtern() bool     { return false }
func (userOp) OverwritesInput() int  { return -1 }
func (userOp) WriteHash(h hash.Hash) { fmt.Fprint(h, "mine") }
func (userOp) Hashcode() uint32      { return 1 }
func (userOp) String() string        { return "mine" }
func (userOp) DiffWRT(int) []bool    { return []bool{true} }

func (userOp) InferShape(in ...g.DimSizer) (tensor.Shape, error) { return in[0].(tensor.Shape), nil }
func (o userOp) Do(in ...g.Value) (g.Value, error)               { return o.do(in[0]), nil }

func (o userOp) SymDiff(_ g.Nodes, _, gradient *g.Node) (g.Nodes, error) {
	dx, err := g.ApplyOp(o, gradient)
	return g.Nodes{dx}, err
}

func TestFallbacksNamesTheOperationsWithoutAKernel(t *testing.T) {
	n := newNet(g.Float32, 1)
	mine := must(g.ApplyOp(userOp{}, n.layer(n.input(2, 2), 2)))
	if got := fastvm.New(n.graph).Fallbacks(); !slices.Equal(got, g.Nodes{mine}) {
		t.Errorf("got %v, want %v", got, mine)
	}
}

func TestValuesAreOfThisRunOrAbsent(t *testing.T) {
	n := newNet(g.Float64, 1)
	x := n.input(5, 3)
	hidden := n.layer(x, 4)
	logits := must(g.Mul(hidden, n.param(4, 2)))
	n.finish(must(g.Softplus(logits)))
	prediction := must(g.Sigmoid(logits)) // is also a part of the gradient
	run(t, g.NewTapeMachine(n.graph))
	check(t, g.Let(x, n.noise(5, 3)))
	run(t, fastvm.New(n.graph))
	if stale := gradientOf(hidden); stale != nil {
		t.Errorf("a gradient that nobody asked for is %v", stale)
	}
	if got, want := numbers(prediction.Value()), 1/(1+math.Exp(-numbers(logits.Value())[0])); len(got) == 0 || math.Abs(got[0]-want) > 1e-12 {
		t.Errorf("the prediction is %v, want %v first", got, want)
	}
	for _, option := range []g.VMOpt{g.TraceExec(), g.BindDualValues()} {
		run(t, fastvm.New(n.graph, option))
		if gradientOf(hidden) == nil {
			t.Error("a gradient that an option asked for is missing")
		}
	}
}

type otherEngine struct{ tensor.StdEng }

func TestErrorsNameTheirCause(t *testing.T) {
	failing := func(do func(g.Value) g.Value) func(*net, *g.Node) g.VMOpt {
		return func(_ *net, x *g.Node) g.VMOpt {
			must(g.Neg(must(g.ApplyOp(userOp{do}, x))))
			return g.EvalMode()
		}
	}
	for want, prepare := range map[string]func(n *net, x *g.Node) g.VMOpt{
		"WithLogger":       func(*net, *g.Node) g.VMOpt { return g.WithLogger(log.New(io.Discard, "", 0)) },
		"WithPointerWatch": func(*net, *g.Node) g.VMOpt { return g.WithPointerWatch() },
		"WithEngine":       func(*net, *g.Node) g.VMOpt { return g.WithEngine(otherEngine{}) },
		"ExecuteFwdOnly":   func(*net, *g.Node) g.VMOpt { return g.ExecuteFwdOnly() },

		"node mine(%0): oops":                      failing(func(g.Value) g.Value { panic("oops") }),
		"node mine(%0): its operation returned no": failing(func(g.Value) g.Value { return nil }),
		"shape (3), but its value has ()":          failing(func(g.Value) g.Value { return g.NewF64(1) }),

		"node sqrt(%0): NaN": func(_ *net, x *g.Node) g.VMOpt { must(g.Neg(must(g.Sqrt(x)))); return g.WithNaNWatch() },
		"node inv(%0): Inf":  func(_ *net, x *g.Node) g.VMOpt { must(g.Inverse(x)); return g.WithInfWatch() },
		"node empty: it has no value": func(n *net, x *g.Node) g.VMOpt {
			must(g.Add(x, g.NewVector(n.graph, g.Float64, g.WithShape(3), g.WithName("empty"))))
			return g.EvalMode()
		},
		"index 3 is not between 0 and 2": func(n *net, x *g.Node) g.VMOpt {
			must(g.ByIndices(x, n.holding(tensor.New(tensor.WithBacking([]int{0, 3}))), 0))
			return g.EvalMode()
		},
		"its slice has changed its length": func(_ *net, x *g.Node) g.VMOpt {
			all := must(g.Slice(x, g.S(0, 3)))
			must(g.ApplyOp(userOp{func(x g.Value) g.Value { _ = g.UnsafeLet(all, g.S(0, 2)); return x }}, x))
			return g.EvalMode()
		},
		"reshape the vectors": func(n *net, x *g.Node) g.VMOpt {
			n.finish(must(g.OuterProd(x, n.param(2))))
			return g.EvalMode()
		},
	} {
		n := newNet(g.Float64, 1)
		option := prepare(n, n.holding(n.valueOf([]float64{-1, 0, 1}, 3)))
		vm := fastvm.New(n.graph, option)
		_ = vm.RunAll() // a failure must repeat
		vm.Reset()
		if err := vm.RunAll(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	stranger := newNet(g.Float64, 1).input(2)
	for _, graph := range []*g.ExprGraph{nil, g.NewGraph()} {
		if vm := fastvm.New(graph); vm.RunAll() == nil || vm.Let(stranger, stranger.Value()) == nil || vm.Close() != nil {
			t.Errorf("a machine for the graph %v gave no error", graph)
		}
	}
}

func TestALaterMachineRefreshesASharedGradient(t *testing.T) {
	for name, second := range map[string]func(*net) g.VM{
		"a tape":         func(n *net) g.VM { return g.NewTapeMachine(n.graph) },
		"a tracing tape": func(n *net) g.VM { return g.NewTapeMachine(n.graph, g.TraceExec()) },
		"a tape on the gradients' subgraph": func(n *net) g.VM {
			var roots g.Nodes
			for _, p := range n.params {
				roots = append(roots, p.Deriv())
			}
			return g.NewTapeMachine(n.graph.SubgraphRoots(roots...))
		},
		"a fast machine":                   func(n *net) g.VM { return fastvm.New(n.graph) },
		"a tracing fast machine":           func(n *net) g.VM { return fastvm.New(n.graph, g.TraceExec()) },
		"a fast machine with a dual value": func(n *net) g.VM { return fastvm.New(n.graph, g.BindDualValues(n.params[0])) },
	} {
		for _, shape := range [][]int{{3}, {}} {
			n := newNet(g.Float64, 1)
			x := n.input(shape...)
			sum := must(g.Add(must(g.Add(n.param(shape...), n.param(shape...))), n.param(shape...)))
			bias := n.param() // whose gradient is Gorgonia's constant 1
			_, err := g.Grad(must(g.Add(must(g.Sum(must(g.HadamardProd(sum, x)))), bias)), n.params...)
			check(t, err)
			first := fastvm.New(n.graph)
			run(t, first)
			later := second(n)
			for turn, vm := range []g.VM{later, first, later} {
				check(t, g.Let(x, n.noise(shape...)))
				want := numbers(x.Value())
				run(t, vm)
				for _, p := range n.params[1:3] {
					if got := gradientOf(p); !slices.Equal(got, want) {
						t.Errorf("%s, turn %d: the gradient of %s is %v, want %v", name, turn, p.Name(), got, want)
					}
				}
				if got := gradientOf(bias); !slices.Equal(got, []float64{1}) {
					t.Errorf("%s, turn %d: the gradient of the bias is %v, want 1", name, turn, got)
				}
			}
		}
	}
}
