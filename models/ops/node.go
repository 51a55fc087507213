package ops

import (
	"encoding/binary"
	"fmt"
	"hash"
	"hash/fnv"
	"slices"
	"sync/atomic"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// header is the part of gorgonia.Op that describes a node without running it.
type header struct {
	name  string
	id    uint64 // tells apart ops with equal inputs, as each has its own state
	arity int
	dtype tensor.Dtype
	shape tensor.Shape
}

var lastID atomic.Uint64

func (h *header) Arity() int           { return h.arity }
func (h *header) ReturnsPtr() bool     { return false }
func (h *header) CallsExtern() bool    { return false }
func (h *header) OverwritesInput() int { return -1 }
func (h *header) String() string       { return h.name }

func (h *header) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) { return h.shape.Clone(), nil }

func (h *header) result() hm.Type {
	if len(h.shape) == 0 {
		return h.dtype
	}
	return gorgonia.TensorType{Dims: len(h.shape), Of: h.dtype}
}

// Type accepts any inputs: the constructors have checked them, with better messages.
func (h *header) Type() hm.Type {
	var types []hm.Type
	for i := range h.arity {
		types = append(types, hm.TypeVariable('c'+i)) // Gorgonia calls the result b
	}
	return hm.NewFnType(append(types, h.result())...)
}

func (h *header) WriteHash(w hash.Hash) { fmt.Fprintf(w, "untuned %s %d", h.name, h.id) }

func (h *header) Hashcode() uint32 {
	w := fnv.New32a()
	h.WriteHash(w)
	return w.Sum32()
}

// nodeHash predicts the Hashcode of the node that applies the op to children.
func (h *header) nodeHash(children gorgonia.Nodes) uint32 {
	w := fnv.New32a()
	fmt.Fprintf(w, "%v%v", h.result(), h.shape)
	h.WriteHash(w)
	tail := []byte{byte(len(children))}
	for _, child := range children {
		tail = binary.LittleEndian.AppendUint32(tail, child.Hashcode())
	}
	fmt.Fprintf(w, "%s", tail)
	return w.Sum32()
}

// apply adds op, whose header is h, to the graph of children. Gorgonia's
// compiler merges nodes with equal 32-bit hashes, so it picks an id whose hash
// is free.
func (h *header) apply(op gorgonia.Op, children ...*gorgonia.Node) (*gorgonia.Node, error) {
	h.arity = len(children)
	for taken := true; taken; {
		h.id = lastID.Add(1)
		code := h.nodeHash(children)
		taken = slices.ContainsFunc(children[0].Graph().AllNodes(), func(n *gorgonia.Node) bool { return n.Hashcode() == code })
	}
	return gorgonia.ApplyOp(op, children...)
}

// recoverAs turns a panic into an error and names the op in any error. Machines run
// ops on a goroutine of their own, where a panic would end the process.
func recoverAs(name string, err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("%v", r)
	}
	if *err != nil {
		*err = fmt.Errorf("%s: %w", name, *err)
	}
}
