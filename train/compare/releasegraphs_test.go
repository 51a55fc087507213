package compare

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	g "gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run"
)

// The release 90145ff wrote each folder in testdata/graphs, by calling compareGraph
// with the layer of that name.

// A layer lies between two products. It takes and gives 16 numbers for each example.
type layer func(b *models.Builder, x *g.Node) *g.Node

func reshape(x *g.Node, shape ...int) *g.Node {
	return g.Must(g.Reshape(x, append([]int{x.Shape()[0]}, shape...)))
}

var releasedLayers = map[string]layer{
	"tanh": func(_ *models.Builder, x *g.Node) *g.Node { return g.Must(g.Tanh(x)) },
	// Its loss lies where the fifth digit changes.
	"rounding": func(_ *models.Builder, x *g.Node) *g.Node { return scaled(x, 1.068) },
	"dropout":  func(_ *models.Builder, x *g.Node) *g.Node { return g.Must(g.Dropout(x, 0.3)) },
	"dropout-in-training": func(b *models.Builder, x *g.Node) *g.Node {
		if b.Training {
			return g.Must(g.Dropout(x, 0.3))
		}
		return x
	},
	"convolution": func(b *models.Builder, x *g.Node) *g.Node {
		ones := []int{1, 1}
		return reshape(g.Must(g.Conv2d(reshape(x, 1, 4, 4), b.Weight("filter", 1, 1, 3, 3), []int{3, 3}, ones, ones, ones)), 16)
	},
	"average-pool": func(b *models.Builder, x *g.Node) *g.Node {
		pooled := g.Must(g.AveragePool2D(reshape(x, 1, 2, 8), []int{2, 2}, []int{0, 0}, []int{2, 2}))
		return g.Must(g.Mul(reshape(pooled, 4), b.Weight("widen", 4, 16)))
	},
	"mean-of-four-axes": func(b *models.Builder, x *g.Node) *g.Node {
		wide := g.Must(g.Mul(x, b.Weight("widen", 16, 48)))
		return reshape(g.Must(g.Mean(reshape(wide, 2, 3, 8), 2)), 16)
	},
	"overwritten-weight": func(b *models.Builder, x *g.Node) *g.Node {
		sum := g.Must(g.Add(g.Must(g.Reshape(b.Bias("flat", 256), []int{16, 16})), b.Weight("square", 16, 16)))
		return g.Must(g.Mul(x, sum))
	},
}

func scaled(x *g.Node, factor float32) *g.Node {
	return g.Must(g.Tanh(g.Must(g.Mul(x, g.NewConstant(factor)))))
}

func compareGraph(t *testing.T, middle layer, o Options) error {
	t.Helper()
	set := &data.Set{X: &data.Dense{Cols: 2, Values: []float64{-2, 1, -1, 3, 1, 2, 2, -1}}, Y: []float64{0, 0, 1, 1}, Classes: []string{"a", "b"}}
	graph := func(b *models.Builder) (outputs, loss *g.Node, err error) {
		outputs, err = g.Mul(middle(b, g.Must(g.Mul(b.X, b.Weight("first", 2, 16)))), b.Weight("last", 16, b.Outputs))
		return outputs, nil, err
	}
	_, err := Solvers{Specs: []string{"sgd:lr=0.1"}, Settings: run.Settings{Graph: graph, Epochs: 2}, Seeds: 1}.Run(t.Context(), set, set, o)
	return err
}

func wantOtherGraph(t *testing.T, err error) {
	t.Helper()
	wantSettingError(t, err, "other --graph")
}

func TestAReleasesFolderOpensForItsGraphAlone(t *testing.T) {
	for name, middle := range releasedLayers {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			check(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "graphs", name))))
			nearly := func(b *models.Builder, x *g.Node) *g.Node {
				return g.Must(g.Mul(middle(b, x), g.NewConstant(float32(1.01))))
			}
			wider := func(b *models.Builder, x *g.Node) *g.Node {
				return g.Must(g.Mul(middle(b, x), b.Weight("more", 16, 16)))
			}
			wantOtherGraph(t, compareGraph(t, wider, Options{Dir: dir}))
			if name != "dropout" { // whose stored loss is a matter of chance
				wantOtherGraph(t, compareGraph(t, nearly, Options{Dir: dir}))
			}
			for kept := range 2 { // the release's run is made again, and then kept
				var n tally
				check(t, compareGraph(t, middle, Options{Dir: dir, Log: n.log}))
				if n.kept != kept {
					t.Errorf("%d runs were kept, want %d", n.kept, kept)
				}
			}
			wantOtherGraph(t, compareGraph(t, nearly, Options{Dir: dir}))
		})
	}
}

// Another processor may round the loss to the other side.
func TestALossMayDifferByRounding(t *testing.T) {
	dir := t.TempDir()
	check(t, compareGraph(t, releasedLayers["rounding"], Options{Dir: dir}))
	path := filepath.Join(dir, manifestFile)
	content, err := os.ReadFile(path)
	check(t, err)
	for loss, isSame := range map[string]bool{"0.51984": false, "0.51985": true, "0.51986": true, "0.51987": false, "NaN": false} {
		check(t, os.WriteFile(path, regexp.MustCompile(`0\.5198\d`).ReplaceAll(content, []byte(loss)), 0o666))
		if err := compareGraph(t, releasedLayers["rounding"], Options{Dir: dir}); (err == nil) != isSame {
			t.Errorf("a stored loss of %s gives the error %v", loss, err)
		}
	}
}
