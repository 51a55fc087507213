package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/optim"
)

func (s *suite) gradients() error {
	if err := s.chooseKernel(); err != nil {
		fmt.Println("OpenBLAS keeps its own kernel:", err)
	}
	for _, precision := range []string{"float32", "float64"} {
		c := gpt
		c.Float64 = precision == "float64"
		loss, gradient, err := s.compareGradients(c)
		if err != nil {
			return err
		}
		fmt.Printf("%s: relative difference of the loss %.1e, of the worst parameter's gradient %.1e\n", precision, loss, gradient)
	}
	return nil
}

// compareGradients returns the relative differences from PyTorch in the loss and,
// in the Euclidean norm, in the gradient of the parameter that agrees least.
func (s *suite) compareGradients(c models.Config) (loss, gradient float64, err error) {
	model, b, err := trainedBriefly(c)
	if err != nil {
		return 0, 0, err
	}
	ourLoss, err := model.Backward(b)
	if err != nil {
		return 0, 0, err
	}
	question := make([]float64, 2*b.Len()*c.Input[0])
	data.Gather(question, b)
	data.GatherTargets(question[len(question)/2:], b)
	weights := 0
	for _, node := range model.Learnables() {
		question = append(question, numbers(node.Value())...)
		weights += node.Shape().TotalSize()
	}
	answer := make([]float64, 1+weights)
	if err := s.exchange(c, question, answer); err != nil {
		return 0, 0, err
	}
	theirLoss, rest := answer[0], answer[1:]
	for _, node := range model.Learnables() {
		value, err := node.Grad()
		if err != nil {
			return 0, 0, err
		}
		ours := numbers(value)
		theirs := rest[:len(ours)]
		gradient = max(gradient, floats.Distance(ours, theirs, 2)/floats.Norm(theirs, 2))
		rest = rest[len(ours):]
	}
	return math.Abs(ourLoss/theirLoss - 1), gradient, nil
}

// trainedBriefly returns a model whose scales are no longer 1 nor its attention
// even, and a new batch whose last window is short.
func trainedBriefly(c models.Config) (*models.Model, data.Batch, error) {
	const steps = 10
	b := data.Batch{Set: noise(c, (steps+1)*c.Batch), Rows: make([]int, c.Batch)}
	text := b.Set.X.(*data.Text)
	text.Bytes = text.Bytes[:len(text.Bytes)-text.Context/2]
	model, err := models.New(c)
	if err != nil {
		return nil, b, err
	}
	solver, err := optim.New("adam", optim.WithLearnRate(0.01))
	for step := 0; err == nil; step++ {
		for i := range b.Rows {
			b.Rows[i] = step*c.Batch + i
		}
		if step == steps {
			break
		}
		_, err = model.Backward(b)
		if err == nil {
			err = solver.Step(gorgonia.NodesToValueGrads(model.Learnables()))
		}
	}
	return model, b, err
}

// exchange has the script read question from a file, and fills answer from what it
// writes in its place.
func (s *suite) exchange(c models.Config, question, answer []float64) error {
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // the system clears it in the end
	path := filepath.Join(dir, "numbers")
	content, err := binary.Append(nil, binary.LittleEndian, question)
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, content, 0o600); err != nil {
		return err
	}
	torch, err := s.rival(s.pythons[0], work{Model: c, Exchange: path}).start()
	if err != nil {
		return err
	}
	if err := torch.stop(); err != nil {
		return fmt.Errorf("PyTorch: %w: %s", err, torch.log.Bytes())
	}
	content, err = os.ReadFile(path)
	if err != nil {
		return err
	}
	_, err = binary.Decode(content, binary.LittleEndian, answer)
	return err
}

func numbers(value gorgonia.Value) []float64 {
	narrow, isNarrow := value.Data().([]float32)
	if !isNarrow {
		return value.Data().([]float64)
	}
	wide := make([]float64, len(narrow))
	for i, x := range narrow {
		wide[i] = float64(x)
	}
	return wide
}
