package vm

import (
	"fmt"

	"github.com/untuned-go/untuned/internal/vecmath"
)

// A mask is the choice that a dropout made in this run. It is a hash of the seed,
// so the backward pass makes it again.
type mask struct {
	rate float64 // 0 out of training
	seed uint64
}

func (b builder[T]) dropout() *value {
	rate := field(b.node.Op(), "probability").Float()
	if !(rate >= 0 && rate <= 1) {
		panic(nodeError(b.node, fmt.Errorf("its probability is %v, but must be between 0 and 1", rate)))
	}
	if b.isEvaluating || rate == 0 {
		return b.arg(0)
	}
	m, isTraining, random := new(mask), fieldAddress[bool](b.node.Op(), "isTraining"), b.random
	b.saved[b.node] = m
	result := b.drop(b.arg(0), m)
	drop := result.source.run
	result.source.run = func() {
		*m = mask{}
		if *isTraining {
			*m = mask{rate, random.Uint64()}
		}
		drop()
	}
	return result
}

func (b builder[T]) dropoutGradient() *value {
	y, g := b.arg(1), b.arg(2)
	if m, ok := b.saved[b.children[1]].(*mask); ok {
		return b.drop(g, m, y)
	}
	return g
}

// drop applies m to x, once the values after are known.
func (b builder[T]) drop(x *value, m *mask, after ...*value) *value {
	in, result := b.emit(x.size, append(after, x)...)
	in.run = inRanges(x.size, 2, func(lo, hi int) {
		vecmath.Drop(elements[T](result)[lo:hi], elements[T](x)[lo:hi], m.rate, m.seed, lo)
	})
	return result
}
