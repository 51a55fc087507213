package optim_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"testing"

	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
)

// The file has the weights after some steps of the authors' own programs, with their
// defaults, in float64: konstmish/prodigy 3efb213, formll/dog 8d45cf5,
// facebookresearch/dadaptation c984980, optimizedlearning/mechanic 4a037bc on Adam,
// facebookresearch/schedule_free 70785b5 (the point is y), and PyTorch's AdamW.
func TestSolversGiveTheirAuthorsIterates(t *testing.T) {
	content, err := os.ReadFile("testdata/authors.json")
	must(t, err)
	var iterates map[string]map[int][]float64
	must(t, json.Unmarshal(content, &iterates))
	rate := optim.WithLearnRate(0.05)
	for name, options := range map[string][]optim.Option{
		"prodigy": nil, "dog": nil, "ldog": nil, "dadapt": nil, "mechanic": nil,
		"sf-sgd": {rate}, "sf-adamw": {rate}, "adamw": {rate, optim.WithWeightDecay(0.1)},
	} {
		t.Run(name, func(t *testing.T) {
			start := each(6, func(i int) float64 { return 0.1 * float64(i+1) })
			r := newShapedRig(named(t, name, options...), start, tensor.Shape{4}, tensor.Shape{2})
			gradient := func(x []float64) []float64 {
				k := r.solver.Stats().Steps + 1
				return each(len(x), func(i int) float64 {
					return math.Ldexp(x[i]-(float64(i)-2.5), i-3) + 0.3*math.Sin(float64(7*k+3*i))
				})
			}
			if len(iterates[name]) == 0 {
				t.Fatal("the file has no iterates")
			}
			for _, step := range slices.Sorted(maps.Keys(iterates[name])) {
				r.run(t, gradient, step-r.solver.Stats().Steps)
				wantClose(t, fmt.Sprint("after step ", step), r.x, iterates[name][step], 1e-12)
			}
		})
	}
}
