package compare

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/train/run"
)

// Solvers describes a comparison of solvers. For a given seed every solver starts
// from the same weights and gets the same batches, so the same number of
// gradients.
//
// The points of a grid are trained on the training set less a validation part,
// and the one that scores best on that part wins. Then each winner, and each
// solver without a grid, is trained on the whole training set with every seed,
// and ranked on the test set. The test set chooses no setting of a ranked run.
//
// All solvers are also counted to one target; see [Match]. If any that reaches it has
// a grid or a schedule, or is there by its first score, then each runs again at half
// the length, a quarter and so on, for as long as it reaches the target.
type Solvers struct {
	// Specs lists the solvers, each with its settings, if any. Several values
	// make a grid: "auto", "usgm:diameter=35", "adam:lr=1e-3/3e-3:schedule=cosine".
	Specs []string
	// Settings gives the model, the epochs, the batch and the first seed. Its
	// Options go to every solver that can use them and does not set its own.
	// Its Solver is ignored. With KeepBest, each score is that of the answer which
	// the run's own validation examples have chosen until then.
	Settings run.Settings

	// Seeds is the number of seeds for each solver; 0 means 3.
	Seeds int
	// TuneSeeds is the number of seeds for each point of a grid; 0 means 1.
	TuneSeeds int
	// Validation is the share of the training set that validates; 0 means 0.1.
	Validation float64
	// RankOnValidation leaves the test set alone: all runs train without the
	// validation part and are ranked on it. It is implied if there is no test set.
	RankOnValidation bool
	// FinalOnly scores each run after its last epoch alone, which saves time
	// and leaves out the curves of accuracy and the rows' Match and Reach.
	FinalOnly bool
}

// SolverResult is the outcome of a comparison of solvers.
type SolverResult struct {
	// RankedOn is "test" or "validation": the set that the rows' scores are from.
	RankedOn string `json:"ranked_on"`
	// Baseline names the best entry that has a grid or a learning rate: the one
	// that the rows' Match and Reach refer to. It is empty if there is none, or with
	// FinalOnly.
	Baseline string `json:"baseline,omitempty"`
	// Tie is set if every row ties with the baseline; see [SolverRow.TiesWith].
	Tie bool `json:"tie,omitempty"`
	// Warning names the entries that overfit, whose ranks may therefore mislead.
	Warning string `json:"warning,omitempty"`
	// Rows has one row for each spec, the best first.
	Rows []SolverRow `json:"rows"`

	plan          Solvers
	filled        run.Settings // of some run, with the defaults filled in
	classifies    bool
	scoredRows    int
	validatedRows int
}

// SolverRow is the outcome of one spec.
type SolverRow struct {
	// Solver is the spec, and Chosen the point of its grid that won. Without a
	// grid they are the same; if the whole grid diverged, Chosen is empty.
	Solver string `json:"solver"`
	Chosen string `json:"chosen"`
	// Runs counts the runs that the row's scores cost, those of its grid too, and
	// ShorterRuns those that were made only for its Match.
	Runs        int `json:"runs"`
	ShorterRuns int `json:"shorter_runs,omitempty"`
	// Diverged counts the seeds that diverged. If there are any, the figures
	// are nil, since a mean of the survivors would flatter the solver.
	Diverged int `json:"diverged"`
	// Gradients is the number of steps in a run.
	Gradients int `json:"gradients"`

	// Accuracy, from 0 to 1, is nil for a regression or a text.
	Accuracy     *Summary `json:"accuracy,omitempty"`
	Loss         *Summary `json:"loss,omitempty"`
	TrainLoss    *Summary `json:"train_loss,omitempty"`
	TrainSeconds *Summary `json:"train_seconds,omitempty"`

	// R2 is the coefficient of determination of a regression. It is nil for a
	// Settings.Graph, whose loss may be any.
	R2 *Summary `json:"r2,omitempty"`

	// Match is what the row needed to reach the target, or nil if it never did.
	Match *Match `json:"match,omitempty"`
	// Reach is where the row first touched the final score of the Baseline, or nil.
	// Luck can decide it, so compare solvers by Match.
	Reach *Reach `json:"reach,omitempty"`

	// Grid has the validation scores of a grid's points, in the order of the spec.
	Grid []GridPoint `json:"grid,omitempty"`

	spec    spec
	chosen  *point
	records []fitRecord // of the chosen point, by seed
}

// GridPoint is the outcome of one point of a grid, on the validation part. Its
// fields are as in SolverRow.
type GridPoint struct {
	Solver   string   `json:"solver"`
	Diverged int      `json:"diverged"`
	Accuracy *Summary `json:"accuracy,omitempty"`
	Loss     *Summary `json:"loss,omitempty"`

	point   point
	records []fitRecord
}

// Validate reports what can be found wrong without the data. Run calls it too.
// Its errors match run.ErrSetting.
func (c Solvers) Validate() error {
	_, err := c.parse()
	return err
}

func (c Solvers) parse() ([]spec, error) {
	switch {
	case min(c.Seeds, c.TuneSeeds) < 0 || max(c.Seeds, c.TuneSeeds) > maxSeeds:
		return nil, setting.Errorf("--seeds and --tune-seeds must be from 1 to %d", maxSeeds)
	case !(c.Validation >= 0 && c.Validation < 1):
		return nil, setting.Errorf("--validation must lie between 0 and 1, not %v", c.Validation)
	}
	if s := c.Settings; s.Folds > 0 || s.From != "" {
		return nil, setting.Errorf("a comparison gives every solver the same seeded start and length, so it takes no Folds or From")
	}
	if err := c.task().Validate(); err != nil {
		return nil, err
	}
	specs, err := parseSpecs(c.Specs)
	if err != nil {
		return nil, err
	}
	err = share(specs, c.Settings.Options, func(name, key string) bool {
		return slices.ContainsFunc(run.SolverOptions(), func(o run.SolverOption) bool { return o.Name == key && slices.Contains(o.Solvers, name) })
	})
	if err != nil {
		return nil, err
	}
	for _, s := range specs {
		for _, p := range s.points() {
			if err := c.settings(p, 0).Validate(); err != nil {
				return nil, fmt.Errorf("%s: %w", p.label, err)
			}
		}
	}
	return specs, nil
}

// task returns the settings that all runs share.
func (c Solvers) task() run.Settings {
	s := c.Settings
	s.Solver, s.Options = "", nil
	return s
}

// settings returns those of a point's run with the i-th seed.
func (c Solvers) settings(p point, i int) run.Settings {
	s := c.Settings
	s.Solver, s.Options, s.Seed = p.name, p.settings, s.Seed+uint64(i)
	return s
}

// Run carries the comparison out, one run at a time so that the times are fair.
// The test set may be nil. A run that diverges is part of the result, not an
// error.
func (c Solvers) Run(ctx context.Context, trainSet, testSet *data.Set, o Options) (_ *SolverResult, err error) {
	specs, err := c.parse()
	if err != nil {
		return nil, err
	}
	if err := trainSet.Validate(); err != nil {
		return nil, err
	}
	c.RankOnValidation = c.RankOnValidation || testSet == nil
	hasGrid := slices.ContainsFunc(specs, func(s spec) bool { return len(s.points()) > 1 })
	switch {
	case !hasGrid && c.TuneSeeds > 0:
		return nil, setting.Errorf("--tune-seeds is for grids, such as adam:lr=1e-3/3e-3, and the list has none")
	case !hasGrid && c.Validation > 0 && !c.RankOnValidation:
		return nil, setting.Errorf("--validation is for grids and for --rank-on validation")
	}
	c.Seeds, c.TuneSeeds, c.Validation = cmp.Or(c.Seeds, 3), cmp.Or(c.TuneSeeds, 1), cmp.Or(c.Validation, 0.1)
	// Scoring a test text on the way would take longer than training.
	c.FinalOnly = c.FinalOnly || c.Settings.KeepBest && isText(trainSet)

	r := &solverRun{Solvers: c, ctx: ctx}
	fingerprint := trainSet.Fingerprint()
	if err := r.chooseSplits(trainSet, testSet, fingerprint, hasGrid); err != nil {
		return nil, err
	}
	graph, err := probeGraph(c.Settings, trainSet)
	if err != nil {
		return nil, err
	}
	r.folder, err = openFolder(o, specs, fingerprint, storedTask{c.task(), graph.String()}, graph)
	if err != nil {
		return nil, err
	}
	defer func() { r.folder.close(err) }()
	result, err := r.rank(specs)
	if err != nil {
		return nil, err
	}
	return result, r.folder.finish(result.tableCSV(), result.recordsCSV(), result.page(trainSet))
}

func (r *solverRun) chooseSplits(trainSet, testSet *data.Set, fingerprint string, hasGrid bool) error {
	if hasGrid || r.RankOnValidation {
		kept, held, err := trainSet.Split(r.Validation, r.Settings.Seed)
		if err != nil {
			return err
		}
		r.tuning = split{train: kept, scored: held, Name: validationSplit, Fingerprints: [2]string{fingerprint, held.Fingerprint()}}
	}
	if r.RankOnValidation {
		r.final = r.tuning
		return nil
	}
	if err := testSet.Validate(); err != nil {
		return err
	}
	r.final = split{train: trainSet, scored: testSet, Name: testSplit, Fingerprints: [2]string{fingerprint, testSet.Fingerprint()}}
	return nil
}

// rank makes all the runs, and draws the conclusions.
func (r *solverRun) rank(specs []spec) (*SolverResult, error) {
	rows, err := r.run(specs)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(rows, func(a, b SolverRow) int { return byScore(a.Accuracy, a.Loss, b.Accuracy, b.Loss) })
	result := &SolverResult{
		RankedOn: r.final.Name, Rows: rows,
		plan: r.Solvers, filled: r.filled, classifies: ranksByAccuracy(r.final.train), scoredRows: r.final.scored.Len(),
	}
	if r.tuning.scored != nil {
		result.validatedRows = r.tuning.scored.Len()
	}
	result.Warning = result.overfitting()
	result.measureReach()
	return result, r.measureMatches(result)
}

// overfitting returns fit's warning for the best row that deserves it, or "".
func (r *SolverResult) overfitting() string {
	if r.plan.Settings.KeepBest {
		return ""
	}
	var warning string
	var others []string
	for _, row := range r.Rows {
		if row.Loss == nil {
			continue
		}
		switch own := run.Overfitting(meanRecords(row.records, fitRecord.epochs), r.scoredRows); {
		case own == "":
		case warning == "":
			warning = fmt.Sprintf("with %s, %s", row.Chosen, own)
		default:
			others = append(others, row.Chosen)
		}
	}
	if warning == "" {
		return ""
	}
	if others != nil {
		warning += fmt.Sprintf(" (likewise with %s)", strings.Join(others, ", "))
	}
	return warning + "; the ranking then favours slow solvers, so add --keep-best, which lets validation choose each run's answer"
}

func isText(set *data.Set) bool {
	_, is := set.X.(*data.Text)
	return is
}

// ranksByAccuracy is false for a regression, and for a text, whose models are
// judged by their loss.
func ranksByAccuracy(set *data.Set) bool { return set.Classes != nil && !isText(set) }

// byScore puts higher accuracy first, then lower loss, and what has no score last.
func byScore(accuracyA, lossA, accuracyB, lossB *Summary) int {
	switch {
	case lossA == nil && lossB == nil:
		return 0
	case lossA == nil:
		return 1
	case lossB == nil:
		return -1
	case accuracyA != nil && math.Abs(accuracyA.Mean-accuracyB.Mean) > rounding:
		return cmp.Compare(accuracyB.Mean, accuracyA.Mean)
	}
	return cmp.Compare(lossA.Mean, lossB.Mean)
}
