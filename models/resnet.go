package models

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/models/ops"
)

// resNet18 has four stages of two blocks. Each stage after the first halves the
// image's sides and doubles the channels.
func (n *network) resNet18(c Config) *gorgonia.Node {
	x := n.keep(ops.ChannelsLast(n.x))
	x = n.normalize("stem", n.convolve("stem", x, 3, c.Width, 1), nil, ops.ReLU)
	for stage := range 4 {
		width, stride := c.Width<<stage, min(stage+1, 2)
		x = n.block(fmt.Sprintf("stage%d.block1", stage+1), x, width, stride)
		x = n.block(fmt.Sprintf("stage%d.block2", stage+1), x, width, 1)
	}
	return n.dense("output", n.keep(ops.GlobalAveragePool(x)), 8*c.Width, c.outputs(), ops.Identity)
}

func (n *network) block(name string, x *gorgonia.Node, width, stride int) *gorgonia.Node {
	first, second, side := name+".layer1", name+".layer2", name+".shortcut"
	shortcut := x
	if stride > 1 {
		shortcut = n.normalize(side, n.convolve(side, x, 1, width, stride), nil, ops.Identity)
	}
	x = n.normalize(first, n.convolve(first, x, 3, width, stride), nil, ops.ReLU)
	return n.normalize(second, n.convolve(second, x, 3, width, 1), shortcut, ops.ReLU)
}

func (n *network) convolve(name string, x *gorgonia.Node, size, width, stride int) *gorgonia.Node {
	if n.err != nil {
		return nil
	}
	return n.keep(ops.Conv2D(x, n.glorot(name+".filters", size, size, x.Shape()[3], width), stride, size/2))
}

func (n *network) normalize(name string, x, residual *gorgonia.Node, act ops.Activation) *gorgonia.Node {
	if n.err != nil {
		return nil
	}
	width := x.Shape()[3]
	n.norms[name] = new(ops.Statistics)
	return n.keep(ops.BatchNorm(x, n.constant(name+".scale", 1, width), n.constant(name+".shift", 0, width), residual, n.norms[name], act))
}
