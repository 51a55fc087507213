package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"gonum.org/v1/gonum/blas"
	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/models/fastblas"
	"github.com/untuned-go/untuned/models/fastvm"
	"github.com/untuned-go/untuned/optim"
)

// work is what a contestant times: a matrix product, or else training.
type work struct {
	Product *product
	Model   models.Config
	Graph   string // of stockGraphs, in place of Model
	// Machine, if it is set, runs a graph of Gorgonia's own operations.
	Machine machine
	// Solver is one of package optim, or stockAdam. Without one, a Machine only
	// computes gradients.
	Solver string
	Epoch  int // time whole epochs of so many images, instead of steps

	Lean         bool   // PyTorch keeps to the settings that need the least memory
	Compile      bool   // PyTorch 2 runs the model through torch.compile
	Exchange     string // PyTorch computes one gradient instead; see compareGradients
	RoundSeconds float64
}

type machine string

const (
	tape         machine = "tape"
	fastBLASTape machine = "tape after fastblas.Use()"
	fastVM       machine = "fastvm"

	stockAdam = "Gorgonia's adam"
)

// batches is how many different ones a timed step cycles through.
const batches = 16

type product struct {
	M, N, K                 int
	TransA, TransB, Float64 bool
}

func (p product) String() string {
	mark := map[bool]string{true: "ᵀ"}
	return fmt.Sprintf("%d×%d×%d A%sB%s", p.M, p.N, p.K, mark[p.TransA], mark[p.TransB])
}

// serve is the life of a contestant.
func serve(spec string) error {
	var w work
	if err := json.Unmarshal([]byte(spec), &w); err != nil {
		return err
	}
	step, err := w.prepare()
	if err != nil {
		return err
	}
	for requests := bufio.NewScanner(os.Stdin); requests.Scan(); {
		var times []float64
		for began := time.Now(); len(times) == 0 || time.Since(began).Seconds() < w.RoundSeconds; {
			start := time.Now()
			if err := step(); err != nil {
				return err
			}
			times = append(times, time.Since(start).Seconds())
		}
		if err := json.NewEncoder(os.Stdout).Encode([]result{{Seconds: median(times), PeakMB: peakMB()}}); err != nil {
			return err
		}
	}
	return nil
}

func peakMB() (kilobytes float64) {
	status, _ := os.ReadFile("/proc/self/status") // elsewhere the answer is 0
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(peak, &kilobytes)
	return kilobytes * 1024 / 1e6
}

func (w work) prepare() (step func() error, err error) {
	switch {
	case w.Product != nil && w.Product.Float64:
		return productStep(*w.Product, fastblas.Implementation{}.Dgemm), nil
	case w.Product != nil:
		return productStep(*w.Product, fastblas.Implementation{}.Sgemm), nil
	case w.Machine != "":
		return w.stockStep()
	}
	return w.trainingStep()
}

// stockStep trains on one fixed batch.
func (w work) stockStep() (func() error, error) {
	s := &stockGraph{graph: gorgonia.NewGraph(), dtype: gorgonia.Float32}
	build := stockGraphs[w.Graph]
	if build == nil {
		build = func(s *stockGraph) node { return s.model(w.Model) }
	}
	loss := build(s)
	if _, err := gorgonia.Grad(loss, s.params...); err != nil {
		return nil, err
	}
	if w.Machine == fastBLASTape {
		fastblas.Use()
	}
	var vm gorgonia.VM
	if dual := gorgonia.BindDualValues(s.params...); w.Machine == fastVM {
		vm = fastvm.New(s.graph, dual)
	} else {
		vm = gorgonia.NewTapeMachine(s.graph, dual)
	}
	solver, err := w.newSolver()
	params := gorgonia.NodesToValueGrads(s.params)
	return func() error {
		defer vm.Reset()
		if err := vm.RunAll(); err != nil || solver == nil {
			return err
		}
		return solver.Step(params)
	}, err
}

func (w work) newSolver() (gorgonia.Solver, error) {
	switch w.Solver {
	case "":
		return nil, nil
	case stockAdam:
		return gorgonia.NewAdamSolver(), nil
	}
	return optim.New(w.Solver)
}

func productStep[T float32 | float64](p product, gemm func(tA, tB blas.Transpose, m, n, k int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int)) func() error {
	operand := func(rows, cols int, transposed bool) (blas.Transpose, []T, int) {
		x := make([]T, rows*cols)
		for i := range x {
			x[i] = T(rand.NormFloat64())
		}
		if transposed {
			return blas.Trans, x, rows
		}
		return blas.NoTrans, x, cols
	}
	tA, a, lda := operand(p.M, p.K, p.TransA)
	tB, b, ldb := operand(p.K, p.N, p.TransB)
	c := make([]T, p.M*p.N)
	return func() error {
		gemm(tA, tB, p.M, p.N, p.K, 1, a, lda, b, ldb, 0, c, p.N)
		return nil
	}
}

// noise returns random images with random classes, or a random text.
func noise(c models.Config, count int) *data.Set {
	source := rand.NewChaCha8([32]byte{})
	if c.Kind == models.GPT {
		text := make([]byte, count*c.Input[0])
		_, _ = source.Read(text) // cannot fail
		return data.TextSet(text, c.Input[0])
	}
	x := &data.Images{Channels: c.Input[0], Height: c.Input[1], Width: c.Input[2]}
	x.Pixels = make([]byte, count*x.Channels*x.Height*x.Width)
	_, _ = source.Read(x.Pixels) // cannot fail
	for range x.Channels {
		x.Shift, x.Scale = append(x.Shift, 128), append(x.Scale, 74)
	}
	set := &data.Set{X: x}
	for range count {
		set.Y = append(set.Y, float64(source.Uint64()%uint64(c.Classes)))
	}
	return set
}

// trainingStep includes gathering the shuffled batch from bytes, which the rivals
// are spared.
func (w work) trainingStep() (func() error, error) {
	model, err := models.New(w.Model)
	if err != nil {
		return nil, err
	}
	solver, err := optim.New(w.Solver)
	if err != nil {
		return nil, err
	}
	size, params := w.Model.Batch, gorgonia.NodesToValueGrads(model.Learnables())
	rows := make([]int, max(w.Epoch, batches*size))
	set, epoch, next := noise(w.Model, len(rows)), 0, 0
	return func() error {
		for {
			if next == 0 {
				epoch++
				data.Order(rows, 1, epoch)
			}
			end := min(next+size, len(rows))
			if _, err := model.Backward(data.Batch{Set: set, Rows: rows[next:end]}); err != nil {
				return err
			}
			next = end % len(rows)
			if err := solver.Step(params); err != nil || w.Epoch == 0 || next == 0 {
				return err
			}
		}
	}, nil
}
