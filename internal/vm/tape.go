package vm

import (
	"fmt"

	"gorgonia.org/gorgonia"
)

// RunOnTape runs g once on Gorgonia's tape, bugs included. A tape's RunAll has a
// goroutine of its own, where a panic ends the program. Here it is an error.
func RunOnTape(g *gorgonia.ExprGraph, list ...gorgonia.VMOpt) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("the tape failed: %v", r)
		}
	}()
	tape := gorgonia.NewTapeMachine(g, list...)
	clear(tape.LocMap()) // or Run would end by giving each node the last value of its register
	return runInstructions(tape.Run, tape.Prog())
}
