package report

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

var details = Details{Target: "bought", Notes: []string{"a note"}, Warnings: []string{"a warning"}, Folder: "runs/my run"}

func twoClasses(t *testing.T) *data.Set {
	t.Helper()
	set, err := data.Synthetic{Rows: 100, Cols: 3, Classes: 2, Noise: 0.5}.Generate()
	if err != nil {
		t.Fatal(err)
	}
	set.Name, set.Columns, set.Classes = "<b>x", []string{"a", "b", "<i>c"}, []string{"no", "yes"}
	return set
}

func fitted(t *testing.T, set *data.Set, settings run.Settings) *run.Result {
	t.Helper()
	settings.Hidden, settings.Solver, settings.Options = []int{4}, "adam", map[string]string{"lr": "0.1"}
	result, err := run.Fit(t.Context(), run.Job{Settings: settings, Train: set, Test: set, Explain: true})
	if err != nil {
		t.Fatal(err)
	}
	result.Target, result.InputNotes, result.Warnings, result.Dir = details.Target, details.Notes, details.Warnings, details.Folder
	return result
}

func problemOf(t *testing.T, set *data.Set, config linear.Config) *solve.Problem {
	t.Helper()
	problem, err := solve.NewProblem(set, config)
	if err != nil {
		t.Fatal(err)
	}
	return problem
}

// wantInOrder checks that the page has the passages, one after another.
func wantInOrder(t *testing.T, page Page, passages ...string) {
	t.Helper()
	rest := render(t, page)
	for _, passage := range passages {
		var found bool
		if _, rest, found = strings.Cut(rest, passage); !found {
			t.Fatalf("%q lacks %q, or has it too early", page.Title, passage)
		}
	}
}

func wantNoRepeatedChart(t *testing.T, page Page) {
	t.Helper()
	seen := map[string]string{}
	for _, chart := range page.charts() {
		heights := fmt.Sprint(chart.Series[0].Y)
		if other, ok := seen[heights]; ok {
			t.Errorf("%q repeats %q", chart.Title, other)
		}
		seen[heights] = chart.Title
	}
}

const predictCommand = "train predict --from &#39;runs/my run&#39; --data new.csv"

func TestPageOfAFitOpensWithWhatItsUserNeeds(t *testing.T) {
	set := twoClasses(t)
	for _, settings := range []run.Settings{{Epochs: 30}, {Epochs: 30, KeepBest: true}, {Folds: 1}, {Folds: 2}} {
		page := Fit(fitted(t, set, settings), set)
		wantInOrder(t, page, "Predicting bought in &lt;b&gt;x", "yes (the positive class)", "95% interval", "AUC", "a warning", "Which columns matter", "a note", predictCommand, "<svg")
		wantNoRepeatedChart(t, page)
		if hasFolds := strings.Contains(strings.ToLower(render(t, page)), "fold"); hasFolds != (settings.Folds > 1) {
			t.Errorf("with %d folds, whether the page speaks of folds is %t", settings.Folds, hasFolds)
		}
		if settings.Folds > 0 {
			wantInOrder(t, page, "until the validation Brier score stops")
		}
	}
}

func TestPageNamesALinearModelThatWasKept(t *testing.T) {
	set := twoClasses(t)
	result := fitted(t, set, run.Settings{Folds: 2})
	result.Linear = &run.LinearTrial{Name: "lasso", Penalty: 0.0123456789, Kept: true}
	wantInOrder(t, Fit(result, set), "<dd>lasso, a linear model with the penalty 0.0123,", "a warning", "a note", predictCommand, "networks, which were not kept", "<svg")
}

func TestPageOfAnUnfinishedFit(t *testing.T) {
	page := Fit(&run.Result{Settings: run.Settings{Epochs: 3}, Dir: "runs/unfinished"}, twoClasses(t))
	if html := render(t, page); !strings.Contains(html, "stopped after 0 of its 3 epochs") || strings.Contains(html, "train predict") || len(page.charts()) > 0 {
		t.Errorf("the page is:\n%s", html)
	}
}

func TestOneEpochHasNoCurves(t *testing.T) {
	set := twoClasses(t)
	if charts := Fit(fitted(t, set, run.Settings{Epochs: 1}), set).charts(); len(charts) > 0 {
		t.Errorf("%q shows a single point", charts[0].Title)
	}
}

func TestFlagsInProseStayWhole(t *testing.T) {
	page := Page{Sections: []Section{{List: []string{"give --hold-out<b> to a--b"}}}}
	wantInOrder(t, page, "give <code>--hold-out</code>&lt;b&gt; to a--b")
}

func TestOneModelKeepsItsColourAndTheKeptPointStandsOut(t *testing.T) {
	set := twoClasses(t)
	charts := Fit(fitted(t, set, run.Settings{Epochs: 3, KeepBest: true}), set).charts()
	looks := newPalette(charts...)
	for _, chart := range charts {
		if got := looks.of(chart.Series[0].Name, 0).color; got != colors[0] {
			t.Errorf("%q is drawn in %v", chart.Title, got)
		}
	}
	legend := charts[0].drawing(pageSize, looks).legend.entries
	if len(legend) != 1 || legend[0].name != "kept" || legend[0].glyphStyle().Radius < 2*(look{}).glyphStyle().Radius {
		t.Errorf("the legend is %+v", legend)
	}
}

func TestPageOfAPath(t *testing.T) {
	set, config := twoClasses(t), linear.Config{Loss: linear.Logistic, Intercept: true, Standardize: true}
	result, err := problemOf(t, set, config).SolvePath(t.Context(), solve.Path{Folds: 3})
	if err != nil {
		t.Fatal(err)
	}
	page := details.Solve(result, config, set)
	wantInOrder(t, page, "Predicting bought", "yes (the positive class)", "cross-validation", "a warning", "makes yes more likely", "a note", predictCommand, "<svg")
	wantNoRepeatedChart(t, page)
	if long := regexp.MustCompile(`[1-9]\d{6}`).FindString(fmt.Sprint(page.Facts)); long != "" {
		t.Errorf("the header has the digits %s", long)
	}
}

func TestUnitsDoNotDecideWhichColumnsMatter(t *testing.T) {
	// The target is 1e-3 times the first column plus 0.1 times the second.
	x := &data.Dense{Cols: 2, Values: []float64{1000, 1, -1000, 1, 1000, -1, -1000, -1}}
	set := &data.Set{X: x, Y: []float64{1.1, -0.9, 0.9, -1.1}, Columns: []string{"income", "age"}}
	result, err := problemOf(t, set, linear.Config{}).Solve(t.Context(), solve.Method{Name: "newton"}, convex.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	page := Solve(result, linear.Config{}, set)
	wantNoRepeatedChart(t, page)
	want := [][]string{{"income", "1", "0.001"}, {"age", "0.1", "0.1"}}
	if got := page.Sections[1].Table.Rows; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("the table is %q", got)
	}
}

func TestASolveWithoutIterationsHasNoCurves(t *testing.T) {
	set, config := twoClasses(t), linear.Config{Loss: linear.Logistic, L1: 1000}
	result, err := problemOf(t, set, config).Solve(t.Context(), solve.Method{Name: "fista"}, convex.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if result.Iterations != 0 {
		t.Fatalf("it took %d iterations", result.Iterations)
	}
	for _, s := range Solve(result, config, set).Sections {
		if len(s.Charts) > 0 {
			t.Errorf("%q has a chart", s.Title)
		}
	}
}

func TestALongTableOfWeightsSaysThatItIsCut(t *testing.T) {
	const width = mostColumns + 1
	x := &data.Dense{Cols: width, Values: make([]float64, width*width)}
	set := &data.Set{X: x}
	for i := range width {
		x.Values[i*width+i] = 1
		set.Y = append(set.Y, float64(i+1))
	}
	result, err := problemOf(t, set, linear.Config{}).Solve(t.Context(), solve.Method{Name: "newton"}, convex.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	wantInOrder(t, Solve(result, linear.Config{}, set), "21 of the 21 weights", "the first 20")
}
