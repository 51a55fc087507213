package data

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
)

// checkLoad demands of any content an error that is safe to print, or a valid set with a
// schema that can be stored and used.
func checkLoad(t *testing.T, content string, src Source) {
	src.Data, src.Stdin = "-", strings.NewReader(content)
	l, err := Load(t.Context(), src)
	if err != nil {
		wantRefusal(t, err)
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
		wantRefusal(t, err)
	} else if err := set.Validate(); err != nil || set.Width() != s.width() {
		t.Fatalf("a set of width %d for the shape %v: %v", set.Width(), s.Shape, err)
	}
}

func FuzzCSV(f *testing.F) {
	for i, text := range []string{
		readFile(f, "testdata/clean.csv"), orchard, harvest, films, ",0,1\n0,2,3\n1,4\n2,\"5,6\n3,7\",8\n", "a b\nr1 5% 1\nr2 NA 2\nTotal 5% 3\n", "sep=;\nTitle;;\n\na;b;y\n1.234,5;NA;u\n2;\"x\"\"\n\";v\n",
		"# a b\n 1  2\n 3  4\n", "\xff\xfe1\x00,\x002\x00\n\x003\x00,\x004\x00", ",a,,y,\n,1,,$2,\n,2,,1/2/2020,\n",
	} {
		f.Add(text, byte(i))
	}
	f.Fuzz(func(t *testing.T, text string, choice byte) {
		checkLoad(t, text, []Source{
			{}, {Fill: "median", HoldOut: 0.3}, {Fill: "mean", Target: "1"}, {Header: "no", Decimal: "comma", Format: formatCSV},
			{Header: "yes", Drop: []string{"1"}, Categorical: []string{"2"}}, {Task: Regress, Scale: Unscaled},
			{Strict: true}, {SchemaVersion: 1}, {SchemaVersion: 2}, {Missing: []string{"1", "u"}, Numeric: []string{"1"}, DateOrder: "year-first"},
		}[choice%10])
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
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, content []byte) {
		// The name chooses the reader, and that of an IDX file its labels.
		for name, files := range map[string]map[string]string{
			"a-images-idx3-ubyte": {"a-images-idx3-ubyte": string(content), "a-labels-idx1-ubyte": twoLabels},
			"b-images-idx3-ubyte": {"b-images-idx3-ubyte": twoImages, "b-labels-idx1-ubyte": string(content)},
			"batch.bin":           {"batch.bin": string(content)},
		} {
			for file, content := range files {
				writeFile(t, dir, file, content)
			}
			l, err := Load(t.Context(), Source{Data: filepath.Join(dir, name)})
			if err != nil {
				wantRefusal(t, err)
			} else {
				must(t, l, nil)
			}
		}
	})
}

func FuzzSchema(f *testing.F) {
	f.Add(readFile(f, "testdata/schema-v1.json"), orchard)
	f.Add(readFile(f, "testdata/schema-v2.json"), harvest)
	f.Add(readFile(f, "testdata/schema-v3.json"), films)
	f.Add(`{"version":1,"format":"libsvm","shape":[2],"shift":[1,2],"zero_based":true}`, "1 0:1\n")
	f.Add(`{"version":1,"format":"images","shape":[1,1,3],"scale":[255]}`, twoImages)
	f.Fuzz(func(t *testing.T, stored, content string) {
		var s Schema
		if json.Unmarshal([]byte(stored), &s) == nil {
			checkApply(t, &s, content)
		}
	})
}
