package optim_test

import (
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
)

// The checks of the common test that need a real graph.

// A machine prepares a graph and returns a function that runs it once.
type machine func(t *testing.T, cost *gorgonia.Node, learnables ...*gorgonia.Node) func()

func tape(bound bool) machine {
	return func(t *testing.T, cost *gorgonia.Node, learnables ...*gorgonia.Node) func() {
		_, err := gorgonia.Grad(cost, learnables...)
		must(t, err)
		var options []gorgonia.VMOpt
		if bound {
			options = append(options, gorgonia.BindDualValues(learnables...))
		}
		vm := gorgonia.NewTapeMachine(cost.Graph(), options...)
		return func() {
			vm.Reset()
			must(t, vm.RunAll())
		}
	}
}

func lisp(t *testing.T, cost *gorgonia.Node, _ ...*gorgonia.Node) func() {
	return func() { must(t, gorgonia.NewLispMachine(cost.Graph()).RunAll()) }
}

var machines = map[string]machine{"plain tape": tape(false), "bound tape": tape(true), "lisp": lisp}

// bowlGraph is the cost whose gradient is bowl(commonTarget), on two nodes
// that are split like a rig's.
func bowlGraph() (cost *gorgonia.Node, learnables gorgonia.Nodes) {
	g := gorgonia.NewGraph()
	input := func(name string, values []float64) *gorgonia.Node {
		return gorgonia.NodeFromAny(g, vectorOf(slices.Clone(values)), gorgonia.WithName(name))
	}
	halved := each(12, func(i int) float64 { return bowlCurvature(i) / 2 })
	var terms gorgonia.Nodes
	for i, name := range []string{"head", "tail"} {
		w := input(name, commonStart[6*i:6*i+6])
		squares := gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Sub(w, input(name+" target", commonTarget[6*i:6*i+6])))))
		terms = append(terms, gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.HadamardProd(squares, input(name+" curvature", halved[6*i:6*i+6]))))))
		learnables = append(learnables, w)
	}
	return gorgonia.Must(gorgonia.Add(terms[0], terms[1])), learnables
}

func weightsOf(t *testing.T, learnables gorgonia.Nodes) (all []float64) {
	for _, n := range learnables {
		all = append(all, read(t, n.Value())...)
	}
	return all
}

func worksOnEveryMachine(t *testing.T, build builder) {
	for name, prepare := range machines {
		cost, learnables := bowlGraph()
		run, solver, model := prepare(t, cost, learnables...), build(), gorgonia.NodesToValueGrads(learnables)
		wantError(t, solver.Step(model), "head", "run the machine")
		for range 9 {
			run()
			must(t, solver.Step(model))
		}
		wantClose(t, name, weightsOf(t, learnables), reference(t, build, 9), 1e-9)
		if allocations := allocationsOf(func() { must(t, solver.Step(model)) }); allocations > 0 {
			t.Errorf("%s: Step allocates %v times", name, allocations)
		}
	}
}

func usesAccumulatedGradients(t *testing.T, build builder) {
	for _, prepare := range []machine{tape(true), lisp} {
		cost, learnables := bowlGraph()
		run, solver := prepare(t, cost, learnables...), build(optim.WithBatchSize(2))
		for range 9 {
			run()
			run()
			must(t, solver.Step(gorgonia.NodesToValueGrads(learnables)))
		}
		wantClose(t, "weights", weightsOf(t, learnables), reference(t, build, 9), 1e-9)
	}
}

func ignoresRunsAtTheAnswer(t *testing.T, build builder) {
	for name, prepare := range machines {
		cost, learnables := bowlGraph()
		run, solver, model := prepare(t, cost, learnables...), build(), gorgonia.NodesToValueGrads(learnables)
		evaluate := func() error {
			run()
			return gorgonia.Let(learnables[0], learnables[0].Value().(*tensor.Dense).Clone())
		}
		for range 5 {
			must(t, solver.AtAnswer(model, evaluate))
			run()
			must(t, solver.AtAnswer(model, evaluate))
			must(t, solver.Step(model))
		}
		wantClose(t, name, weightsOf(t, learnables), reference(t, build, 5), 1e-9)
	}
}

func skipsABadBatch(t *testing.T, build builder) {
	for name, prepare := range machines {
		cost, learnables := bowlGraph()
		run, solver, model := prepare(t, cost, learnables...), build(), gorgonia.NodesToValueGrads(learnables)
		target := cost.Graph().ByName("tail target")[0].Value().Data().([]float64)
		must(t, optim.ZeroGradients(model))
		for range 3 {
			target[0] = math.NaN()
			run()
			wantError(t, solver.Step(model), "tail", "not finite")
			must(t, optim.ZeroGradients(model))
			target[0] = commonTarget[6]
			run()
			must(t, solver.Step(model))
		}
		wantClose(t, name, weightsOf(t, learnables), reference(t, build, 3), 1e-9)
	}
}

// opaque hides that a ValueGrad is a node.
type opaque struct{ gorgonia.ValueGrad }

// sparesTheGraph minimises |a + b|^2 + c. On a plain tape a and b share one
// gradient, and that of c is a constant of the whole process.
func sparesTheGraph(t *testing.T, build builder) {
	start := []float64{0.3, -0.2, 0.1, 0.5, 0.7}
	plain := []gorgonia.ValueGrad{
		&pair{"a", vectorOf(make([]float64, 2)), vectorOf(make([]float64, 2))},
		&pair{"b", vectorOf(make([]float64, 2)), vectorOf(make([]float64, 2))},
		&pair{"c", gorgonia.NewF64(0), gorgonia.NewF64(0)},
	}
	want := descend(t, build(), plain, start, func(x []float64) []float64 {
		return []float64{2 * (x[0] + x[2]), 2 * (x[1] + x[3]), 2 * (x[0] + x[2]), 2 * (x[1] + x[3]), 1}
	}, 4)
	for name, prepare := range machines {
		for _, hide := range []bool{false, true} {
			g := gorgonia.NewGraph()
			a := gorgonia.NodeFromAny(g, vectorOf(slices.Clone(start[:2])), gorgonia.WithName("a"))
			b := gorgonia.NodeFromAny(g, vectorOf(slices.Clone(start[2:4])), gorgonia.WithName("b"))
			c := gorgonia.NewScalar(g, tensor.Float64, gorgonia.WithValue(start[4]))
			sum := gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Add(a, b))))))
			run, solver := prepare(t, gorgonia.Must(gorgonia.Add(sum, c)), a, b, c), build()
			model := []gorgonia.ValueGrad{a, b, c}
			if hide {
				model = []gorgonia.ValueGrad{opaque{a}, opaque{b}, opaque{c}}
			}
			for range 4 {
				run()
				must(t, solver.Step(model))
			}
			wantClose(t, name, weightsOf(t, gorgonia.Nodes{a, b, c}), want, 1e-9)
		}
	}
}

func honorsLet(t *testing.T, build builder) {
	for _, earlier := range []int{6, 7} {
		cost, learnables := bowlGraph()
		run, solver, model := tape(true)(t, cost, learnables...), build(), gorgonia.NodesToValueGrads(learnables)
		for range earlier {
			run()
			must(t, solver.Step(model))
			must(t, gorgonia.Let(learnables[0], learnables[0].Value().(*tensor.Dense).Clone()))
		}
		twin := newRig(build(), commonStart).run(t, bowl(commonTarget), earlier)
		wantClose(t, "after Let of equal weights", weightsOf(t, learnables), twin.x, 1e-9)

		// Given the same gradient as its twin, a moved solver must stay moved.
		run()
		moved := slices.Clone(twin.x[:6])
		moved[0] += 0.01
		must(t, gorgonia.Let(learnables[0], vectorOf(moved)))
		must(t, solver.Step(model))
		twin.run(t, bowl(commonTarget), 1)
		if shift := moved[0] - twin.x[0]; shift < 0.004 || shift > 0.016 {
			t.Errorf("a change of 0.01 left %v after the next step", shift)
		}
	}
}
