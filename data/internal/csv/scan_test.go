package csv

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// Whatever encoding/csv writes, the scanner reads back.
func TestScannerAgainstEncodingCSV(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "1", `"`, `""`, ",", ";", "\n", " ", "é"}
	for range 500 {
		rows := make([][]string, 1+r.IntN(4))
		for i := range rows {
			for range 1 + r.IntN(4) {
				cell := "<"
				for range r.IntN(5) {
					cell += pieces[r.IntN(len(pieces))]
				}
				rows[i] = append(rows[i], cell+">")
			}
		}
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma = rune(",;\t"[r.IntN(3)])
		if err := w.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		s := scanner{text: []byte(text.String()), sep: separator(w.Comma)}
		for _, want := range rows {
			if !s.next() || !slices.EqualFunc(s.cells, want, func(a []byte, b string) bool { return string(a) == b }) {
				t.Fatalf("in %q got %q (%v), want %q", text.String(), s.cells, s.err, want)
			}
		}
	}
}

// The fast path for rows reads what the general one does.
func FuzzPlainRow(f *testing.F) {
	f.Add("1,2.5,a\n 3 ,\"4\",\"b\nc\"\n5,,\n,,\n# 1,2,3\n1,2,3,\n")
	f.Fuzz(func(t *testing.T, text string) {
		newParser := func() *rowParser {
			l := &layout{last: 3, Mark: '.'}
			return &rowParser{Table: newTable(l), scanner: scanner{text: []byte(text + "\n"), sep: ','}, readsNumbers: []bool{true, true, true}}
		}
		fast, general := newParser(), newParser()
		for {
			got, want := make([]float64, 3), make([]float64, 3)
			if found, _ := general.anyRow(want); !fast.plainRow(got) {
				_, _ = fast.anyRow(got)
				if !found {
					return
				}
			}
			same := slices.EqualFunc(got, want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) })
			if !same || fast.scanner.line != general.scanner.line || !reflect.DeepEqual(fast.Columns, general.Columns) {
				t.Fatalf("line %d is read as %v, and by the fast path line %d as %v", general.scanner.line, want, fast.scanner.line, got)
			}
		}
	})
}
