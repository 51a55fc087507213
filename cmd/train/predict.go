package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/internal/shell"
	"github.com/untuned-go/untuned/train/run"
)

type predictFlags struct {
	from     string
	source   data.Source
	keep     []string
	sampling run.Sampling
}

func newPredictCommand() *cobra.Command {
	var f predictFlags
	cmd := &cobra.Command{
		Use:   "predict --from FOLDER (--data PATH | --prompt TEXT)",
		Short: "Apply the model of a fit or solve run to a file, or write text with it",
		Long: `Apply the model of a fit or solve run to a file.

Columns are matched by name, and are read as they were in training. Standard output gets CSV
with a row for each example: its class and the probability of each class, or its value. If the
file has the target column, the score goes to standard error.

A model of text continues --prompt, or with --data prints its loss on that text.`,
		Example: `  train predict --from runs/customers --data new.csv --keep id > predictions.csv
  train predict --from runs/book --prompt "Once upon" --length 400`,
		Args: refuseArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return predict(cmd, f) },
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&f.from, "from", "", "`folder` of the run")
	addFileFlags(cmd, &f.source)
	cmd.Flags().StringSliceVar(&f.keep, "keep", nil, "`columns` of a table to copy to the output, such as an identifier")
	addSamplingFlags(cmd, &f.sampling)
	// These fail only for a flag that does not exist.
	_ = cmd.MarkFlagDirname("from")
	_ = cmd.MarkFlagRequired("from")
	return cmd
}

func predict(cmd *cobra.Command, f predictFlags) error {
	model, err := run.Load(f.from)
	if err != nil {
		return err
	}
	ofText := isTextSchema(model.Schema())
	if err := checkPredictFlags(cmd, ofText); err != nil {
		return err
	}
	if model.Unfinished() {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: the run in %s was interrupted or is still going on, so this is not its final model; finish it with: train --out %s --resume\n", f.from, shell.Quote(f.from))
	}
	if ofText {
		return predictText(cmd, model, f.source, f.sampling)
	}
	set, kept, notes, err := model.Schema().LoadKeeping(cmd.Context(), connect(cmd, f.source), f.keep)
	if err != nil {
		return err
	}
	printNotes(cmd.ErrOrStderr(), notes...)
	predictions, err := model.PredictSet(cmd.Context(), set)
	if err != nil {
		return err
	}
	if err := writePredictions(cmd.OutOrStdout(), set.Classes, predictions, kept); err != nil {
		return err
	}
	if set.Y != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), judge(set, predictions))
	}
	return nil
}

// writePredictions puts the kept cells, which may be nil, before each row.
func writePredictions(w io.Writer, classes []string, predictions []run.Prediction, kept [][]string) error {
	table, onTerminal := safecsv.NewWriter(w), isTerminal(w)
	write := func(line int, cells []string) {
		if kept != nil {
			cells = slices.Concat(kept[line], cells)
		}
		if onTerminal {
			for i, cell := range cells {
				cells[i] = printable(cell)
			}
		}
		table.Write(cells...)
	}
	header := predictionHeader(classes, predictions)
	if kept != nil {
		renameTaken(kept[0], header)
	}
	write(0, header)
	for i, p := range predictions {
		write(1+i, predictionCells(p, classes != nil))
	}
	return table.Flush()
}

func predictionHeader(classes []string, predictions []run.Prediction) []string {
	switch {
	case classes == nil:
		return []string{"value"}
	case len(predictions) > 0 && predictions[0].Probabilities == nil:
		return []string{"label", "score"}
	}
	header := []string{"label"}
	for _, class := range classes {
		header = append(header, "p_"+class)
	}
	return header
}

func predictionCells(p run.Prediction, classifies bool) []string {
	switch {
	case !classifies:
		return []string{safecsv.Float(p.Value)}
	case p.Probabilities == nil:
		return []string{p.Label, safecsv.Float(p.Value)}
	}
	cells := []string{p.Label}
	for _, probability := range p.Probabilities {
		cells = append(cells, safecsv.Float(probability))
	}
	return cells
}

// renameTaken keeps a reader from taking a kept column, such as the true "label",
// for the prediction.
func renameTaken(names, taken []string) {
	for i, name := range names {
		if slices.Contains(taken, name) {
			names[i] = "kept_" + name
		}
	}
}

// judge compares the predictions with the set's targets.
func judge(set *data.Set, predictions []run.Prediction) string {
	classifies, n := set.Classes != nil, float64(len(predictions))
	predicted := make([]float64, len(predictions))
	var correct, absolute float64
	for i, p := range predictions {
		predicted[i] = p.Value
		if classifies {
			predicted[i] = float64(slices.Index(set.Classes, p.Label))
		}
		if predicted[i] == set.Y[i] {
			correct++
		}
		absolute += math.Abs(predicted[i] - set.Y[i])
	}
	// Scripts read the start of the line, so the interval comes last.
	name := "accuracy"
	text := fmt.Sprintf("accuracy %.2f%% (%.0f of %d)", 100*correct/n, correct, len(predictions))
	if !classifies {
		name = "RMS error"
		text = fmt.Sprintf("RMS error %.5g, mean absolute error %.5g (%s)", floats.Distance(predicted, set.Y, 2)/math.Sqrt(n), absolute/n, count(len(predictions), "example"))
	}
	for _, line := range score.Of(classifies, predicted, nil, set.Y, nil).Lines() {
		if line.Name == name && line.Interval != "" {
			text += fmt.Sprintf("; 95%% interval of the %s: %s", name, line.Interval)
		}
	}
	return text
}
