// Package fastvm runs a Gorgonia graph several times faster than Gorgonia's tape
// machine does, and gets right the values and gradients that the tape gets wrong.
// It takes one line:
//
//	vm := fastvm.New(g, gorgonia.BindDualValues(learnables...)) // was: gorgonia.NewTapeMachine(...)
//
// After a run, every node that the program built has its value, and every input that
// was passed to gorgonia.Grad has its gradient. Two things differ from the tape:
//
//   - The next run overwrites those values in place. To keep one, clone it.
//   - The gradient at a node that is not an input is nil, unless BindDualValues lists
//     that node or the machine has gorgonia.TraceExec. The steps within a broadcast,
//     Rectify, Conv2d and BatchNorm have no value, unless a gorgonia.Read asks for it.
//
// The machine uses up to GOMAXPROCS threads, and their number changes no result.
package fastvm

import (
	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/internal/vm"
)

// Machine is a gorgonia.VM. It serves one goroutine at a time.
type Machine struct{ vm *vm.Machine }

var _ gorgonia.VM = (*Machine)(nil)

// New plans a run of the nodes that g has now. It takes the options of
// gorgonia.NewTapeMachine, except for WithLogger, WithPointerWatch and an engine of
// the caller's own. With WithPrecompiled, it plans the nodes of that program. If it
// cannot honour an option or plan the graph, RunAll says why.
//
// With any Gorgonia but v0.9.18, the machine is Gorgonia's tape.
func New(g *gorgonia.ExprGraph, options ...gorgonia.VMOpt) *Machine {
	return &Machine{vm.New(g, options...)}
}

// RunAll runs the graph. As on a tape, it then does nothing until Reset. An error,
// or a panic in an operation, comes back with the name of its node.
func (m *Machine) RunAll() error { return m.vm.RunAll() }

// Reset readies the machine for another run. The values of the last one remain.
func (m *Machine) Reset() { m.vm.Reset() }

// Close ends the machine's use of the graph. The values of the last run remain.
//
// Where inputs without dual values share a gradient, as a and b do in a + b, New adds a
// node for each to the graph, so that a solver can zero one alone. A tape that was made
// earlier, or on a subgraph without those nodes, does not refresh them. Give that tape
// gorgonia.BindDualValues, or call Close before it runs.
func (m *Machine) Close() error { return m.vm.Close() }

// Let is gorgonia.Let for an input of the machine's graph.
func (m *Machine) Let(input *gorgonia.Node, value any) error { return m.vm.Let(input, value) }

// Set gives the node a the value that b has now.
func (m *Machine) Set(a, b *gorgonia.Node) error { return m.vm.Set(a, b) }

// Seed makes the choices of gorgonia.Dropout in the following runs repeatable.
// Without it, each machine makes its own.
func (m *Machine) Seed(seed uint64) { m.vm.Seed(seed) }

// Fallbacks returns the nodes for which the machine has no kernel, and which run their
// operations' own code. The layers of package ops are among them, and are fast.
func (m *Machine) Fallbacks() gorgonia.Nodes { return m.vm.Fallbacks() }
