package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/report"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

// solveCommand holds the flags of train solve.
type solveCommand struct {
	source  data.Source
	problem problemFlags
	folds   int
	choose  string
	out     string
	json    bool
}

func newSolveCommand() *cobra.Command {
	s := &solveCommand{choose: "min"}
	cmd := &cobra.Command{
		Use:   "solve --data PATH [flags]",
		Short: "Fit a linear model, such as a lasso, to its optimum",
		Long: `Fit a linear model, such as a lasso or a logistic regression, to its optimum. It minimises

  F(w) = (1/n) sum loss(a.w, b) + l1 |w|_1 + (l2/2) |w|^2 + linf |w|_inf

over the weights w, where a is a row of the file and b is its target. It stops when the duality
gap, an upper bound on the distance of F from its minimum, is below --tol. There is no step size
to choose, and no method either, unless you want one of those in 'train list'.`,
		Example: `  train solve --data houses.csv --target price --l1 auto --hold-out 0.2
  train solve --data spam.svm --loss logistic --l1 1e-3`,
		Args: refuseArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return s.run(cmd) },
	}
	cmd.Flags().SortFlags = false
	addFileFlags(cmd, &s.source)
	addColumnFlags(cmd, &s.source)
	cmd.Flags().StringVar(&s.source.Test, "test", "", "`path` of a test set to score the model on")
	cmd.Flags().Float64Var(&s.source.HoldOut, "hold-out", 0, "`share` of the data to set aside as a test set, by --seed")
	s.problem.register(cmd)
	for _, penalty := range []string{"l1", "l2"} {
		cmd.Flag(penalty).Usage += "; auto chooses X by cross-validation, and implies --intercept and --standardize"
		completeWith(cmd, penalty, "auto")
	}
	cmd.Flags().IntVar(&s.folds, "folds", 10, "`number` of cross-validation folds for --l1 auto or --l2 auto; 0 computes only the path of penalties")
	addChoiceFlag(cmd, &s.choose, "choose", "`rule` for auto's penalty, which has the least validation loss or is the strongest within one standard error of that", "min", "1se")
	cmd.Flags().StringVar(&s.out, "out", "", "`folder` for the model and its report (default: a new one under runs/)")
	cmd.Flags().BoolVar(&s.json, "json", false, "print the result as one JSON object, with every weight")
	addMethodFlags(cmd)
	cmd.Flag("seed").Usage += "; it also decides the folds and the rows of --hold-out"
	return cmd
}

func (s *solveCommand) run(cmd *cobra.Command) error {
	plan, err := s.plan(cmd)
	if err != nil {
		return err
	}
	folder, err := run.Create(s.out)
	if err != nil {
		return err
	}
	defer folder.Close()

	loaded, err := loadData(cmd, s.source)
	if err != nil {
		return err
	}
	problem, err := solve.NewProblem(loaded.Train, plan.config)
	if err != nil {
		return err
	}
	plan.config = problem.Config()
	announceSolve(cmd.ErrOrStderr(), loaded.Train, plan, problem)
	result, interruption := plan.carryOut(cmd, problem, loaded)
	switch {
	case result == nil:
		return interruption
	case result.Status == convex.Diverged:
		return divergence(plan.method)
	}
	var testErr error
	if loaded.Test != nil {
		testErr = problem.Test(result, loaded.Test)
	}
	notes := problem.Notes(cmd.Context(), result)

	// Whatever becomes of the folder, the answer is printed.
	saveErr := problem.Save(folder, result, solve.Input{Source: s.source, Schema: loaded.Schema, Settings: givenSettings(cmd)})
	summary := newSolveSummary(loaded.Train, plan.config, result)
	if saveErr == nil {
		summary.Out = folder.Dir()
	}
	printErr := summary.print(cmd.OutOrStdout(), s.json)
	printNotes(cmd.ErrOrStderr(), notes...)
	warnings := solveWarnings(folder, result, summary.Scores)
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	if saveErr == nil {
		details := report.Details{Folder: folder.Dir(), Target: targetName(loaded.Schema), Notes: slices.Concat(loaded.Notes, notes), Warnings: warnings}
		saveErr = details.Solve(result, plan.config, loaded.Train).Save(folder.ReportPath())
	}
	return cmp.Or(printErr, interruption, saveErr, shortfall(result, plan), testErr)
}

// givenSettings returns the flags of the call, without those that only direct its output.
func givenSettings(cmd *cobra.Command) map[string]string {
	settings := map[string]string{}
	cmd.Flags().Visit(func(f *pflag.Flag) { settings[f.Name] = f.Value.String() })
	delete(settings, "json")
	delete(settings, "out")
	return settings
}

func solveWarnings(folder *run.Folder, result *solve.Result, scores score.Scores) (warnings []string) {
	for _, err := range folder.Warnings() {
		warnings = append(warnings, err.Error())
	}
	if result.Tested == nil {
		return warnings
	}
	if warning := scores.Warning(result.Tested.Truth); warning != "" {
		warnings = append(warnings, warning)
	}
	return warnings
}

// targetName returns the name of the predicted column, or "" if the data is no table.
func targetName(schema *data.Schema) string {
	for _, column := range schema.Columns {
		if column.Role == "target" {
			return column.Name
		}
	}
	return ""
}

func divergence(method solve.Method) error {
	if _, fixed := method.Settings["lipschitz"]; fixed {
		return errors.New("diverged: --lipschitz is too small; leave it out to have it found")
	}
	return errors.New("diverged: the objective overflowed; rescale the targets and the largest columns")
}

var errNoMinimum = errors.New("no minimum exists: the columns separate some rows from the other classes, so the loss keeps falling as the weights grow; " +
	"add a penalty, such as --l2 auto")

// shortfall explains a run that did not converge.
func shortfall(r *solve.Result, plan solvePlan) error {
	c := plan.config
	cause, cures := "rounding allows no more progress", "raise --tol"
	switch r.Status {
	case convex.Converged:
		return nil
	case convex.NoMinimum:
		return errNoMinimum
	case convex.IterationLimit:
		cause, cures = "the iterations ran out", "raise --max-iter or --tol"
		if r.Method != "newton" && !c.Simplex {
			cures += ", or try --method newton"
		}
	default:
	}
	if !c.Standardize && !c.Simplex {
		cures += "; --standardize helps if the columns differ widely in size"
	}
	if c.L1+c.L2+c.LInf+c.Ball+c.L1Ball == 0 && !c.Simplex && (r.Status == convex.Stalled || r.Method == "newton") {
		cures += "; if a column is nearly a combination of others, drop it or add --l2"
	}
	scale := ""
	if r.Certificate <= plan.settings.Tolerance {
		scale = ", which is relative to the data's scale"
	}
	return fmt.Errorf("not converged: %s, with a %s of %.2g for a --tol of %g%s; %s", cause, certificateName(r.IsGap), r.Certificate, plan.settings.Tolerance, scale, cures)
}
