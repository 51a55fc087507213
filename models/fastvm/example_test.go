package fastvm_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/models/fastvm"
)

func ExampleNew() {
	graph := gorgonia.NewGraph()
	w := gorgonia.NodeFromAny(graph, tensor.New(tensor.WithBacking([]float64{1, 2, 3})), gorgonia.WithName("w"))
	cost := gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.Square(w))))
	if _, err := gorgonia.Grad(cost, w); err != nil {
		log.Fatal(err)
	}

	vm := fastvm.New(graph, gorgonia.BindDualValues(w)) // was: gorgonia.NewTapeMachine(...)
	if err := vm.RunAll(); err != nil {
		log.Fatal(err)
	}
	gradient, _ := w.Grad()
	fmt.Println(cost.Value().Data(), gradient.Data(), len(vm.Fallbacks()))
	// Output: 14 [2 4 6] 0
}
