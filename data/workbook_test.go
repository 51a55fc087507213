package data

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// workbookFiles returns the files of a workbook, as zipped takes them, given the name
// and the XML of each sheet. Styles 1 to 4 show a date, per cent, a code and a time.
func workbookFiles(properties string, sheets ...string) []string {
	const (
		main   = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
		office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
		links  = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">`
	)
	var files []string
	var listed, linked string
	for i := 0; i < len(sheets); i += 2 {
		name, state, _ := strings.Cut(sheets[i], ":")
		listed += fmt.Sprintf(`<sheet name=%q state=%q sheetId="%d" r:id="r%[3]d"/>`, name, state, i+1)
		linked += fmt.Sprintf(`<Relationship Id="r%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`, i+1, office)
		files = append(files, fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1), "<worksheet "+main+">"+sheets[i+1]+"</worksheet>")
	}
	return append(files,
		"_rels/.rels", links+`<Relationship Id="r1" Type="`+office+`/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/workbook.xml", "<workbook "+main+` xmlns:r="`+office+`">`+properties+"<sheets>"+listed+"</sheets></workbook>",
		"xl/_rels/workbook.xml.rels", links+linked+"</Relationships>",
		"xl/sharedStrings.xml", "<sst "+main+"><si><t>"+strings.Repeat("long ", 6000)+"</t></si></sst>",
		"xl/styles.xml", "<styleSheet "+main+`><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts>`+
			`<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="9"/><xf numFmtId="164"/><xf numFmtId="20"/></cellXfs></styleSheet>`)
}

// sheetOf writes rows whose cells stand between bars. One that starts with a space is
// the rest of a c element, and one that starts with a quote is text.
func sheetOf(rows ...string) string {
	var xml strings.Builder
	for _, row := range rows {
		xml.WriteString("<row>")
		for cell := range strings.SplitSeq(row, "|") {
			switch {
			case cell == "":
				cell = ">"
			case cell[0] == '\'':
				cell = ` t="inlineStr"><is><t>` + cell[1:] + "</t></is>"
			case cell[0] != ' ':
				cell = "><v>" + cell + "</v>"
			}
			xml.WriteString("<c" + cell + "</c>")
		}
		xml.WriteString("</row>")
	}
	return "<sheetData>" + xml.String() + "</sheetData>"
}

func workbookOf(t testing.TB, sheets ...string) string {
	return zipped(t, workbookFiles("", sheets...)...)
}

func styled(style int, value string) string { return fmt.Sprintf(` s="%d"><v>%s</v>`, style, value) }

func TestWorkbookGivesWhatItsCSVDoes(t *testing.T) {
	f := excelize.NewFile()
	day := func(d int) time.Time { return time.Date(2024, 1, d, 0, 0, 0, 0, time.UTC) }
	for i, row := range [][]any{
		{"Sales"}, {}, {"# of rooms", "sold", "town", "garden", "y"},
		{0.3, day(2), "Oslo, \"old\"\ntown", true, 1.5}, {nil, day(20), "Rome", false, 2.5}, {1e-30, day(9), "Rome", true, 4},
	} {
		err := f.SetSheetRow("Sheet1", fmt.Sprint("B", i+2), &row)
		if err != nil {
			t.Fatal(err)
		}
	}
	content, err := f.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	head := "'a|'y"
	for name, c := range map[string]struct{ workbook, csv string }{
		"written by a library": {content.String(), "rooms,sold,town,garden,y\n0.3,2024-01-02,Oslo,TRUE,1.5\n,2024-01-20,Rome,FALSE,2.5\n1e-30,2024-01-09,Rome,TRUE,4\n"},
		"compressed":           {gzipped(t, workbookOf(t, "S", sheetOf(head, "1|0", "2|1"))), "a,y\n1,0\n2,1\n"},
		"all digits":           {workbookOf(t, "S", sheetOf(head, "0.30000000000000004|0", "5.0999999999999996|1")), "a,y\n0.30000000000000004,0\n5.1,1\n"},
		"per cent":             {workbookOf(t, "S", sheetOf(head, styled(2, "0.123")+"|0", "0.5|1")), "a,y\n0.123,0\n0.5,1\n"},
		"codes":                {workbookOf(t, "S", sheetOf(head, styled(3, "2116")+"|0", "'90210|1")), "a,y\n02116,0\n90210,1\n"},
		"times":                {workbookOf(t, "S", sheetOf(head, styled(4, "0.25")+"|0", styled(4, "0.6")+"|1")), "a,y\n6:00,0\n14:24,1\n"},
		"dates from 1904": {
			zipped(t, workbookFiles(`<workbookPr date1904="1"/>`, "S", sheetOf(head, styled(1, "1")+"|0", styled(1, "3.5")+"|1"))...),
			"a,y\n1904-01-02,0\n1904-01-04 12:00,1\n",
		},
		"text with decimal commas": {workbookOf(t, "S", sheetOf(head, "'1,5|0", "1.234|1")), "a,y\n1.5,0\n1.234,1\n"},
		"formulas and errors": {
			workbookOf(t, "S", sheetOf(head, " ><f>1+1</f><v>2</v>|0", ` t="e"><f>1/0</f><v>#DIV/0!</v>|1`, ` t="str"><f>""</f><v/>|1`, "4|0")),
			"a,y\n2,0\n,1\n,1\n4,0\n",
		},
		"merged cells": {
			workbookOf(t, "S", sheetOf(head, "'u|0", "|1", "'v|1")+`<mergeCells><mergeCell ref="A2:A3"/></mergeCells>`), "a,y\nu,0\nu,1\nv,1\n",
		},
		"text in runs, with its pronunciation": {
			workbookOf(t, "S", sheetOf(head, ` t="inlineStr"><is><r><t>_x0075_</t></r><r><t>p</t></r><rPh><t>z</t></rPh></is>|0`, "'up|1", "'v|1")),
			"a,y\nup,0\nup,1\nv,1\n",
		},
		"a merged header": {
			workbookOf(t, "S", sheetOf("'Shop|'Sales||'y", "|'Q1|'Q2", "'u|1|2|0", "'v|3|4|1")+
				`<mergeCells><mergeCell ref="A1:A2"/><mergeCell ref="B1:C1"/><mergeCell ref="D1:D2"/></mergeCells>`),
			"Shop,Q1,Q2,y\nu,1,2,0\nv,3,4,1\n",
		},
		"with a drawing's anchor": {
			workbookOf(t, "S", sheetOf(head, "1|0", "2|1")+`<anchor xmlns:d="x/spreadsheetDrawing"><d:row r="1">0</d:row></anchor>`), "a,y\n1,0\n2,1\n",
		},
		"months":              {formatted(t, "[$-409]mmm", "45292", "45323"), "a,y\n2024-01-01,0\n2024-02-01,1\n"},
		"padding and colours": {formatted(t, `0.0_h;[Red]-0.0`, "1.5", "3"), "a,y\n1.5,0\n3,1\n"},
		"after a cover and a hidden sheet": {
			workbookOf(t, "Empty", "", "Cover", sheetOf("'Sales", "'2024"), "Old:hidden", sheetOf(head, "8|0", "9|1"), "S", sheetOf(head, "1|0", "2|1")),
			"a,y\n1,0\n2,1\n",
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, want := mustLoadText(t, c.workbook, Source{Scale: Unscaled}).Train, mustLoadText(t, c.csv, Source{Scale: Unscaled}).Train
			if got.Fingerprint() != want.Fingerprint() {
				t.Errorf("%q are %v and %v, want %v and %v", got.Columns, matrix(got), got.Y, matrix(want), want.Y)
			}
		})
	}
}

// formatted returns a workbook whose column a has some numbers in a format, which is
// the number of a built-in one or else a pattern.
func formatted(t *testing.T, format string, numbers ...string) string {
	rows := []string{"'a|'y"}
	for i, x := range numbers {
		rows = append(rows, styled(3, x)+fmt.Sprint("|", i%2))
	}
	old, replacement := `formatCode="00000"`, fmt.Sprintf("formatCode=%q", format)
	if strings.Trim(format, "0123456789") == "" {
		old, replacement = `<xf numFmtId="164"`, fmt.Sprintf("<xf numFmtId=%q", format)
	}
	files := workbookFiles("", "S", sheetOf(rows...))
	files[len(files)-1] = strings.Replace(files[len(files)-1], old, replacement, 1)
	return zipped(t, files...)
}

func TestDurationsOfAWorkbookAreTheStoredNumbers(t *testing.T) {
	want := []float64{0.0006831597222222222, 1.25, 79.25, -0.5}
	for _, format := range []string{"[h]:mm", "[hh]:mm:ss", "[m]", "[Red][s].0", "mm:ss.000", "45", "46", "47", "78", "79", "80"} {
		content := formatted(t, format, "6.831597222222222E-4", "1.25", "79.25", "-0.5")
		feature, target := mustLoadText(t, content, Source{Scale: Unscaled}), mustLoadText(t, content, Source{Target: "a"})
		later, _ := loadUnder(t, feature.Schema, "a\n36:00:00\n")
		if !slices.Equal(matrix(feature.Train), want) || !slices.Equal(target.Train.Y, want) || matrix(later)[0] != 1.5 {
			t.Errorf("%s gives %v, as a target %v, and 36 hours are %v", format, matrix(feature.Train), target.Train.Y, matrix(later))
		}
	}
}

func TestTimesOfAWorkbookKeepTheirFractions(t *testing.T) {
	for _, c := range []struct {
		format, stored string
		version        int
		text           string
	}{
		{"h:mm:ss.00", "0.2500028935185185", 3, "6:00:00.25"}, {"75", "0.25", 3, "6:00"}, {"76", "0.25", 3, "6:00"},
		{"h:mm:ss.00", "0.2500028935185185", 2, "6:00"}, {"[h]:mm", "1.25", 2, "30:00:00"},
		{"22", "45000.25000868055", 3, "2023-03-15 06:00:00.75"}, {"22", "45000.25000868055", 2, "2023-03-15 06:00:01"},
		{"22", "45000.2500057928", 2, "2023-03-15 06:00:00"}, {"22", "2.2500057928", 2, "1900-01-02 06:00:01"},
		{"14", "59", 3, "1900-02-28"}, {"14", "61", 3, "1900-03-01"},
	} {
		src := Source{Scale: Unscaled, SchemaVersion: c.version}
		got := mustLoadText(t, formatted(t, c.format, c.stored, c.stored), src).Train
		want := mustLoadText(t, fmt.Sprintf("a,y\n%s,0\n%[1]s,1\n", c.text), src).Train
		if got.Fingerprint() != want.Fingerprint() {
			t.Errorf("in version %d, %s as %s is %v, want %v", c.version, c.stored, c.format, matrix(got), matrix(want))
		}
	}
}

func TestAWorkbooksOwnFormatsReplaceBuiltInOnes(t *testing.T) {
	for _, c := range []struct {
		id, pattern string
		version     int
		role        string
	}{{"72", "0.0", 3, "number"}, {"59", "m/d/yy", 3, "date"}, {"72", "0.0", 2, "date"}, {"59", "m/d/yy", 2, "number"}} {
		files := workbookFiles("", "S", sheetOf("'a|'y", styled(3, "45000")+"|0", styled(3, "45002")+"|1"))
		files[len(files)-1] = strings.NewReplacer("164", c.id, "00000", c.pattern).Replace(files[len(files)-1])
		if role := mustLoadText(t, zipped(t, files...), Source{SchemaVersion: c.version}).Schema.Columns[0].Role; role != c.role {
			t.Errorf("%+v gives the role %s", c, role)
		}
	}
}

func TestEscapedEmojiTellLabelsApart(t *testing.T) {
	content := workbookOf(t, "S", sheetOf("'a|'y", "1|'ok_xD83D__xDE00_", "2|'ok_xD83D__xDE22_", "3|'no"))
	for version, want := range map[int][]string{2: {"no", "ok"}, 3: {"no", "ok😀", "ok😢"}} {
		if got := mustLoadText(t, content, Source{SchemaVersion: version}).Train.Classes; !slices.Equal(got, want) {
			t.Errorf("version %d has the classes %q, want %q", version, got, want)
		}
	}
}

func TestEveryPartOfAWorkbookMustMatchItsChecksum(t *testing.T) {
	files := workbookFiles("", "S", sheetOf("'a|'y", `1| t="s"><v>0</v>`, "2|'u"))
	sound := zipped(t, files...)
	for k := 1; k < len(files); k += 2 {
		sum := binary.LittleEndian.AppendUint32(nil, crc32.ChecksumIEEE([]byte(files[k])))
		_, err := loadText(t, strings.ReplaceAll(sound, string(sum), "oops"), Source{})
		wantError(t, err, "checksum")
	}
}

func TestPartsOfAWorkbookAreFoundByTheirRelationships(t *testing.T) {
	files := workbookFiles("", "S", sheetOf("'a|'b|'y", styled(1, "45000")+`| t="s"><v>0</v>|0`, styled(1, "45002")+"|'u|1"))
	want := mustLoadText(t, zipped(t, files...), Source{}).Train
	const links = `<Relationship Type="x/styles" Target="../Look.xml"/><Relationship Type="x/sharedStrings" Target="/words.xml"/>`
	mover := strings.NewReplacer("xl/workbook.xml", "a/main.xml", "xl/_rels/workbook", "a/_rels/main", "xl/worksheets", `a\worksheets`,
		"xl/styles", "look", "xl/sharedStrings", "words", `sheet1.xml"/>`, `sheet1.xml"/>`+links)
	for k := range files {
		files[k] = mover.Replace(files[k])
	}
	if got := mustLoadText(t, zipped(t, files...), Source{}).Train; got.Fingerprint() != want.Fingerprint() || !slices.Equal(got.Columns, want.Columns) {
		t.Errorf("%q are %v, want %v", got.Columns, matrix(got), matrix(want))
	}
}

// To make room for the empty cells of these rows would take gigabytes.
func TestEmptyCellsFarFromTheTableCostNothing(t *testing.T) {
	rows := slices.Repeat([]string{`1|0| r="XFD9" t="str"><f>""</f><v/>`, "2|1"}, 2000)
	content := workbookOf(t, "S", sheetOf(append([]string{"'a|'y"}, rows...)...))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	l := mustLoadText(t, content, Source{})
	runtime.ReadMemStats(&after)
	if megabytes := (after.TotalAlloc - before.TotalAlloc) >> 20; l.Train.Len() != len(rows) || megabytes > 50 {
		t.Errorf("%d rows took %d MB", l.Train.Len(), megabytes)
	}
}

func TestPerCentOfAWorkbookFollowsTraining(t *testing.T) {
	later := workbookOf(t, "S", sheetOf("'a|'y", styled(2, "0.07")+"|0"))
	for training, want := range map[string]float64{"a,y\n5%,0\n9%,1\n": 7, "a,y\n0.05,0\n0.09,1\n": 0.07} {
		l := mustLoadText(t, training, Source{Test: later, Scale: Unscaled})
		if set, _ := loadUnder(t, l.Schema, later); matrix(set)[0] != want || matrix(l.Test)[0] != want {
			t.Errorf("after %q, 7%% is %v to predict and %v to test", training, matrix(set), matrix(l.Test))
		}
	}
}

func TestChoiceOfSheet(t *testing.T) {
	content := workbookOf(t, "North", sheetOf("'a|'y", "1|0", "2|1"), "South", sheetOf("'a|'y", "3|0", "4|1"))
	wantNote(t, mustLoadText(t, content, Source{}).Notes, `sheet "North" is read, of "North", "South"; --sheet`)
	for _, sheet := range []string{"south", "2"} {
		l := mustLoadText(t, content, Source{Sheet: sheet, Scale: Unscaled, Test: workbookOf(t, "Only", sheetOf("'a|'y", "5|0"))})
		if !slices.Equal(matrix(l.Train), []float64{3, 4}) || l.Test.Len() != 1 {
			t.Errorf("--sheet %s gave %v", sheet, matrix(l.Train))
		}
	}
	for text, want := range map[string]string{content: `only "North", "South"`, "a,y\n1,0\n2,1\n": "--sheet is for Excel workbooks"} {
		_, err := loadText(t, text, Source{Sheet: "East"})
		wantError(t, err, want)
		if !errors.Is(err, ErrSetting) {
			t.Errorf("%v does not match ErrSetting", err)
		}
	}
}

func TestWorkbookErrors(t *testing.T) {
	sound := workbookOf(t, "S", sheetOf("'a|'y", "1|0", "2|1"))
	repeated := func(row string, times int) string {
		return workbookOf(t, "S", sheetOf(slices.Repeat([]string{row}, times)...))
	}
	for _, c := range [][2]string{
		{workbookOf(t, "S", sheetOf("'Title", "", "'a|'y", "1|0", "2|1", "'three|1", "4|1")), `in:6: column "a" holds numbers`},
		{workbookOf(t, "S", sheetOf("'a|'y", "1|0", " ><f>A2+1</f><v/>|1")), "cell A3 has a formula whose result is not stored"},
		{workbookOf(t, "S", sheetOf("'a|'y", "1|0", "2|1", "3|<", "4|1")), "damaged"},
		{workbookOf(t, "S", sheetOf("'a|'y", "1|0", ` t="s"><v>9</v>|1`, "3|1")), "damaged"},
		{workbookOf(t, "S", `<sheetData><row r="2"/><row r="1"/></sheetData>`), "rows are out of order"},
		{workbookOf(t, "S", sheetOf("'a|'y", `1| r="A2"><v>0</v>`)), "cells are out of order"},
		{workbookOf(t, "S", ""), "empty"},
		{sound[:len(sound)/2], "damaged"},
		{zipped(t, "table.csv", "a,y\n"), "unpack it"},
		// Each of these is a few kilobytes, and would take far more once read.
		{workbookOf(t, "S", strings.Repeat(" ", 33<<20)), "100 times its size"},
		{repeated(` r="XFD1"><v>1</v>`, 20000), "grows past the limit"},
		{repeated(` t="s"><v>0</v>`, 20000), "grows past the limit"},
		{workbookOf(t, "S", sheetOf(append([]string{` r="XFD1"><v>1</v>`}, slices.Repeat([]string{"1|2"}, 5000)...)...)), "grows past the limit"},
	} {
		_, err := loadText(t, c[0], Source{})
		wantError(t, err, c[1])
	}
}

func FuzzWorkbook(f *testing.F) {
	sheet := sheetOf("'a|'b|'y", styled(1, "45000.5")+"|'1,5|0", styled(1, "45003")+`| t="b"><v>1</v>|1`) + `<mergeCells><mergeCell ref="A2:A3"/></mergeCells>`
	files := workbookFiles("", "S", sheet)
	for k := 1; k < len(files); k += 2 {
		f.Add(byte(k/2), strings.ReplaceAll(files[k], "long ", ""))
	}
	f.Fuzz(func(t *testing.T, part byte, content string) {
		changed := slices.Clone(files)
		changed[2*int(part)%len(files)+1] = content
		checkLoad(t, zipped(t, changed...), Source{})
	})
}
