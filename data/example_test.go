package data_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data"
)

func ExampleLoad() {
	file := strings.NewReader(`Harvest of 2024
Weight;Soil;Kind
1,5;clay;pear
2,5;sand;apple
1,5;clay;apple
2,5;clay;pear
`)
	l, err := data.Load(context.Background(), data.Source{Data: "-", Stdin: file, Target: "kind"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(l.Train.Columns, l.Train.Classes)

	// The schema reads later files in the same way.
	later, _, err := l.Schema.Load(context.Background(), data.Source{Data: "-", Stdin: strings.NewReader("soil,weight\nsand,3\n")})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(later.X.(*data.Dense).Row(0))
	// Output:
	// [Weight Soil=clay Soil=sand] [apple pear]
	// [2 0 1]
}

// A set over the caller's own slices, taken apart in batches of two.
func ExampleGather() {
	set := &data.Set{
		X:       &data.Dense{Cols: 2, Values: []float64{0, 0, 0, 1, 1, 0, 1, 1}},
		Y:       []float64{0, 1, 1, 0},
		Classes: []string{"same", "different"},
	}
	if err := set.Validate(); err != nil {
		log.Fatal(err)
	}
	order := make([]int, set.Len())
	data.Order(order, 1, 0) // seed 1, epoch 0
	x, y := make([]float32, 2*set.Width()), make([]int, 2)
	for rows := range slices.Chunk(order, 2) {
		batch := data.Batch{Set: set, Rows: rows}
		data.Gather(x, batch)
		data.GatherTargets(y, batch)
		fmt.Println(x, y)
	}
	// Output:
	// [1 1 1 0] [0 1]
	// [0 0 0 1] [0 1]
}
