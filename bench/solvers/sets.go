package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data"
)

// A loader returns a task's training and test sets.
type loader func() (train, test *data.Set, err error)

func fromSource(source data.Source) loader {
	return func() (train, test *data.Set, err error) {
		loaded, err := data.Load(context.Background(), source)
		if err != nil {
			return nil, nil, err
		}
		return loaded.Train, loaded.Test, nil
	}
}

// firstOf keeps the start of each set.
func firstOf(load loader, trainRows, testRows int) loader {
	head := func(set *data.Set, n int) *data.Set {
		rows := make([]int, n)
		for i := range rows {
			rows[i] = i
		}
		return set.Subset(rows)
	}
	return func() (train, test *data.Set, err error) {
		train, test, err = load()
		if err != nil {
			return nil, nil, err
		}
		return head(train, trainRows), head(test, testRows), nil
	}
}

const digitSide = 28

// rotated turns each digit by up to a radian either way. The target is the angle.
func rotated(digits loader) loader {
	return func() (train, test *data.Set, err error) {
		train, test, err = digits()
		if err != nil {
			return nil, nil, err
		}
		random := rand.New(rand.NewPCG(1, 0))
		return rotateAll(train, random), rotateAll(test, random), nil
	}
}

func rotateAll(digits *data.Set, random *rand.Rand) *data.Set {
	x := &data.Dense{Cols: digits.Width()}
	set := &data.Set{Name: "rotated digits", X: x}
	pixels := make([]float64, digits.Width())
	for i := range digits.Len() {
		angle := 2*random.Float64() - 1
		data.Gather(pixels, data.Batch{Set: digits, Rows: []int{i}})
		x.Values = append(x.Values, rotate(pixels, angle)...)
		set.Y = append(set.Y, angle)
	}
	return set
}

// rotate gives each pixel the value of the nearest one in the original.
func rotate(pixels []float64, angle float64) []float64 {
	const center = (digitSide - 1) / 2.0
	sin, cos := math.Sincos(angle)
	result := make([]float64, len(pixels))
	for i := range result {
		y, x := float64(i/digitSide)-center, float64(i%digitSide)-center
		row := int(math.Round(center + cos*y + sin*x))
		column := int(math.Round(center + cos*x - sin*y))
		if min(row, column) >= 0 && max(row, column) < digitSide {
			result[i] = pixels[row*digitSide+column]
		}
	}
	return result
}

// people is the number of nodes in the email-Eu-core graph.
const people = 1005

// links has each edge of a graph as a positive example. For each it has four negative
// ones, with recipients to whom the same sender never wrote.
func links(path string) loader {
	return func() (train, test *data.Set, err error) {
		edges, err := readEdges(path)
		if err != nil {
			return nil, nil, err
		}
		isEdge := map[[2]int]bool{}
		for _, edge := range edges {
			isEdge[edge] = true
		}
		x := &data.Dense{Cols: 2}
		set := &data.Set{Name: path, X: x, Classes: []string{"no", "yes"}}
		random := rand.New(rand.NewPCG(1, 0))
		for _, edge := range edges {
			x.Values = append(x.Values, float64(edge[0]), float64(edge[1]))
			set.Y = append(set.Y, 1)
			for range 4 {
				absent := edge
				for isEdge[absent] {
					absent[1] = random.IntN(people)
				}
				x.Values = append(x.Values, float64(absent[0]), float64(absent[1]))
				set.Y = append(set.Y, 0)
			}
		}
		return set.Split(0.1, 1)
	}
}

func readEdges(path string) (edges [][2]int, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(strings.TrimSpace(string(content))) {
		var edge [2]int
		if _, err := fmt.Sscan(line, &edge[0], &edge[1]); err != nil {
			return nil, fmt.Errorf("%s: %q is not an edge: %w", path, line, err)
		}
		edges = append(edges, edge)
	}
	return edges, nil
}

// nextLetters has evenly spaced windows of a text, each with the letter that follows
// as its class. The test set is from the last tenth.
func nextLetters(path string, window, trainRows, testRows int) loader {
	return func() (train, test *data.Set, err error) {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, nil, err
		}
		alphabet := slices.Compact(slices.Sorted(slices.Values(text)))
		windows := func(part []byte, n int) *data.Set {
			x := &data.Dense{Cols: window}
			set := &data.Set{Name: path, X: x, Classes: strings.Split(string(alphabet), "")}
			for i := range n {
				passage := part[i*(len(part)-window)/n:]
				for _, letter := range passage[:window] {
					x.Values = append(x.Values, float64(slices.Index(alphabet, letter)))
				}
				set.Y = append(set.Y, float64(slices.Index(alphabet, passage[window])))
			}
			return set
		}
		cut := len(text) * 9 / 10
		return windows(text[:cut], trainRows), windows(text[cut:], testRows), nil
	}
}
