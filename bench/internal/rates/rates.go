// Package rates searches for a rival's best learning rate.
package rates

import (
	"fmt"
	"slices"
)

var all = []string{"1e-6", "3e-6", "1e-5", "3e-5", "1e-4", "3e-4", "1e-3", "3e-3", "1e-2", "3e-2", "1e-1", "3e-1", "1", "3", "10"}

// A Trial is a learning rate and the result of training with it.
type Trial[R any] struct {
	Rate   string
	Result R
}

// Search widens a grid round the first rate, by factors of about three, until its
// winner has a worse rate on each side. It returns the winner, and the grid by rising
// rate. Of two results, compare puts the better first.
func Search[R any](first string, train func(rate string) (R, error), compare func(a, b R) int) (winner Trial[R], grid []Trial[R], err error) {
	best := slices.Index(all, first)
	if best < 0 {
		return winner, nil, fmt.Errorf("the first rate must be one of %v, not %q", all, first)
	}
	results := map[int]R{}
	for center := -1; center != best; {
		center = best
		for _, i := range []int{center, center - 1, center + 1} {
			if _, done := results[i]; done || i < 0 || i >= len(all) {
				continue
			}
			results[i], err = train(all[i])
			if err != nil {
				return winner, nil, err
			}
			if compare(results[i], results[best]) < 0 {
				best = i
			}
		}
	}
	for i, rate := range all {
		if result, done := results[i]; done {
			grid = append(grid, Trial[R]{rate, result})
		}
	}
	return Trial[R]{all[best], results[best]}, grid, nil
}
