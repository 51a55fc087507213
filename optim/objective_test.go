package optim_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/optim/prox"
)

// regressionGraph returns the mean squared error of a·w + b. Its columns and the
// constant are orthogonal, and the targets are 2 a₁ + 0.1 a₂ + 5.
func regressionGraph[T float32 | float64]() (cost *gorgonia.Node, learnables gorgonia.Nodes) {
	g := gorgonia.NewGraph()
	node := func(name string, values []T, shape ...int) *gorgonia.Node {
		return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
	}
	a, y := node("a", []T{1, 1, 1, -1, -1, 1, -1, -1}, 4, 2), node("y", []T{7.1, 6.9, 3.1, 2.9}, 4)
	w, b := node("w", []T{1, -1}, 2), gorgonia.NodeFromAny(g, T(0.5), gorgonia.WithName("b"))
	output := gorgonia.Must(gorgonia.Add(gorgonia.Must(gorgonia.Mul(a, w)), b))
	return gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Sub(output, y)))))), gorgonia.Nodes{w, b}
}

func ExampleNewObjective() {
	cost, learnables := regressionGraph[float64]() // any scalar cost, and the nodes to fit
	objective, err := optim.NewObjective(cost, learnables)
	if err != nil {
		log.Fatal(err)
	}
	lasso := prox.L1{Lambda: 0.4, Weights: []float64{1, 1, 0}} // the bias is free
	problem := convex.Problem{Objective: objective, Penalty: lasso, Start: objective.Weights()}
	result, err := convex.Minimize(context.Background(), problem, convex.FISTA{}, convex.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	if err := objective.SetWeights(result.X); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: w = %.4f, b = %.4f\n", result.Status, learnables[0].Value().Data(), learnables[1].Value().Data())
	// Output: converged: w = [1.8000 0.0000], b = 5.0000
}

func TestConvexMethodsMinimizeACostGraph(t *testing.T) {
	methods := []convex.Method{
		convex.ProximalGradient{}, convex.FISTA{}, convex.APG{}, convex.ADG{}, convex.RAPG{}, convex.AdaAGC{},
		convex.DualAPG{}, convex.UGM{}, convex.FastUGM{}, convex.Mirror{},
	}
	for tolerance, build := range map[float64]func() (*gorgonia.Node, gorgonia.Nodes){1e-6: regressionGraph[float64], 1e-5: regressionGraph[float32]} {
		for k, method := range methods {
			cost, learnables := build()
			if k%2 == 0 { // the graph has been trained before, and holds stale gradients
				_, err := gorgonia.Grad(cost, learnables...)
				must(t, err)
				must(t, gorgonia.NewTapeMachine(cost.Graph(), gorgonia.BindDualValues(learnables...)).RunAll())
			}
			f, err := optim.NewObjective(cost, learnables)
			must(t, err)
			grad := make([]float64, f.Dim())
			f.Gradient(grad, f.Weights())
			if !floats.EqualApprox(grad, []float64{-2, -2.2, -9}, 1e-5) {
				t.Fatalf("the first gradient is %v", grad)
			}
			problem := convex.Problem{Objective: f, Penalty: prox.L1{Lambda: 0.4}, Start: f.Weights()}
			result, err := convex.Minimize(t.Context(), problem, method, convex.Settings{Tolerance: tolerance, MaxIterations: 3000})
			must(t, err)
			must(t, f.SetWeights(result.X))
			if result.Status != convex.Converged || !floats.EqualApprox(f.Weights(), []float64{1.8, 0, 4.8}, tolerance) {
				t.Errorf("%T to %g: %v at %v", method, tolerance, result.Status, f.Weights())
			}
			must(t, f.Close())
		}
	}
}

func TestAnObjectiveReportsAFaultyGraph(t *testing.T) {
	cost, learnables := regressionGraph[float64]()
	_, err := optim.NewObjective(learnables[0], learnables)
	wantError(t, err, "scalar")
	_, err = optim.NewObjective(cost, append(learnables, learnables[0]))
	wantError(t, err, "twice")

	unset := gorgonia.NewScalar(cost.Graph(), gorgonia.Float64, gorgonia.WithName("unset"))
	_, err = optim.NewObjective(cost, gorgonia.Nodes{unset})
	wantError(t, err, "unset", "no value")
	f, err := optim.NewObjective(gorgonia.Must(gorgonia.Mul(cost, unset)), learnables)
	must(t, err)
	if _, err := convex.Minimize(t.Context(), convex.Problem{Objective: f}, nil, convex.Settings{}); err == nil || !strings.Contains(err.Error(), "unset") {
		t.Errorf("an input without a value gave %v", err)
	}
}

func TestAnObjectiveRefusesTheGradientsOfAnotherCost(t *testing.T) {
	for _, gradOfWhole := range []bool{false, true} {
		part, learnables := regressionGraph[float64]()
		first, second := part, gorgonia.Must(gorgonia.Add(part, gorgonia.Must(gorgonia.Square(learnables[1]))))
		if gradOfWhole {
			first, second = second, first
		}
		_, err := gorgonia.Grad(first, learnables...)
		must(t, err)
		_, err = optim.NewObjective(second, learnables)
		wantError(t, err, "another cost")
	}
}

func TestAnObjectiveSurvivesAnOperationWithoutADerivative(t *testing.T) {
	x := gorgonia.NewTensor(gorgonia.NewGraph(), tensor.Float64, 4, gorgonia.WithShape(2, 2, 2, 2), gorgonia.WithInit(gorgonia.Ones()))
	_, err := optim.NewObjective(gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.GlobalAveragePool2D(x)))), gorgonia.Nodes{x})
	wantError(t, err, "differentiating")
}

func TestAnObjectiveSeesLet(t *testing.T) {
	cost, learnables := regressionGraph[float64]()
	f, err := optim.NewObjective(cost, learnables)
	must(t, err)
	must(t, gorgonia.Let(learnables[0], vectorOf([]float64{3, 4})))
	wantClose(t, "weights", f.Weights(), []float64{3, 4, 0.5}, 0)
}

// Programs that were written when the objective ran on Gorgonia's tape may count on this.
func TestAnEvaluationLeavesTheValuesOfEarlierOnes(t *testing.T) {
	g, node := gorgonia.NewGraph(), gorgonia.Must
	x := gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(2, 2), tensor.WithBacking([]float64{1, 2, 3, 4})), gorgonia.WithName("x"))
	w := gorgonia.NewMatrix(g, tensor.Float64, gorgonia.WithShape(1, 2), gorgonia.WithName("w"), gorgonia.WithInit(gorgonia.Zeroes()))
	_, rows, err := gorgonia.Broadcast(x, w, gorgonia.NewBroadcastPattern(nil, []byte{0}))
	must(t, err)
	product := node(gorgonia.HadamardProd(x, rows))
	square := node(gorgonia.Square(product))
	cost := node(gorgonia.Sum(square))
	var read gorgonia.Value
	gorgonia.Read(product, &read)
	f, err := optim.NewObjective(cost, gorgonia.Nodes{w})
	must(t, err)

	f.Value([]float64{1, 2})
	atProduct, _ := product.Grad()
	kept := []struct {
		name  string
		value gorgonia.Value
		want  string
	}{
		{"the cost", cost.Value(), "90"},
		{"a node", square.Value(), "[1 16 9 64]"},
		{"a broadcast", rows.Value(), "[1 2 1 2]"},
		{"the gradient at a node", atProduct, "[2 8 6 16]"},
		{"the node of a weight's gradient", w.Deriv().Value(), "[20 80]"},
		{"what Read fills in each run", read, "[3 10 9 20]"},
	}
	f.Value([]float64{3, 5})
	for _, k := range kept {
		if k.value == nil || fmt.Sprint(k.value.Data()) != k.want {
			t.Errorf("%s is %v, want %s", k.name, k.value, k.want)
		}
	}
	if got := cost.Value().Data(); got != 590.0 {
		t.Errorf("the latest cost is %v, want 590", got)
	}
}

func TestAnObjectiveLeavesOtherGradientsToATape(t *testing.T) {
	g := gorgonia.NewGraph()
	input := func(name string) *gorgonia.Node { return gorgonia.NodeFromAny(g, 1.0, gorgonia.WithName(name)) }
	a, b, w := input("a"), input("b"), input("w")
	cost := gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Mul(gorgonia.Must(gorgonia.Add(a, b)), w))))
	_, err := gorgonia.Grad(cost, a, b, w)
	must(t, err)
	tape := gorgonia.NewTapeMachine(g)
	f, err := optim.NewObjective(cost, gorgonia.Nodes{w})
	must(t, err)
	f.Value([]float64{1})
	must(t, f.SetWeights([]float64{3}))
	must(t, tape.RunAll())
	for _, n := range []*gorgonia.Node{a, b} {
		if got, _ := n.Grad(); got.Data() != 36.0 {
			t.Errorf("the gradient of %s is %v, want 36", n.Name(), got)
		}
	}
}
