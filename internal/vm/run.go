package vm

import (
	"unsafe"

	"gorgonia.org/gorgonia"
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

// detach gives an input a copy of its value if that is a result of the last run, as
// the state of a recurrent net is. This run would overwrite it.
func (prog *program) detach(input slot) {
	v := input.node.Value()
	if v == nil || v.Uintptr()-uintptr(unsafe.Pointer(&prog.memory[0])) >= uintptr(len(prog.memory)) {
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
		o.set(o.get())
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
