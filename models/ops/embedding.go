package ops

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/gemm"
	"github.com/untuned-go/untuned/internal/pointwise"
)

// Embedding returns the rows of table, (tokens, width), that ids names. ids has
// the type of table, holds token numbers from 0, and is (examples, ...); the
// result is (examples, ..., width). No gradient flows into ids.
//
// positions may be nil. Otherwise it has the shape of one example of the result,
// and is added to each: a learned vector for each position of a sequence.
func Embedding(ids, table, positions *gorgonia.Node) (_ *gorgonia.Node, err error) {
	const name = "ops.Embedding"
	defer recoverAs(name, &err)
	inputs := []input{{name: "ids", node: ids, batched: true, constant: true}, {name: "table", node: table}}
	if positions != nil {
		inputs = append(inputs, input{name: "positions", node: positions})
	}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	t := table.Shape()
	if len(t) != 2 {
		return nil, fmt.Errorf("table has shape %v, want (tokens, width)", t)
	}
	shape := append(ids.Shape().Clone(), t[1])
	switch {
	case table.Dtype().Size() == 4 && t[0] > 1<<24:
		return nil, fmt.Errorf("table has %d rows, but float32 tells only %d ids apart; use float64", t[0], 1<<24)
	case positions != nil && !sameShape(positions.Shape(), shape[1:]):
		return nil, fmt.Errorf("positions has shape %v, want %v", positions.Shape(), shape[1:])
	}
	return newNode(name, inputs, shape, embedding[float32]{t[0], t[1]}, embedding[float64]{t[0], t[1]})
}

type embedding[T float] struct{ tokens, width int }

func (e embedding[T]) forward(out []T, in [][]T, _ int) error {
	ids := in[0]
	for _, id := range ids {
		if !isIndex(id, e.tokens) {
			return fmt.Errorf("id %v is not a token from 0 to %d", id, e.tokens-1)
		}
	}
	y, table := gemm.Dense(out, len(ids), e.width), gemm.Dense(in[1], e.tokens, e.width)
	forRows(len(ids), e.width, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			copy(y.Row(i), table.Row(int(ids[i])))
			if len(in) > 2 {
				pointwise.AddTo(y.Row(i), in[2][i*e.width%len(in[2]):])
			}
		}
	})
	return nil
}

func (e embedding[T]) backward(grads [][]T, upstream []T, in [][]T, _ int) {
	if len(grads) > 2 {
		sumRows(grads[2], upstream)
	}
	if grads[1] == nil {
		return
	}
	g, dTable := gemm.Dense(upstream, len(in[0]), e.width), gemm.Dense(grads[1], e.tokens, e.width)
	scatterRows(dTable, func(lo, hi int) {
		for i, id := range in[0] {
			if lo <= int(id) && int(id) < hi {
				pointwise.AddTo(dTable.Row(int(id)), g.Row(i))
			}
		}
	})
}
