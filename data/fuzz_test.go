package data

import (
	"bytes"
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/internal/infile"
)

// checkLoad demands of any content an error on one line, or a valid set with a
// schema that can be stored and used.
func checkLoad(t *testing.T, content string, src Source) {
	src.Data, src.Stdin = "-", strings.NewReader(content)
	l, err := Load(t.Context(), src)
	if err != nil {
		wantError(t, err)
		return
	}
	stored, err := json.Marshal(must(t, l, nil).Schema)
	if err != nil {
		t.Fatal(err)
	}
	var s Schema
	if err := json.Unmarshal(stored, &s); err != nil {
		t.Fatal(err)
	}
	if err := s.validate(); err != nil {
		t.Fatal(err)
	}
	checkApply(t, &s, content)
}

func checkApply(t *testing.T, s *Schema, content string) {
	set, _, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader(content)})
	if err != nil {
		wantError(t, err)
	} else if err := set.Validate(); err != nil || set.Width() != s.width() {
		t.Fatalf("a set of width %d for the shape %v: %v", set.Width(), s.Shape, err)
	}
}

func FuzzCSV(f *testing.F) {
	for i, text := range []string{
		readFile(f, "testdata/clean.csv"), orchard, "sep=;\nTitle;;\n\na;b;y\n1.234,5;NA;u\n2;\"x\"\"\n\";v\n",
		"# a b\n 1  2\n 3  4\n", "\xff\xfe1\x00,\x002\x00\n\x003\x00,\x004\x00", ",a,,y,\n,1,,$2,\n,2,,1/2/2020,\n",
	} {
		f.Add(text, byte(i))
	}
	f.Fuzz(func(t *testing.T, text string, choice byte) {
		checkLoad(t, text, []Source{
			{}, {Fill: "median", HoldOut: 0.3}, {Fill: "mean", Target: "1"}, {Header: "no", Decimal: "comma", Format: formatCSV},
			{Header: "yes", Drop: []string{"1"}, Categorical: []string{"2"}}, {Task: Regress, Scale: Unscaled},
		}[choice%6])
	})
}

func FuzzLIBSVM(f *testing.F) {
	f.Add(readFile(f, "testdata/clean.svm"))
	f.Add("1 qid:1 3:1 0:2 # c\r\n2\t1:6.6e-01\u00a04:8.7\n")
	f.Fuzz(func(t *testing.T, text string) { checkLoad(t, text, Source{Format: formatLIBSVM, HoldOut: 0.2}) })
}

func FuzzCompressed(f *testing.F) {
	f.Add(gzipped(f, orchard))
	f.Add(xzipped(f, orchard))
	f.Add(readFile(f, "testdata/clean.svm.bz2"))
	f.Fuzz(func(t *testing.T, content string) { checkLoad(t, content, Source{}) })
}

func FuzzImages(f *testing.F) {
	f.Add([]byte(twoImages))
	f.Add([]byte(twoLabels))
	f.Add([]byte(cifarBatch(1)))
	f.Add([]byte(tarred(f, "data_batch_1.bin", cifarBatch(1))))
	f.Fuzz(func(t *testing.T, content []byte) {
		check := func(read func(*infile.File) (Features, error)) {
			if x, err := infile.With(t.Context(), infile.Stdin, bytes.NewReader(content), read); err != nil {
				wantError(t, err)
			} else if err := (&Set{X: x}).Validate(); err != nil {
				t.Fatal(err)
			}
		}
		check(func(in *infile.File) (Features, error) { return readIDXImages(in) })
		check(func(in *infile.File) (Features, error) {
			labels, err := readIDXLabels(in)
			return &Images{Channels: 1, Height: 1, Width: 1, Pixels: labels}, err
		})
		check(func(in *infile.File) (Features, error) {
			records, err := readCIFARBatch(in)
			if err != nil {
				return nil, err
			}
			return cifarExamples("", records).x, nil
		})
		check(func(in *infile.File) (Features, error) {
			found, err := readCIFARArchive(t.Context(), in)
			if err != nil {
				return nil, err
			}
			return found.train.x, nil
		})
	})
}

func FuzzSchema(f *testing.F) {
	f.Add(readFile(f, "testdata/schema-v1.json"), orchard)
	f.Add(`{"version":1,"format":"libsvm","shape":[2],"shift":[1,2],"zero_based":true}`, "1 0:1\n")
	f.Add(`{"version":1,"format":"images","shape":[1,1,3],"scale":[255]}`, twoImages)
	f.Fuzz(func(t *testing.T, stored, content string) {
		var s Schema
		if json.Unmarshal([]byte(stored), &s) == nil {
			checkApply(t, &s, content)
		}
	})
}

func FuzzNumber(f *testing.F) {
	for _, text := range []string{"-1.5e-3", "9007199254740993", "1e23", ".5", "5.", "0x1p3", "1e", "18446744073709551617"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseFloat(text, 64)
		isDecimal := err == nil && strings.Trim(text, "0123456789+-.eE") == ""
		if got, ok := parseNumber([]byte(text), '.'); ok != isDecimal || ok && math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%q read as %v (%v), want %v (%v)", text, got, ok, want, err)
		}
	})
}

// The fast path for rows reads what the general one does.
func FuzzPlainRow(f *testing.F) {
	f.Add("1,2.5,a\n 3 ,\"4\",\"b\nc\"\n5,,\n,,\n# 1,2,3\n1,2,3,\n")
	f.Fuzz(func(t *testing.T, text string) {
		newParser := func() *rowParser {
			l := &layout{last: 3, mark: '.'}
			return &rowParser{table: newTable(l), scanner: scanner{text: []byte(text + "\n"), sep: ','}, numeric: []bool{true, true, true}}
		}
		fast, general := newParser(), newParser()
		for {
			got, want := make([]float64, 3), make([]float64, 3)
			if found, _ := general.anyRow(want); !fast.plainRow(got) {
				if _, _ = fast.anyRow(got); !found {
					return
				}
			}
			same := slices.EqualFunc(got, want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) })
			if !same || fast.scanner.line != general.scanner.line || !reflect.DeepEqual(fast.columns, general.columns) {
				t.Fatalf("line %d is read as %v, and by the fast path line %d as %v", general.scanner.line, want, fast.scanner.line, got)
			}
		}
	})
}
