package fastvm_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/internal/strided"
	"github.com/untuned-go/untuned/models/fastvm"
)

var graphs = flag.Uint64("graphs", 300, "how many random graphs to test")

// numbers returns the elements of a value in row-major order.
func numbers(v g.Value) (all []float64) {
	view, err := strided.Of(v)
	if err != nil {
		return nil
	}
	strided.Runs(view, func(_ int, run []float64) { all = append(all, run...) })
	strided.Runs(view, func(_ int, run []float32) {
		for _, x := range run {
			all = append(all, float64(x))
		}
	})
	return all
}

func gradientOf(n *g.Node) []float64 {
	gradient, err := n.Grad()
	if err != nil {
		return nil
	}
	return numbers(gradient)
}

// agree allows an error relative to the largest element, or to 1.
func agree(got, want []float64, tolerance float64) bool {
	if len(got) != len(want) || len(want) == 0 {
		return false
	}
	worst, scale := 0.0, 1.0
	for i := range want {
		worst, scale = max(worst, math.Abs(got[i]-want[i])), max(scale, math.Abs(want[i]))
	}
	return worst <= tolerance*scale
}

func run(t testing.TB, vm g.VM) {
	t.Helper()
	vm.Reset()
	if seeded, ok := vm.(*fastvm.Machine); ok {
		seeded.Seed(1)
	}
	if err := vm.RunAll(); err != nil {
		t.Fatal(err)
	}
}

// results returns the values of the nodes that were built, and then the gradients.
func (n *net) results() (all [][]float64) {
	for _, node := range append(n.built, n.cost) {
		all = append(all, numbers(node.Value()))
	}
	for _, p := range n.params {
		all = append(all, gradientOf(p))
	}
	return all
}

func compareResults(t *testing.T, peer string, got, want [][]float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !agree(got[i], want[i], tolerance) {
			t.Fatalf("result %d is %.6v, and %s has %.6v", i, got[i], peer, want[i])
		}
	}
}

// checkDifferences compares each gradient with a central difference of the cost along
// a random direction. The graph is in float64.
func checkDifferences(t *testing.T, n *net, vm g.VM) {
	t.Helper()
	const h = 1e-7
	run(t, vm)
	gradients := n.results()[len(n.built)+1:]
	for i, p := range n.params {
		view, _ := strided.Of(p.Value())
		start, direction := numbers(p.Value()), numbers(n.noise(view.Size))
		costAt := func(step float64) float64 {
			for j := range start {
				view.Float64s[j] = start[j] + step*direction[j]
			}
			run(t, vm)
			return numbers(n.cost.Value())[0]
		}
		difference, slope := (costAt(h)-costAt(-h))/(2*h), 0.0
		cost := costAt(0)
		for j := range direction {
			slope += gradients[i][j] * direction[j]
		}
		if !(math.Abs(slope-difference) <= 1e-5*(1+math.Abs(slope))+1e-7*math.Abs(cost)) {
			t.Fatalf("parameter %d of shape %v: the gradient gives the slope %v, and differences %v", i, p.Shape(), slope, difference)
		}
	}
}

// interpret runs Gorgonia's own code for each node, on copies of its operands. That
// is what a tape does, without its overwriting of values that are still needed.
func interpret(graph *g.ExprGraph) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	for _, node := range graph.AllNodes() {
		var operands []g.Value
		for children := graph.From(node.ID()); children.Next(); {
			operand, err := g.CloneValue(children.Node().(*g.Node).Value())
			if err != nil {
				return err
			}
			operands = append(operands, operand)
		}
		if operands == nil {
			continue
		}
		result, err := node.Op().Do(operands...)
		if err != nil {
			return err
		}
		if err := g.UnsafeLet(node, result); err != nil {
			return err
		}
	}
	return nil
}

func TestRandomGraphs(t *testing.T) {
	var built, interpreted, taped uint64
	for seed := range *graphs {
		build := func(dtype tensor.Dtype) *net {
			n, _ := randomNet(dtype, seed)
			return n
		}
		if _, err := randomNet(tensor.Float64, seed); err != nil {
			continue
		}
		built++
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n, single := build(tensor.Float64), build(tensor.Float32)
			vm := fastvm.New(n.graph)
			if fallbacks := vm.Fallbacks(); len(fallbacks) > 0 {
				t.Errorf("there is no kernel for %v", fallbacks)
			}
			checkDifferences(t, n, vm)
			got := n.results()
			run(t, fastvm.New(single.graph, g.BindDualValues(single.params...)))
			compareResults(t, "float64", single.results(), got, 2e-4)

			peer := build(tensor.Float64)
			if n.hasBug || interpret(peer.graph) != nil {
				return
			}
			interpreted++
			want := peer.results()
			compareResults(t, "Gorgonia's code", got, want, 1e-6)
			peer = build(tensor.Float64)
			if g.NewTapeMachine(peer.graph, g.TraceExec()).RunAll() != nil {
				return
			}
			// One tape in a thousand overwrites an operand that it still needs.
			if slices.EqualFunc(got, peer.results(), func(a, b []float64) bool { return agree(a, b, 1e-6) }) {
				taped++
			}
		})
	}
	t.Logf("of %d graphs, Gorgonia built %d, its code ran %d without a known bug, and its tape agreed on %d", *graphs, built, interpreted, taped)
	if built < *graphs*3/4 || interpreted < *graphs/5 || taped < interpreted*99/100 {
		t.Error("too few graphs were compared, or agreed")
	}
}
