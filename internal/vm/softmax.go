package vm

import "github.com/untuned-go/untuned/internal/pointwise"

// softmaxAxis splits the node's shape at the axis of its softmax.
func (b builder[T]) softmaxAxis() (outer, length, inner int, ok bool) {
	shape, axis := b.node.Shape(), intField(b.node.Op(), "axis")
	switch {
	case axis == -1 && shape.IsColVec():
		axis = 0
	case axis < 0:
		axis += len(shape)
	}
	if axis < 0 || axis >= len(shape) {
		return 0, 0, 0, false
	}
	outer, length, inner = split(shape, axis)
	return outer, length, inner, true
}

// spread undoes the change of shape that sum makes.
func (b builder[T]) spread(x *value, outer, length, inner int) *value {
	return b.broadcast(x, []int{outer, 1, inner}, []int{outer, length, inner})
}

func (b builder[T]) softmax() *value {
	outer, length, inner, ok := b.softmaxAxis()
	if !ok {
		return nil
	}
	x := b.arg(0)
	shifted := b.sub(x, b.spread(b.largest(x, outer, length, inner), outer, length, inner))
	weights := b.apply(pointwise.Exp, shifted)
	totals := b.sum(weights, outer, length, inner)
	if field(b.node.Op(), "isLog").Bool() {
		return b.sub(shifted, b.spread(b.apply(pointwise.Log, totals), outer, length, inner))
	}
	return b.div(weights, b.spread(totals, outer, length, inner))
}

// softmaxGradient is y(g - Σ yg), and for the logarithm g - exp(y) Σ g.
func (b builder[T]) softmaxGradient() *value {
	outer, length, inner, ok := b.softmaxAxis()
	if !ok || sizeOf(b.children[2]) != sizeOf(b.node) {
		return nil
	}
	y, g := b.arg(1), b.arg(2)
	total := func(x *value) *value { return b.spread(b.sum(x, outer, length, inner), outer, length, inner) }
	if field(b.node.Op(), "isLog").Bool() {
		return b.sub(g, b.mul(total(g), b.apply(pointwise.Exp, y)))
	}
	return b.mul(y, b.sub(g, total(b.mul(y, g))))
}
