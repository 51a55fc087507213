package predictor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/checkpoint"
	"github.com/untuned-go/untuned/train/run/internal/folder"
)

// Linear is the model of a solve run. Bias has one entry, or with more than two
// classes one for each, and Weights has as many rows.
type Linear struct{ Weights, Bias []float64 }

// LinearShape returns the numbers of outputs and of features that a schema calls for.
func LinearShape(schema *data.Schema) (outputs, width int, err error) {
	if schema == nil || len(schema.Shape) == 0 {
		return 0, 0, errors.New("a linear model needs a schema")
	}
	outputs, width = 1, 1
	if len(schema.Classes) > 2 {
		outputs = len(schema.Classes)
	}
	for _, size := range schema.Shape {
		if size < 1 || size > math.MaxInt32/width/outputs {
			return 0, 0, fmt.Errorf("the schema has the shape %v", schema.Shape)
		}
		width *= size
	}
	return outputs, width, nil
}

func (m *Model) allocateLinear(bytes int) (checkpoint.Tensors, error) {
	outputs, width, err := LinearShape(m.Schema)
	if err != nil {
		return nil, err
	}
	if outputs*width > bytes/8 {
		return nil, fmt.Errorf("%s is too short for %d weights", folder.Weights, outputs*width)
	}
	m.linear = Linear{make([]float64, outputs*width), make([]float64, outputs)}
	return m.linear.Tensors(), nil
}

// Tensors shares the model's memory.
func (m Linear) Tensors() checkpoint.Tensors {
	shape := []int{len(m.Weights)}
	if classes := len(m.Bias); classes > 1 {
		shape = []int{classes, len(m.Weights) / classes}
	}
	return checkpoint.Tensors{
		"weight": tensor.New(tensor.WithShape(shape...), tensor.WithBacking(m.Weights)),
		"bias":   tensor.New(tensor.WithShape(len(m.Bias)), tensor.WithBacking(m.Bias)),
	}
}

// Outputs returns each example's score, or its probabilities if there are more than two classes.
func (m Linear) Outputs(set *data.Set) ([]float64, error) {
	each := len(m.Bias)
	width := len(m.Weights) / each
	if set.Width() != width {
		return nil, fmt.Errorf("the set has %d features and the model %d", set.Width(), width)
	}
	outputs := slices.Repeat(m.Bias, set.Len())
	sparse, isSparse := set.X.(*data.Sparse)
	index, values := make([]int32, width), make([]float64, width)
	for j := range index {
		index[j] = int32(j)
	}
	for i := range set.Len() {
		if isSparse {
			index, values = sparse.Row(i)
		} else {
			data.Gather(values, data.Batch{Set: set, Rows: []int{i}})
		}
		scores := outputs[i*each:][:each]
		for class := range scores {
			weights := m.Weights[class*width:][:width]
			for k, j := range index {
				scores[class] += weights[j] * values[k]
			}
		}
		if each > 1 {
			softmax(scores)
		}
	}
	return outputs, nil
}

func softmax(scores []float64) {
	largest := floats.Max(scores)
	for class, score := range scores {
		scores[class] = math.Exp(score - largest)
	}
	floats.Scale(1/floats.Sum(scores), scores)
}
