package main

// A contender is a column of a table: a solver at its best.
type contender struct {
	title string
	// variants are specs for train compare.
	variants []string
	// firstRate is where the search for each variant's learning rate starts. It is
	// empty for a solver without one.
	firstRate string
}

const scheduled = ":warmup=0.05:schedule=cosine"

var (
	// adam is the baseline, which sets each task's target.
	adam = contender{"Adam", []string{"adam" + scheduled, "adam" + scheduled + ":beta2=0.95", "adam:schedule=cosine", "adam"}, "3e-3"}
	auto = contender{"Auto", []string{"auto"}, ""}
)

var contenders = []contender{
	adam,
	auto,
	{"Schedule-Free", []string{"sf-adamw:warmup=0.05"}, "1e-2"},
	{"Muon", []string{"muon" + scheduled + ":beta2=0.95", "muon" + scheduled}, "1e-2"},
	{"Prodigy", []string{"prodigy:schedule=cosine", "prodigy:average=8", "prodigy" + scheduled}, ""},
	{"D-Adapt", []string{"dadapt:schedule=cosine", "dadapt:average=8", "dadapt" + scheduled}, ""},
	{"Mechanic", []string{"mechanic:schedule=cosine", "mechanic:average=8", "mechanic" + scheduled}, ""},
	{"Adam averaged", []string{"adam:warmup=0.05:average=8"}, "3e-3"},
	{"Adam 1e-3", []string{"adam:lr=1e-3"}, ""},
	{"DoG", []string{"dog"}, ""},
	{"USGM", []string{"usgm"}, ""},
	{"USFGM", []string{"usfgm"}, ""},
}
