package data

import (
	"context"
	"fmt"
	"slices"

	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/setting"
)

// Loaded is the result of [Load].
type Loaded struct {
	// Train is the training set. Test is nil if the source has no test set
	// and holds nothing out.
	Train, Test *Set
	// HeldOut says that Test is the share that Source.HoldOut asks for, and not
	// a test set of the source's own.
	HeldOut bool
	// Schema reads further files as these were read.
	Schema *Schema
	// Notes are sentences for the user about what was guessed or changed, such
	// as a column that was one-hot encoded.
	Notes []string

	// Fold fills the numbers at these positions of Train's values anew.
	gaps        []int
	fillsMedian bool
}

// Load reads the data that src describes. It finds the format, compression and
// encoding from the content; docs/input.md has the rules. Whatever it learns
// from numbers, such as a scale or a mean to fill with, it learns from the
// training set alone.
func Load(ctx context.Context, src Source) (*Loaded, error) {
	err := src.normalize()
	if err != nil {
		return nil, err
	}
	if src.Format == formatText {
		return loadWindows(ctx, src)
	}
	r := &reader{ctx: ctx, src: src}
	found, err := r.readParts()
	if err != nil {
		return nil, err
	}
	schema, train, err := r.learnSchema(found)
	if err != nil {
		return nil, err
	}
	if schema.Format == formatCSV {
		r.noteSentinels(schema, train)
	}
	l := &Loaded{Train: train, Schema: schema, fillsMedian: src.Fill == "median"}
	err = r.findTestSet(l, found.test)
	if err != nil {
		return nil, err
	}
	err = r.fillTraining(l)
	if err != nil {
		return nil, err
	}
	schema.fitScaling(l.Train.X, src.Scale)
	l.Train.X = schema.scale(l.Train.X)
	if l.Test != nil {
		err = schema.finish(l.Test)
	}
	if err != nil {
		return nil, err
	}
	l.Notes = r.notes
	return l, nil
}

// readParts reads the training examples, and the test examples if there are any.
func (r *reader) readParts() (parts, error) {
	found, err := r.read(r.src.Data)
	if err != nil {
		return parts{}, err
	}
	format := found.train.format
	if r.src.Format != "" && r.src.Format != format {
		return parts{}, setting.Errorf("--format is %s, but %s holds %s", r.src.Format, found.train.name, formatDescriptions[format])
	}
	r.trainingFormat = format
	if format == formatCSV {
		return found, nil // how to read a test table depends on the columns
	}
	err = r.src.refuseCSVSettings(formatDescriptions[format])
	if err == nil && r.src.Test != "" {
		found.test, err = r.readTestPart(r.src.Test)
	}
	return found, err
}

// findTestSet sets l.Test from the test examples, from the test file, or else from
// rows that it takes out of l.Train.
func (r *reader) findTestSet(l *Loaded, test *examples) (err error) {
	if test == nil && r.src.Test != "" {
		r.hasPercentages = l.Schema.hasPercentages()
		test, err = r.readTestPart(r.src.Test)
	}
	if err == nil {
		err = r.checkUnused()
	}
	switch {
	case err != nil:
	case test != nil:
		l.Test, err = r.applySchema(l.Schema, test, true)
	case r.src.HoldOut > 0:
		r.noteTimeOrder(l.Schema, l.Train)
		l.HeldOut = true
		l.Train, l.Test, err = l.Train.Split(r.src.HoldOut, r.src.Seed)
		if err != nil {
			err = fmt.Errorf("%w; give a test file with --test, or pass --hold-out 0", err)
		}
	}
	return err
}

// learnSchema returns the schema of the training examples, as yet without
// fills and scaling, and the examples under it.
func (r *reader) learnSchema(found parts) (*Schema, *Set, error) {
	ex := found.train
	schema := &Schema{Version: r.src.SchemaVersion, Format: ex.format}
	var err error
	switch ex.format {
	case formatCSV:
		err = r.learnColumns(schema, ex)
	case formatLIBSVM:
		err = r.learnIndices(schema, found)
	default:
		schema.Shape = (&Set{X: ex.x}).Shape()
	}
	if err != nil {
		return nil, nil, err
	}
	if ex.targets == nil {
		return nil, nil, errNoTargets(ex)
	}
	if r.src.Task != Regress {
		schema.Classes, err = ex.targets.Classes(r.src.Task == Classify, &r.notes)
	}
	if err != nil {
		return nil, nil, err
	}
	train, err := schema.newSet(ex)
	return schema, train, err
}

// applySchema returns further examples under a schema, as yet without fills and
// scaling.
func (r *reader) applySchema(schema *Schema, ex *examples, needTargets bool) (*Set, error) {
	var err error
	switch {
	case ex.format != schema.Format:
		err = infile.Errorf(ex.name, "this is %s, but the training data was %s", formatDescriptions[ex.format], formatDescriptions[schema.Format])
	case ex.format == formatCSV:
		err = r.applyColumns(schema, ex, needTargets)
	case ex.format == formatLIBSVM:
		err = r.applyIndices(schema, ex)
	default:
		if shape := (&Set{X: ex.x}).Shape(); !slices.Equal(shape, schema.Shape) {
			err = infile.Errorf(ex.name, "an example has the shape %v, but in training it had %v", shape, schema.Shape)
		}
	}
	if err != nil {
		return nil, err
	}
	if needTargets && ex.targets == nil {
		return nil, errNoTargets(ex)
	}
	return schema.newSet(ex)
}

func errNoTargets(ex *examples) error {
	if ex.format == formatImages {
		return infile.Errorf(ex.name, `the labels are missing: they belong beside the images, under the same name with "labels" for "images" and "idx1" for "idx3"`)
	}
	return infile.Errorf(ex.name, "the rows have no labels")
}
