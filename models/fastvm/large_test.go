package fastvm_test

import (
	"runtime"
	"runtime/debug"
	"slices"
	"testing"

	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/models/fastvm"
)

func (n *net) scaled(x *g.Node, factor float64) *g.Node { return must(g.Mul(x, n.constant(factor))) }

// largeGraphs reach what the random ones are too small for: threads, several tiles and
// blocks, long sums, and Winograd's algorithm.
var largeGraphs = map[string]func(n *net){
	"residual convolutions": func(n *net) {
		convolve := func(x *g.Node, width, stride int) *g.Node {
			y := must(g.Conv2d(x, n.param(width, x.Shape()[1], 3, 3), []int{3, 3}, []int{1, 1}, []int{stride, stride}, nil))
			y, _, _, _, err := g.BatchNorm(y, n.param(1, width, 1, 1), n.param(1, width, 1, 1), 0.1, 1e-5)
			return must(g.Tanh(must(y, err)))
		}
		x := convolve(n.param(7, 3, 14, 11), 16, 1)
		x = convolve(must(g.Add(x, convolve(convolve(x, 32, 1), 16, 1))), 5, 2)
		n.finish(must(g.MaxPool2D(x, []int{2, 2}, []int{0, 0}, []int{2, 2})))
	},
	"an LSTM": func(n *net) {
		const batch, width, steps = 33, 50, 4
		x, w, h, c := n.param(steps, batch, 20), n.param(20+width, 4*width), n.input(batch, width), n.input(batch, width)
		var outputs g.Nodes
		for step := range steps {
			gates := n.scaled(must(g.Mul(must(g.Concat(1, must(g.Slice(x, g.S(step))), h)), w)), 0.2)
			gate := func(i int, f unary) *g.Node { return must(f(must(g.Slice(gates, nil, g.S(i*width, (i+1)*width))))) }
			c = must(g.Add(must(g.HadamardProd(gate(0, g.Sigmoid), c)), must(g.HadamardProd(gate(1, g.Sigmoid), gate(2, g.Tanh)))))
			h = must(g.HadamardProd(gate(3, g.Sigmoid), must(g.Tanh(c))))
			outputs = append(outputs, h)
		}
		n.finish(outputs...)
	},
	"attention": func(n *net) {
		heads := func() *g.Node { return must(g.Transpose(n.param(3, 70, 4, 9), 0, 2, 1, 3)) }
		keys := must(g.Transpose(heads(), 0, 1, 3, 2))
		n.finish(must(g.BatchedMatMul(must(g.SoftMax(must(g.BatchedMatMul(heads(), keys)))), heads())))
	},
	"a wide regression": func(n *net) {
		y := must(g.Mul(n.param(9, 9001), n.param(9001)))
		n.finish(must(g.Softplus(n.scaled(y, 0.02))), must(g.Mean(must(g.Square(n.params[0])))))
	},
}

func TestLargeGraphs(t *testing.T) {
	for name, build := range largeGraphs {
		t.Run(name, func(t *testing.T) {
			resultsOn := func(dtype tensor.Dtype, threads int) [][]float64 {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
				n := newNet(dtype, 1)
				build(n)
				run(t, fastvm.New(n.graph))
				return n.results()
			}
			peer := newNet(g.Float64, 1)
			build(peer)
			run(t, g.NewTapeMachine(peer.graph, g.TraceExec()))
			for dtype, tolerance := range map[tensor.Dtype]float64{g.Float32: 1e-4, g.Float64: 1e-10} {
				got := resultsOn(dtype, 1)
				compareResults(t, "the tape", got, peer.results(), tolerance)
				compareResults(t, "one thread", resultsOn(dtype, 3), got, 0)
			}
		})
	}
}

// isRacing reports whether the race detector is on, under which pools drop their items.
func isRacing() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestARunAllocatesNothing(t *testing.T) {
	if isRacing() || gemm.Kernel() == "gonum" {
		t.Skip("the race detector and gonum's products allocate")
	}
	for name, build := range largeGraphs {
		for _, dtype := range []tensor.Dtype{g.Float32, g.Float64} {
			n := newNet(dtype, 1)
			build(n)
			var cost, gradient g.Value
			g.Read(n.cost, &cost)
			g.Read(must(g.Dropout(n.params[0].Deriv(), 0.5)), &gradient)
			vm := fastvm.New(n.graph, g.BindDualValues(n.params...))
			// testing.AllocsPerRun would use one thread. Pools fill as threads first meet
			// them, so some run is enough.
			var before, after runtime.MemStats
			for attempt := 0; attempt == 0 || after.Mallocs > before.Mallocs && attempt < 20; attempt++ {
				runtime.ReadMemStats(&before)
				vm.Reset()
				err := vm.RunAll()
				runtime.ReadMemStats(&after)
				check(t, err)
			}
			if after.Mallocs > before.Mallocs {
				t.Errorf("%s in %v: %d allocations", name, dtype, after.Mallocs-before.Mallocs)
			}
		}
	}
}
