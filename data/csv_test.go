package data

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	textencoding "golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestCSVForms(t *testing.T) {
	clean := readFile(t, "testdata/clean.csv")
	header, body, _ := strings.Cut(clean, "\n")
	replace := func(s string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(s) }
	encode := func(e textencoding.Encoding, s string) string {
		encoded, err := e.NewEncoder().String(s)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	eachLine := func(s, before, after string) string {
		return before + strings.ReplaceAll(strings.TrimSuffix(s, "\n"), "\n", after+"\n"+before) + after + "\n"
	}
	german := replace(clean, ",", ";", ".", ",")
	quoted := eachLine(replace(clean, ",", `","`), `"`, `"`)
	var targetFirst string
	for line := range strings.Lines(clean) {
		i := strings.LastIndex(line, ",")
		targetFirst += strings.TrimSpace(line[i+1:]) + "," + line[:i] + "\n"
	}

	for name, c := range map[string]struct {
		text string
		src  Source
	}{
		"clean":                     {text: clean},
		"semicolons":                {text: replace(clean, ",", ";")},
		"decimal commas":            {text: german},
		"decimal commas, no header": {text: replace(body, ",", ";", ".", ",")},
		"decimal commas and tabs":   {text: replace(german, ";", "\t")},
		"decimal commas in quotes":  {text: replace(quoted, ".", ",")},
		"tabs":                      {text: replace(clean, ",", "\t")},
		"bars":                      {text: replace(clean, ",", "|")},
		"sep line":                  {text: "sep=;\n" + german},
		"aligned":                   {text: eachLine(replace(clean, ",", "    "), "  ", " ")},
		"single spaces":             {text: replace(clean, ",", " ", "old wood", `"old wood"`)},
		"title over aligned":        {text: "Flowers of the north\n" + replace(clean, ",", " ", "old wood", `"old wood"`)},
		"BOM":                       {text: "\uFEFF" + clean},
		"BOM and quotes":            {text: "\uFEFF" + quoted},
		"BOM, no header":            {text: "\uFEFF" + body},
		"UTF-16LE":                  {text: encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replace(clean, ",", "\t", "\n", "\r\n"))},
		"UTF-16BE":                  {text: encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean)},
		"UTF-16LE, no BOM":          {text: encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean)},
		"UTF-16BE, no BOM":          {text: encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean)},
		"UTF-32":                    {text: encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean)},
		"Windows-1252":              {text: encode(charmap.Windows1252, german)},
		"decomposed accent":         {text: strings.Replace(clean, "é", "e\u0301", 1)},
		"CRLF":                      {text: replace(clean, "\n", "\r\n")},
		"CR":                        {text: replace(clean, "\n", "\r")},
		"CRCRLF":                    {text: replace(clean, "\n", "\r\r\n")},
		"no last line end":          {text: strings.TrimSpace(clean)},
		"DOS end mark":              {text: clean + "\x1a"},
		"quotes":                    {text: quoted},
		"padding":                   {text: eachLine(replace(clean, ",", " ,\t"), " ", " ")},
		"padding round quotes":      {text: replace(quoted, `","`, `" , " `)},
		"no-break spaces":           {text: replace(clean, "5.1", "5.1\u00a0", "old wood", "old\u00a0wood")},
		"true minus":                {text: replace(clean, "-4.9", "\u22124.9")},
		"negative in brackets":      {text: replace(clean, "-4.9", "(4.9)")},
		"trailing minus":            {text: replace(german, "-4,9", "4,9-")},
		"full-width digits":         {text: replace(clean, "5.1", "５．１")},
		"thousands":                 {text: replace(clean, "1250.5", `"1,250.5"`)},
		"German thousands":          {text: replace(german, "1250,5", "1.250,5")},
		"French thousands":          {text: replace(german, "1250,5", "1\u202f250,5")},
		"no header":                 {text: body},
		"header as a comment":       {text: "# " + clean, src: Source{Target: "kind"}},
		"comments":                  {text: "# Flowers\n#\n" + header + "\n# first batch\n" + body},
		"title":                     {text: "Flowers\n" + clean},
		"title, no header":          {text: "Flowers\n" + body},
		"title with commas":         {text: "Flowers, measured\n\n" + clean},
		"title with quotes":         {text: "\"Flowers\" measured\n" + clean},
		"padded titles":             {text: "Flowers,,,\nYear,1936,,\n,,,\n" + clean},
		"empty rows":                {text: "\n" + replace(clean, "iris\n", "iris\n\n,,,\n  \n")},
		"trailing empty columns":    {text: eachLine(clean, "", ",,")},
		"trailing commas in rows":   {text: header + "\n" + eachLine(body, "", ",")},
		"leading empty column":      {text: eachLine(clean, ",", "")},
		"spacer column":             {text: replace(clean, ",kind", ",,kind", ",rose", ",,rose", ",iris", ",,iris")},
		"target in another case":    {text: targetFirst, src: Source{Target: "KIND"}},
		"target by number":          {text: targetFirst, src: Source{Target: "1"}},
		"dropped column":            {text: "Id," + header + "\n" + eachLine(body, "x,", ""), src: Source{Drop: []string{"id"}}},
		"dropped last column":       {text: header + ",note\n" + eachLine(body, "", ",\"a\nb\""), src: Source{Drop: []string{"5"}}},
		"gzip":                      {text: gzipped(t, clean)},
		"gzip twice":                {text: gzipped(t, gzipped(t, clean))},
		"gzip in two members":       {text: gzipped(t, header+"\n") + gzipped(t, body)},
		"bzip2":                     {text: readFile(t, "testdata/clean.csv.bz2")},
		"xz":                        {text: xzipped(t, clean)},
	} {
		t.Run(name, func(t *testing.T) {
			c.src.Scale = Unscaled
			set := mustLoadText(t, c.text, c.src).Train
			want := []float64{
				5.1, 3.5, 1, 0, 0,
				-4.9, 3, 0, 1, 0,
				1250.5, 0.25, 1, 0, 0,
				6, 2e-3, 0, 0, 1,
				7.25, 3.125, 0, 1, 0,
				5, 1.5, 0, 1, 0,
			}
			if got := matrix(set); !slices.Equal(got, want) {
				t.Errorf("features %v, want %v", got, want)
			}
			if !slices.Equal(set.Y, []float64{1, 0, 0, 1, 1, 0}) || !slices.Equal(set.Classes, []string{"iris", "rose"}) {
				t.Errorf("targets %v of %q", set.Y, set.Classes)
			}
			columns := []string{"length", "width", "place=café", "place=field", "place=old wood"}
			if strings.Contains(name, "no header") {
				columns = []string{"1", "2", "3=café", "3=field", "3=old wood"}
			}
			if !slices.Equal(set.Columns, columns) {
				t.Errorf("columns %q, want %q", set.Columns, columns)
			}
		})
	}
}

func TestCSVGuesses(t *testing.T) {
	for _, c := range []struct {
		name, text string
		src        Source
		columns    string
		first      []float64
		rows       int
		note       string
	}{
		{"years as names", "town,2019,2020,y\na,1.5,2,0\na,2.5,3,1\nb,1,1,1\n", Source{}, "town=a town=b 2019 2020", []float64{1, 0, 1.5, 2}, 3, "one-hot"},
		{"pandas names", "0,1,2,3\n1.5,2,3,0\n2.5,3,3,1\n", Source{}, "0 1 2", []float64{1.5, 2, 3}, 2, ""},
		{"counting data", "1,2,3\n1.5,2,0\n2.5,3,3\n", Source{}, "1 2", []float64{1, 2}, 3, ""},
		{"only text", "cap,odour,class\nx,n,e\nx,p,p\nb,n,e\n", Source{}, "cap=b cap=x odour=n odour=p", []float64{0, 1, 1, 0}, 3, ""},
		{"only text, no header", "x,n,e\nx,p,p\nb,n,e\n", Source{}, "1=b 1=x 2=n 2=p", []float64{0, 1, 1, 0}, 3, ""},
		{"a name that is a label", "a,b,y\n1,2,y\n3,4,n\n5,6,y\n", Source{}, "a b", []float64{1, 2}, 3, ""},
		{"a target that is a label", "a,y\n1,y\n3,n\n5,y\n", Source{Target: "y"}, "a", []float64{1}, 3, ""},
		{"a name that is a label, over text", "a,b,y\nu,p,y\nv,q,n\nu,q,y\nv,p,n\n", Source{}, "a=u a=v b=p b=q", []float64{1, 0, 1, 0}, 4, ""},
		{"numbers among words", "size,y\nS,0\nM,1\n01,1\nS,0\n", Source{}, "size=01 size=M size=S", []float64{0, 0, 1}, 4, ""},
		{"codes", "zip,y\n01,0\n2,1\nNA,1\n", Source{Categorical: []string{"zip"}}, "zip=01 zip=2 zip=NA", []float64{1, 0, 0}, 3, ""},
		{"ordinals", "class,y\n1st,0\n2nd,1\n3rd,1\n1st,1\n", Source{}, "class=1st class=2nd class=3rd", []float64{1, 0, 0}, 4, ""},
		{"thousands by evidence", "a,b,y\n\"1,234\",0.5,0\n7,1,1\n", Source{}, "a b", []float64{1234, 0.5}, 2, "read as 1234"},
		{"thousands by flag", "a\ty\n1,234\t0\n7\t1\n", Source{Decimal: "point"}, "a", []float64{1234}, 2, ""},
		{"three decimals", "a;y\n1,234;0\n7,000;1\n", Source{}, "a", []float64{1.234}, 2, ""},
		{"late decimal comma", "a;y\n" + strings.Repeat("7;1\n", 500) + "0,5;0\n", Source{}, "a", []float64{7}, 501, ""},
		{"mean", "a,y\nNA,0\n1,1\n2,1\n9,0\n", Source{Fill: "mean"}, "a", []float64{4}, 4, `filled: "a" (1 cell)`},
		{"median", "a,y\n,0\n1,1\n2,1\n9,0\n", Source{Fill: "median"}, "a", []float64{2}, 4, ""},
		{"constant", "?,1,0\n1,2,1\n2,3,1\n", Source{Fill: "-1"}, "1 2", []float64{-1, 1}, 3, ""},
		{"missing text", "a,y\n,0\nu,1\nNA,1\n", Source{Fill: "0"}, "a= a=NA a=u", []float64{1, 0, 0}, 3, ""},
		{"letter case", "a,y\nyes,0\nYes,1\nYes,1\nNo,0\n", Source{}, "a=No a=Yes", []float64{0, 1}, 4, `"yes" is "Yes"`},
		{"full stop", "a,y\n1,no\n2,no.\n3,yes\n", Source{}, "a", []float64{1}, 3, `"no." is "no"`},
		{"lone label", "a,y\n" + strings.Repeat("1,cat\n2,dog\n", 8) + "3,dgo\n", Source{}, "a", []float64{1}, 17, `:18: only this example has the label "dgo"`},
		{"commented row", "a,y\n1,0\n# 2,1\n3,1\n", Source{}, "a", []float64{1}, 2, ":3: 1 row is commented out"},
		{"title as wide as the table", "Iris, by Fisher\na,y\n1,0\n2,1\n", Source{}, "a", []float64{1}, 2, "title"},
		{"title over text", "Title,\na,y\nu,p\nv,q\nu,q\n", Source{}, "a=u a=v", []float64{1, 0}, 3, "title"},
		{"spectrum", "400,435,kind\n1.5,2,p\n2,3,q\n", Source{Target: "Kind"}, "400 435", []float64{1.5, 2}, 2, ""},
		{"empty last column", "1,0,\n2,1,\n", Source{}, "1", []float64{1}, 2, "the target is column 2"},
		{"folded case", "Größe,a\n0,1\n1,2\n", Source{Target: "GRÖSSE"}, "a", []float64{1}, 2, ""},
		{"default target", "a,y\n1,0\n2,1\n", Source{}, "a", []float64{1}, 2, `the last column, "y"`},
		{"holes in the first row", "1,,,0\n1,2,3,1\n1,2,3,1\n", Source{Fill: "0"}, "1 2 3", []float64{1, 0, 0}, 3, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			c.src.Scale = Unscaled
			l := mustLoadText(t, c.text, c.src)
			columns, first := strings.Join(l.Train.Columns, " "), l.Train.X.(*Dense).Row(0)
			if columns != c.columns || !slices.Equal(first, c.first) || l.Train.Len() != c.rows {
				t.Errorf("%d rows of %q from %v; want %d of %q from %v", l.Train.Len(), columns, first, c.rows, c.columns, c.first)
			}
			wantNote(t, l.Notes, c.note)
		})
	}
}

// Strict refuses every one of these files, and without it only some are read.
func TestCSVErrors(t *testing.T) {
	column := func(name, format string) string {
		text := name + ",x,y\n"
		for i := range 25 {
			text += fmt.Sprintf(format+",%d,%d\n", i+1, i%3, i%2)
		}
		return text
	}
	readByDefault := []string{
		"short header", "total", "second header", "empty cell", "NA", "NA in the first row", "missing text", "missing target",
		"empty column", "NaN", "identifiers", "numbered identifiers", "pandas index", "ISO dates", "German dates", "worded dates",
		"dates as numbers", "per cent", "currency", "nearly empty first row", "placeholders", "label with a full stop", "blank in the test file",
	}
	const rows = "1,2,0\n3,4,1\n5,6,0\n"
	for _, c := range []struct {
		name, text string
		src        Source
		want       []string
	}{
		{"short row", "a,b,y\n" + rows + "7,1\n", Source{}, []string{"in:5:", "2 cells", "3 columns"}},
		{"long row", "a,b,y\n" + rows + "7,1,1,1\n", Source{}, []string{"in:5:", "4 cells"}},
		{"short first row", "7,1\n" + rows, Source{}, []string{"in:1:", "2 cells"}},
		{"lone first number", "7\n" + rows, Source{}, []string{"in:1:", "1 cell"}},
		{"long first row", "7,1,1,1\n" + rows, Source{}, []string{"in:1:", "4 cells"}},
		{"short header", "a,y\n" + rows, Source{}, []string{"in:1:", "2 cells"}},
		{"short row under the header", "a,b,y\n7,1\n" + rows, Source{}, []string{"in:2:", "2 cells"}},
		{"line after a quoted break", "a,b,y\n\"u\nv\",2,0\nu,4,1\nu,1\n", Source{}, []string{"in:5:"}},
		{"stray word", "a,b,y\n" + rows + "7,four,1\n", Source{}, []string{"in:5:", `"b"`, `"four"`, "--categorical b"}},
		{"stray word in the first row", "7,four,1\n" + rows, Source{}, []string{"in:1:", `"four"`, "--header yes"}},
		{"stray word beside text", "oops,u\n1,u\n2,v\n3,v\n", Source{}, []string{"in:1:"}},
		{"stray words in the second row", "a,b,y\nu,v,1\n" + rows, Source{}, []string{"in:2:", `"u"`}},
		{"stray target", "a,b,y\n" + rows + "7,1,yes\n", Source{}, []string{"in:5:", `"yes"`}},
		{"total", "a,b,y\n" + rows + "Total,12,1\n", Source{}, []string{"in:5:", `"Total"`}},
		{"second header", "a,y\nu,p\nv,q\nu,q\na,y\nv,p\n", Source{Header: "yes"}, []string{"in:5:", "header comes again"}},
		{"empty cell", "a,b,y\n" + rows + "7,,1\n", Source{}, []string{"in:5:", `"b"`, "--fill", "--drop b"}},
		{"NA", "a,the b,y\n" + rows + "7,NA,1\n", Source{}, []string{"in:5:", `"NA"`, "--fill", "--drop 'the b'"}},
		{"NA in the first row", "NA,NA,1\n" + rows, Source{}, []string{"in:1:", "--fill"}},
		{"missing text", "a,y\nu,0\n,1\nv,1\n", Source{}, []string{"in:3:", "--fill", "--drop a"}},
		{"missing target", "a,b,y\n" + rows + "7,1,\n", Source{Fill: "mean"}, []string{"in:5:", "target"}},
		{"empty column", "a,b,y\n1,,0\n2,,1\n", Source{Fill: "mean"}, []string{"in:2:", "no values", "--drop b"}},
		{"NaN", "a,b,y\n" + rows + "7,NaN,1\n", Source{}, []string{"in:5:", `"NaN"`}},
		{"Inf", "a,b,y\n" + rows + "7,-Inf,1\n", Source{Fill: "mean"}, []string{"in:5:", "not a finite number"}},
		{"overflow", "a,b,y\n" + rows + "7,1e999,1\n", Source{}, []string{"in:5:", "not a finite number"}},
		{"hexadecimal", "a,b,y\n" + rows + "7,0x10,1\n", Source{}, []string{"in:5:", `"0x10"`}},
		{"identifiers", column("customer", "C-%04d"), Source{}, []string{"in:2:", `"customer"`, "identifiers", "--drop customer"}},
		{"numbered identifiers", column("PassengerId", "%d"), Source{}, []string{"identifiers", "--drop PassengerId"}},
		{"pandas index", column("", "%d"), Source{}, []string{"identifiers", "--drop 1"}},
		{"identifiers as target", column("name", "n%d"), Source{Target: "name"}, []string{"identifiers", "--target"}},
		{"ISO dates", column("day", "2024-01-%02d"), Source{}, []string{"in:2:", "dates", "--drop day"}},
		{"German dates", column("day", "%d.1.2024"), Source{}, []string{"dates", "--drop day"}},
		{"worded dates", column("day", "%d March 2024"), Source{}, []string{"dates"}},
		{"dates as numbers", column("date", "202401%02d"), Source{}, []string{"dates", "--drop date"}},
		{"per cent", column("share", "%d%%"), Source{}, []string{"unit", `"1%"`}},
		{"currency", column("price", "$%d.50"), Source{}, []string{"unit"}},
		{"thousands or decimals", "a\ty\n1,234\t0\n7\t1\n", Source{}, []string{"in:2:", "--decimal"}},
		{"two decimal marks", "a;y\n1,5;0\n2,5;1\n3.5;1\n", Source{}, []string{"in:4:", `"3.5"`, "decimal mark"}},
		{"header or data", "0,1,2\n" + rows, Source{}, []string{"in:1:", "--header"}},
		{"header of numbers", "400,435,kind\n1.5,2,p\n2,3,q\n1,2,p\n2,3,q\n", Source{}, []string{"in:1:", "--header"}},
		{"nearly empty first row", "u,,\nv,1,0\nu,2,1\n", Source{}, []string{"in:1:", "empty"}},
		{"placeholders", "a,y\n-,0\n-,1\n3.5,1\n", Source{}, []string{"in:2:", `"-"`}},
		{"units after an empty line", "a,y\n\ncm,kg\n1,2\n3,4\n", Source{}, []string{"in:3:", "second header"}},
		{"open quote", "a,b,y\n" + rows + "\"7,1,1\n" + rows, Source{}, []string{"in:5:", "quote"}},
		{"same name twice", "a,a,y\n" + rows, Source{}, []string{"in:1:", "both named", "--drop 2"}},
		{"empty", "", Source{}, []string{"in:1:", "empty"}},
		{"only commas", ",,\n,,\n", Source{}, []string{"in:1:", "empty"}},
		{"only a header", "a,b,y\n", Source{}, []string{"in:1:", "no rows"}},
		{"one column", "y\n1\n2\n", Source{}, []string{"no column besides the target"}},
		{"single class", "a,y\n1,u\n2,u\n", Source{}, []string{"in:2:", `"u"`, "two classes"}},
		{"text for regression", "a,y\n1,u\n2,v\n", Source{Task: Regress}, []string{"in:2:", "regression"}},
		{"values for classes", "a,y\n1,0.5\n2,1.5\n3,2.5\n", Source{Task: Classify}, []string{"in:2:", "regression"}},
		{"unseen label", "a,b,y\n" + rows, Source{Test: "a,b,y\n1,2,0\n1,2,2\n"}, []string{"test:3:", `"2"`, "never seen"}},
		{"test without target", "a,b,y\n" + rows, Source{Test: "a,b\n1,2\n"}, []string{"test:1:", `"y"`}},
		{"test of another format", "a,b,y\n" + rows, Source{Test: "1 1:2\n"}, []string{"LIBSVM", "CSV"}},
		{"label with a full stop", "a,y\n1,u\n2,v\n", Source{Test: "a,y\n1,u.\n"}, []string{"test:2:", `"u."`, "never seen"}},
		{"blank in the test file", "a,b,y\n" + rows, Source{Test: "a,b,y\n1,,0\n"}, []string{"test:2:", "--fill"}},
		{"old workbook", "\xd0\xcf\x11\xe0....", Source{}, []string{"save the sheet as CSV"}},
		{"binary", "a,y\n1,\x00\n2,1\n3,1\n", Source{}, []string{"in:2:", "zero byte"}},
		{"two encodings", "a,y\né,0\né,1\n\xe9,1\n", Source{}, []string{"in:4:", "UTF-8"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := loadText(t, c.text, c.src)
			if !slices.Contains(readByDefault, c.name) {
				wantRefusal(t, err, c.want...)
			} else if err != nil {
				t.Error(err)
			}
			c.src.Strict = true
			_, err = loadText(t, c.text, c.src)
			wantRefusal(t, err, c.want...)
			if errors.Is(err, ErrSetting) {
				t.Error("the fault is the file's, but the error blames a setting")
			}
		})
	}
}

func TestWrongSettings(t *testing.T) {
	const table = "a,b,y\n1,2,0\n3,4,1\n"
	for _, c := range []struct {
		text string
		src  Source
		want string
	}{
		{table, Source{Target: "z"}, `only "a", "b", "y"`},
		{table, Source{Target: "4"}, "1 to 3"},
		{table, Source{Target: "0"}, "1 to 3"},
		{table, Source{Target: "y", Drop: []string{"Y"}}, "names the target"},
		{table, Source{Fill: "NaN"}, "--fill"},
		{table, Source{Scale: "unit"}, "--scale"},
		{table, Source{HoldOut: 1}, "between 0 and 1"},
		{"1,2,0\n3,4,1\n", Source{Target: "y"}, "no header"},
		{"1 1:2\n0 1:3\n", Source{Target: "y"}, "--target is for CSV"},
	} {
		_, err := loadText(t, c.text, c.src)
		wantError(t, err, c.want)
		if !errors.Is(err, ErrSetting) {
			t.Errorf("%v does not match ErrSetting", err)
		}
	}
}
