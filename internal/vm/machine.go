// Package vm runs a Gorgonia graph with this module's kernels. Package fastvm
// documents it for users; it lies here so that package optim can use it too.
//
// A machine plans once, in these passes:
//
//	visible.go   picks the nodes whose values a program can ask for
//	lower.go     turns those, and what they need, into instructions on flat arrays,
//	             with a file for each family of operations, and fallback.go for the rest
//	schedule.go  drops, merges and fuses instructions
//	memory.go    lets the arrays whose lives do not overlap share memory
//
// A run calls the resulting steps, and hands their results to the graph.
package vm

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"
)

// Machine is a gorgonia.VM. It serves one goroutine at a time.
type Machine struct {
	graph  *gorgonia.ExprGraph
	random rand.PCG
	hasRun bool

	// Exactly one of these is set.
	program *program
	tape    gorgonia.VM
	err     error
}

// New plans the nodes that g has now. RunAll returns any error in that.
func New(g *gorgonia.ExprGraph, list ...gorgonia.VMOpt) *Machine { return newMachine(g, list, false) }

// NewLikeTape is New for a graph whose owner may count on a tape. Each run leaves new
// values in the nodes, broadcasts and the gradients at all nodes included, and inputs
// share their gradients as Gorgonia made them. That costs a copy of each value.
func NewLikeTape(g *gorgonia.ExprGraph, list ...gorgonia.VMOpt) *Machine {
	return newMachine(g, list, true)
}

func newMachine(g *gorgonia.ExprGraph, list []gorgonia.VMOpt, isLikeTape bool) (m *Machine) {
	m = &Machine{graph: g}
	m.Seed(rand.Uint64())
	defer func() {
		if r := recover(); r != nil {
			m.err = fmt.Errorf("%v", r)
		}
	}()
	if !isKnownGorgonia() {
		m.tape = gorgonia.NewTapeMachine(g, list...)
		return m
	}
	var o options
	o, m.err = readOptions(list)
	o.isLikeTape = isLikeTape
	if m.err == nil {
		m.program, m.err = newProgram(g, o, &m.random)
	}
	return m
}

// Seed starts the choices of dropout anew.
func (m *Machine) Seed(seed uint64) { m.random.Seed(seed, 0) }

// Fallbacks returns the nodes that run their operations' own code.
func (m *Machine) Fallbacks() gorgonia.Nodes {
	switch {
	case m.tape != nil:
		return slices.DeleteFunc(slices.Clone(m.graph.AllNodes()), (*gorgonia.Node).IsVar)
	case m.program != nil:
		return slices.Clone(m.program.fallbacks)
	}
	return nil
}

// RunAll runs the graph, unless it has since the last Reset.
func (m *Machine) RunAll() error {
	err := m.err
	switch {
	case m.tape != nil:
		return m.tape.RunAll()
	case err == nil && !m.hasRun:
		err = m.program.run()
		m.hasRun = err == nil
	}
	if err != nil {
		return fmt.Errorf("fastvm: %w", err)
	}
	return nil
}

// Reset lets the next RunAll run.
func (m *Machine) Reset() {
	m.hasRun = false
	if m.tape != nil {
		m.tape.Reset()
	}
}

// Close gives the inputs back the gradient nodes that they had. Like a tape, the
// machine can still run.
func (m *Machine) Close() error {
	if m.tape != nil {
		return m.tape.Close()
	}
	if m.program != nil {
		for _, s := range m.program.standIns {
			if *s.deriv == s.node {
				*s.deriv = s.original
			}
		}
	}
	return nil
}

// Let is gorgonia.Let for a node of the machine's graph.
func (m *Machine) Let(n *gorgonia.Node, value any) error {
	if err := m.checkNodes(n); err != nil {
		return err
	}
	return gorgonia.Let(n, value)
}

// Set gives a the value that b has.
func (m *Machine) Set(a, b *gorgonia.Node) error {
	if err := m.checkNodes(a, b); err != nil {
		return err
	}
	if b.Value() == nil {
		return fmt.Errorf("fastvm: node %s has no value to give: run the graph first", b.Name())
	}
	return gorgonia.UnsafeLet(a, b.Value())
}

func (m *Machine) checkNodes(nodes ...*gorgonia.Node) error {
	for _, n := range nodes {
		if n == nil || m.graph == nil {
			return errors.New("fastvm: the node or the graph is nil")
		}
		if !m.graph.AllNodes().Contains(n) {
			return fmt.Errorf("fastvm: node %s is not in the machine's graph", n.Name())
		}
	}
	return nil
}
