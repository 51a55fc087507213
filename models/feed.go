package models

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/parallel"
	"github.com/untuned-go/untuned/models/ops"
)

type float interface{ float32 | float64 }

// feeder puts batches into a network's inputs.
type feeder interface {
	// feed uses zeros for the targets unless withTargets is set.
	feed(b data.Batch, withTargets bool)
}

// inputBuffer is an input node whose number of rows can change.
type inputBuffer[T float] struct {
	memory []T
	value  *tensor.Dense
}

func newInputBuffer[T float](node *gorgonia.Node) (inputBuffer[T], error) {
	p := inputBuffer[T]{memory: make([]T, node.Shape().TotalSize())}
	p.value = newTensor(p.memory, node.Shape()...)
	return p, gorgonia.Let(node, p.value)
}

// resize changes the bound tensor in place, since Let insists on the node's
// shape. The layers of package ops follow the value's.
func (p inputBuffer[T]) resize(rows int) []T {
	shape := p.value.Shape()
	used := p.memory[:rows*int(count(shape[1:]))]
	if rows != shape[0] {
		*p.value = *newTensor(used, append([]int{rows}, shape[1:]...)...)
	}
	return used
}

type inputBuffers[T float] struct {
	x, targets inputBuffer[T]
	sparse     *ops.SparseBatch
	encodings  []Encoding
}

// bind gives values to the parameters and inputs of n.
func bind[T float](n *network, seed uint64) (feeder, error) {
	p := &inputBuffers[T]{sparse: n.sparse, encodings: n.encodings}
	var errX, errTargets error
	if n.sparse == nil {
		p.x, errX = newInputBuffer[T](n.x)
	}
	p.targets, errTargets = newInputBuffer[T](n.targets)
	return p, errors.Join(errX, errTargets, initialize[T](n.params, seed))
}

// gatherSize is how many features make a parallel task worth starting.
const gatherSize = 1 << 15

func (p *inputBuffers[T]) feed(b data.Batch, withTargets bool) {
	targets := p.targets.resize(b.Len())
	clear(targets)
	if withTargets {
		data.GatherTargets(targets, b)
	}
	if p.sparse != nil {
		p.sparse.Rows = appendSparse(p.sparse.Rows[:0], b)
		return
	}
	x := p.x.resize(b.Len())
	width := len(x) / b.Len()
	tasks := min(b.Len(), len(x)/gatherSize+1)
	parallel.For(tasks, parallel.Func(func(t int) {
		lo, hi := t*b.Len()/tasks, (t+1)*b.Len()/tasks
		if p.encodings == nil {
			data.Gather(x[lo*width:], b.Slice(lo, hi))
			return
		}
		row := make([]float64, len(p.encodings))
		for i := lo; i < hi; i++ {
			data.Gather(row, b.Slice(i, i+1))
			encode(x[i*width:], row, p.encodings)
		}
	}))
}

func appendSparse(rows []ops.SparseRow, b data.Batch) []ops.SparseRow {
	if x, ok := b.Set.X.(*data.Sparse); ok {
		for _, i := range b.Rows {
			columns, values := x.Row(i)
			rows = append(rows, ops.SparseRow{Columns: columns, Values: values})
		}
		return rows
	}
	features := make([]float64, b.Set.Width())
	for i := range b.Rows {
		data.Gather(features, b.Slice(i, i+1))
		var row ops.SparseRow
		for j, v := range features {
			if v != 0 {
				row.Columns, row.Values = append(row.Columns, int32(j)), append(row.Values, v)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func isText(set *data.Set) bool {
	_, ok := set.X.(*data.Text)
	return ok
}

// checkBatch reports why a model cannot take a batch that has examples.
func (c Config) checkBatch(b data.Batch, withTargets bool) error {
	switch {
	case b.Set == nil || b.Set.X == nil:
		return errors.New("the batch has no data set")
	case b.Len() > c.Batch:
		return fmt.Errorf("the batch has %d examples, but the model was built for at most %d", b.Len(), c.Batch)
	case b.Set.Width() != c.features():
		return fmt.Errorf("the data has %d features, but the model takes %d", b.Set.Width(), c.features())
	case len(b.Set.Shape()) > 1 && !slices.Equal(b.Set.Shape(), c.Input) && c.architecture().usesShape:
		return fmt.Errorf("the images have shape %v, but the model takes %v", b.Set.Shape(), c.Input)
	case withTargets && isText(b.Set) != (c.architecture().Format == "text"):
		return fmt.Errorf("the model %s cannot learn from this data: a text needs a model of text, and such a model a text", c.Kind)
	case withTargets && !isText(b.Set) && len(b.Set.Y) != b.Set.Len():
		return errors.New("the data has no targets, so only predictions can be made")
	}
	for _, i := range b.Rows {
		if i < 0 || i >= b.Set.Len() {
			return fmt.Errorf("the batch names row %d of a set of %d", i, b.Set.Len())
		}
	}
	return nil
}
