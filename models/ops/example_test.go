package ops_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models/ops"
)

func Example() {
	g := gorgonia.NewGraph()
	input := func(name string, values []float32, shape ...int) *gorgonia.Node {
		return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
	}
	x, classes := input("x", []float32{1, 0, 0, 2}, 2, 2), input("classes", []float32{0, 1}, 2)
	w, b := input("w", make([]float32, 4), 2, 2), input("b", make([]float32, 2), 2)

	logits := gorgonia.Must(ops.Dense(x, w, b, ops.Identity))
	loss := gorgonia.Must(ops.CrossEntropy(logits, classes))
	grads, err := gorgonia.Grad(loss, w, b)
	if err != nil {
		log.Fatal(err)
	}
	if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("loss %.4f, gradient %v\n", loss.Value().Data(), grads[0].Value().Data())
	// Output: loss 0.6931, gradient [-0.25 0.25 0.5 -0.5]
}
