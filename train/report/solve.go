package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

// Solve returns the page of one run on the problem that config and set give.
func Solve(result *solve.Result, config linear.Config, set *data.Set) Page {
	return Details{}.Solve(result, config, set)
}

// Solve returns the page of one run on the problem that config and set give. It
// opens with what a user of the model needs, and the method's curves follow.
func (d Details) Solve(result *solve.Result, config linear.Config, set *data.Set) Page {
	var tested *run.Tested
	if t := result.Tested; t != nil {
		// The scores rank the rows as their probabilities do.
		tested = &run.Tested{Truth: t.Truth, Predicted: t.Predicted, Probability: t.Scores}
	}
	var curves Section
	if path := result.Path; path != nil {
		chosen := path.Points[path.Chosen]
		config.L1, config.L2 = chosen.L1, chosen.L2
		curves = pathSection(result, config, set)
	} else {
		curves = SolvingSection([]Solving{{result.Method, result.Trace}}, result.IsGap)
		curves.Charts = curves.Charts[:1] // For one method, the chart against time has the same shape.
		curves = curves.withoutEmptyCharts()
	}
	return Page{
		Title: d.title(set),
		Facts: slices.Concat([]Fact{d.targetFact(set)}, ProblemFacts(config, set)),
		Sections: withContent(
			solveQuality(result, tested, set),
			d.warningsSection(set),
			weightsSection(result, config, set),
			d.notesSection(set),
			d.predictSection(set),
			errorsSection(tested, set, d.Target),
			optimumSection(result),
			curves,
		),
	}
}

// solveQuality says how well the model predicts, as far as that is known.
func solveQuality(result *solve.Result, tested *run.Tested, set *data.Set) Section {
	s := Section{Title: qualityTitle, Text: []string{noTestSet}}
	if tested != nil {
		s = qualitySection(tested, set)
	} else if path := result.Path; path != nil && path.Folds > 0 {
		chosen := path.Points[path.Chosen]
		s.Text = append(s.Text, fmt.Sprintf("In the cross-validation that chose the penalty, the loss is %.3g ± %.1g.", *chosen.ValidationLoss, *chosen.StandardError))
	}
	if result.Status != convex.Converged {
		s.Text = append(s.Text, fmt.Sprintf("The weights are not proven optimal: the method ended with the status %q.", result.Status))
	}
	return s
}

// optimumSection says how close to its minimum the objective is.
func optimumSection(result *solve.Result) Section {
	meaning := "The norm of the gradient mapping is zero at the minimum. This problem has no duality gap to take its place."
	if result.IsGap {
		meaning = "The duality gap is an upper bound on the distance of the objective from its minimum."
	}
	return Section{
		Title: "Solving",
		Table: Table{
			Header: []string{"Method", "Status", "Objective", certificateName(result.IsGap), "Iterations", "Seconds"},
			Rows: [][]string{{
				result.Method, result.Status.String(), fmt.Sprintf("%.12g", result.Objective), fmt.Sprintf("%.2g", result.Certificate),
				strconv.Itoa(result.Iterations), fmt.Sprintf("%.3g", result.Elapsed.Seconds()),
			}},
		},
		Footnotes: []string{meaning},
	}
}
