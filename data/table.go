package data

import (
	"fmt"
	"slices"

	"github.com/untuned-go/untuned/data/internal/columns"
	"github.com/untuned-go/untuned/data/internal/csv"
)

// A Column describes a column of a table.
type Column struct {
	// Name is the name in the header, or else the number, counted from 1.
	Name string `json:"name"`
	// Headings are the cells that Name was joined from, if the header had several rows.
	Headings []string `json:"headings,omitempty"`
	// Role is "number" for one feature, "text" for one feature per category,
	// "date" for one per part, "target", or "dropped".
	Role string `json:"role"`
	// Categories are the sorted values of a text column. A missing value is "".
	Categories []string `json:"categories,omitempty"`
	// Mean is the mean of a column of numbers over the training set.
	Mean float64 `json:"mean,omitempty"`
	// Fill stands in for a missing number. If it is nil, Mean does, unless the
	// schema is Strict or of version 1: then missing values, of text too, are errors.
	Fill *float64 `json:"fill,omitempty"`
	// Marked says that the column ends in one more feature, which is 1 where the
	// number or date was missing.
	Marked bool `json:"marked,omitempty"`
	// Constant says that the training rows had one number, but for rounding. Nothing
	// can be learnt about others, so once standardised the feature is always 0.
	Constant bool `json:"constant,omitempty"`
	// Unit is what stood beside the numbers, such as "$" or "%", or what durations
	// are converted to, such as "hours".
	Unit string `json:"unit,omitempty"`
	// Multipliers says that the column had numbers such as 1.2K, which is read as 1200.
	Multipliers bool `json:"multipliers,omitempty"`
	// DateOrder is as in Source, for dates that need one.
	DateOrder string `json:"date_order,omitempty"`
	// Parts names the numbers that a date or time gives; docs/input.md defines
	// them. PartMeans stand in for a missing date.
	Parts     []string  `json:"parts,omitempty"`
	PartMeans []float64 `json:"part_means,omitempty"`
}

// Width returns the number of features that the column gives. They follow those of
// the columns before it.
func (c Column) Width() int { return columns.Column(c).Width() }

func (s *Schema) hasPercentages() bool {
	return slices.ContainsFunc(s.Columns, func(c Column) bool { return c.Unit == "%" })
}

// featureNames returns a name for each feature of a table: "age", "city=Oslo".
func (s *Schema) featureNames() (names []string) {
	for _, c := range s.Columns {
		for _, feature := range columns.Column(c).Features() {
			names = append(names, feature.Name)
		}
	}
	return names
}

func (r *reader) columnOptions(ex *examples) columns.Options {
	src := r.src
	return columns.Options{
		Options: csv.Options{
			Header: src.Header, Decimal: src.Decimal, Target: src.Target, Strict: src.isStrict(),
			Separator: ex.separator, Mark: ex.mark, Rules: src.rules(),
		},
		Drop: src.Drop, Categorical: src.Categorical, Numeric: src.Numeric, Missing: src.Missing,
		Fill: src.Fill, DateOrder: src.DateOrder,
	}
}

// learnColumns reads a training table, describes its columns in s, and sets the
// features and targets of ex.
func (r *reader) learnColumns(s *Schema, ex *examples) error {
	plan, rows, err := columns.Learn(r.ctx, ex.name, ex.text, r.columnOptions(ex), &r.notes)
	if err != nil {
		return err
	}
	s.Header, s.Shape, s.Missing, s.Strict = plan.Header, []int{rows.Cols}, r.src.Missing, r.src.Strict
	for _, c := range plan.Columns {
		s.Columns = append(s.Columns, Column(c))
	}
	ex.takeRows(rows)
	return nil
}

// applyColumns reads a further table under s, and sets the features and targets of ex.
func (r *reader) applyColumns(s *Schema, ex *examples, needTargets bool) error {
	plan := columns.Plan{Header: s.Header, Classes: s.Classes}
	for _, c := range s.Columns {
		plan.Columns = append(plan.Columns, columns.Column(c))
	}
	rows, err := plan.Apply(r.ctx, ex.name, ex.text, r.columnOptions(ex), columns.Purpose{Testing: needTargets, Keep: r.keep}, &r.notes)
	ex.takeRows(rows)
	return err
}

func (ex *examples) takeRows(rows columns.Examples) {
	ex.x, ex.targets, ex.kept, ex.text = &Dense{Cols: rows.Cols, Values: rows.Values}, rows.Targets, rows.Kept, nil
}

// validateColumns checks that the columns are sound and fit the shape.
func (s *Schema) validateColumns() error {
	width, targets := 0, 0
	for _, c := range s.Columns {
		err := columns.Column(c).Validate()
		if err != nil {
			return err
		}
		if c.Role == columns.Target {
			targets++
		}
		width += c.Width()
	}
	if s.Format == formatCSV && (width != s.Shape[0] || targets != 1) || s.Format != formatCSV && s.Columns != nil {
		return fmt.Errorf("its columns give %d features and %d targets for the shape %v", width, targets, s.Shape)
	}
	return nil
}
