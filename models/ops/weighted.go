package ops

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
)

// WeightedCrossEntropy is [CrossEntropy] for targets that are class numbers, with
// each example's loss multiplied by the weight of its class. The sum is divided by
// the number of examples, not by their weights.
func WeightedCrossEntropy(logits, targets *gorgonia.Node, weights []float64) (_ *gorgonia.Node, err error) {
	const name = "ops.WeightedCrossEntropy"
	defer recoverAs(name, &err)
	inputs := lossInputs("logits", logits, targets)
	if err := checkInputs(inputs); err != nil {
		return nil, err
	}
	z, t := logits.Shape(), targets.Shape()
	weights = slices.Clone(weights)
	switch {
	case len(z) != 2 || t[0] != z[0] || size(t[1:]) != 1:
		return nil, fmt.Errorf("logits has shape %v and targets %v, want (examples, classes) and (examples)", z, t)
	case len(weights) != max(z[1], 2):
		return nil, fmt.Errorf("there are %d weights for %d classes", len(weights), max(z[1], 2))
	case !(slices.Min(weights) >= 0) || math.IsInf(slices.Max(weights), 1):
		return nil, fmt.Errorf("the weights %v must be finite and not negative", weights)
	case z[1] == 1:
		return newLoss(name, inputs, weighted(logistic[float32], weights), weighted(logistic[float64], weights))
	}
	return newLoss(name, inputs, weighted(softmax[float32], weights), weighted(softmax[float64], weights))
}

func weighted[T float](plain exampleLoss[T], weights []float64) exampleLoss[T] {
	return func(grad []float64, logits, targets []T) (float64, error) {
		loss, err := plain(grad, logits, targets)
		if err != nil {
			return 0, err
		}
		class := int(targets[0])
		if T(class) != targets[0] {
			return 0, fmt.Errorf("target %v is not a class", targets[0])
		}
		floats.Scale(weights[class], grad)
		return weights[class] * loss, nil
	}
}
