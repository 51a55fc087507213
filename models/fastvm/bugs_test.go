package fastvm_test

import (
	"math"
	"slices"
	"sync"
	"testing"

	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models/fastvm"
)

// These tests pin the right answers where Gorgonia's own are wrong. The random graphs
// check the gradients of the same operations.

func count(n int) (all []float64) {
	for i := range n {
		all = append(all, float64(i))
	}
	return all
}

func TestValuesThatGorgoniaGetsWrong(t *testing.T) {
	type given = func(numbers []float64, shape ...int) *g.Node
	for name, c := range map[string]struct {
		build func(given) (*g.Node, error)
		want  []float64
	}{
		"SoftMax": {func(x given) (*g.Node, error) { return g.SoftMax(x([]float64{0, 0, 800, 0}, 2, 2)) }, []float64{0.5, 0.5, 1, 0}},
		"LogSoftMax": {
			func(x given) (*g.Node, error) { return g.LogSoftMax(x([]float64{120, 0, 1, 1}, 2, 2)) },
			[]float64{0, -120, -math.Ln2, -math.Ln2},
		},
		"BinaryXent": {
			func(x given) (*g.Node, error) {
				return g.BinaryXent(x([]float64{0, 1, 0.5}, 3), x([]float64{0, 1, 1}, 3))
			},
			[]float64{0, 0, math.Ln2},
		},
		"AveragePool2D": {
			func(x given) (*g.Node, error) {
				return g.AveragePool2D(x(count(12), 1, 1, 2, 6), []int{2, 2}, []int{0, 0}, []int{2, 2})
			},
			[]float64{3.5, 5.5, 7.5},
		},
		"GlobalAveragePool2D": {func(x given) (*g.Node, error) { return g.GlobalAveragePool2D(x(count(8), 1, 2, 2, 2)) }, []float64{1.5, 5.5}},
		"Mean along axes 2 and 3": {
			func(x given) (*g.Node, error) { return g.Mean(x(count(120), 2, 3, 4, 5), 2, 3) },
			[]float64{9.5, 29.5, 49.5, 69.5, 89.5, 109.5},
		},
		"Add of a reshaped input": {
			func(x given) (*g.Node, error) {
				return g.Add(must(g.Reshape(x(count(4), 4), []int{2, 2})), x(count(4), 2, 2))
			},
			[]float64{0, 2, 4, 6},
		},
	} {
		for _, dtype := range []tensor.Dtype{g.Float32, g.Float64} {
			n := newNet(dtype, 1)
			y := must(c.build(func(numbers []float64, shape ...int) *g.Node { return n.holding(n.valueOf(numbers, shape...)) }))
			vm := fastvm.New(n.graph)
			run(t, vm)
			run(t, vm)
			if got := numbers(y.Value()); !agree(got, c.want, 1e-7) {
				t.Errorf("%s in %v is %v, want %v", name, dtype, got, c.want)
			}
		}
	}
}

func TestGradientOfBinaryXentAtCertainty(t *testing.T) {
	for _, hasOwnOne := range []bool{false, true} { // Gorgonia then builds it in another way
		n := newNet(g.Float32, 1)
		p := n.holding(n.valueOf([]float64{0, 1, 0.5}, 3))
		if hasOwnOne {
			n.graph.AddNode(n.constant(1))
		}
		_, err := g.Grad(must(g.Sum(must(g.BinaryXent(p, n.holding(n.valueOf([]float64{0, 1, 1}, 3)))))), p)
		check(t, err)
		run(t, fastvm.New(n.graph))
		if got := gradientOf(p); !slices.Equal(got, []float64{1, -1, -2}) {
			t.Errorf("got %v, want 1, -1 and -2", got)
		}
	}
}

func TestDropout(t *testing.T) {
	const size, rate = 40_000, 0.2
	n := newNet(g.Float32, 1)
	x := n.holding(n.valueOf(make([]float64, size), size))
	y := must(g.Dropout(x, rate))
	_, err := g.Grad(must(g.Sum(y)), x)
	check(t, err)
	train, evaluate := fastvm.New(n.graph), fastvm.New(n.graph, g.EvalMode())
	run(t, train)
	first, kept := gradientOf(x), 0.0
	for _, factor := range first {
		if factor != 0 && factor != 1/(1-rate) {
			t.Fatalf("an element's gradient is %v", factor)
		}
		kept += factor * (1 - rate) / size
	}
	if math.Abs(kept-(1-rate)) > 0.01 {
		t.Errorf("it kept %v of the elements", kept)
	}
	run(t, evaluate)
	if slices.Min(gradientOf(x)) != 1 || slices.Max(gradientOf(x)) != 1 {
		t.Error("it drops or scales in evaluation")
	}
	run(t, train)
	if !slices.Equal(gradientOf(x), first) {
		t.Error("the same seed gave another mask")
	}
	train.Reset()
	check(t, train.RunAll())
	if slices.Equal(gradientOf(x), first) {
		t.Error("the next run has the same mask")
	}
}

func TestBatchNormKeepsItsStatisticsAndEvaluatesImages(t *testing.T) {
	n := newNet(g.Float64, 1)
	y, _, _, op, err := g.BatchNorm(n.param(4, 3, 2, 5), n.param(1, 3, 1, 1), n.param(1, 3, 1, 1), 0.5, 1e-5)
	check(t, err)
	n.finish(y)
	run(t, fastvm.New(n.graph))
	mean, _ := op.Stats()
	learnt := numbers(mean)
	train := fastvm.New(n.graph)
	checkDifferences(t, n, fastvm.New(n.graph, g.EvalMode()))
	if learnt[0] == 0 || !slices.Equal(numbers(mean), learnt) {
		t.Errorf("the running mean went from %v to %v", learnt, numbers(mean))
	}
	run(t, train)
	if slices.Equal(numbers(mean), learnt) {
		t.Error("the machine that evaluates stopped the one that trains")
	}
}

func TestWeightsInAnyLayout(t *testing.T) {
	dense := func(shape ...int) *tensor.Dense {
		return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(count(size(shape))))
	}
	columns, err := dense(3, 4).Slice(nil, g.S(1, 3))
	check(t, err)
	transposed := dense(2, 3)
	check(t, transposed.T())
	for name, w := range map[string]g.Value{
		"a column slice": columns,
		"transposed":     transposed,
		"column-major":   tensor.New(tensor.WithShape(3, 2), tensor.AsFortran(count(6))),
	} {
		var results [2][][]float64
		for i := range results {
			n := newNet(g.Float64, 1)
			weight := n.param(3, 2)
			check(t, g.Let(weight, []g.Value{w, n.valueOf(numbers(w), 3, 2)}[i]))
			n.finish(must(g.Square(must(g.Mul(n.input(4, 3), weight)))))
			run(t, fastvm.New(n.graph, g.BindDualValues(weight)))
			results[i] = n.results()
		}
		compareResults(t, "a copy of the weight that is "+name, results[0], results[1], 0)
	}
}

func TestNodesWithOneHashStayApart(t *testing.T) {
	graph := g.NewGraph()
	a := g.NewScalar(graph, g.Float64, g.WithName("w477078"), g.WithValue(1.0))
	b := g.NewScalar(graph, g.Float64, g.WithName("w1073024"), g.WithValue(10.0))
	sum := must(g.Add(a, b))
	run(t, fastvm.New(graph))
	if a.Hashcode() != b.Hashcode() || sum.Value().Data() != 11.0 {
		t.Errorf("the hashes are %x and %x, and 1 + 10 is %v", a.Hashcode(), b.Hashcode(), sum.Value())
	}
}

func TestGorgoniasSolversNeedNoDualValues(t *testing.T) {
	n := newNet(g.Float64, 1)
	a, b, c, bias := n.param(3), n.param(3), n.param(3, 1), n.param()
	sum := must(g.Add(must(g.Add(a, b)), must(g.Reshape(c, []int{3}))))
	_, err := g.Grad(must(g.Add(must(g.Sum(sum)), bias)), n.params...)
	check(t, err)
	vm, solver := fastvm.New(n.graph), g.NewVanillaSolver(g.WithLearnRate(1))
	var before []float64
	for _, p := range n.params {
		before = append(before, numbers(p.Value())[0])
	}
	for range 2 {
		run(t, vm)
		check(t, solver.Step(g.NodesToValueGrads(n.params)))
	}
	for i, p := range n.params {
		if moved := before[i] - numbers(p.Value())[0]; math.Abs(moved-2) > 1e-12 {
			t.Errorf("parameter %d moved by %v, want 2", i, moved)
		}
	}
	check(t, vm.Close())
	if a.Deriv() != b.Deriv() || bias.Deriv().Value().Data() != 1.0 {
		t.Error("Close did not restore the graph")
	}
}

func TestMachinesShareAWeight(t *testing.T) {
	weight := newNet(g.Float64, 1).noise(40, 30)
	var nets [3]*net
	var running sync.WaitGroup
	for i := range nets {
		n := newNet(g.Float64, 2)
		x := n.param(300, 40)
		n.finish(must(g.Mul(x, n.holding(weight))))
		nets[i] = n
		vm := fastvm.New(n.graph)
		running.Go(func() {
			for range 20 {
				vm.Reset()
				if err := vm.RunAll(); err != nil {
					t.Error(err)
				}
			}
		})
	}
	running.Wait()
	compareResults(t, "another machine", nets[0].results(), nets[2].results(), 0)
}
