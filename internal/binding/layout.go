package binding

import (
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/untuned-go/untuned/internal/strided"
)

// A Slot describes the parameter that a position in the list held at the first
// Step. State is kept by position, because some programs pass one solver the
// nodes of several copies of a graph.
type Slot struct {
	Name    string
	Shape   []int
	Double  bool           // float64, not float32
	address unsafe.Pointer // where the weights last were, if known
}

// A Layout has a slot for each parameter.
type Layout []Slot

// LayoutOf describes the parameters of a first Step.
func LayoutOf(parameters []Parameter) (Layout, error) {
	if len(parameters) == 0 {
		return nil, errors.New("optim: the parameter list is empty; pass gorgonia.NodesToValueGrads(learnables)")
	}
	slots := make(Layout, len(parameters))
	seen := make(map[unsafe.Pointer]int)
	for i, p := range parameters {
		if first, ok := seen[p.Weights.Address()]; ok {
			return nil, fmt.Errorf("optim: %s has the same weights as %s; list shared weights once, and give each node a name of its own",
				Label(i, p.Name), Label(first, parameters[first].Name))
		}
		seen[p.Weights.Address()] = i
		slots[i] = Slot{Name: p.Name, Shape: slices.Clone(p.Weights.Shape), Double: p.Weights.Float64s != nil}
	}
	return slots, nil
}

// Check returns an error unless the parameters are those of the first Step.
func (l Layout) Check(parameters []Parameter) error {
	const cure = "pass the same parameters in the same order, or make a new solver"
	for i := range min(len(l), len(parameters)) {
		p, s := &parameters[i], &l[i]
		var change string
		switch {
		case p.Name != s.Name && p.Name != "" && s.Name != "":
			change = fmt.Sprintf("stands where %q stood", s.Name)
		case !strided.SameAxes(p.Weights.Shape, s.Shape):
			change = fmt.Sprintf("has shape %v, not %v as before", p.Weights.Shape, s.Shape)
		case (p.Weights.Float64s != nil) != s.Double:
			change = "has changed between float32 and float64"
		case (p.Name == "" || s.Name == "") && l.heldElsewhere(i, p.Weights.Address()):
			change = "was at another position before"
		default:
			continue
		}
		return fmt.Errorf("optim: %s %s; %s", Label(i, p.Name), change, cure)
	}
	if n := len(l); len(parameters) > n {
		return fmt.Errorf("optim: %s is new; %s", Label(n, parameters[n].Name), cure)
	}
	if n := len(parameters); n < len(l) {
		return fmt.Errorf("optim: %s is missing; %s", Label(n, l[n].Name), cure)
	}
	return nil
}

// NoteAddresses records where the weights are, so that Check can tell when
// parameters without names change places.
func (l Layout) NoteAddresses(parameters []Parameter) {
	for i := range l {
		l[i].address = parameters[i].Weights.Address()
	}
}

func (l Layout) heldElsewhere(i int, address unsafe.Pointer) bool {
	return l[i].address != address && slices.ContainsFunc(l, func(s Slot) bool { return s.address == address })
}

// AnyDouble reports whether any parameter is float64.
func (l Layout) AnyDouble() bool {
	return slices.ContainsFunc(l, func(s Slot) bool { return s.Double })
}

// Label names a parameter in a message.
func Label(position int, name string) string {
	if name == "" {
		return fmt.Sprintf("parameter %d", position)
	}
	return fmt.Sprintf("parameter %d (%q)", position, name)
}

// Size returns the number of weights.
func (s Slot) Size() int { return strided.Size(s.Shape) }

// Sides views a parameter as a matrix. Several axes are split where the sides
// come out most alike, which suits filters whether their outputs come first or
// last. With fewer than two axes it reports false, and gives one column.
func (s Slot) Sides() (rows, columns int, isMatrix bool) {
	size := s.Size()
	if len(s.Shape) < 2 {
		return size, 1, false
	}
	rows = s.Shape[0]
	for split := 2; split < len(s.Shape); split++ {
		longer := strided.Size(s.Shape[:split])
		if max(longer, size/longer) < max(rows, size/rows) {
			rows = longer
		}
	}
	return rows, size / rows, true
}

// Size returns the number of weights.
func (l Layout) Size() (n int) {
	for _, s := range l {
		n += s.Size()
	}
	return n
}
