package data

// The limits turn a damaged file into an error before it is turned into an
// allocation. Package infile has those on bytes, and docs/input.md lists all.
const (
	maxIndex       = 100_000_000 // of a LIBSVM feature
	maxColumns     = 1_000_000   // of a CSV file
	maxCategories  = 1000        // of a text column that --categorical does not name
	maxClasses     = 100_000
	maxImages      = 100_000_000
	maxDenseValues = 1_000_000_000 // in one dense matrix
)
