package vm

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// A program is a graph, planned.
type program struct {
	options
	memory    []byte
	steps     []step
	fallbacks gorgonia.Nodes
	// evaluatedLayers are those of package ops, in a machine with gorgonia.EvalMode.
	evaluatedLayers []gorgonia.TrainModeOp

	// layerResults are those of package ops, whose layers have memory of their own.
	layerResults []*value
	overwritten  []region // by the coming run

	inputs  []slot
	outputs []*output // what the nodes hold after a run
	hidden  []slot    // the nodes that hold nothing
	// The rest follow the steps, in this order.
	reads         []transfer
	accumulations []transfer
	assignments   []transfer
	standIns      []standIn
}

type step struct {
	node *gorgonia.Node
	run  func()
}

// newProgram plans the nodes that g has now.
func newProgram(g *gorgonia.ExprGraph, o options, random *rand.PCG) (*program, error) {
	if g == nil || len(g.AllNodes()) == 0 {
		return nil, errors.New("the graph is empty")
	}
	nodes := slices.Clone(g.AllNodes())
	if o.compiled != nil {
		nodes = slices.Clone(o.compiled)
	}
	slices.SortFunc(nodes, func(a, b *gorgonia.Node) int { return cmp.Compare(a.ID(), b.ID()) })
	p := &planner{
		options: o, random: random, visible: visibleNodes(nodes, o),
		values: map[*gorgonia.Node]*value{}, saved: map[*gorgonia.Node]any{},
		batchNorms: map[*gorgonia.BatchNormOp]*gorgonia.Node{}, transposes: map[transposition]*value{},
	}
	prog := &program{options: o}
	for _, n := range nodes {
		if op, ok := n.Op().(*gorgonia.BatchNormOp); ok {
			p.batchNorms[op] = n
		}
		if err := prog.setMode(n); err != nil {
			return nil, nodeError(n, err)
		}
	}
	prog.planValues(p, nodes)
	prog.planGradients(p, nodes)
	if err := prog.planStatements(p, nodes); err != nil {
		return nil, err
	}
	prog.steps = p.checks
	prog.compile(p.instructions)
	prog.listSlots(nodes)
	return prog, nil
}

// setMode tells an operation whether it trains, as a new tape does. A machine that
// evaluates does not tell those that it can put in that mode for its own runs alone,
// since another machine may train on the same graph.
func (prog *program) setMode(n *gorgonia.Node) error {
	op, hasModes := n.Op().(gorgonia.TrainModeOp)
	batchNorm, isBatchNorm := op.(*gorgonia.BatchNormOp)
	switch {
	case !hasModes || kindOf(n) == "batchnormDiffOp":
	case prog.isEvaluating && (isBatchNorm || kindOf(n) == "dropoutOp" || kindOf(n) == "dropoutDiffOp"):
	case prog.isEvaluating && isOurLayer(n):
		prog.evaluatedLayers = append(prog.evaluatedLayers, op)
	case isBatchNorm:
		return startTraining(batchNorm)
	default:
		return op.SetTraining(!prog.isEvaluating)
	}
	return nil
}

func isOurLayer(n *gorgonia.Node) bool {
	return typeOf(n).PkgPath() == "github.com/untuned-go/untuned/models/ops"
}

func (prog *program) setLayersTraining(isTraining bool) {
	for _, layer := range prog.evaluatedLayers {
		_ = layer.SetTraining(isTraining) // ours never fail
	}
}

// isGradientOfInput is true of the nodes that gorgonia.Grad returns.
func isGradientOfInput(n *gorgonia.Node) bool { return slices.ContainsFunc(n.DerivOf(), isLeaf) }

// cloneOf returns a copy of v, the value of n, that has memory of its own.
func (p *planner) cloneOf(v *value, n *gorgonia.Node) *value {
	if v.dtype == tensor.Float32 {
		return builder[float32]{planner: p, node: n}.clone(v)
	}
	return builder[float64]{planner: p, node: n}.clone(v)
}

// keep returns the value of n in a form that lasts until the next run.
func (p *planner) keep(n *gorgonia.Node) *output {
	v := p.valueOf(n)
	if v.external != nil && v.external.node != n { // a solver or the program may change it
		v = p.cloneOf(v, n)
	}
	v.isKept = true
	return &output{slot: slotOf(n), value: v}
}

// keepAlone is keep for a value that shares its memory with no other.
func (p *planner) keepAlone(n *gorgonia.Node) *output {
	v := p.valueOf(n)
	if v.isKept || v.external != nil || v.source == nil {
		v = p.cloneOf(v, n)
	}
	v.isKept = true
	return &output{slot: slotOf(n), value: v}
}

func (prog *program) planValues(p *planner, nodes gorgonia.Nodes) {
	for _, n := range nodes {
		if p.visible[n] && !isLeaf(n) && !isGradientOfInput(n) {
			prog.outputs = append(prog.outputs, p.keep(n))
		}
	}
}

// planGradients gives each input a gradient of its own, since solvers write to them.
func (prog *program) planGradients(p *planner, nodes gorgonia.Nodes) {
	for _, n := range nodes {
		var gradient *output
		if isGradientOfInput(n) && !isLeaf(n) {
			gradient = p.keepAlone(n)
			prog.outputs = append(prog.outputs, gradient)
		}
		isTaken := gradient == nil
		for _, of := range n.DerivOf() {
			switch {
			case p.accumulates(of) && (of.IsVar() || p.visible[of] && !isLeaf(of)):
				from := gradient
				if from == nil {
					from = p.keep(n)
				}
				prog.accumulations = append(prog.accumulations, newAccumulation(from, of))
			case !of.IsVar():
			case isTaken && !p.isLikeTape:
				own := p.keepAlone(n)
				own.slot = slotOf(identityFor(of, n))
				prog.standIns = append(prog.standIns, newStandIn(of, n, own.node))
				prog.outputs = append(prog.outputs, own)
			default:
				isTaken = true
				if len(n.DerivOf()) > 1 { // another machine may have given it a stand-in
					prog.standIns = append(prog.standIns, newStandIn(of, n, n))
				}
			}
		}
	}
}

func (prog *program) planStatements(p *planner, nodes gorgonia.Nodes) error {
	for _, n := range nodes {
		switch children := childrenOf(n); {
		case kindOf(n) == "readOp":
			prog.reads = append(prog.reads, newRead(p.keep(children[0]), readDestination(n)))
		case kindOf(n) != "letOp" || !nodes.Contains(children[0]) || !nodes.Contains(children[1]):
		case !children[0].IsVar() || !isFloat(children[0].Dtype()) || children[0].Dtype() != children[1].Dtype():
			return fmt.Errorf("gorgonia.Set of %s: only an input of float32 or float64 can be set, and to its own type", children[0].Name())
		default:
			prog.assignments = append(prog.assignments, newAssignment(p.keepAlone(children[1]), children[0]))
		}
	}
	return nil
}

func isFloat(dtype tensor.Dtype) bool { return dtype == tensor.Float32 || dtype == tensor.Float64 }

// compile turns the instructions into steps, and gives them their memory.
func (prog *program) compile(instructions []*instruction) {
	instructions = removeUnused(instructions)
	instructions = accumulateInPlace(instructions)
	instructions = sumProductsDirectly(instructions)
	stages := fuse(delayElementwise(instructions))
	prog.memory = allocate(stages)
	for _, s := range stages {
		last := s[len(s)-1]
		run := last.run
		switch {
		case last.isFallback:
			prog.fallbacks = append(prog.fallbacks, last.node)
			if isOurLayer(last.node) {
				prog.layerResults = append(prog.layerResults, last.results[0])
			}
		case !s.isElementwise():
		case last.results[0].dtype == tensor.Float32:
			run = compileFused[float32](s)
		default:
			run = compileFused[float64](s)
		}
		prog.steps = append(prog.steps, step{last.node, run})
	}
}

func (prog *program) listSlots(nodes gorgonia.Nodes) {
	isOutput := map[*gorgonia.Node]bool{}
	for _, o := range prog.outputs {
		isOutput[o.node] = true
	}
	for _, n := range nodes {
		switch {
		case n.IsVar():
			prog.inputs = append(prog.inputs, slotOf(n))
		case !isLeaf(n) && !isOutput[n]:
			prog.hidden = append(prog.hidden, slotOf(n))
		}
	}
}
