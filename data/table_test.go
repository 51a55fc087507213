package data

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
)

// tableOf returns a table whose first column has a name and some cells, beside the
// columns x and y.
func tableOf(name string, cells ...string) string {
	text := name + ",x,y\n"
	for i, cell := range cells {
		text += fmt.Sprintf("\"%s\",%d.5,%d\n", cell, i%3, i%2)
	}
	return text
}

// numbered returns 30 cells, with 1 to 30 in the format.
func numbered(format string) (cells []string) {
	for i := range 30 {
		cells = append(cells, fmt.Sprintf(format, i+1))
	}
	return cells
}

func loadUnder(t *testing.T, s *Schema, text string) (*Set, []string) {
	t.Helper()
	set, notes, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader(text)})
	if err != nil {
		t.Fatal(err)
	}
	return set, notes
}

func TestColumnsAreReadAtTheFirstTry(t *testing.T) {
	thrice := func(cells ...string) []string { return slices.Repeat(cells, 3) }
	for name, c := range map[string]struct {
		text    string
		src     Source
		columns string    // before x
		first   []float64 // of those
		note    string
	}{
		"identifiers":        {text: tableOf("c", numbered("C-%04d")...), note: `identifiers or free text: "c"`},
		"numbered rows":      {text: tableOf("PassengerId", numbered("%d")...), note: `"PassengerId"`},
		"kept identifiers":   {tableOf("id", numbered("%d")...), Source{Numeric: []string{"id"}}, "id", []float64{1}, ""},
		"tickets":            {text: tableOf("c", append(numbered("%d17"), numbered("PC %d")[:6]...)...), note: "identifiers"},
		"addresses of hosts": {text: tableOf("c", numbered("10.0.0.%d")...), note: "identifiers"},
		"phone numbers":      {text: strings.ReplaceAll(tableOf("c", numbered("+44 20 7946 %d")...), `"`, ""), note: "identifiers"},
		"sentences":          {text: tableOf("c", numbered("May %d was a fine day")...), note: "free text"},
		"empty":              {text: tableOf("c", "", "NA", ""), note: "left out as empty"},
		"keys":               {tableOf("shop_id", thrice("7", "30", "9")...), Source{}, "shop_id=30 shop_id=7 shop_id=9", []float64{0, 1, 0}, "read as codes"},
		"leading zeros":      {tableOf("zip", thrice("02116", "90210")...), Source{}, "zip=02116 zip=90210", []float64{1, 0}, "read as codes"},
		"padded numbers":     {tableOf("c", numbered("%04d7")...), Source{}, "c", []float64{17}, "read as numbers"},
		"padded identifiers": {text: tableOf("id", numbered("%04d7")...), note: "identifiers"},
		"one leading zero":   {tableOf("c", append(slices.Repeat([]string{"3", "12"}, 20), "05")...), Source{}, "c", []float64{3}, ""},
		"numbers and words":  {tableOf("c", thrice("1", "2", "3+")...), Source{}, "c=1 c=2 c=3+", []float64{1, 0, 0}, "categories"},
		"blank":              {tableOf("c", "", "1", "5"), Source{}, "c c:missing", []float64{3, 1}, "marked"},
		"placeholders":       {tableOf("c", "-", "#DIV/0!", "1.5", "2.5"), Source{}, "c c:missing", []float64{2, 1}, "2 cells"},
		"missing number":     {tableOf("c", "-999.0", "1", "5"), Source{Missing: []string{"-999"}}, "c c:missing", []float64{3, 1}, "marked"},
		"NA beside blanks":   {tableOf("c", thrice("NA", "", "EU")...), Source{}, "c= c=EU c=NA", []float64{0, 0, 1}, ""},
		"NA as a value":      {tableOf("c", thrice("NA", "EU")...), Source{Missing: []string{}}, "c=EU c=NA", []float64{0, 1}, ""},
		"spellings":          {tableOf("c", "new  york.", "New York", "New York", "Oslo"), Source{}, "c=New York c=Oslo", []float64{1, 0}, "matched"},
		"capitals kept":      {tableOf("c", "b", "B", "d"), Source{Categorical: []string{"c"}}, "c=B c=b c=d", []float64{0, 1, 0}, ""},
		"genotypes":          {tableOf("c", thrice("Aa", "AA", "aa")...), Source{}, "c=AA c=Aa c=aa", []float64{0, 1, 0}, ""},
		"dollars":            {tableOf("c", "($1,200.50)", "$3", "$ -"), Source{}, "c", []float64{-1200.5}, `unit: "c" ("$")`},
		"per cent":           {tableOf("c", "5%", "7.5 %"), Source{}, "c", []float64{5}, "unit"},
		"square metres":      {tableOf("c", "79 m2", "80.5 m2"), Source{}, "c", []float64{79}, "unit"},
		"plural unit":        {tableOf("c", "1 month", "36 months"), Source{}, "c", []float64{1}, "unit"},
		"euros":              {text: "c;x;y\n1.200,5 €;1;0\n3 €;2;1\n", columns: "c", first: []float64{1200.5}},
		"ranges":             {tableOf("c", thrice("10-14", "5-9")...), Source{}, "c=10-14 c=5-9", []float64{1, 0}, ""},
		"missing date":       {tableOf("c", "", "1970-01-02", "1970-01-04"), Source{}, "c:days c:missing", []float64{2, 1}, "dates"},
		"date order":         {tableOf("c", "01/02/1970", "01/03/1970"), Source{DateOrder: "month-first"}, "c:days", []float64{1}, "month first"},
		"time of day":        {tableOf("c", "6:00 AM", "18:30"), Source{}, "c:hour c:hour_sin c:hour_cos", []float64{6, 1, 0}, "times"},
		"row names of R":     {text: "\"c\" \"x\" \"y\"\n\"1\" 1.5 7 3.1\n\"2\" 2.5 3 5.2\n\"3\" 3.5 9 7.1\n", columns: "c", first: []float64{1.5}, note: "one name short"},
		"no target":          {text: "c,x,y\n9,1,NA\n2,1,2.5\n3,2,\n4,2,1.5\n5,2,1\n", columns: "c", first: []float64{2}, note: "2 rows have no target"},
	} {
		t.Run(name, func(t *testing.T) {
			c.src.Scale = Unscaled
			l := mustLoadText(t, c.text, c.src)
			columns, first := strings.Join(l.Train.Columns, " "), l.Train.X.(*Dense).Row(0)
			if columns != strings.TrimSpace(c.columns+" x") || !floats.EqualApprox(first[:len(first)-1], c.first, 1e-15) {
				t.Errorf("%q from %v; want %q from %v", columns, first, c.columns, c.first)
			}
			wantNote(t, l.Notes, c.note)
			if again, _ := loadUnder(t, l.Schema, c.text); name != "no target" && again.Fingerprint() != l.Train.Fingerprint() {
				t.Errorf("read again, the features are %v, not %v", matrix(again), matrix(l.Train))
			}
		})
	}
}

func TestEverySpellingOfADateGivesTheSameFeatures(t *testing.T) {
	load := func(spell func(time.Time) string) *Set {
		var cells []string
		for i := range 40 {
			cells = append(cells, spell(time.Date(2021, 3, 1+11*i, 0, 0, 0, 0, time.UTC)))
		}
		return mustLoadText(t, tableOf("date", cells...), Source{Scale: Unscaled}).Train
	}
	want := load(func(day time.Time) string { return day.Format(time.DateOnly) })
	angle := 2 * math.Pi * 59 / 365.25 // 1 March 2021 is a Monday, 18,687 days after 1970 began
	if first := want.X.(*Dense).Row(0); !floats.EqualApprox(first, []float64{18687, math.Sin(angle), math.Cos(angle), 0, 0, 0.5}, 1e-15) {
		t.Errorf("%q are %v", want.Columns, first)
	}
	spellings := []func(time.Time) string{
		func(day time.Time) string { return fmt.Sprint(day.Unix()) },
		func(day time.Time) string { return fmt.Sprint(day.UnixMilli()) },
		func(day time.Time) string { return fmt.Sprint(day.Unix()/86400 + 25569) },
	}
	for _, layout := range []string{
		"1/2/2006", "02/01/2006", "2.1.06", "2006/1/2", "20060102", "2-Jan-06", "January 2, 2006", "Monday, 2 January 2006", "2006年1月2日",
		"1/2/2006 3:04 PM", "20060102T150405", time.RFC3339, time.RFC1123, time.RFC1123Z, time.DateTime, time.ANSIC, time.UnixDate, time.RubyDate,
	} {
		spellings = append(spellings, func(day time.Time) string { return day.Format(layout) })
	}
	for _, spell := range spellings {
		if got := load(spell); got.Fingerprint() != want.Fingerprint() {
			t.Errorf("dates such as %s give %q: %v", spell(time.Unix(1.6e9, 0).UTC()), got.Columns, got.X.(*Dense).Row(0))
		}
	}
}

func TestDoubtfulColumnsAreRefused(t *testing.T) {
	for want, cells := range map[string][]string{
		"--date-order day-first or --date-order month-first": {"01/02/2020", "03/04/2020"},
		"needs its century": {"13/1/75", "14/1/80", "15/1/55"},
		"several ways":      numbered("Mar-%02d"),
		"and without":       append(numbered("%d%%"), "0.05"),
		`"soon" is not one`: append(numbered("2020-01-%02d"), "soon"),
	} {
		_, err := loadText(t, tableOf("c", cells...), Source{})
		wantError(t, err, `column "c"`, want)
	}
}

func TestLaterFilesFollowTraining(t *testing.T) {
	const training = "zone,day,price,n,y\n1,1970-01-02,$5,1,no\n2,1970-01-03,$7,3,Yes\n3,1970-01-04,$9,8,no\n"
	s := mustLoadText(t, training, Source{Categorical: []string{"zone"}, Scale: Unscaled}).Schema
	set, notes := loadUnder(t, s, "zone,day,price,n,y\n1.0,3 Jan 1970,6,2,YES.\n03,,,-, No\n")
	if want := []float64{1, 0, 0, 2, 6, 2, 0, 0, 1, 2, 7, 4}; !floats.EqualApprox(matrix(set), want, 1e-15) || !slices.Equal(set.Y, []float64{0, 1}) {
		t.Errorf("got %v and %v of %q, want %v", matrix(set), set.Y, set.Classes, want)
	}
	wantNote(t, notes, `filled: "day" (1 cell), "price" (1 cell), "n" (1 cell)`)
	_, _, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader("zone,day,price,n\n1,1970-01-02,€6,2\n")})
	wantError(t, err, `"€6"`)
}

func TestColumnConstantButForRoundingTeachesNothing(t *testing.T) {
	text := "near,gaps,tiny,y\n"
	for i := range 3000 {
		text += fmt.Sprintf("%s,%s,%de-20,%d\n", []string{"0.3", "0.30000000000000004"}[i%2], []string{"0.1", "0.1", ""}[i%3], 1+2*(i%2), i%2)
	}
	l := mustLoadText(t, text, Source{})
	later, _ := loadUnder(t, l.Schema, "near,gaps,tiny\n1e6,5,4e-20\n")
	if first := l.Train.X.(*Dense).Row(0); !floats.EqualApprox(first, []float64{0, 0, 0, -1}, 1e-9) || !floats.EqualApprox(matrix(later), []float64{0, 0, 0, 2}, 1e-9) {
		t.Errorf("%q are %v in training, and later %v", l.Train.Columns, first, matrix(later))
	}
}

func TestNotesFitAScreen(t *testing.T) {
	var text strings.Builder
	for i := range 31 {
		for j := range 600 {
			cell := []string{fmt.Sprint("n", i), fmt.Sprintf("$%d", i), fmt.Sprintf("2020-01-%02d", i), "", fmt.Sprint("0", i%3), []string{"a", "A", "b", ""}[i%4]}[j%6]
			if i == 0 {
				cell = fmt.Sprint("column_with_a_long_name_", j)
			}
			text.WriteString(cell + ",")
		}
		text.WriteString([]string{"y", "p", "q"}[min(i, 1+i%2)] + "\n")
	}
	l := mustLoad(t, Source{Data: "-", Stdin: strings.NewReader(text.String())})
	lines := 0
	for _, note := range l.Notes {
		lines += len(note)/100 + 1
	}
	if lines > 24 || len(l.Notes) < 8 {
		t.Errorf("the notes take %d lines:\n%s", lines, strings.Join(l.Notes, "\n"))
	}
}

func TestFoldFillsFromItsOwnRows(t *testing.T) {
	const text = "a,y\n1,0\n,1\n2,0\n9,1\n100,0\nNA,1\n"
	for fill, want := range map[string]float64{"": 4, "mean": 4, "median": 2, "-1": -1} {
		l := mustLoadText(t, text, Source{Fill: fill, Scale: Unscaled})
		before := l.Train.Fingerprint()
		train, validation := l.Fold([]int{3, 1, 0, 2}, []int{4, 5})
		at := func(s *Set, i int) float64 { return s.X.(*Dense).Row(i)[0] }
		if at(train, 0) != 9 || at(train, 1) != want || at(validation, 0) != 100 || at(validation, 1) != want || l.Train.Fingerprint() != before {
			t.Errorf("--fill %q gave %v and %v, want %v in the gaps", fill, matrix(train), matrix(validation), want)
		}
	}
}

func TestKeptColumnsStayText(t *testing.T) {
	s := mustLoadText(t, "a,y\n1,0\n2,1\n", Source{}).Schema
	load := func(columns ...string) ([][]string, error) {
		const text = "ID,a\n007,1.50\n\nID,a\n\"two\nlines, \"\"quoted\"\"\",\n"
		_, kept, _, err := s.LoadKeeping(t.Context(), Source{Data: "-", Stdin: strings.NewReader(text)}, columns)
		return kept, err
	}
	kept, err := load("a", "id")
	if want := [][]string{{"a", "ID"}, {"1.50", "007"}, {"", "two\nlines, \"quoted\""}}; err != nil || !reflect.DeepEqual(kept, want) {
		t.Errorf("kept %q, %v; want %q", kept, err, want)
	}
	if _, err := load("name"); !errors.Is(err, ErrSetting) {
		t.Errorf("a column that does not exist gave %v", err)
	}
}

const harvest = "id,picked,price,weight,crate,soil,kind\n" +
	"1,13/01/1970,$1,1,5,clay,pear\n2,15/01/1970,$3,,5,NA,apple\n3,13/01/1970,$1,5,5,clay,apple\n4,15/01/1970,$3,3,5,NA,pear\n"

func TestStoredSchemaOfVersion2(t *testing.T) {
	var s Schema
	err := json.Unmarshal([]byte(readFile(t, "testdata/schema-v2.json")), &s)
	if made := mustLoadText(t, harvest, Source{Missing: []string{"?"}, SchemaVersion: 2}).Schema; err != nil || !reflect.DeepEqual(made, &s) {
		t.Errorf("made %+v, stored %+v, %v", made, s, err)
	}
	set, _ := loadUnder(t, &s, "picked,price,weight,crate,soil\n02/01/1970,$5,?,9,NA\n")
	if want := []float64{-12, 3, 0, 1, 0, 1, 0}; !slices.Equal(matrix(set), want) {
		t.Errorf("%q are %v, want %v", set.Columns, matrix(set), want)
	}
}

func TestVersion1KeepsItsReading(t *testing.T) {
	const text = "zip,shop_id,c,answer,y\n01,1,0.3,yes,0\n02,2,0.30000000000000004,Yes,1\n01,3,0.3,no,0\n02,1,0.3,no,1\n"
	l := mustLoadText(t, text, Source{SchemaVersion: 1})
	if got := strings.Join(l.Train.Columns, " "); got != "zip shop_id c answer=Yes answer=no answer=yes" || l.Schema.Version != 1 || l.Schema.Scale[2] > 1e-15 {
		t.Errorf("version %d reads %s, with the scales %v", l.Schema.Version, got, l.Schema.Scale)
	}
}

// The flags that a refusal offers get any mix of doubtful columns read.
func TestOneCureMendsAllProblems(t *testing.T) {
	kinds := [][]string{
		numbered("%d.5"), numbered("C-%d"), numbered("$%d"), numbered("2020-01-%02d"), slices.Repeat([]string{"u", "NA", "v"}, 10),
		slices.Repeat([]string{"01/02/2020", "03/04/2020"}, 15), append(numbered("%d.5")[1:], "n,a"), append(numbered("%d.5")[1:], ""),
		append(numbered("%d kg")[2:], "1 lb", "2 lb"), append(numbered("%d.5")[1:], "inf"), append(numbered("2020-01-%02d")[1:], "soon"),
	}
	r, cured := rand.New(rand.NewPCG(5, 6)), 0
	for range 60 {
		rows := make([]string, 31)
		for j := range 4 {
			rows[0] += fmt.Sprintf("c%d,", j)
			for i, cell := range kinds[r.IntN(len(kinds))] {
				rows[i+1] += `"` + cell + `",`
			}
		}
		text := rows[0] + "x,y\n"
		for i, row := range rows[1:] {
			text += fmt.Sprintf("%s%d,%d\n", row, i%7, i%2)
		}
		src := Source{Strict: r.IntN(2) == 0}
		_, err := loadText(t, text, src)
		if err == nil {
			continue
		}
		args, complete := err.(interface{ Cure() ([]string, bool) }).Cure()
		for pair := range slices.Chunk(args, 2) {
			values, _ := csv.NewReader(strings.NewReader(pair[1])).Read()
			if list := map[string]*[]string{"--drop": &src.Drop, "--missing": &src.Missing}[pair[0]]; list != nil {
				*list = values
			} else {
				src.Fill = pair[1]
			}
		}
		if _, again := loadText(t, text, src); !complete || again != nil {
			t.Fatalf("%v\nand then with %q: %v", err, args, again)
		}
		cured++
	}
	if cured < 30 {
		t.Errorf("only %d tables were refused", cured)
	}
}

func TestPublicTables(t *testing.T) {
	for name, c := range map[string]struct {
		target      string
		rows, width int
	}{
		"adult-train": {"15", 32561, 108}, "ames": {"SalePrice", 2930, 331}, "insurance": {"charges", 1338, 11}, "mpg": {"mpg", 398, 8},
		"penguins": {"species", 344, 14}, "telco": {"Churn", 7043, 46}, "wine-red": {"quality", 1599, 11}, "wisc": {"diagnosis", 569, 30},
	} {
		src := Source{Data: publicData(t, "tables/"+name+".csv"), Target: c.target}
		if name == "adult-train" {
			src.Test = publicData(t, "tables/adult-test.csv")
		}
		l := mustLoad(t, src)
		again, _, err := l.Schema.Load(t.Context(), Source{Data: src.Data})
		if err != nil || l.Train.Len() != c.rows || l.Train.Width() != c.width || again.Fingerprint() != l.Train.Fingerprint() {
			t.Errorf("%s has %d rows of %d features, or is read again in another way: %v", name, l.Train.Len(), l.Train.Width(), err)
		}
	}
}

// Whatever its cells, a table that trains gives the same examples as its own test file.
func TestRandomTablesAreReadBackAlike(t *testing.T) {
	kinds := [][]string{
		{"1", "2", "3.5"}, {"01", "02", "3", "3.0"}, {"a", "A", "b", "b."}, {"$1", "$2", "$ -"}, {"5%", "7 %"}, {"1 kg", "2 lb"},
		{"2020-01-02", "2021-03-04 05:06"}, {"13/1/20", "1/2/20"}, {"9:30", "1 pm"}, {"45000", "45001", "45100"}, {"0.3", "0.30000000000000004"},
		{"1h 5m", "2h", "30:00"}, {"$1K", "$2.5M", "$7"},
	}
	odd := []string{"", "", "NA", "?", "-", "none", "1", "a", "Total", "1e308"}
	names := []string{"a", "b", "id", "date", "shop_id", "Unnamed: 0", "y"}
	const tables = 400
	dir := t.TempDir()
	r, read := rand.New(rand.NewPCG(7, 8)), 0
	for range tables {
		rows := make([][]string, 3+r.IntN(25))
		for _, k := range r.Perm(len(names))[:2+r.IntN(3)] {
			rows[0] = append(rows[0], names[k])
			cells, oddShare := kinds[r.IntN(len(kinds))], max(r.Float64()-0.6, 0)
			for i := 1; i < len(rows); i++ {
				cell := cells[r.IntN(len(cells))]
				if r.Float64() < oddShare {
					cell = odd[r.IntN(len(odd))]
				}
				rows[i] = append(rows[i], cell)
			}
		}
		var text string
		for _, row := range rows {
			text += strings.Join(row, ",") + "\n"
		}
		src := Source{Data: "-", Stdin: strings.NewReader(text), Header: "yes"}
		l, err := Load(t.Context(), src)
		if err != nil {
			wantRefusal(t, err)
			continue
		}
		read++
		src.Stdin, src.Test = strings.NewReader(text), writeFile(t, dir, "test", text)
		again, err := Load(t.Context(), src)
		if err != nil || again.Test.Fingerprint() != must(t, l, nil).Train.Fingerprint() {
			t.Fatalf("as its own test file, this table is read in another way (%v):\n%s%q", err, text, l.Notes)
		}
	}
	if read < tables/4 {
		t.Errorf("only %d tables were read", read)
	}
}
