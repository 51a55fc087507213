package ops

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
)

// Mean returns the mean, element by element, of nodes of one shape, whose first
// dimension counts examples.
func Mean(nodes ...*gorgonia.Node) (_ *gorgonia.Node, err error) {
	const name = "ops.Mean"
	defer recoverAs(name, &err)
	if len(nodes) == 0 {
		return nil, errors.New("there are no nodes")
	}
	var inputs []input
	for i, node := range nodes {
		inputs = append(inputs, input{name: fmt.Sprint("node ", i), node: node, batched: true})
	}
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	for i, node := range nodes {
		if !sameShape(node.Shape(), nodes[0].Shape()) {
			return nil, fmt.Errorf("node %d has shape %v but node 0 %v", i, node.Shape(), nodes[0].Shape())
		}
	}
	return newNode(name, inputs, nodes[0].Shape(), mean[float32]{}, mean[float64]{})
}

type mean[T float] struct{}

func (mean[T]) forward(out []T, in [][]T, _ int) error {
	for i := range out {
		var sum float64
		for _, x := range in {
			sum += float64(x[i])
		}
		out[i] = T(sum / float64(len(in)))
	}
	return nil
}

func (mean[T]) backward(grads [][]T, upstream []T, in [][]T, _ int) {
	for _, grad := range grads {
		for i := range grad {
			grad[i] = upstream[i] / T(len(in))
		}
	}
}
