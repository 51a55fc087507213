package vm

import (
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"
	"sync"

	"gorgonia.org/gorgonia"
)

// This file is the one that reads Gorgonia's private fields. A field that is
// missing, or of another type, is a panic, which New turns into an error.

const (
	gorgoniaPath    = "gorgonia.org/gorgonia"
	gorgoniaVersion = "v0.9.18"
	gradientGroup   = "gradients"
)

// isKnownGorgonia reports whether the program links the version whose operations,
// bugs included, this package was written for.
var isKnownGorgonia = sync.OnceValue(func() bool {
	info, ok := debug.ReadBuildInfo()
	return !gorgonia.CUDA && (!ok || linksKnownGorgonia(info.Deps))
})

// linksKnownGorgonia trusts a list without Gorgonia: some builds record no modules.
func linksKnownGorgonia(modules []*debug.Module) bool {
	return !slices.ContainsFunc(modules, func(m *debug.Module) bool {
		return m.Path == gorgoniaPath && (m.Version != gorgoniaVersion || m.Replace != nil)
	})
}

// field returns a field of a struct, or of the struct that a pointer points to.
func field(owner any, name string) reflect.Value {
	f := reflect.Indirect(reflect.ValueOf(owner)).FieldByName(name)
	if !f.IsValid() {
		panic(fmt.Errorf("%T has no field %s, as it does in Gorgonia %s", owner, name, gorgoniaVersion))
	}
	return f
}

// fieldAddress returns the address of a field of the struct that owner points to.
func fieldAddress[T any](owner any, name string) *T {
	f := field(owner, name)
	if f.Type() != reflect.TypeFor[T]() {
		panic(fmt.Errorf("the field %s of %T has another type than in Gorgonia %s", name, owner, gorgoniaVersion))
	}
	return (*T)(f.Addr().UnsafePointer())
}

func intField(op gorgonia.Op, name string) int { return int(field(op, name).Int()) }

func intsField(op gorgonia.Op, name string) (ints []int) {
	for _, element := range field(op, name).Seq2() {
		ints = append(ints, int(element.Int()))
	}
	return ints
}

// typeOf returns the type of an operation without its pointer, or that of an
// empty struct for an input.
func typeOf(n *gorgonia.Node) reflect.Type {
	t := reflect.TypeOf(n.Op())
	switch {
	case t == nil:
		return reflect.TypeFor[struct{}]()
	case t.Kind() == reflect.Pointer:
		return t.Elem()
	}
	return t
}

// kindOf returns the name of the type of n's operation, if it is Gorgonia's own.
func kindOf(n *gorgonia.Node) string {
	if t := typeOf(n); t.PkgPath() == gorgoniaPath {
		return t.Name()
	}
	return ""
}

// childrenOf avoids the graph's From, whose index goes stale when Gorgonia
// rewrites an expression.
func childrenOf(n *gorgonia.Node) gorgonia.Nodes {
	return *fieldAddress[gorgonia.Nodes](n, "children")
}

// isMarkedAsGradient is true of most nodes that Grad made, and of the few of the
// user's that it merged with them.
func isMarkedAsGradient(n *gorgonia.Node) bool {
	group := *fieldAddress[string](n, "group")
	return group == gradientGroup || group == "undifferentiated nodes"
}

// isPartOf reports whether Gorgonia's function for the named layer made n.
func isPartOf(n *gorgonia.Node, layer string) bool {
	for _, group := range field(n, "groups").Seq2() {
		if group.FieldByName("Name").String() == layer {
			return true
		}
	}
	return false
}

// readDestination returns the variable that a node made by gorgonia.Read fills.
func readDestination(n *gorgonia.Node) *gorgonia.Value {
	into := field(n.Op(), "into")
	if into.Type() != reflect.TypeFor[*gorgonia.Value]() {
		panic(fmt.Errorf("gorgonia.Read differs from that of Gorgonia %s", gorgoniaVersion))
	}
	return (*gorgonia.Value)(into.UnsafePointer())
}

// A slot is where a node holds its value. Unlike gorgonia.UnsafeLet, it can be
// emptied, and filling it allocates nothing.
type slot struct {
	node  *gorgonia.Node
	bound *gorgonia.Value
}

func slotOf(n *gorgonia.Node) slot { return slot{n, fieldAddress[gorgonia.Value](n, "boundTo")} }

// isDual reports whether the node holds a gradient beside its value.
func (s slot) isDual() bool { return *s.bound != nil && *s.bound != s.node.Value() }

func (s slot) set(v gorgonia.Value) {
	switch {
	case *s.bound == v:
	case v == nil || !s.isDual():
		*s.bound = v
	case s.node.Value() != v:
		*fieldAddress[gorgonia.Value](*s.bound, "Value") = v
	}
}

// runInstructions calls a tape's Run on all of its program. Both types are private.
func runInstructions[Fragment, Program any](run func(Fragment) error, program *Program) error {
	return run(*fieldAddress[Fragment](program, "instructions"))
}
