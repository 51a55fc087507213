package untuned_test

import (
	"slices"
	"strings"
	"testing"
)

const module = "github.com/untuned-go/untuned"

// mayImport is the table of docs/architecture.md. A package belongs to the
// longest key that is a prefix of its path, and may import its own group too.
var mayImport = map[string][]string{
	"internal":          {},
	"optim/prox":        {"internal"},
	"optim/convex":      {"internal", "optim/prox"},
	"optim/constrained": {"internal", "optim/prox", "optim/convex"},
	"optim":             {"internal", "optim/prox", "optim/convex"},
	"data":              {"internal"},
	"models":            {"internal", "optim/prox", "optim/convex", "data"},
	"train":             library,
	"cmd":               append([]string{"train"}, library...),
	"bench":             append([]string{"train"}, library...),
	"examples":          append([]string{"train"}, library...),
}

var library = []string{"internal", "optim/prox", "optim/convex", "optim/constrained", "optim", "data", "models"}

func groupOf(path string) (group string) {
	for prefix := range mayImport {
		if strings.HasPrefix(path+"/", module+"/"+prefix+"/") && len(prefix) > len(group) {
			group = prefix
		}
	}
	return group
}

func TestImportsPointOneWay(t *testing.T) {
	listing := goCommand(t, ".", "list", "-tags", "mpi", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	for line := range strings.Lines(listing) {
		paths := strings.Fields(line)
		from := groupOf(paths[0])
		if from == "" && paths[0] != module {
			t.Errorf("%s is in no group", paths[0])
		}
		for _, path := range paths[1:] {
			if to := groupOf(path); to != "" && to != from && !slices.Contains(mayImport[from], to) {
				t.Errorf("%s imports %s", paths[0], path)
			}
		}
	}
}

func TestLibrariesStayLight(t *testing.T) {
	heavy := []string{"gonum.org/v1/plot", "progressbar", "cobra", "pflag", "/avo"}
	for packages, banned := range map[string][]string{
		"./optim": heavy,
		"./train": heavy,
		"./optim/convex ./optim/constrained ./optim/prox": append(heavy, "gorgonia"),
	} {
		dependencies := goCommand(t, ".", append([]string{"list", "-deps"}, strings.Fields(packages)...)...)
		for _, name := range banned {
			if strings.Contains(dependencies, name) {
				t.Errorf("%s links %s", packages, name)
			}
		}
	}
	t.Setenv("CGO_ENABLED", "1")
	if cgo := goCommand(t, ".", "list", "-deps", "-f", "{{if and .CgoFiles (not .Standard)}}{{.ImportPath}}{{end}}", "./..."); strings.TrimSpace(cgo) != "" {
		t.Errorf("the default build uses cgo in %s", cgo)
	}
}
