package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/solve"
)

// checked lists the paths to compare. cv.glmnet holds each probability to at least
// 1e-5, so none goes where a validation row gets less. Nil values mean the default path.
var checked = []struct {
	task
	folds  int
	values []float64
}{
	{task{"cpusmall_scale", linear.Square}, 10, nil},
	{task{"bodyfat", linear.Square}, 10, nil},
	{task{"heart_scale", linear.Logistic}, 10, nil},
	{task{"splice", linear.Logistic}, 10, nil},
	{task{"iris.scale", linear.Logistic}, 10, []float64{0.4, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002}},
	{task{"news20.t", linear.Logistic}, 0, []float64{0.1, 0.06, 0.04, 0.03, 0.02}},
}

// agree fails if an objective differs by over 1e-7, a validation loss by over 1e-4
// of its size, or a choice at all.
func agree(dir string) error {
	fmt.Println("| Data | glmnet's family | Points | Objective | Validation loss | Standard error | Chosen: min, 1se | glmnet's |\n|---|---|--:|--:|--:|--:|---|---|")
	same := true
	for _, c := range checked {
		p, err := c.load(dir)
		if err != nil {
			return err
		}
		path := solve.Path{Path: linear.Path{Values: c.values, Tolerance: 1e-11}, Folds: solve.NoFolds}
		for i := 0; c.folds > 0 && i < p.set.Len(); i++ {
			path.FoldOf = append(path.FoldOf, i%c.folds)
		}
		ours, err := p.solve(path)
		if err != nil {
			return err
		}
		penalties := penaltiesOf(ours)
		theirs, err := askGlmnet("exact", p, penalties, path.FoldOf)
		if err != nil {
			return err
		}
		objectives, _, err := theirs.certify(p, penalties)
		if err != nil {
			return err
		}
		var objective float64
		for k, point := range ours.Path.Points {
			objective = max(objective, math.Abs(objectives[k]/point.Objective-1))
		}
		same = same && objective <= 1e-7
		fmt.Printf("| %s | %s | %d | %.0e |", c.name, p.family(), len(penalties), objective)
		if c.folds == 0 {
			fmt.Println(" | | | |")
			continue
		}
		var loss, standardError float64
		for k, point := range ours.Path.Points {
			loss = max(loss, math.Abs(theirs.numbers["validation"][k] / *point.ValidationLoss - 1))
			standardError = max(standardError, math.Abs(theirs.numbers["errors"][k]-*point.StandardError) / *point.ValidationLoss)
		}
		path.OneStandardError = true
		cautious, err := p.solve(path)
		if err != nil {
			return err
		}
		ourChoice := [2]int{ours.Path.Chosen + 1, cautious.Path.Chosen + 1}
		theirChoice := [2]int{int(theirs.numbers["choices"][0]) + 1, int(theirs.numbers["choices"][1]) + 1}
		same = same && max(loss, standardError) <= 1e-4 && ourChoice == theirChoice
		fmt.Printf(" %.0e | %.0e | %d, %d | %d, %d |\n", loss, standardError, ourChoice[0], ourChoice[1], theirChoice[0], theirChoice[1])
	}
	if !same {
		return errors.New("the answers differ")
	}
	return nil
}
