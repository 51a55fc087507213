package vm

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// options is what the tape's options ask for.
type options struct {
	isEvaluating       bool
	isTracing          bool
	watchNaN, watchInf bool
	isDual             bool
	duals              gorgonia.Nodes // empty for all nodes
	compiled           gorgonia.Nodes // those of WithPrecompiled's program, which alone are run
	isLikeTape         bool           // see NewLikeTape
}

// The bits of a tape's runFlags and logFlags.
const (
	watchNaNBit     = 1 << 2
	watchInfBit     = 1 << 3
	watchPointerBit = 1 << 4
	traceBit        = 1 << 6
	dualBit         = 1 << 7
)

// readOptions applies the options to a tape that never runs, since they can change
// only Gorgonia's own machines.
func readOptions(list []gorgonia.VMOpt) (o options, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("an option does not suit a tape machine: %v", r)
		}
	}()
	g := gorgonia.NewGraph()
	gorgonia.NewScalar(g, tensor.Float64)
	tape := gorgonia.NewTapeMachine(g)
	program := tape.Prog()
	for _, option := range list {
		option(tape)
	}
	flags := field(tape, "runFlags").Uint()
	o = options{
		isEvaluating: field(tape, "evalMode").Bool(),
		isTracing:    flags&traceBit != 0,
		watchNaN:     flags&watchNaNBit != 0,
		watchInf:     flags&watchInfBit != 0,
		isDual:       flags&dualBit != 0,
		duals:        *fieldAddress[gorgonia.Nodes](tape, "bindNodesDV"),
	}
	if tape.Prog() != program {
		o.compiled = *fieldAddress[gorgonia.Nodes](tape.Prog(), "sorted")
	}
	switch {
	case !field(tape, "logger").IsNil():
		err = unsupported("WithLogger")
	case field(tape, "logFlags").Uint()&watchPointerBit != 0:
		err = unsupported("WithPointerWatch")
	case !isStandard(tape.Engine):
		err = unsupported("WithEngine")
	}
	return o, err
}

func unsupported(option string) error {
	return errors.New("the option " + option + " is not supported: leave it out, or use gorgonia.NewTapeMachine")
}

func isStandard(engine tensor.Engine) bool {
	switch engine.(type) {
	case gorgonia.StandardEngine, tensor.StdEng, tensor.Float32Engine, tensor.Float64Engine:
		return true
	}
	return false
}

// accumulates reports whether runs add to the gradient of n.
func (o options) accumulates(n *gorgonia.Node) bool {
	return o.isDual && (len(o.duals) == 0 || o.duals.Contains(n))
}
