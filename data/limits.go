package data

// The limits turn a damaged or hostile file into an error before it is turned
// into an allocation. docs/input.md lists them.
const (
	maxIndex       = 100_000_000 // of a LIBSVM feature
	maxColumns     = 1_000_000   // of a CSV file
	maxClasses     = 100_000
	maxCategories  = 1000 // of a text column that --categorical does not name
	maxImages      = 100_000_000
	maxDenseValues = 1_000_000_000 // in one dense matrix
	maxLineBytes   = 64 << 20
	maxFileBytes   = 8 << 30 // after decompression

	// Compressed data may grow by maxExpansion times, after an allowance. Real
	// files grow by less than 100; a bomb is caught long before maxFileBytes.
	maxExpansion       = 500
	expansionAllowance = 32 << 20
)
