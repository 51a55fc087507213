package checkpoint

import (
	"fmt"
	"maps"
	"slices"

	"github.com/nlpodyssey/safetensors"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/train/internal/values"
)

// Weights makes a part of the values of float32 and float64 nodes, which must
// have distinct names. It is Tensors for the values that the nodes hold at the
// time of each call.
func Weights(nodes gorgonia.Nodes) Part { return nodesPart(nodes) }

type nodesPart gorgonia.Nodes

func (p nodesPart) tensors() (Tensors, error) {
	named := make(Tensors, len(p))
	for _, node := range p {
		if _, taken := named[node.Name()]; taken {
			return nil, fmt.Errorf("two nodes are named %q: give each its own with gorgonia.WithName", node.Name())
		}
		named[node.Name()] = node.Value()
	}
	return named, nil
}

func (p nodesPart) MarshalBinary() ([]byte, error) {
	named, err := p.tensors()
	if err != nil {
		return nil, err
	}
	return named.MarshalBinary()
}

func (p nodesPart) UnmarshalBinary(b []byte) error {
	named, err := p.tensors()
	if err != nil {
		return err
	}
	return named.UnmarshalBinary(b)
}

// Tensors is a Part made of named float32 and float64 values of any shape and
// stride, such as the statistics of batch normalisation.
type Tensors map[string]gorgonia.Value

// MarshalBinary returns the content of a safetensors file, which PyTorch, JAX and
// NumPy can open.
func (t Tensors) MarshalBinary() ([]byte, error) {
	views := make(map[string]view, len(t))
	for name, value := range t {
		if err := values.Check(value); err != nil {
			return nil, fmt.Errorf("%s %w", name, err)
		}
		views[name] = view{value}
	}
	return safetensors.Serialize(views, nil)
}

// UnmarshalBinary copies a safetensors file into the values, in place. Names,
// types and shapes must all agree; if they do not, nothing is changed.
func (t Tensors) UnmarshalBinary(b []byte) error {
	file, err := safetensors.Deserialize(b)
	if err != nil {
		return fmt.Errorf("not a sound safetensors file: %w", err)
	}
	for _, name := range slices.Sorted(slices.Values(file.Names())) {
		if _, wanted := t[name]; !wanted {
			return fmt.Errorf("the file has a tensor %q, which the model lacks", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(t)) {
		if err := values.Check(t[name]); err != nil {
			return fmt.Errorf("%s %w", name, err)
		}
		want := view{t[name]}
		got, ok := file.Tensor(name)
		if !ok {
			return fmt.Errorf("the file has no tensor %q", name)
		}
		if got.DType() != want.DType() || !slices.Equal(got.Shape(), want.Shape()) || got.DataLen() != want.DataLen() {
			return fmt.Errorf("%s is %v %v in the file but %v %v in the model", name, got.DType(), got.Shape(), want.DType(), want.Shape())
		}
	}
	for name, value := range t {
		stored, _ := file.Tensor(name)
		values.SetBytes(value, stored.Data())
	}
	return nil
}

// view shows a Gorgonia value as a safetensors.View.
type view struct{ value gorgonia.Value }

func (v view) DType() safetensors.DType {
	if v.value.Dtype() == tensor.Float32 {
		return safetensors.F32
	}
	return safetensors.F64
}

func (v view) Shape() []uint64 {
	shape := []uint64{} // a scalar's shape is [], never null
	for _, size := range v.value.Shape() {
		shape = append(shape, uint64(size))
	}
	return shape
}

func (v view) Data() []byte    { return values.Bytes(v.value) }
func (v view) DataLen() uint64 { return uint64(values.Len(v.value)) * v.DType().Size() }
