package vm

import (
	"slices"

	"github.com/untuned-go/untuned/internal/pointwise"
)

// removeUnused drops the instructions that no kept value depends on, and counts the
// uses of each value.
func removeUnused(instructions []*instruction) []*instruction {
	isNeeded := func(v *value) bool { return v.uses > 0 || v.isKept }
	var used []*instruction
	for _, in := range slices.Backward(instructions) {
		if !slices.ContainsFunc(in.results, isNeeded) {
			continue
		}
		used = append(used, in)
		for _, arg := range in.args {
			arg.uses++
			if arg.external != nil && !in.isFallback {
				arg.external.isRead = true
			}
		}
	}
	slices.Reverse(used)
	return used
}

// accumulateInPlace replaces x + f(...) with an f that adds to x, where nothing else
// needs x. A weight or a tensor that is used many times has such a sum as gradient.
func accumulateInPlace(instructions []*instruction) []*instruction {
	position := map[*instruction]int{}
	for i, sum := range instructions {
		position[sum] = i
		if !sum.applies(pointwise.Add) || !sum.args[0].isTemporary() || !sum.args[1].isTemporary() {
			continue
		}
		for _, term := range []int{1, 0} {
			in := sum.args[term].source
			if !in.canAccumulate || in.addend != nil {
				continue
			}
			in.addend, in.results = sum.args[1-term], sum.results
			in.args = append(in.args, in.addend)
			in.results[0].source = in
			instructions[position[in]], instructions[i] = nil, in
			position[in] = i
			break
		}
	}
	return slices.DeleteFunc(instructions, func(in *instruction) bool { return in == nil })
}

// sumProductsDirectly lets a sum multiply for itself, where nothing else needs the product.
func sumProductsDirectly(instructions []*instruction) []*instruction {
	isAbsorbed := map[*instruction]bool{}
	for _, in := range instructions {
		if in.sumsRows && len(in.args) == 1 && in.args[0].isTemporary() && in.args[0].source.applies(pointwise.Mul) {
			product := in.args[0].source
			in.args, isAbsorbed[product] = product.args, true
		}
	}
	return slices.DeleteFunc(instructions, func(in *instruction) bool { return isAbsorbed[in] })
}

func (in *instruction) applies(op pointwise.Op) bool {
	return in.run == nil && in.view == nil && in.op == op
}

// A stage is one instruction with a run function, or element-wise ones whose results
// have one size and type.
type stage []*instruction

func (s stage) isElementwise() bool { return s[0].run == nil }

// maxFused bounds the arrays that one loop streams through the cache.
const maxFused = 32

// fuse groups the instructions. A stage of element-wise ones stays open for more until
// something needs one of its results whole.
func fuse(instructions []*instruction) (stages []stage) {
	var open []stage
	closeIf := func(condition func(stage) bool) {
		if i := slices.IndexFunc(open, condition); i >= 0 {
			stages = append(stages, open[i])
			open = slices.Delete(open, i, i+1)
		}
	}
	for _, in := range instructions {
		for _, arg := range in.args {
			if in.run != nil || in.view != nil {
				closeIf(func(s stage) bool { return slices.Contains(s, arg.source) })
			}
		}
		if in.run != nil {
			stages = append(stages, stage{in})
			continue
		}
		closeIf(func(s stage) bool { return len(s) == maxFused })
		i := slices.IndexFunc(open, func(s stage) bool {
			return s[0].results[0].size == in.results[0].size && s[0].results[0].dtype == in.results[0].dtype
		})
		if i < 0 {
			i, open = len(open), append(open, nil)
		}
		open[i] = append(open[i], in)
	}
	return append(stages, open...)
}

// delayElementwise moves each element-wise instruction to just before the first use of
// its result, so that it joins the stage of that use and is never stored.
func delayElementwise(instructions []*instruction) (ordered []*instruction) {
	isPlaced := map[*instruction]bool{}
	var place func(in *instruction)
	place = func(in *instruction) {
		if in == nil || isPlaced[in] {
			return
		}
		isPlaced[in] = true
		for _, arg := range in.args {
			place(arg.source)
		}
		ordered = append(ordered, in)
	}
	for _, in := range instructions {
		if in.run != nil || in.results[0].isKept {
			place(in)
		}
	}
	return ordered
}
