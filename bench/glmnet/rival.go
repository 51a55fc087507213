package main

import (
	"cmp"
	_ "embed"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/untuned-go/untuned/bench/internal/convexrace"
	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
)

//go:embed rival.R
var script []byte

// answer is what rival.R printed, and the numbers in each of its files.
type answer struct {
	settings string
	numbers  map[string][]float64
}

// askGlmnet runs rival.R in the given mode. foldOf may be nil.
func askGlmnet(mode string, p problem, penalties []float64, foldOf []int) (answer, error) {
	dir, err := os.MkdirTemp("", "glmnet")
	if err != nil {
		return answer{}, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // the system clears what is left
	folds := make([]float64, len(foldOf))
	for i, fold := range foldOf {
		folds[i] = float64(fold)
	}
	err = os.WriteFile(filepath.Join(dir, "rival.R"), script, 0o600)
	for name, values := range map[string][]float64{
		"shape": {float64(p.set.Len()), float64(p.set.Width())}, "entries": entries(p.set), "targets": p.set.Y, "penalties": penalties, "folds": folds,
	} {
		content, encodeErr := binary.Append(nil, binary.LittleEndian, values)
		err = cmp.Or(err, encodeErr, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	if err != nil {
		return answer{}, err
	}

	settings, err := convexrace.Rival("Rscript", filepath.Join(dir, "rival.R"), dir, p.family(), mode).Output()
	if err != nil {
		return answer{}, fmt.Errorf("glmnet did not answer; install r-cran-glmnet: %w", err)
	}
	a := answer{string(settings), map[string][]float64{}}
	files, err := os.ReadDir(dir)
	for _, file := range files {
		content, readErr := os.ReadFile(filepath.Join(dir, file.Name()))
		values := make([]float64, len(content)/8)
		_, decodeErr := binary.Decode(content, binary.LittleEndian, values)
		a.numbers[file.Name()], err = values, cmp.Or(err, readErr, decodeErr)
	}
	return a, err
}

// entries returns the row, column and value of each non-zero.
func entries(set *data.Set) (all []float64) {
	row := make([]float64, set.Width())
	for i := range set.Len() {
		data.Gather(row, data.Batch{Set: set, Rows: []int{i}})
		for j, v := range row {
			if v != 0 {
				all = append(all, float64(i), float64(j), v)
			}
		}
	}
	return all
}

func (p problem) family() string {
	switch {
	case p.config.Loss == linear.Square:
		return "gaussian"
	case p.config.Classes > 2:
		return "multinomial"
	}
	return "binomial"
}

// certify returns the objective and the duality gap of each of glmnet's points,
// as they are computed for ours.
func (a answer) certify(p problem, penalties []float64) (objectives, gaps []float64, err error) {
	model, err := linear.New(p.set.X, p.set.Y, p.config)
	if err != nil {
		return nil, nil, err
	}
	outputs, columns := max(1, p.config.Classes), p.set.Width()
	if len(a.numbers["intercepts"]) != outputs*len(penalties) {
		return nil, nil, fmt.Errorf("glmnet did not finish the path on %s", p.name)
	}
	// ClassWeights is linear, so the image of ones gives each variable's unit.
	x := slices.Repeat([]float64{1}, (columns+1)*outputs)
	units, _, err := model.ClassWeights(x)
	if err != nil {
		return nil, nil, err
	}
	for k, l1 := range penalties {
		clear(x)
		for entry := range slices.Chunk(a.numbers["weights"], 4) {
			if point, class, j := int(entry[0]), int(entry[1]), int(entry[2]); point == k {
				x[j*outputs+class] = entry[3] / units[j]
			}
		}
		c := p.config
		c.L1 = l1
		_, offsets, convertErr := model.ClassWeights(x)
		penalized, configErr := model.With(c)
		if err := cmp.Or(convertErr, configErr); err != nil {
			return nil, nil, err
		}
		for class, offset := range offsets {
			x[columns*outputs+class] = a.numbers["intercepts"][k*outputs+class] - offset
		}
		objective, gap := penalized.Problem().Gap(x)
		objectives, gaps = append(objectives, objective), append(gaps, gap)
	}
	return objectives, gaps, nil
}
