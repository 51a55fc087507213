package data

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/untuned-go/untuned/data/internal/limit"
	"github.com/untuned-go/untuned/data/internal/message"
	"github.com/untuned-go/untuned/data/internal/spelling"
	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/rules"
	"github.com/untuned-go/untuned/internal/setting"
)

// A Schema records how a training file became a [Set], so that another file can
// become one in the same way. [Load] makes it; store it as JSON with the model.
type Schema struct {
	// Version chooses the rules by which files are read. A stored schema keeps its own.
	Version int `json:"version"`
	// Format is "csv", "libsvm", "images", "text", or "dense" for generated data.
	Format string `json:"format"`
	// Shape is the shape of one example, as Set.Shape gives it.
	Shape []int `json:"shape"`
	// Classes names the classes. It is nil for regression.
	Classes []string `json:"classes,omitempty"`
	// Feature or channel j of a set is (x - Shift[j]) / Scale[j], where x is the
	// number in the file. Nil means 0 and 1.
	Shift []float64 `json:"shift,omitempty"`
	Scale []float64 `json:"scale,omitempty"`

	// ZeroBased says that LIBSVM indices count from 0.
	ZeroBased bool `json:"zero_based,omitempty"`

	// Columns describes every column of a table, in the file's order.
	Columns []Column `json:"columns,omitempty"`
	// Header says that the file named its columns.
	Header bool `json:"header,omitempty"`
	// Missing and Strict are those of the Source, and hold for later files too.
	Missing []string `json:"missing,omitzero"`
	Strict  bool     `json:"strict,omitempty"`
}

// Load reads src.Data as the training data was read: with the same features in
// the same order, the same scaling and the same classes. The set's Y is nil if
// the file has no targets. Of a named set or a folder it reads the test part.
// The notes are as in [Loaded].
//
// CSV columns are matched by name, and others are ignored; without a header
// they are matched by position. Of the settings in src, those about the form of
// the file apply (Format, Header, Decimal, DateOrder, Sheet, Missing, Fill, Strict),
// and those that the schema has settled are ignored.
//
// If src has Test in place of Data, that file is read as examples to learn from or
// to score: it must have targets, and the rows of a table without one are skipped.
func (s *Schema) Load(ctx context.Context, src Source) (set *Set, notes []string, err error) {
	set, _, notes, err = s.LoadKeeping(ctx, src, nil)
	return set, notes, err
}

// LoadKeeping is [Schema.Load], and also returns the text of some columns of a
// table, such as an identifier to print beside each prediction. The first row of
// kept has their names, and row i+1 their cells in example i.
func (s *Schema) LoadKeeping(ctx context.Context, src Source, columns []string) (set *Set, kept [][]string, notes []string, err error) {
	err = s.validate()
	if err != nil {
		return nil, nil, nil, fmt.Errorf("the stored schema cannot be used: %w", err)
	}
	needTargets := src.Data == ""
	if needTargets {
		src.Data, src.Test = src.Test, ""
	}
	src, err = s.settle(src)
	switch {
	case err != nil:
		return nil, nil, nil, err
	case len(columns) > 0 && s.Format != formatCSV:
		return nil, nil, nil, setting.Errorf("--keep is for tables, and the training data was %s", formatDescriptions[s.Format])
	case s.Format == formatText:
		set, notes, err = s.loadWindows(ctx, src)
		return set, nil, notes, err
	}
	r := &reader{ctx: ctx, src: src, keep: columns, trainingFormat: s.Format, hasPercentages: s.hasPercentages()}
	set, kept, err = r.readUnder(s.withFill(src), needTargets)
	if err != nil {
		return nil, nil, nil, err
	}
	return set, kept, r.notes, nil
}

// settle returns the source of a later file, with the settings that training fixed.
func (s *Schema) settle(src Source) (Source, error) {
	src.Target, src.Drop, src.Categorical, src.Numeric, src.Task = "", nil, nil, nil, Classify
	if s.Classes == nil {
		src.Task = Regress
	}
	src.SchemaVersion, src.Strict = s.Version, src.Strict || s.Strict
	if s.Missing != nil {
		src.Missing = append(slices.Clip(s.Missing), src.Missing...)
	} else if src.Missing != nil {
		src.Missing = slices.Concat(spelling.Missing, src.Missing)
	}
	err := src.normalize()
	switch {
	case err != nil:
	case s.Format != formatCSV:
		err = src.refuseCSVSettings(formatDescriptions[s.Format])
	case src.Fill == "median":
		err = setting.Errorf("--fill median needs the training rows; give mean or a number, or train with --fill median and leave it out here")
	}
	return src, err
}

// readUnder reads the source's data under a schema.
func (r *reader) readUnder(s *Schema, needTargets bool) (*Set, [][]string, error) {
	ex, err := r.readTestPart(r.src.Data)
	if err == nil {
		err = r.checkUnused()
	}
	if err != nil {
		return nil, nil, err
	}
	set, err := r.applySchema(s, ex, needTargets)
	if err == nil {
		err = s.finish(set)
	}
	if err != nil {
		return nil, nil, err
	}
	r.noteFarNumbers(s, set)
	return set, ex.kept, nil
}

// Transform returns a set of scaled copies of x, which holds features in the
// units of the training file, with text columns one-hot encoded.
func (s *Schema) Transform(x Features) (*Set, error) {
	if err := s.validate(); err != nil {
		return nil, fmt.Errorf("the stored schema cannot be used: %w", err)
	}
	set := &Set{X: x, Classes: s.Classes}
	if err := set.Validate(); err != nil {
		return nil, err
	}
	_, isImages := x.(*Images)
	if shape := set.Shape(); isImages && !slices.Equal(shape, s.Shape) || set.Width() != s.width() {
		return nil, fmt.Errorf("an example has the shape %v, but in training it had %v", shape, s.Shape)
	}
	set = set.Subset(firstRows(set.Len()))
	set.Columns = s.featureNames()
	if !isImages {
		s = s.perFeature()
	}
	err := s.finish(set)
	if err != nil {
		return nil, err
	}
	return set, nil
}

// perFeature returns the schema with the scaling of channels spelt out for
// every pixel.
func (s *Schema) perFeature() *Schema {
	if s.Format != formatImages {
		return s
	}
	spread := func(perChannel []float64) (perPixel []float64) {
		for _, v := range perChannel {
			perPixel = append(perPixel, slices.Repeat([]float64{v}, s.Shape[1]*s.Shape[2])...)
		}
		return perPixel
	}
	flat := *s
	flat.Shift, flat.Scale = spread(s.Shift), spread(s.Scale)
	return &flat
}

func (s *Schema) rules() rules.Set { return rules.Of(s.Version) }

func (s *Schema) width() int {
	width := 1
	for _, d := range s.Shape {
		width *= d
	}
	return width
}

// finish fills and scales a set that is not the training set.
func (s *Schema) finish(set *Set) error {
	if _, isSparse := set.X.(*Sparse); isSparse && s.Shift != nil && set.Len() > limit.DenseValues/set.Width() {
		return infile.Errorf(set.Name, "centred, the features would be past the limit of %d values; split the file", limit.DenseValues)
	}
	s.fill(set.X)
	set.X = s.scale(set.X)
	if err := set.X.validate(); err != nil {
		return infile.Errorf(set.Name, "a number is too far from those seen in training: once scaled, %w", err)
	}
	return nil
}

// newSet joins the features of ex, which have the schema's shape, to its targets.
func (s *Schema) newSet(ex *examples) (*Set, error) {
	set := &Set{Name: ex.name, X: ex.x, Classes: s.Classes, Columns: s.featureNames()}
	if ex.targets == nil {
		return set, nil
	}
	var err error
	set.Y, err = ex.targets.Encode(s.Classes)
	return set, err
}

// validate checks a schema that may come from an edited or damaged file.
func (s *Schema) validate() error {
	switch {
	case s == nil:
		return errors.New("there is none")
	case !rules.Exist(s.Version):
		return fmt.Errorf("it has version %d, and this program reads versions 1 to %d", s.Version, rules.Latest)
	case formatDescriptions[s.Format] == "":
		return fmt.Errorf("it has the unknown format %s", message.Quote(s.Format))
	case s.Classes != nil && len(s.Classes) < 2:
		return errors.New("it has fewer than two classes")
	}
	dims, size := 1, 1.0
	if s.Format == formatImages {
		dims = 3
	}
	for _, d := range s.Shape {
		size *= float64(max(d, 0))
	}
	if len(s.Shape) != dims || size < 1 || size > limit.DenseValues {
		return fmt.Errorf("it has the shape %v", s.Shape)
	}
	if err := s.validateColumns(); err != nil {
		return err
	}
	return validateScaling(s.Shift, s.Scale, s.Shape[0])
}
