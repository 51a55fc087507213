// Package workbook writes a sheet of an Excel workbook as CSV text, so that one
// reader gives both kinds of table their meaning.
package workbook

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/data/internal/limit"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/rules"
	"github.com/untuned-go/untuned/internal/setting"
)

// Magic starts every zip archive, which a workbook is.
const Magic = "PK\x03\x04"

// Options say what to read.
type Options struct {
	// Sheet is a name or a number. By default it is the first sheet with a table.
	Sheet string
	// AnyIfAlone reads the only sheet of a workbook, whatever Sheet says.
	AnyIfAlone bool
	// Mark is the decimal mark of numbers that are stored as text, or 0 if unknown.
	Mark byte
	// Percent writes a cell that shows 5% as that, and not as the 0.05 that it stores.
	Percent bool
	// Rules are those of the schema's version.
	Rules rules.Set
}

// A Sheet is comma-separated text in which line n is row n.
type Sheet struct {
	Text []byte
	Mark byte // the decimal mark of all its numbers
}

// A book is an open workbook.
type book struct {
	archive
	ctx           context.Context
	rules         rules.Set
	sheets        []sheetEntry // those that have cells
	sharedStrings []string
	styles        []format
	room          int // the bytes that the cells of its sheets may still take
}

// A sheetEntry is what a workbook says about one of its sheets.
type sheetEntry struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

// Read reads the sheet of a workbook that the options choose.
func Read(ctx context.Context, name string, content []byte, o Options, notes *message.Notes) (sheet Sheet, err error) {
	defer func() {
		if err != nil {
			err = infile.Errorf(name, "%w", err)
		}
	}()
	b, err := open(ctx, content, o.Rules)
	if err != nil {
		return Sheet{}, err
	}
	var g *grid
	if o.Sheet == "" || o.AnyIfAlone && len(b.sheets) == 1 {
		g, err = b.firstTable()
	} else {
		g, err = b.chosenSheet(o.Sheet)
	}
	if err != nil {
		return Sheet{}, err
	}
	if o.Sheet == "" && len(b.sheets) > 1 {
		notes.Addf("%s: sheet %s is read, of %s; --sheet chooses another", name, message.Quote(g.name), b.listSheets())
	}
	if g.uncomputed != "" {
		return Sheet{}, fmt.Errorf("cell %s has a formula whose result is not stored; open the workbook in a spreadsheet program, and save it again", g.uncomputed)
	}
	return g.csv(o)
}

func open(ctx context.Context, content []byte, r rules.Set) (*book, error) {
	a, err := openArchive(content)
	if err != nil {
		return nil, err
	}
	related, err := a.relationships("/")
	if err != nil {
		return nil, err
	}
	part := a.findPart(related, "officeDocument", "/xl/workbook.xml")
	if path.Ext(part) == ".bin" {
		return nil, errOtherFormat
	}
	b := &book{archive: a, ctx: ctx, rules: r}
	b.room = int(min(limit.WorkbookBytes, max(limit.WorkbookAllowance, limit.SheetGrowth*a.size)))
	return b, b.readContents(part)
}

var errOtherFormat = errors.New("this is a zip archive, or a workbook in another format than .xlsx; unpack it, or save the sheet as CSV or .xlsx")

// readContents reads the main part, which lists the sheets, and what those share.
func (b *book) readContents(part string) error {
	contents, err := readPart[struct {
		Sheets     []sheetEntry `xml:"sheets>sheet"`
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
	}](b.archive, part)
	if err != nil {
		return err
	}
	if len(contents.Sheets) == 0 {
		return errOtherFormat
	}
	related, err := b.relationships(part)
	if err != nil {
		return err
	}
	worksheets := map[string]string{}
	for _, link := range related {
		if link.Type == "worksheet" {
			worksheets[link.ID] = link.Target
		}
	}
	for _, sheet := range contents.Sheets {
		sheet.part = worksheets[sheet.ID]
		if sheet.part != "" {
			b.sheets = append(b.sheets, sheet)
		}
	}
	err = b.readSharedStrings(b.findPart(related, "sharedStrings", "/xl/sharedstrings.xml"))
	if err != nil {
		return err
	}
	return b.readStyles(b.findPart(related, "styles", "/xl/styles.xml"), contents.Properties.Date1904)
}

func (b *book) listSheets() string {
	var names []string
	for _, sheet := range b.sheets {
		names = append(names, sheet.Name)
	}
	return message.List(names)
}

// firstTable passes over hidden sheets, and over those with only a few lines of
// text, as a cover has, unless there is no other.
func (b *book) firstTable() (*grid, error) {
	var fallback *grid
	seen := map[string]bool{}
	for _, wantVisible := range []bool{true, false} {
		for _, sheet := range b.sheets {
			isVisible := sheet.State == "" || sheet.State == "visible"
			if isVisible != wantVisible || seen[sheet.part] {
				continue
			}
			seen[sheet.part] = true
			g, err := b.readSheet(sheet)
			if err != nil || g.isTable() {
				return g, err
			}
			if fallback == nil && g.width > 0 {
				fallback = g
			}
		}
		if fallback != nil {
			return fallback, nil
		}
	}
	return nil, infile.ErrEmpty
}

func (b *book) chosenSheet(choice string) (*grid, error) {
	k := slices.IndexFunc(b.sheets, func(sheet sheetEntry) bool {
		return strings.EqualFold(strings.TrimSpace(sheet.Name), strings.TrimSpace(choice))
	})
	if position, err := strconv.Atoi(choice); k < 0 && err == nil && position <= len(b.sheets) {
		k = position - 1
	}
	if k < 0 {
		return nil, setting.Errorf("--sheet %s: the workbook has no such sheet, only %s", message.Quote(choice), b.listSheets())
	}
	g, err := b.readSheet(b.sheets[k])
	if err == nil && g.width == 0 {
		return nil, fmt.Errorf("sheet %s is empty; the workbook has %s", message.Quote(g.name), b.listSheets())
	}
	return g, err
}
