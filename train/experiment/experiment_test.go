package experiment

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/untuned-go/untuned/optim/convex"
)

// standIns writes small random files under the names of the real ones.
func standIns(t *testing.T) string {
	rng := rand.New(rand.NewPCG(1, 1))
	var libsvm, iris, graph []byte
	for i := range 40 {
		label := float64(2*(i%2) - 1)
		libsvm = fmt.Appendf(libsvm, "%g 1:%.3f 2:%.3f 3:%.3f\n", label, rng.Float64()+label/4, rng.Float64(), -rng.Float64())
		iris = fmt.Appendf(iris, "%.1f,%.1f,%.1f,%.1f,Iris-%c\n", 5*rng.Float64(), 5*rng.Float64(), 5*rng.Float64(), 5*rng.Float64(), 'a'+i%3)
		graph = fmt.Appendf(graph, "%d %d\n", i%10, (i%10+1+rng.IntN(8))%10)
	}
	var cifar, pixels, labels []byte
	for i := range 20 {
		image := make([]byte, 3072)
		for j := range image {
			image[j] = byte(rng.Uint32())
		}
		labels, pixels = append(labels, byte(i%10)), append(pixels, image[:784]...)
		cifar = append(append(cifar, byte(i%10)), image...)
	}
	idx := func(body []byte, header ...uint32) (file []byte) {
		for _, word := range header {
			file = binary.BigEndian.AppendUint32(file, word)
		}
		return append(file, body...)
	}
	files := map[string][]byte{"iris.data": iris, "graph/email-Eu-core.txt": graph, "cifar10/data_batch_1.bin": cifar, "cifar10/test_batch.bin": cifar}
	for _, name := range []string{"diabetes_scale", "libsvm/ionosphere_scale", "splice", "cpusmall_scale", "bodyfat", "rcv1_small"} {
		files[name] = libsvm
	}
	for _, part := range []string{"mnist/train", "mnist/t10k"} {
		files[part+"-images-idx3-ubyte"], files[part+"-labels-idx1-ubyte"] = idx(pixels, 0x803, 20, 28, 28), idx(labels, 0x801, 20)
	}
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, content, 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestEveryExperiment(t *testing.T) {
	options := Options{DataDir: standIns(t), Quick: true}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, e := range All() {
		t.Run(e.Name, func(t *testing.T) {
			page, err := Run(t.Context(), e.Name, options)
			if err != nil {
				t.Fatal(err)
			}
			var rows int
			titles := map[string]bool{"": true}
			for _, s := range page.Sections {
				for _, row := range s.Table.Rows {
					rows++
					if len(row) != len(s.Table.Header) || strings.Contains(strings.Join(row, " "), "NaN") {
						t.Errorf("%s: the row %q under %q", s.Title, row, s.Table.Header)
					}
				}
				// The title names the chart's file.
				for _, c := range s.Charts {
					if titles[c.Title] || len(c.Series) < 2 {
						t.Errorf("the chart %q has %d series, or no title of its own", c.Title, len(c.Series))
					}
					titles[c.Title] = true
				}
			}
			if err := page.Write(io.Discard); err != nil || rows == 0 || len(titles) == 1 {
				t.Errorf("%d rows, %d charts, error %v", rows, len(titles)-1, err)
			}
			if _, err := Run(cancelled, e.Name, options); !errors.Is(err, context.Canceled) {
				t.Errorf("a cancelled run gave %v", err)
			}
		})
	}
}

// The published tolerance is 1e-10. The 6.4e-14 at which our counts equal the
// published ones was fitted to them, so this shows only that one tolerance
// explains all three.
func TestIrisMatchesThePublishedCountsAtAFittedTolerance(t *testing.T) {
	dir := os.Getenv("UNTUNED_DATA")
	if dir == "" {
		t.Skip("set UNTUNED_DATA to a folder with iris.data")
	}
	page, err := Run(t.Context(), "restart-iris", Options{DataDir: dir})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range [][]string{{"681", "751", "751"}, {"195", "278", "278"}, {"103", "121", "121"}} {
		if row := page.Sections[0].Table.Rows[i]; !slices.Equal(row[1:], want) {
			t.Errorf("%q, want %q", row, want)
		}
	}
}

func TestMissingFileGivesItsAddress(t *testing.T) {
	for _, name := range []string{"universal-convex", "restart-iris", "restart-coordinate", "error-bound", "constrained"} {
		page, err := Run(t.Context(), name, Options{DataDir: t.TempDir()})
		if message := fmt.Sprint(err); !strings.Contains(message, "get it from https://") || len(page.Sections) > 0 {
			t.Errorf("%s: %d sections, error %v", name, len(page.Sections), err)
		}
	}
}

func TestObjectives(t *testing.T) {
	f, _, _ := simplexRegression(9, 6)
	f.b[0]++
	compact, err := newLeastSquares(f.a, f.b, 1.0/9)
	if err != nil {
		t.Fatal(err)
	}
	x, hinge := normalVector(rand.New(rand.NewPCG(2, 2)), 6), f
	if got, want := compact.Value(x), f.Value(x); math.Abs(got-want) > 1e-12 {
		t.Errorf("the two forms of least squares give %g and %g", got, want)
	}
	hinge.loss = hingePower(1.3)
	for _, objective := range []convex.Objective{f, hinge, compact} {
		grad := make([]float64, len(x))
		objective.Gradient(grad, x)
		if want := fd.Gradient(nil, objective.Value, x, &fd.Settings{Formula: fd.Central}); !floats.EqualApprox(grad, want, 1e-7) {
			t.Errorf("%T: gradient %v, want %v", objective, grad, want)
		}
	}
}

func TestMeasures(t *testing.T) {
	c, counts := newCurve(""), firstBelow{levels: []float64{0.01, 0.0095, 1e-9}}
	for k := 1; k <= 1000; k++ {
		// Only the last factor of ten has the exponent 1.5.
		value := min(10*math.Pow(float64(k), -1.5), 0.02)
		counts.observe(k, value)
		if c.due(float64(k)) {
			c.add(float64(k), value)
		}
	}
	if got := append(counts.cells(), c.exponent()); !slices.Equal(got, []string{"100", "104", "-", "1.50"}) {
		t.Errorf("counts and exponent %q", got)
	}
}
