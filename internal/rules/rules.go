// Package rules says how each version of the data schema reads a table. A stored
// model, run or comparison goes on under the rules that it began with, so a change
// to the reading of any file needs a new rule and a new version here. No other
// code asks for a version's number.
package rules

// Latest is the version of the schemas that are made today.
const Latest = 2

// A Set holds the rules of one version.
type Set struct {
	// AlwaysStrict refuses what data.Source.Strict does.
	AlwaysStrict bool

	// PreferEvenRows lets a separator that splits all rows alike win over spaces.
	PreferEvenRows bool
	// RowNames accepts a header that is one name short, as R writes it.
	RowNames bool
	// NameAmongValues accepts a header with a name that is also a value of its column.
	NameAmongValues bool
	// SkipLastTotals skips a last row that sums up the others.
	SkipLastTotals bool

	// DatesAndUnits reads dates, numbers with a unit, and codes that mix numbers and words.
	DatesAndUnits bool
	// MoreIdentifiers knows row counters, and names such as "phone", as identifiers.
	MoreIdentifiers bool
	// PaddedCodes takes whole numbers with leading zeros for codes.
	PaddedCodes bool
	// MatchSpellings takes "Yes" and "yes." for one label.
	MatchSpellings bool
	// KeepMissingApart keeps NA and the empty cell apart in a text column that has both.
	KeepMissingApart bool
	// IgnoreRounding takes a column that varies only by rounding for a constant.
	IgnoreRounding bool

	// ChoosePrecision lets a comparison use float64 where the targets need it.
	ChoosePrecision bool
}

var versions = [Latest + 1]Set{
	1: {AlwaysStrict: true},
	2: {
		PreferEvenRows: true, RowNames: true, NameAmongValues: true, SkipLastTotals: true,
		DatesAndUnits: true, MoreIdentifiers: true, PaddedCodes: true, MatchSpellings: true,
		KeepMissingApart: true, IgnoreRounding: true, ChoosePrecision: true,
	},
}

// Exist reports whether there is such a version.
func Exist(version int) bool { return 1 <= version && version <= Latest }

// Of returns the rules of a version, or the latest rules if there is no such version.
func Of(version int) Set {
	if !Exist(version) {
		return versions[Latest]
	}
	return versions[version]
}
