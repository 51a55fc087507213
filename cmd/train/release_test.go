package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/train"
	"github.com/untuned-go/untuned/train/compare"
	"github.com/untuned-go/untuned/train/run"
	"github.com/untuned-go/untuned/train/solve"
)

// A surface holds what scripts rely on, one item a line: flags, the names that
// they take, and JSON keys with the kinds of their values.
type surface map[string]bool

// releaseCalls give every JSON key that the command prints or stores. A key
// that is left out when empty needs a call that fills it, or a type in jsonTypes.
var releaseCalls = []struct{ name, line string }{
	{"fit", "fit --data a.csv --target kind --hidden 2 --epochs 2 --solver sgd --lr 0.1"},
	{"fit, regression", "fit --data a.csv --test a.csv --target price --drop kind --categorical size --fill mean --model least-squares --epochs 2"},
	{"solve", "solve --data a.csv --target kind --loss logistic --l2 0.1 --intercept --standardize"},
	{"solve, no gap", "solve --data a.csv --target price --loss power --tol 1e-3 --standardize"},
	{"fit, folds", "fit --data a.csv --target kind --model mlp --hidden 2 --class-weight balanced"},
	{"fit, folds of a regression", "fit --data a.csv --target price --model mlp --hidden 2"},
	{"fit, text", "fit --data a.csv --model gpt --width 8 --layers 1 --context 4 --steps 2"},
	{"solve, path", "solve --data a.csv --target price --l1 auto --hold-out 0.2"},
	{"solve, two classes tested", "solve --data a.csv --target kind --loss logistic --l2 auto --hold-out 0.4"},
	{"solve, several classes", "solve --data a.csv --target size --loss logistic --l2 0.1 --intercept"},
	{"compare solvers", "compare --data a.csv --target kind --hidden 2 --epochs 2 --seeds 1 --solvers usgm,sgd:lr=0.1/0.01"},
	{"compare methods", "compare --data a.csv --target price --l2 0.1 --standardize --methods fista:restart=gradient"},
}

// jsonTypes are the exported types that have JSON keys.
var jsonTypes = map[string]reflect.Type{
	"data.Source":          reflect.TypeFor[data.Source](),
	"data.Schema":          reflect.TypeFor[data.Schema](),
	"models.Config":        reflect.TypeFor[models.Config](),
	"linear.Config":        reflect.TypeFor[linear.Config](),
	"train.Progress":       reflect.TypeFor[train.Progress](),
	"run.Settings":         reflect.TypeFor[run.Settings](),
	"run.Epoch":            reflect.TypeFor[run.Epoch](),
	"solve.Method":         reflect.TypeFor[solve.Method](),
	"solve.Point":          reflect.TypeFor[solve.Point](),
	"solve.PathPoint":      reflect.TypeFor[solve.PathPoint](),
	"compare.SolverResult": reflect.TypeFor[compare.SolverResult](),
	"compare.MethodResult": reflect.TypeFor[compare.MethodResult](),
}

// TestReleasedSurface is run by .ci/guard, which also says how its file is renewed.
func TestReleasedSurface(t *testing.T) {
	path, err := filepath.Abs("testdata/released.txt")
	if err != nil {
		t.Fatal(err)
	}
	now := surface{}
	now.addFlags(newRootCommand())
	now.addNames()
	for name, typ := range jsonTypes {
		now.addType("type "+name+": ", typ)
	}
	now.addCalls(t)

	for item := range strings.Lines(contentOf(t, path)) {
		if !now[strings.TrimSpace(item)] {
			t.Errorf("released, and now gone: %s", strings.TrimSpace(item))
		}
	}
	if os.Getenv("UNTUNED_RENEW_RELEASE") != "" && !t.Failed() {
		putFile(t, path, strings.Join(slices.Sorted(maps.Keys(now)), "\n")+"\n")
	}
}

func (s surface) addFlags(cmd *cobra.Command) {
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		// A switch that came to need a value would swallow the next argument.
		value := " VALUE"
		if f.NoOptDefVal != "" {
			value = ""
		}
		s["flag "+cmd.CommandPath()+" --"+f.Name+value] = true
		if f.Shorthand != "" {
			s["flag "+cmd.CommandPath()+" -"+f.Shorthand+value] = true
		}
	})
	for _, sub := range cmd.Commands() {
		s.addFlags(sub)
	}
}

func (s surface) addNames() {
	for _, method := range optim.Methods() {
		s["name --solver "+method.Name] = true
	}
	for _, method := range solve.Methods() {
		s["name --method "+method.Name] = true
	}
	for _, name := range data.Names() {
		s["name --data "+name] = true
	}
}

func (s surface) addType(prefix string, typ reflect.Type) {
	switch typ.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array:
		s.addType(prefix, typ.Elem())
	case reflect.Struct:
		for field := range typ.Fields() {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			switch {
			case field.Anonymous && key == "":
				s.addType(prefix, field.Type)
			case key != "" && key != "-":
				s[prefix+"."+key] = true
				s.addType(prefix+"."+key, field.Type)
			}
		}
	}
}

func (s surface) addCalls(t *testing.T) {
	t.Chdir(t.TempDir())
	table := "size,colour,price,kind\n"
	for i := range 60 {
		table += fmt.Sprintf("%d,%s,%g,%s\n", i%7, []string{"blue", "red"}[i%2], 0.5*float64(i%7)+0.1*float64(i%5), []string{"a", "b", "b"}[i%3])
	}
	putFile(t, "a.csv", table)
	for _, c := range releaseCalls {
		printed := mustCall(t, append(strings.Fields(c.line), "--json", "--out", c.name)...).stdout
		s.addJSON("json "+c.name+", printed: ", []byte(printed))
		err := fs.WalkDir(os.DirFS(c.name), ".", func(path string, _ fs.DirEntry, err error) error {
			if filepath.Ext(path) != ".json" {
				return err
			}
			file, _, _ := strings.Cut(path, "/") // the files in a folder are of one kind
			s.addJSON("json "+c.name+", "+file+": ", []byte(contentOf(t, c.name, path)))
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func (s surface) addJSON(prefix string, value json.RawMessage) {
	var object map[string]json.RawMessage
	var array []json.RawMessage
	switch {
	case json.Unmarshal(value, &object) == nil: // null too, which has no kind
		for key, member := range object {
			s[prefix+"."+key] = true
			s.addJSON(prefix+"."+key, member)
		}
	case json.Unmarshal(value, &array) == nil:
		for _, element := range array {
			s.addJSON(prefix+"[]", element)
		}
	case json.Unmarshal(value, new(float64)) == nil:
		s[prefix+" is a number"] = true
	case json.Unmarshal(value, new(string)) == nil:
		s[prefix+" is a string"] = true
	}
}
