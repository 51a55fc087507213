package vm

import (
	"errors"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// emitExternal adds an instruction whose result is what get returns in each run.
func (p *planner) emitExternal(n *gorgonia.Node, args []*value, get func() (gorgonia.Value, error)) *value {
	in := &instruction{node: n, args: args}
	v := &value{size: sizeOf(n), dtype: n.Dtype(), source: in, external: &external{node: n, shape: n.Shape()}}
	in.results = []*value{v}
	in.run = func() {
		held, err := get()
		if err == nil {
			err = v.hold(held)
		}
		if err != nil {
			panic(err)
		}
	}
	p.instructions = append(p.instructions, in)
	return v
}

func (p *planner) input(n *gorgonia.Node) *value {
	return p.emitExternal(n, nil, func() (gorgonia.Value, error) { return n.Value(), nil })
}

// fallback runs the operation's own code.
func (p *planner) fallback(n *gorgonia.Node) *value {
	children := childrenOf(n)
	args := make([]*value, len(children))
	for i, child := range children {
		args[i] = p.valueOf(child)
		// The operation may return its operand, or hold on to it for a backward pass.
		args[i].isKept = true
		if e := args[i].external; e != nil && e.node != child {
			e.isRead = true
		}
	}
	v := p.emitExternal(n, args, func() (gorgonia.Value, error) {
		operands := make([]gorgonia.Value, len(args))
		for i, arg := range args {
			operands[i] = operandFor(arg, children[i])
		}
		result, err := do(n, operands)
		if result == nil && err == nil {
			err = errors.New("its operation returned no value")
		}
		return result, err
	})
	v.source.isFallback = true
	return v
}

// operandFor wraps the machine's own values anew for each call, since operations
// reshape and transpose their operands in place.
func operandFor(v *value, n *gorgonia.Node) gorgonia.Value {
	if v.external != nil && v.external.node == n {
		return v.external.held
	}
	return wrap(v, n)
}

// do calls the method of n's operation that the tape would.
func do(n *gorgonia.Node, operands []gorgonia.Value) (gorgonia.Value, error) {
	op := n.Op()
	filler, canFill := op.(gorgonia.UsePreallocDoer)
	if !canFill || !op.ReturnsPtr() || !op.CallsExtern() || !hasElements(n) || n.IsScalar() || kindOf(n) != "" {
		return op.Do(operands...)
	}
	return filler.UsePreallocDo(tensor.New(tensor.Of(n.Dtype()), tensor.WithShape(n.Shape()...)), operands...)
}
