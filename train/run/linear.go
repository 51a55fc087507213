package run

import (
	"errors"
	"fmt"
	"io"
	"math"

	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/atomicfile"
	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/train/checkpoint"
)

// Linear is the outcome of a solve run: the model score = Weights·x + Intercept.
type Linear struct {
	// Source and Schema are as in data.Load. The weights apply to the features of
	// the set that it returned. If the schema has two classes, a positive score
	// predicts the second.
	Source data.Source
	Schema *data.Schema
	// Loss is the name of the loss. With "logistic" the score is the log odds.
	Loss      string
	Weights   []float64
	Intercept float64
	// Settings records the other flags by name.
	Settings map[string]string
	// Metrics is the course of the run, as rows under MetricNames. A NaN is left blank.
	MetricNames []string
	Metrics     [][]float64
}

// SaveLinear stores a solve run in a folder from Create, for Load to predict with.
func (f *Folder) SaveLinear(l Linear) error {
	if f.stored != nil {
		return fmt.Errorf("%s already holds a run", f.dir)
	}
	if width, err := linearWidth(l.Schema); err != nil || width != len(l.Weights) {
		return fmt.Errorf("%d weights do not fit the schema of the data", len(l.Weights))
	}
	if err := f.describe(settingsJSON{Input: l.Source, Solve: l.Settings}, modelJSON{Loss: l.Loss, Schema: l.Schema}); err != nil {
		return err
	}
	if err := f.writeWeights(linearModel{l.Weights, []float64{l.Intercept}}.tensors()); err != nil {
		return err
	}
	return atomicfile.Write(f.path(metricsFile), func(w io.Writer) error {
		table := safecsv.NewWriter(w)
		table.Write(l.MetricNames...)
		for _, row := range l.Metrics {
			cells := make([]string, len(row))
			for i, x := range row {
				if !math.IsNaN(x) {
					cells[i] = safecsv.Float(x)
				}
			}
			table.Write(cells...)
		}
		return table.Flush()
	})
}

// linearWidth returns the number of weights that a schema calls for.
func linearWidth(schema *data.Schema) (int, error) {
	if schema == nil || len(schema.Shape) == 0 || len(schema.Classes) > 2 {
		return 0, errors.New("a linear model needs a schema with at most two classes")
	}
	width := 1
	for _, size := range schema.Shape {
		if size < 1 || size > math.MaxInt32/width {
			return 0, fmt.Errorf("the schema has the shape %v", schema.Shape)
		}
		width *= size
	}
	return width, nil
}

type linearModel struct{ weights, bias []float64 }

func (m linearModel) tensors() checkpoint.Tensors {
	return checkpoint.Tensors{
		"weight": tensor.New(tensor.WithShape(len(m.weights)), tensor.WithBacking(m.weights)),
		"bias":   tensor.New(tensor.WithShape(1), tensor.WithBacking(m.bias)),
	}
}

func (m linearModel) scores(set *data.Set) []float64 {
	scores := make([]float64, set.Len())
	sparse, isSparse := set.X.(*data.Sparse)
	features := make([]float64, len(m.weights))
	for i := range scores {
		score := m.bias[0]
		if isSparse {
			index, values := sparse.Row(i)
			for k, j := range index {
				score += m.weights[j] * values[k]
			}
		} else {
			data.Gather(features, data.Batch{Set: set, Rows: []int{i}})
			for j, x := range features {
				score += m.weights[j] * x
			}
		}
		scores[i] = score
	}
	return scores
}
