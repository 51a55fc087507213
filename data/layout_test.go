package data

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// rowsOf returns 30 lines in a format, which may use these by their number: 1 a count
// from 0, 2 and 3 measurements, 4 one of three towns, 5 a class, 6 a word for each row.
func rowsOf(format string) string {
	var text strings.Builder
	for i := range 30 {
		town, class := []string{"Oslo", "Rome", "Bern"}[i%3], []string{"No", "Yes"}[i/2%2]
		fmt.Fprintf(&text, format+"\n", i, float64(i*7%30)+1.5, float64(i*11%30)+2.25, town, class, fmt.Sprintf("land%c%c", 'a'+i/26, 'a'+i%26))
	}
	return text.String()
}

func columnNames(s *Schema) string {
	var names []string
	for _, c := range s.Columns {
		names = append(names, c.Name)
	}
	return strings.Join(names, "|")
}

func TestHeaders(t *testing.T) {
	numbers, sales := rowsOf("%[2]v,%[3]v,%[2]v"), rowsOf("%[4]v,%[2]v,%[3]v,%[2]v")
	countries, survey := rowsOf("%[6]v,%[2]v,%[3]v,%[2]v"), rowsOf("%[1]v,%[5]v,%[4]v,%[5]v")
	for _, c := range []struct{ name, header, rows, names, note string }{
		{"years", "country,2019,2020,2021", countries, "country|2019|2020|2021", "taken as names"},
		{"falling years", "town,2020,2010,1995", sales, "town|2020|2010|1995", ""},
		{"two years", "country,2019,2024", rowsOf("%[6]v,%[2]v,%[3]v"), "country|2019|2024", ""},
		{"one year", "town,2019", rowsOf("%[4]v,%[2]v"), "town|2019", ""},
		{"years and a total", "2000,2010,total", numbers, "2000|2010|total", ""},
		{"wavelengths", "400.5,410.5,420.5", numbers, "400.5|410.5|420.5", ""},
		{"months", "town,1,2,3", sales, "town|1|2|3", ""},
		{"uneven wavelengths", "country,400,435,520", countries, "country|400|435|520", "--header no"},
		{"pandas", ",0,1", rowsOf("%[1]v,%[2]v,%[3]v"), "1|0|1", "index"},
		{"pandas, with a name", ",brix,0,1", rowsOf("%[6]v,%[2]v,%[3]v,%[2]v"), "1|brix|0|1", "index"},
		{"a survey", "id,Smoker?,Region,Car?\n,Response,Response,Response", survey, "id|Smoker? Response|Region Response|Car? Response", "lines 1 to 2 are joined"},
		{"boxes to tick", "id,Fruit?,,Car?\n,Apple,Pear,Response", strings.NewReplacer("Oslo", "Apple,", "Rome", ",Pear", "Bern", "Apple,Pear").Replace(rowsOf("%[1]v,%[4]v,%[5]v")), "id|Fruit? Apple|Fruit? Pear|Car? Response", "joined"},
		{"three rows", "Q0,Q1,Q2,Q3\nNumber,Smoker?,Region,Car?\n{a},{b},{c},{d}", survey, "Q0 Number {a}|Q1 Smoker? {b}|Q2 Region {c}|Q3 Car? {d}", "lines 1 to 3"},
		{"only text", "Smoker?,Car?\nResponse,Response", rowsOf("%[4]v,%[5]v"), "Smoker? Response|Car? Response", "joined"},
		{"a group", "Shop,Sales,,Result\n,Q1,Q2,", sales, "Shop|Sales Q1|Sales Q2|Result", "joined"},
		{"a group, merged down", "Shop,Sales,,Result\nShop,Q1,Q2,Result", sales, "Shop|Sales Q1|Sales Q2|Result", "joined"},
		{"groups", ",Sales,,Costs\nShop,Q1,Q2,Q1", sales, "Shop|Sales Q1|Sales Q2|Costs Q1", "joined"},
		{"groups under a title", "Report,,,\n\n,Sales,,Costs\nShop,Q1,Q2,Q1", sales, "Shop|Sales Q1|Sales Q2|Costs Q1", "title"},
		{"years as groups", "Shop,2019,,2020\n,Q1,Q2,Q1", sales, "Shop|2019 Q1|2019 Q2|2020 Q1", "joined"},
		{"years in a group", "Shop,Sales,,\n,2019,2020,2021", sales, "Shop|Sales 2019|Sales 2020|Sales 2021", "joined"},
		{"units", "a,b,y\ncm,%,kg", numbers, "a cm|b %|y kg", "joined"},
		{"a title in two cells", "Report,,,printed in May\nShop,a,b,y", sales, "Shop|a|b|y", "title"},
	} {
		t.Run(c.name, func(t *testing.T) {
			l := mustLoadText(t, c.header+"\n"+c.rows, Source{})
			if got := columnNames(l.Schema); got != c.names || l.Train.Len() != 30 {
				t.Fatalf("%d rows of %s, want 30 of %s", l.Train.Len(), got, c.names)
			}
			wantNote(t, l.Notes, c.note)
			first, _, _ := strings.Cut(c.rows, "\n")
			if later, _ := loadUnder(t, l.Schema, c.header+"\n"+first); later.Fingerprint() != l.Train.Subset([]int{0}).Fingerprint() {
				t.Errorf("a file with only the first row gives %v", matrix(later))
			}
		})
	}
}

func TestFirstRowsThatAreData(t *testing.T) {
	for first, rows := range map[string]string{
		"2019,2020":         rowsOf("20%02[1]d,20%02[1]d"),
		"0,20,40":           rowsOf("%[2]v,%[3]v,%[2]v"),
		"10,20,25":          rowsOf("%[2]v,%[3]v,%[2]v"),
		"a,b,y\nRiga,,Yes":  rowsOf("%[4]v,%[2]v,%[5]v"),
		"a,b\nRiga,Yes":     rowsOf("%[4]v,%[5]v"),
		"a,b,y\nZed,NA,1.5": rowsOf("%[6]v,%[2]v,%[3]v"),
	} {
		l := mustLoadText(t, first+"\n"+rows, Source{})
		if l.Train.Len() != 31 {
			t.Errorf("after %q there are %d rows: %q", first, l.Train.Len(), l.Notes)
		}
		if !l.Schema.Header {
			wantNote(t, l.Notes, "line 1 is read as data")
		}
	}
}

func TestOneRowOfYearsIsPredicted(t *testing.T) {
	l := mustLoadText(t, rowsOf("19%02[1]d,19%02[1]d,%[2]v"), Source{Scale: Unscaled})
	if later, _ := loadUnder(t, l.Schema, "1950,1955\n"); !slices.Equal(matrix(later), []float64{1950, 1955}) {
		t.Errorf("the row is %v", matrix(later))
	}
}

// Without the note, the predictions would be one row short in silence.
func TestALaterFileWhoseNumbersAreTakenAsNamesGetsANote(t *testing.T) {
	rows := rowsOf("%[2]v,%[3]v,%[2]v")
	for header, want := range map[string]bool{"": true, "100,200,300\n": false} {
		_, notes := loadUnder(t, mustLoadText(t, header+rows, Source{}).Schema, "100,200,300\n"+rows)
		if strings.Contains(strings.Join(notes, "\n"), "taken as names") != want {
			t.Errorf("after the header %q, the notes are %q", header, notes)
		}
	}
}

func TestEitherRowOfAHeaderNamesAColumn(t *testing.T) {
	text := "Shop,Sales,,Result\n,Q1,Q2,\n" + rowsOf("%[4]v,%[2]v,%[3]v,%[2]v")
	l := mustLoadText(t, text+text, Source{Target: "q2", Drop: []string{"Shop"}, Scale: Unscaled})
	later, _ := loadUnder(t, l.Schema, "Result,Q1\n7,8\n")
	if !slices.Equal(l.Train.Columns, []string{"Sales Q1", "Result"}) || l.Train.Len() != 60 || !slices.Equal(matrix(later), []float64{8, 7}) {
		t.Errorf("%d rows of %q, and later %v", l.Train.Len(), l.Train.Columns, matrix(later))
	}
}

func TestANameWinsOverTheNumberOfAnIndex(t *testing.T) {
	l := mustLoadText(t, ",0,1,2\n"+rowsOf("%[1]v,%[2]v,%[3]v,%[2]v"), Source{Target: "1"})
	if !slices.Equal(l.Train.Columns, []string{"0", "2"}) || l.Train.Y[0] != 2.25 {
		t.Errorf("%q predict %v", l.Train.Columns, l.Train.Y)
	}
}

func TestStrayQuotes(t *testing.T) {
	mixed, words := rowsOf("%[2]v,%[4]v,%[3]v"), rowsOf("%[4]v,%[4]v,%[5]v")
	for want, text := range map[string]string{
		"in:32: a quote opens here and closes on line 63":   mixed + "1,\"big,2\n" + mixed + "3,pipe 3\",4\n",
		"in:2: a quote opens here and closes on line 3":     "1,\",2\n3,\",4\n" + mixed,
		"in:302: a quote opens here and closes on line 303": strings.Repeat(mixed, 10) + "1,\"a,2\n3,b\",4\n",
		"in:32: a quote opens here and closes on line 33":   words + "Oslo,Rome,\"No\nBern,Rome,Yes\"\n",
		"in:32: a quote opens here and closes on line 39":   mixed + "1,a,\"2\n" + strings.Repeat("3,Oslo\n", 6) + "3,a,4\"\n",
		"in:2: a quote opens here and closes on line 33":    "1,\"big,2\n" + mixed + "3,pipe,4\"\n" + mixed,
	} {
		_, err := loadText(t, "a,b,y\n"+text, Source{})
		wantError(t, err, want)
	}
	// These cells have as many commas as rows do.
	for _, text := range []string{mixed + "1,\"Dear, sir\nyes, Rome\",4\n", words + "Oslo,\"u, v\nw, x\",No\n", mixed + "1,\"a, b, c\nd, e, f\ng, h, i\nj, k, l\",4\n"} {
		if l := mustLoadText(t, "a,b,y\n"+text, Source{}); l.Train.Len() != 31 {
			t.Errorf("%d rows, want 31", l.Train.Len())
		}
	}
}

func TestCellsOfSeveralLinesVouchForEachOther(t *testing.T) {
	const header, doubtful = "address,n,y\n", "\"High St, 1, 2\nLeeds\",3,4\n"
	rows := rowsOf("%[4]v,%[2]v,%[3]v")
	long := strings.Repeat("\"Main St\nYork\",5,6\n", 2) + rows
	for text, want := range map[string]int{long + doubtful: 33, strings.Repeat(doubtful, 20): 20} {
		if l := mustLoadText(t, header+text, Source{Task: Regress}); l.Train.Len() != want {
			t.Errorf("%d rows, want %d", l.Train.Len(), want)
		}
	}
	_, err := loadText(t, header+long+"\"big,1,2\n"+rows+"3\",1,2\n", Source{})
	wantError(t, err, "in:36: a quote opens here")
}

func TestShortRowsArePadded(t *testing.T) {
	full, short, padded := rowsOf("%[2]v,%[3]v,%[1]v,%[4]v"), rowsOf("%[2]v,%[3]v"), rowsOf("%[2]v,%[3]v,,")
	for _, c := range [][2]string{
		{short + short + full, padded + padded + full},
		{full + full + short, full + full + padded},
		{strings.Repeat(short, 8) + full, strings.Repeat(padded, 8) + full},
		{"1,2,3\n" + full, "1,2,3,\n" + full},
	} {
		const header = "w,y,n,remark\n"
		got, want := mustLoadText(t, header+c[0], Source{Target: "y"}), mustLoadText(t, header+c[1], Source{Target: "y"})
		if got.Train.Fingerprint() != want.Train.Fingerprint() {
			t.Errorf("%d rows of %q, want %d of %q", got.Train.Len(), got.Train.Columns, want.Train.Len(), want.Train.Columns)
		}
		wantNote(t, got.Notes, "fewer cells than the header")
		_, kept, _, err := got.Schema.LoadKeeping(t.Context(), Source{Data: "-", Stdin: strings.NewReader(header + "5,6\n")}, []string{"remark"})
		if err != nil || kept[1][0] != "" {
			t.Errorf("a short row to predict keeps %q: %v", kept, err)
		}
		_, err = loadText(t, header+c[0], Source{Strict: true})
		wantError(t, err, "but the table has 4 columns")
	}
	german := strings.NewReplacer(",", ";", ".", ",").Replace("w,y,n,remark\n" + short + short + full)
	if l := mustLoadText(t, german, Source{Target: "2"}); l.Train.Len() != 90 || l.Train.Y[0] != 2.25 {
		t.Errorf("with decimal commas the targets are %v", l.Train.Y)
	}
	for want, text := range map[string]string{"in:2: the row has 2 cells": short, "in:32: the row has 3 cells": full + "1,2,3\n"} {
		_, err := loadText(t, "w,y,n,remark\n"+text, Source{Target: "y"})
		wantError(t, err, want)
	}
}

func TestTotalsAreSkipped(t *testing.T) {
	const header, sums, means = "town,staff,sales\n", ",480,502.5\n", ",16,16.75\n"
	rows := rowsOf("%[4]v,%[2]v,%[3]v")
	half := strings.Index(rows, "Oslo,16.5")
	clean := mustLoadText(t, header+rows, Source{})
	for _, text := range []string{
		"Total" + sums + rows, "Average" + means + rows, "World" + sums + rows, rows + "Gesamt" + sums, rows + sums,
		rows + "Total" + sums + "Mean" + means, rows[:half] + "Total" + sums + rows[half:],
	} {
		l := mustLoadText(t, header+text, Source{})
		predicted, notes := loadUnder(t, clean.Schema, header+text)
		if want := clean.Train.Fingerprint(); l.Train.Fingerprint() != want || predicted.Fingerprint() != want {
			t.Errorf("%d rows to train on and %d to predict in\n%s", l.Train.Len(), predicted.Len(), text)
		}
		wantNote(t, l.Notes, "sums up the others, so it is skipped")
		wantNote(t, notes, "sums up the others, so it is skipped")
	}

	doubling := "x,y\n"
	for i := range 20 {
		doubling += fmt.Sprintf("%d,%d\n", i%3, 1<<i)
	}
	if l := mustLoadText(t, doubling, Source{}); l.Train.Len() != 20 {
		t.Errorf("%d powers of two, want 20", l.Train.Len())
	}
	if l := mustLoadText(t, header+"Oslo,480,7\n"+rows, Source{}); l.Train.Len() != 31 {
		t.Errorf("a row of a usual town is skipped for one sum: %q", l.Notes)
	}
	subtotals := mustLoadText(t, header+rows+"Subtotal"+sums+rows+"Subtotal"+sums, Source{})
	wantNote(t, subtotals.Notes, `in:32: a row that starts with "Subtotal" is read as an example (2 such rows`)
}
