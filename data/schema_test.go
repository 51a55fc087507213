package data

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

const orchard = "id,weight,soil,kind\na,1,clay,pear\nb,5,sand,apple\nc,1,clay,apple\nd,5,clay,pear\n"

func storedSchema(t testing.TB) *Schema {
	var s Schema
	if err := json.Unmarshal([]byte(readFile(t, "testdata/schema-v1.json")), &s); err != nil {
		t.Fatal(err)
	}
	return &s
}

func TestStoredSchema(t *testing.T) {
	s := storedSchema(t)
	if made := mustLoadText(t, orchard, Source{Drop: []string{"id"}, SchemaVersion: 1}).Schema; !reflect.DeepEqual(made, s) {
		t.Errorf("made %+v, stored %+v", made, s)
	}
	sand, pear := []float64{2, 0, 1}, []float64{1}
	for _, c := range []struct {
		text, fill string
		x, y       []float64
		note       string
	}{
		{"id,weight,soil,kind\nz,7,sand,pear\n", "", sand, pear, ""},
		{"KIND;Soil;extra;weight\npear;sand;?;7,0\n", "", sand, pear, ""},
		{"soil,weight\nsand,7\n", "", sand, nil, ""},
		{"weight,soil,kind\n7,sand,\n", "", sand, nil, ""},
		{"weight,soil,kind\n7,sand,pear\n7,sand,?\n", "", slices.Concat(sand, sand), nil, "line 3 has no target"},
		{"z,7,sand,pear\n", "", sand, pear, "by position"},
		{",7,sand,pear\n", "", sand, pear, "by position"},
		{"z,7,sand\n", "", sand, nil, "by position"},
		{"7,sand\n", "", sand, nil, "by position"},
		{"weight,soil\n7,peat\n", "", []float64{2, 0, 0}, nil, `never saw "peat"`},
		{"weight,soil\n,sand\n", "mean", []float64{0, 0, 1}, nil, "filled"},
		{"weight,soil\n,sand\n", "7", sand, nil, "filled"},
	} {
		set, notes, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader(c.text), Fill: c.fill})
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		if x := matrix(set); !slices.Equal(x, c.x) || !slices.Equal(set.Y, c.y) {
			t.Errorf("%q: got %v and %v, want %v and %v", c.text, x, set.Y, c.x, c.y)
		}
		wantNote(t, notes, c.note)
	}
	for text, want := range map[string]string{
		"mass,soil\n7,sand\n":            `:1: column "weight" of the training file is missing`,
		"weight,soil\nheavy,sand\n":      `:2: column "weight" held numbers`,
		"weight,soil\n,sand\n":           "--fill",
		"weight,soil,kind\n7,sand,fig\n": `:2: the label "fig" was never seen`,
		"1,2,3,4,5\n":                    "5 columns",
	} {
		_, _, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader(text)})
		wantError(t, err, want)
	}

	raw := &Dense{Cols: 3, Values: []float64{7, 0, 1}}
	if set, err := s.Transform(raw); err != nil || !slices.Equal(matrix(set), sand) || raw.Values[0] != 7 {
		t.Errorf("Transform gave %v, %v, and left %v", set, err, raw.Values)
	}
	_, err := s.Transform(&Dense{Cols: 1, Values: []float64{7}})
	wantError(t, err, "shape")
	s.Version = 99
	_, err = s.Transform(raw)
	wantError(t, err, "version 99")
}

func TestSchemaRereadsItsOwnFile(t *testing.T) {
	for text, src := range map[string]Source{
		readFile(t, "testdata/clean.csv"):   {},
		readFile(t, "testdata/clean.svm"):   {Scale: Standardized},
		"1 0:1 1:5\n0 0:2 1:3\n":            {Scale: Standardized},
		"a,b,y\n1,,0\n,u,1\n4,v,1\n9,u,0\n": {Fill: "median"},
		"0,1,2\n5,6,0\n7,9,1\n":             {Header: "yes"},
		"u,p\nv,q\n":                        {Header: "no"},
		"a,y\n1,01\n2,NA\n":                 {Categorical: []string{"y"}},
	} {
		l := mustLoadText(t, text, src)
		again, _, err := l.Schema.Load(t.Context(), Source{Data: l.Train.Name})
		if err != nil || again.Fingerprint() != l.Train.Fingerprint() {
			t.Errorf("%q was read again as %+v, %v", text, again, err)
		}
	}
	s := mustLoadText(t, "1 1:1\n0 2:1\n", Source{}).Schema
	if set, _, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader("2:5\n")}); err != nil || set.Y != nil || !slices.Equal(matrix(set), []float64{0, 5}) {
		t.Errorf("a row without a label was read as %+v, %v", set, err)
	}
	_, _, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader("1 1:1\n1 0:5\n")})
	wantError(t, err, ":2: the index 0")
}

func TestScalingComesFromTrainingRows(t *testing.T) {
	text := "small,huge,constant,y\n"
	for i := range 50 {
		text += fmt.Sprintf("%ve-200,%ve300,0.1,%d\n", i*i, i%7-3, i%2)
	}
	l := mustLoadText(t, text, Source{HoldOut: 0.2, Seed: 5})
	train := mat.NewDense(40, 3, matrix(l.Train))
	for j, want := range []float64{1, 1, 0} {
		if mean, std := stat.PopMeanStdDev(mat.Col(nil, j, train), nil); math.Abs(mean) > 1e-14 || math.Abs(std-want) > 1e-14 {
			t.Errorf("column %d has mean %v and deviation %v", j, mean, std)
		}
	}
	raw := mustLoadText(t, text, Source{HoldOut: 0.2, Seed: 5, Scale: Unscaled})
	want := matrix(raw.Test)
	for k := range want {
		want[k] = (want[k] - l.Schema.Shift[k%3]) / l.Schema.Scale[k%3]
	}
	if !floats.EqualApprox(matrix(l.Test), want, 1e-14) {
		t.Error("the test rows are not scaled as the training rows are")
	}

	sparse := mustLoadText(t, "1 1:6\n0 1:8\n1 2:-3\n0\n", Source{Scale: Standardized}).Train
	if _, ok := sparse.X.(*Sparse); !ok || !floats.EqualApprox(matrix(sparse), []float64{1.2, 0, 1.6, 0, 0, -2, 0, 0}, 1e-15) {
		t.Errorf("sparse features became %+v", sparse.X)
	}
}

func TestTargetsDecideTheTask(t *testing.T) {
	for labels, want := range map[string][]string{
		"10 9 10":                   {"9", "10"},
		"0.5 -0.5":                  {"-0.5", "0.5"},
		"3 5 8 3 5 8":               {"3", "5", "8"},
		"3 5 8":                     nil,
		"1 2 1.5 1 2 1":             nil,
		"b =1+1 a b":                {"=1+1", "a", "b"},
		"0 -0 1":                    {"0", "1"},
		"12 17 23 31 12 45 50 61 9": nil,
	} {
		text := "x,y\n"
		for label := range strings.FieldsSeq(labels) {
			text += "1," + label + "\n"
		}
		if got := mustLoadText(t, text, Source{}).Train.Classes; !slices.Equal(got, want) {
			t.Errorf("%s: classes %q, want %q", labels, got, want)
		}
	}
}

func TestLoadHeedsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Load(ctx, Source{Data: "-", Stdin: endless('\n')}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}

	// A pipe that stays open must not keep Load from stopping.
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = w.Close(), r.Close() }()
	ctx, cancel = context.WithCancel(t.Context())
	go func() {
		defer cancel()
		_, _ = w.WriteString(strings.Repeat("1,2\n", 100000)) // returns once Load has read most of it
	}()
	if _, err := Load(ctx, Source{Data: "-", Stdin: r}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestNumbersFarFromTrainingGetANote(t *testing.T) {
	schema := mustLoadText(t, "town,age,share,y\nu,30,0.1,0\nv,50,0.8,1\n", Source{}).Schema
	for row, want := range map[string]int{"u,90,1.5": 0, "u,90,80": 1, "u,90,-80": 1} {
		_, notes, err := schema.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader("town,age,share\n" + row)})
		if err != nil || len(notes) != want {
			t.Fatalf("%s gives the notes %q and the error %v", row, notes, err)
		}
		if want > 0 {
			wantNote(t, notes, `check their unit: "share"`)
		}
	}
}
