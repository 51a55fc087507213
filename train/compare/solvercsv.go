package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/internal/safecsv"
)

func (r *SolverResult) tableCSV() [][]string {
	rows := [][]string{{"solver", "chosen", "ranked_on", "runs", "diverged", "gradients", "accuracy", "accuracy_spread", "loss", "loss_spread",
		"train_loss", "train_loss_spread", "train_seconds", "train_seconds_spread", "reach_gradients", "reach_seconds",
		"match_gradients", "match_seconds", "match_length", "r2", "r2_spread"}}
	for _, row := range r.Rows {
		rows = append(rows, slices.Concat(
			[]string{row.Solver, row.Chosen, r.RankedOn, strconv.Itoa(row.Runs), strconv.Itoa(row.Diverged), strconv.Itoa(row.Gradients)},
			row.Accuracy.csv(), row.Loss.csv(), row.TrainLoss.csv(), row.TrainSeconds.csv(), row.Reach.csv(), row.Match.csv(), row.R2.csv()))
	}
	return rows
}

// recordsCSV has a line for each epoch of each run, and one for a divergence.
func (r *SolverResult) recordsCSV() [][]string {
	header := []string{"solver", "stage", "scored_on", "seed", "status", "epoch", "gradients", "seconds", "batch_loss", "loss", "accuracy", "step_size", "h", "diameter", "distance"}
	rows := [][]string{header}
	add := func(solver, stage, on string, records []fitRecord) {
		for i, f := range records {
			start := []string{solver, stage, on, fmt.Sprint(r.plan.Settings.Seed + uint64(i))}
			for _, e := range f.Epochs {
				loss, accuracy := "", ""
				if score := scoreOf(e); score != nil {
					loss = safecsv.Float(score.Loss)
					if r.classifies {
						accuracy = safecsv.Float(score.Accuracy)
					}
				}
				rows = append(rows, slices.Concat(start, []string{"ok", strconv.Itoa(e.Epoch), strconv.Itoa(e.Steps), safecsv.Float(e.Seconds), safecsv.Float(e.BatchLoss),
					loss, accuracy, safecsv.Float(e.StepSize), safecsv.Float(e.H), safecsv.Float(e.Diameter), safecsv.Float(e.Distance)}))
			}
			if f.Diverged != "" {
				line := make([]string, len(header))
				copy(line, slices.Concat(start, []string{"diverged", strconv.Itoa(min(len(f.Epochs)+1, cmp.Or(f.Settings.Epochs, f.Settings.Steps)))}))
				rows = append(rows, line)
			}
		}
	}
	for _, row := range r.Rows {
		for _, g := range row.Grid {
			add(g.Solver, "grid", validationSplit, g.records)
		}
		add(row.Chosen, "final", r.RankedOn, row.records)
	}
	return rows
}
