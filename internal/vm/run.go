package vm

import (
	"slices"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

func (prog *program) run() (err error) {
	var current *gorgonia.Node
	defer func() {
		if r := recover(); r != nil {
			err = nodeError(current, r)
		}
	}()
	prog.setLayersTraining(false)
	defer prog.setLayersTraining(true)
	prog.listOverwritten()
	for _, input := range prog.inputs {
		current = input.node
		prog.detach(input)
	}
	for _, s := range prog.steps {
		current = s.node
		s.run()
	}
	if err := prog.publish(); err != nil {
		return err
	}
	for _, transfers := range [...][]transfer{prog.reads, prog.accumulations, prog.assignments} {
		for _, t := range transfers {
			current = t.node
			if err := t.run(); err != nil {
				return nodeError(t.node, err)
			}
		}
	}
	return nil
}

// A region is a range of addresses.
type region struct{ start, bytes uintptr }

// listOverwritten notes where the results of the last run lie.
func (prog *program) listOverwritten() {
	prog.overwritten = append(prog.overwritten[:0], region{uintptr(unsafe.Pointer(&prog.memory[0])), uintptr(len(prog.memory))})
	for _, v := range prog.layerResults {
		if t, ok := v.external.held.(*tensor.Dense); ok && len(t.Raw) > 0 {
			prog.overwritten = append(prog.overwritten, region{t.Uintptr(), t.MemSize()})
		}
	}
}

// detach gives an input a copy of its value if that is a result of the last run, as
// the state of a recurrent net is. This run would overwrite it.
func (prog *program) detach(input slot) {
	v := input.node.Value()
	if v == nil {
		return
	}
	address := v.Uintptr()
	if !slices.ContainsFunc(prog.overwritten, func(r region) bool { return address-r.start < r.bytes }) {
		return
	}
	clone, err := gorgonia.CloneValue(v)
	if err != nil {
		panic(err)
	}
	input.set(clone)
}

// publish binds the results to their nodes. Another machine may have bound its own,
// which must not pass for those of this run.
func (prog *program) publish() error {
	for _, s := range prog.hidden {
		s.set(nil)
	}
	for _, s := range prog.standIns {
		*s.deriv = s.node
	}
	for _, o := range prog.outputs {
		if prog.isLikeTape {
			o.set(o.lasting())
		} else {
			o.set(o.get())
		}
	}
	if !prog.watchNaN && !prog.watchInf {
		return nil
	}
	for _, o := range prog.outputs {
		if err := prog.checkFinite(o.get()); err != nil {
			return nodeError(o.node, err)
		}
	}
	return nil
}
