package audit

import "github.com/untuned-go/untuned/data"

// A Column of a table gives the features from First up to End.
type Column struct {
	Name       string
	First, End int
	// OneHot says that there is a feature for each category. The first DateParts
	// features are parts of a date.
	OneHot    bool
	DateParts int
}

// Columns returns the columns of a dense set, and nil for any other. Without a
// schema of a table, each feature is a column.
func Columns(set *data.Set, schema *data.Schema) (columns []Column) {
	if _, isDense := set.X.(*data.Dense); !isDense {
		return nil
	}
	end := 0
	if schema != nil {
		for _, c := range schema.Columns {
			if c.Width() > 0 {
				columns = append(columns, Column{c.Name, end, end + c.Width(), c.Categories != nil, len(c.Parts)})
				end += c.Width()
			}
		}
	}
	if end == set.Width() {
		return columns
	}
	columns = make([]Column, set.Width())
	for j := range columns {
		columns[j] = Column{Name: set.ColumnName(j), First: j, End: j + 1}
	}
	return columns
}

// Permute gives row i of to the cell that row order[i] of from has in this column.
func (c Column) Permute(to, from *data.Dense, order []int) {
	for i, source := range order {
		copy(to.Row(i)[c.First:c.End], from.Row(source)[c.First:c.End])
	}
}
