package data

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/untuned-go/untuned/data/internal/images"
	"github.com/untuned-go/untuned/data/internal/libsvm"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/targets"
	"github.com/untuned-go/untuned/data/internal/workbook"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/setting"
)

// The formats, as a Schema stores them. A sheet of a workbook counts as CSV.
const (
	formatCSV    = "csv"
	formatLIBSVM = "libsvm"
	formatImages = "images"
	formatDense  = "dense" // generated
)

var formatDescriptions = map[string]string{
	formatCSV: "a CSV table", formatLIBSVM: "LIBSVM data", formatImages: "images", formatDense: "generated data", formatText: "a text",
}

// examples are what a file holds, before a schema gives it a meaning.
type examples struct {
	name    string
	format  string
	x       Features      // nil until a table's columns are known
	targets *targets.List // nil if there are none, and as long as x is

	// A table is parsed once its columns are known. Of a workbook, the separator and
	// the decimal mark are known already.
	text            []byte
	separator, mark byte
	kept            [][]string // as Schema.LoadKeeping returns them

	zeroLine int // the first line of a LIBSVM file with the index 0
}

// parts are what a name or path holds. Most have no test part.
type parts struct{ train, test *examples }

// A reader reads the files of one Source.
type reader struct {
	ctx   context.Context
	src   Source
	keep  []string // the columns whose text is wanted
	notes message.Notes

	// These describe the training data, once it is read.
	trainingFormat string
	hasPercentages bool

	sawWorkbook, sawNamedSet bool
}

// read finds out what a name or path holds.
func (r *reader) read(path string) (parts, error) {
	if path == "synthetic" {
		return r.readSynthetic()
	}
	if set, ok := namedSets[path]; ok {
		r.sawNamedSet = true
		return r.readNamed(path, set)
	}
	if path != infile.Stdin {
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(path, `./\`) {
			return parts{}, infile.Errorf(path, "%w, and it is none of the named sets %s", fs.ErrNotExist, strings.Join(Names(), ", "))
		}
		if err == nil && info.IsDir() {
			return imageParts(images.ReadFolder(r.ctx, path))
		}
	}
	return infile.With(r.ctx, path, r.src.Stdin, r.readFile)
}

// readTestPart reads the test examples of a path that has two parts, and
// otherwise all of it.
func (r *reader) readTestPart(path string) (*examples, error) {
	found, err := r.read(path)
	return cmp.Or(found.test, found.train), err
}

// checkUnused speaks of the settings for which no file had a use.
func (r *reader) checkUnused() error {
	if r.src.Download && !r.sawNamedSet {
		r.notes.Addf("--download has no use, since %s needs no fetching", infile.DisplayName(r.src.Data))
	}
	if r.src.Sheet != "" && !r.sawWorkbook {
		return setting.Errorf("--sheet is for Excel workbooks, and %s is none", infile.DisplayName(r.src.Data))
	}
	return nil
}

func (r *reader) readFile(in *infile.File) (parts, error) {
	found, err := imageParts(images.Read(r.ctx, in))
	if err != nil || found.train != nil {
		return found, err
	}
	head, _ := in.Peek(len(workbook.Magic)) // a failure shows again at the next read
	if string(head) == workbook.Magic {
		found.train, err = r.readWorkbook(in)
	} else {
		found.train, err = r.readTextFile(in)
	}
	return found, err
}

func imageParts(found images.Parts, err error) (parts, error) {
	if err != nil {
		return parts{}, err
	}
	return parts{imageExamples(found.Train), imageExamples(found.Test)}, nil
}

func imageExamples(set *images.Set) *examples {
	if set == nil {
		return nil
	}
	x := &Images{Channels: set.Channels, Height: set.Height, Width: set.Width, Pixels: set.Pixels}
	return &examples{name: set.Name, format: formatImages, x: x, targets: set.Targets}
}

// readSynthetic generates the same examples whatever the seed of the run.
func (r *reader) readSynthetic() (parts, error) {
	const trainRows, testRows = 8000, 2000
	config := Synthetic{Rows: trainRows + testRows, Cols: 50, Classes: 2, Noise: 0.2, Seed: 1}
	if r.src.Task == Regress {
		config.Classes = 0
	}
	set, err := config.Generate()
	if err != nil {
		return parts{}, err
	}
	rows := func(from, to int) *examples {
		x := &Dense{Cols: config.Cols, Values: set.X.(*Dense).Values[from*config.Cols : to*config.Cols]}
		return &examples{name: set.Name, format: formatDense, x: x, targets: &targets.List{File: set.Name, Values: set.Y[from:to]}}
	}
	return parts{train: rows(0, trainRows), test: rows(trainRows, config.Rows)}, nil
}

func (r *reader) readWorkbook(in *infile.File) (*examples, error) {
	content, err := infile.ReadAll(in, in.Size, nil)
	if err != nil {
		return nil, infile.Errorf(in.Name, "%w", err)
	}
	sheet, err := workbook.Read(r.ctx, in.Name, content, workbook.Options{
		Sheet: r.src.Sheet, AnyIfAlone: r.sawWorkbook,
		Mark: map[string]byte{"point": '.', "comma": ','}[r.src.Decimal], Percent: r.hasPercentages, Rules: r.src.rules(),
	}, &r.notes)
	r.sawWorkbook = true
	return &examples{name: in.Name, format: formatCSV, text: sheet.Text, separator: ',', mark: sheet.Mark}, err
}

// readTextFile reads a LIBSVM file, or the text of a CSV file.
func (r *reader) readTextFile(in *infile.File) (*examples, error) {
	text, note, err := in.Text()
	if err != nil {
		return nil, err
	}
	if note != "" {
		r.notes = append(r.notes, note)
	}
	isLIBSVM := r.src.Format == formatLIBSVM
	if r.src.Format == "" {
		isLIBSVM = libsvm.Detect(text) || r.trainingFormat == formatLIBSVM && libsvm.HasOnlyLabels(text)
	}
	if !isLIBSVM {
		return &examples{name: in.Name, format: formatCSV, text: text}, nil
	}
	file, err := libsvm.Parse(r.ctx, in.Name, text)
	if err != nil {
		return nil, err
	}
	x := &Sparse{Cols: file.Cols, Start: file.Start, Index: file.Index, Values: file.Values}
	return &examples{name: in.Name, format: formatLIBSVM, x: x, targets: file.Targets, zeroLine: file.ZeroLine}, nil
}
