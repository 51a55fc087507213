package optim

import (
	"errors"
	"fmt"
	"math"

	"github.com/untuned-go/untuned/internal/binding"
)

// ErrNotFinite is wrapped by the error of a Step that met a NaN, an infinity or
// a number too large to square.
var ErrNotFinite = errors.New("not finite")

// checkSquares is for methods that keep the squares of scale g, which in float32
// overflow long before the float64 sum |g|^2 does.
func (sp *space[T]) checkSquares(scale float64) error {
	if scale*scale*sp.gg > sp.largest {
		return sp.gradientNotFinite()
	}
	return nil
}

func (sp *space[T]) gradientNotFinite() error {
	return sp.notFinite(sp.g, "gradient", "look for an overflow in the graph, or scale the inputs")
}

// notFinite finds the element to blame for a norm that is not finite.
func (sp *space[T]) notFinite(v vector[T], what, cure string) error {
	var worst float64
	var position, element int
	for i := range sp.layout {
		for c, chunk := range sp.part(v, i) {
			for j, x := range chunk {
				if isFinite(worst) && !(math.Abs(float64(x)) <= math.Abs(worst)) {
					worst, position, element = float64(x), i, c*chunkSize+j
				}
			}
		}
	}
	if isFinite(worst) {
		what = "squared " + what
	}
	return fmt.Errorf("optim: the %s of %s is %w: element %d is %g; %s",
		what, binding.Label(position, sp.layout[position].Name), ErrNotFinite, element, worst, cure)
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
