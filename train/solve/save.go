package solve

import (
	"cmp"
	"fmt"
	"maps"
	"math"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/run"
)

// Input says where a problem's data came from, so that the saved model can read new
// files in the same way.
type Input struct {
	// Source is the argument of data.Load, and Schema is from its result.
	Source data.Source
	Schema *data.Schema
	// Settings are recorded in settings.json, beside the problem's own. They may be nil.
	Settings map[string]string
}

// Save stores a result in a folder from run.Create: the model, its settings, and its
// trace or path as metrics.csv. Both run.Load and train predict can then apply it.
func (p *Problem) Save(folder *run.Folder, r *Result, input Input) error {
	saved := run.Linear{
		Source:     input.Source,
		Schema:     input.Schema,
		Loss:       string(cmp.Or(p.config.Loss, linear.Square)),
		Weights:    r.Weights,
		Intercept:  r.Intercept,
		Intercepts: r.Intercepts,
		Settings:   p.settings(r),
	}
	maps.Copy(saved.Settings, input.Settings)
	saved.Settings["method"] = r.Method
	if r.Path == nil {
		saved.MetricNames, saved.Metrics = r.traceTable()
	} else {
		saved.MetricNames, saved.Metrics = r.Path.table()
	}
	return folder.SaveLinear(saved)
}

// settings returns the problem as the flags of train solve would state it.
func (p *Problem) settings(r *Result) map[string]string {
	c := p.config
	settings := map[string]string{"loss": string(cmp.Or(c.Loss, linear.Square))}
	for name, value := range map[string]float64{
		"l1": c.L1, "l2": c.L2, "linf": c.LInf, "ball": c.Ball, "l1-ball": c.L1Ball,
		"huber-delta": c.Delta, "power": float64(c.Exponent),
	} {
		if value != 0 {
			settings[name] = fmt.Sprint(value)
		}
	}
	for name, on := range map[string]bool{"simplex": c.Simplex, "intercept": c.Intercept, "standardize": c.Standardize} {
		if on {
			settings[name] = "true"
		}
	}
	if r.Path != nil {
		varying := "l1"
		if r.Path.Ridge {
			varying = "l2"
		}
		settings[varying] = Auto
		settings["chosen"] = fmt.Sprint(r.Path.Strength(r.Path.Chosen))
	}
	return settings
}

func (r *Result) traceTable() (names []string, rows [][]float64) {
	certificate := "gradient_norm"
	if r.IsGap {
		certificate = "gap"
	}
	for _, p := range r.Trace {
		rows = append(rows, []float64{float64(p.Iteration), p.Gradients, p.Seconds, p.Objective, p.Certificate})
	}
	return []string{"iteration", "gradients", "seconds", "objective", certificate}, rows
}

func (r *PathResult) table() (names []string, rows [][]float64) {
	blank := math.NaN()
	for _, p := range r.Points {
		loss, standardError := *cmp.Or(p.ValidationLoss, &blank), *cmp.Or(p.StandardError, &blank)
		rows = append(rows, []float64{p.L1, p.L2, p.Objective, p.Gap, float64(p.NonZeros), loss, standardError})
	}
	return []string{"l1", "l2", "objective", "gap", "nonzeros", "validation_loss", "validation_standard_error"}, rows
}
