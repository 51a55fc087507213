package vm

import (
	"os/exec"
	"reflect"
	"runtime/debug"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
)

// The tests of behaviour are those of package fastvm, which also reach every private
// field that the machine reads.

func TestTheModuleHasTheGorgoniaThatTheMachineKnows(t *testing.T) {
	version, err := exec.Command("go", "list", "-m", "-f", "{{.Version}}", gorgoniaPath).Output()
	if err != nil || strings.TrimSpace(string(version)) != gorgoniaVersion || !isKnownGorgonia() {
		t.Errorf("Gorgonia is %s (%v): review private.go and corrections.go before changing gorgoniaVersion", version, err)
	}
	for _, other := range []*debug.Module{
		{Path: gorgoniaPath, Version: "v0.9.19"},
		{Path: gorgoniaPath, Version: gorgoniaVersion, Replace: &debug.Module{Path: "../fork"}},
	} {
		if linksKnownGorgonia([]*debug.Module{other}) {
			t.Errorf("%+v passes for the known version", other)
		}
	}
}

func TestAnotherGorgoniaGetsItsTape(t *testing.T) {
	defer func(known func() bool) { isKnownGorgonia = known }(isKnownGorgonia)
	isKnownGorgonia = func() bool { return false }
	g := gorgonia.NewGraph()
	x := gorgonia.NewScalar(g, gorgonia.Float64)
	y := gorgonia.Must(gorgonia.Square(x))
	m := New(g)
	for _, value := range []float64{2, 3} {
		m.Reset()
		if m.Let(x, value) != nil || m.RunAll() != nil || y.Value().Data() != value*value {
			t.Errorf("the square of %v is %v", value, y.Value())
		}
	}
	if len(m.Fallbacks()) != 1 || m.Close() != nil {
		t.Errorf("the fallbacks are %v", m.Fallbacks())
	}
}

func TestOptionsAreReadFromTheTape(t *testing.T) {
	x := gorgonia.NewScalar(gorgonia.NewGraph(), gorgonia.Float64)
	for _, c := range []struct {
		option gorgonia.VMOpt
		want   options
	}{
		{gorgonia.EvalMode(), options{isEvaluating: true}},
		{gorgonia.TraceExec(), options{isTracing: true}},
		{gorgonia.WithNaNWatch(), options{watchNaN: true}},
		{gorgonia.WithInfWatch(), options{watchInf: true}},
		{gorgonia.BindDualValues(x), options{isDual: true, duals: gorgonia.Nodes{x}}},
		{gorgonia.WithWatchlist(), options{}},
	} {
		if got, err := readOptions([]gorgonia.VMOpt{c.option}); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("got %+v and %v, want %+v", got, err, c.want)
		}
	}
}

func TestProductsHaveGorgoniasNumbers(t *testing.T) {
	g := gorgonia.NewGraph()
	input := func(shape ...int) *gorgonia.Node {
		return gorgonia.NewTensor(g, gorgonia.Float64, len(shape), gorgonia.WithShape(shape...))
	}
	vector, matrix, batch := input(2), input(2, 2), input(2, 2, 2)
	for kind, n := range map[int]*gorgonia.Node{
		matrixTimesMatrix: gorgonia.Must(gorgonia.Mul(matrix, matrix)),
		matrixTimesVector: gorgonia.Must(gorgonia.Mul(matrix, vector)),
		innerProduct:      gorgonia.Must(gorgonia.Mul(vector, vector)),
		outerProduct:      gorgonia.Must(gorgonia.OuterProd(vector, vector)),
		batchedProduct:    gorgonia.Must(gorgonia.BatchedMatMul(batch, batch)),
	} {
		if !isProduct(n, kind, false, false) {
			t.Errorf("%v is not of kind %d", n, kind)
		}
	}
}

type panickingOp struct{ gorgonia.Iop }

func (panickingOp) Do(...gorgonia.Value) (gorgonia.Value, error) { panic("oops") }

func TestAPanicOnTheTapeIsAnError(t *testing.T) {
	g := gorgonia.NewGraph()
	y := gorgonia.Must(gorgonia.Square(gorgonia.NodeFromAny(g, 3.0)))
	if err := RunOnTape(g); err != nil || y.Value().Data() != 9.0 {
		t.Errorf("the square of 3 is %v, with the error %v", y.Value(), err)
	}
	gorgonia.Must(gorgonia.ApplyOp(panickingOp{}, y))
	if err := RunOnTape(g); err == nil || !strings.Contains(err.Error(), "oops") {
		t.Errorf("a panic gives the error %v", err)
	}
}
