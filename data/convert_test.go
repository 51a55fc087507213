package data

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func firstColumn(set *Set) (values []float64) {
	for row := range slices.Chunk(matrix(set), set.Width()) {
		values = append(values, row[0])
	}
	return values
}

func TestUnitsAreConverted(t *testing.T) {
	for _, c := range []struct {
		cells []string
		want  []float64
		unit  string
	}{
		{[]string{"2h 30m", "45m", "19h", "1h15", "1 hr, 6 mins"}, []float64{2.5, 0.75, 19, 1.25, 1.1}, "hours"},
		{[]string{"45 min", "1.5 h", "30 s", "PT1M30S"}, []float64{45, 90, 0.5, 1.5}, "minutes"},
		{[]string{"0 days 06:00:00", "2 days, 12:00:00", "-1 week"}, []float64{0.25, 2.5, -7}, "days"},
		{[]string{"30:30", "2:15"}, []float64{30.5, 2.25}, "hours"},
		{[]string{"59:30", "1:02:15"}, []float64{59.5, 62.25}, "minutes"},
		{[]string{"45s", "2:30"}, []float64{0.75, 2.5}, "minutes"},
		{[]string{"1:23.456", "0:59.025"}, []float64{83.456, 59.025}, "seconds"},
		{[]string{"$81.7M", "$500K", "$950", "-$1.2bn", "7"}, []float64{81.7e6, 500e3, 950, -1.2e9, 7}, "$"},
		{[]string{"12k€", "3.4 M€"}, []float64{12e3, 3.4e6}, "€"},
		{[]string{"1.1k", "950", "3 million", "2B"}, []float64{1100, 950, 3e6, 2e9}, ""},
		{[]string{"$81.7M", "$0.5M"}, []float64{81.7, 0.5}, "$M"},
	} {
		text := tableOf("c", c.cells...)
		feature, target := mustLoadText(t, text, Source{Scale: Unscaled}), mustLoadText(t, text, Source{Target: "c", Task: Regress, Numeric: []string{"c"}})
		again, _ := loadUnder(t, feature.Schema, text)
		for _, got := range [][]float64{firstColumn(feature.Train), firstColumn(again), target.Train.Y} {
			if !floats.EqualApprox(got, c.want, 1e-15) || feature.Schema.Columns[0].Unit != c.unit {
				t.Errorf("%q are %v %q, want %v %q", c.cells, got, feature.Schema.Columns[0].Unit, c.want, c.unit)
			}
		}
		wantNote(t, feature.Notes, "unit")
	}
}

func TestLaterFilesAreConvertedToTheUnitOfTraining(t *testing.T) {
	for _, c := range []struct {
		training, later string
		want            float64 // 0 for a refusal
	}{
		{"$%dM", "$500K", 0.5}, {"$%d", "$1.5k", 1500}, {"%d min", "2h 5m", 125}, {"%d:00:00", "90 min", 1.5},
		{"%d m", "2h", 0}, {"%d mm", "5m", 0}, {"$%d", "€5K", 0}, {"%d", "5K", 0},
	} {
		s := mustLoadText(t, tableOf("c", numbered(c.training)...), Source{Scale: Unscaled}).Schema
		set, _, err := s.Load(t.Context(), Source{Data: "-", Stdin: strings.NewReader(tableOf("c", c.later))})
		if c.want == 0 {
			wantError(t, err, c.later)
		} else if err != nil || matrix(set)[0] != c.want {
			t.Errorf("after %s, %s gives %v and %v, want %v", c.training, c.later, set, err, c.want)
		}
	}
}

// The "m" of 900m may be metres, and the note must let the user see that.
func TestTheLargestConversionIsNoted(t *testing.T) {
	l := mustLoadText(t, tableOf("c", "5.2k", "900m", "3k"), Source{})
	wantNote(t, l.Notes, `"900m" is 900000000`)
	_, notes := loadUnder(t, mustLoadText(t, tableOf("c", numbered("%d min")...), Source{}).Schema, tableOf("c", "1:30"))
	wantNote(t, notes, `"1:30" is 1.5 min`)
}

func TestUnitsThatAreNotConverted(t *testing.T) {
	_, err := loadText(t, tableOf("c", "2h 30m", "45m"), Source{Strict: true})
	wantError(t, err, "several units")
	if c := mustLoadText(t, tableOf("c", "$5K", "€2M", "$1M"), Source{}).Schema.Columns[0]; c.Role != "text" {
		t.Errorf("two currencies give %+v", c)
	}
}

func TestClockTimesCanBeATarget(t *testing.T) {
	l := mustLoadText(t, "x,finish\n1,3:45:00\n2,-\n3,2:30:00\n4,4:06:00\n", Source{})
	if !slices.Equal(l.Train.Y, []float64{3.75, 2.5, 4.1}) {
		t.Errorf("the targets are %v", l.Train.Y)
	}
}

func TestSeveralUnitsAreText(t *testing.T) {
	for _, units := range [][2]string{{"ml", "g"}, {"PASS", "FAIL"}, {" m", " km"}} {
		cells := slices.Concat(numbered("%d"+units[0]), numbered("%d" + units[1])[:9], numbered("%d"+units[0]))
		l := mustLoadText(t, tableOf("c", cells...), Source{})
		if c := l.Schema.Columns[0]; len(c.Categories) != 39 {
			t.Errorf("%q give %+v", units, c)
		}
		wantNote(t, l.Notes, `several units are taken as text: "c"`)
	}
	l := mustLoadText(t, tableOf("c", append(numbered("%d kg"), "12 lb", "9 lb")...), Source{})
	wantNote(t, l.Notes, "save them in one unit")
	wantNote(t, l.Notes, "free text is out of scope")
}

func TestCapitalsThatAreCommonStayApart(t *testing.T) {
	for labels, want := range map[string]string{
		"m M k":                     "M k m",
		"a A b B":                   "A B a b",
		"Polish polish wax":         "Polish polish wax",
		"m m m m m m M k":           "k m",
		"y Y Y n N N":               "N Y",
		"yes Yes Yes No":            "No Yes",
		"Oslo Oslo OSLO Rome rome":  "Oslo Rome",
		"Co CO Co. Ni Iron iron Ni": "CO Co Iron Ni",
	} {
		l := mustLoadText(t, tableOf("c", slices.Repeat(strings.Fields(labels), 10)...), Source{Target: "c"})
		if again, _ := loadUnder(t, l.Schema, readFile(t, l.Train.Name)); strings.Join(l.Train.Classes, " ") != want || !slices.Equal(again.Y, l.Train.Y) {
			t.Errorf("%s give the classes %q, want %s", labels, l.Train.Classes, want)
		}
		wantNote(t, l.Notes, "capitals")
	}
}

func TestSentinelsGetANote(t *testing.T) {
	for _, c := range []struct {
		format, odd string
		noted       bool
	}{
		{"%d.5", "-200", true}, {"%d", "999", true}, {"%d000", "-1", true}, {"%d", "-999.25", true},
		{"%d", "0", false}, {"%d", "60", false}, {"-%d", "-40", false},
	} {
		text := tableOf("c", append(numbered(c.format), c.odd, c.odd, c.odd)...)
		for _, target := range []string{"y", "c"} {
			notes := strings.Join(mustLoadText(t, text, Source{Target: target}).Notes, "\n")
			if strings.Contains(notes, c.odd+` in 3 rows of "c"; if it stands for no value, pass --missing `+c.odd) != c.noted {
				t.Errorf("%s among %s gives the notes %q", c.odd, c.format, notes)
			}
		}
		if !c.noted {
			continue
		}
		if notes := mustLoadText(t, text, Source{Missing: []string{c.odd}}).Notes; strings.Contains(fmt.Sprint(notes), "recurs") {
			t.Errorf("the cure leaves the notes %q", notes)
		}
	}
}

func TestRowsInDateOrderGetANote(t *testing.T) {
	days := numbered("2024-01-%02d")
	falling := slices.Clone(days)
	slices.Reverse(falling)
	shuffled := make([]string, len(days))
	for i, day := range days {
		shuffled[i*13%len(days)] = day
	}
	for text, want := range map[string]bool{
		tableOf("c", days...): true, tableOf("c", falling...): true, tableOf("c", slices.Repeat(days, 3)...): true,
		tableOf("year", numbered("19%02d")...): true, tableOf("size", numbered("19%02d")...): false, tableOf("c", shuffled...): false,
	} {
		isNoted := func(src Source) bool {
			return strings.Contains(fmt.Sprint(mustLoadText(t, text, src).Notes), "in date order")
		}
		if isNoted(Source{HoldOut: 0.2}) != want || isNoted(Source{HoldOut: 0.2, Test: text}) {
			t.Errorf("want a note only without a test file, and then %v, for\n%s", want, text)
		}
	}
}

const films = "Film,,Money,kind\nlength,code,gross,\n2h,m,1K,u\n4h,M,3000,v\n1h 60m,m,0.001M,v\n240m,M,3k,u\n"

func TestStoredSchemaOfVersion3(t *testing.T) {
	var s Schema
	err := json.Unmarshal([]byte(readFile(t, "testdata/schema-v3.json")), &s)
	if made := mustLoadText(t, films, Source{SchemaVersion: 3}).Schema; err != nil || !reflect.DeepEqual(made, &s) {
		t.Errorf("made %+v, stored %+v, %v", made, s, err)
	}
	set, _ := loadUnder(t, &s, "length,code,gross\n5h 30m,m,1M\n")
	if want := []float64{2.5, 0, 1, 998}; !slices.Equal(matrix(set), want) {
		t.Errorf("%q are %v, want %v", set.Columns, matrix(set), want)
	}
}

// A run that began under version 2 finds the examples that it had, right or wrong.
func TestVersion2KeepsItsReading(t *testing.T) {
	rows := rowsOf("%[4]v,%[2]v,%[3]v")
	for _, c := range []struct {
		text        string
		rows, width int
	}{
		{"a,b,y\n" + rows + "\"big,1,2\n" + rows + "pipe 3\",3,4\n", 31, 5},
		{tableOf("c", numbered("0%d7")...), 30, 1},
		{tableOf("c", slices.Repeat([]string{"m", "M", "k"}, 10)...), 30, 3},
		{"country,2019,2020\n" + rowsOf("%[6]v,%[2]v,%[3]v"), 31, 1},
		{"a,b,y\nTotal,480,502.5\n" + rows, 31, 5},
		{"a,y\nResponse,Response\n" + rowsOf("%[4]v,%[5]v"), 31, 4},
		{tableOf("c", numbered("%dh 5m")...), 30, 1},
		{tableOf("c", numbered("%d:00:00")...), 30, 4},
	} {
		l := mustLoadText(t, c.text, Source{SchemaVersion: 2})
		if again, _ := loadUnder(t, l.Schema, c.text); l.Train.Len() != c.rows || l.Train.Width() != c.width || again.Fingerprint() != l.Train.Fingerprint() {
			t.Errorf("%d rows of %q, and %d to predict, in\n%s", l.Train.Len(), l.Train.Columns, again.Len(), c.text)
		}
	}
}
