// Package rules says how each version of the data schema reads a table. A stored
// model, run or comparison goes on under the rules that it began with, so a change
// to the reading of any file needs a new rule and a new version here. No other
// code asks for a version's number.
package rules

// Latest is the version of the schemas that are made today.
const Latest = 3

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
	// NumbersAsNames accepts a header of years, or of other numbers that are unlike their columns.
	NumbersAsNames bool
	// JoinHeaderRows accepts a header of two or three rows.
	JoinHeaderRows bool
	// UnnamedGivesWay lets the column named "1" win over a first column without a name.
	UnnamedGivesWay bool

	// RefuseStrayQuotes refuses a quoted cell that holds whole rows.
	RefuseStrayQuotes bool
	// PadShortRows accepts rows that omit their empty last cells.
	PadShortRows bool
	// SkipLastTotals skips a last row that says that it sums up the others, and does.
	SkipLastTotals bool
	// SkipAllTotals skips totals wherever they stand, in a file to predict too.
	SkipAllTotals bool

	// DatesAndUnits reads dates, numbers with a unit, and codes that mix numbers and words.
	DatesAndUnits bool
	// Durations reads "2h 50m" and a workbook's durations as numbers, and keeps the
	// fractions of a second of its times.
	Durations bool
	// DeclaredFormats lets a workbook's own number format replace a built-in one.
	DeclaredFormats bool
	// SurrogatePairs keeps an emoji that a workbook writes as two escapes, such as _xD83D__xDE00_.
	SurrogatePairs bool
	// Multipliers reads "$500K" beside "$1.2M".
	Multipliers bool
	// SeveralUnitsAreText takes a column with several units for text, and does not refuse it.
	SeveralUnitsAreText bool
	// MoreIdentifiers knows row counters, and names such as "phone", as identifiers.
	MoreIdentifiers bool
	// PaddedCodes takes whole numbers with leading zeros for codes.
	PaddedCodes bool
	// PaddedNumbers takes them for numbers if they are too many for codes.
	PaddedNumbers bool
	// MatchSpellings takes "Yes" and "yes." for one label.
	MatchSpellings bool
	// KeepCommonCapitals keeps "m" and "M" apart if both are common.
	KeepCommonCapitals bool
	// KeepMissingApart keeps NA and the empty cell apart in a text column that has both.
	KeepMissingApart bool
	// IgnoreRounding takes a column that varies only by rounding for a constant.
	IgnoreRounding bool

	// ChoosePrecision lets a comparison use float64 where the targets need it.
	ChoosePrecision bool
}

// version1 refuses whatever is not plain numbers or text.
func version1() Set { return Set{AlwaysStrict: true} }

func version2() Set {
	return Set{
		PreferEvenRows: true, RowNames: true, NameAmongValues: true, SkipLastTotals: true,
		DatesAndUnits: true, MoreIdentifiers: true, PaddedCodes: true, MatchSpellings: true,
		KeepMissingApart: true, IgnoreRounding: true, ChoosePrecision: true,
	}
}

func version3() Set {
	s := version2()
	s.NumbersAsNames, s.JoinHeaderRows, s.UnnamedGivesWay = true, true, true
	s.RefuseStrayQuotes, s.PadShortRows, s.SkipAllTotals = true, true, true
	s.Durations, s.Multipliers, s.SeveralUnitsAreText = true, true, true
	s.PaddedNumbers, s.KeepCommonCapitals = true, true
	s.DeclaredFormats, s.SurrogatePairs = true, true
	return s
}

var versions = [Latest + 1]Set{1: version1(), 2: version2(), 3: version3()}

// Exist reports whether there is such a version.
func Exist(version int) bool { return 1 <= version && version <= Latest }

// Of returns the rules of a version, or the latest rules if there is no such version.
func Of(version int) Set {
	if !Exist(version) {
		return versions[Latest]
	}
	return versions[version]
}
