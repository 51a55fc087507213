package compare

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/solve"
)

// Methods describes a comparison of methods on one convex problem. Each starts
// from zero and runs until it meets the tolerance or the limit on iterations.
type Methods struct {
	// Specs lists the methods, written as in Solvers. There is nothing to
	// validate on, so each point of a grid is a row: "fista:restart=none/gradient".
	Specs []string
	// Settings go to every method that can use them and does not set its own.
	Settings map[string]string
	// Problem gives the loss and the penalties.
	Problem linear.Config
	// Tolerance and MaxIterations are as in convex.Settings.
	Tolerance     float64
	MaxIterations int
	// Seeds is the number of runs of a method that draws random numbers, with
	// seeds from Seed up; 0 means 3. Other methods run once.
	Seeds int
	Seed  uint64
}

// MethodResult is the outcome of a comparison of methods.
type MethodResult struct {
	// IsGap says that the certificates are duality gaps. Otherwise they are
	// norms of the gradient mapping.
	IsGap bool `json:"is_gap"`
	// Rows has the methods that converged, by their gradients, and then the
	// others, by their certificates.
	Rows []MethodRow `json:"rows"`

	plan Methods
}

// MethodRow is the outcome of one method with one choice of settings.
type MethodRow struct {
	Method string `json:"method"`
	// Status is "converged" if every run did, and else that of the first that did not.
	Status string `json:"status"`
	Runs   int    `json:"runs"`
	// The figures are nil if a run diverged. Gradients and Seconds are as in solve.Point.
	Objective   *Summary `json:"objective,omitempty"`
	Certificate *Summary `json:"certificate,omitempty"`
	Iterations  *Summary `json:"iterations,omitempty"`
	Gradients   *Summary `json:"gradients,omitempty"`
	Seconds     *Summary `json:"seconds,omitempty"`

	seeds   []string // of each run; empty where the method has none
	records []solveRecord
}

// Validate reports what can be found wrong without the data. Run calls it too.
// Its errors match run.ErrSetting.
func (c Methods) Validate() error {
	_, err := c.parse()
	return err
}

func methodUses(name, key string) bool {
	return slices.ContainsFunc(solve.Methods(), func(m solve.Info) bool { return m.Name == name && slices.Contains(m.Settings, key) })
}

func (c Methods) parse() ([]spec, error) {
	if c.Seeds < 0 || c.Seeds > maxSeeds {
		return nil, setting.Errorf("--seeds must be from 1 to %d", maxSeeds)
	}
	if err := c.Problem.Validate(); err != nil {
		return nil, setting.Wrap(err)
	}
	specs, err := parseSpecs(c.Specs)
	if err != nil {
		return nil, err
	}
	if err := share(specs, c.Settings, methodUses); err != nil {
		return nil, err
	}
	for _, s := range specs {
		for _, p := range s.points() {
			if err := (solve.Method{Name: p.name, Settings: p.settings}).Validate(c.Problem); err != nil {
				return nil, setting.Errorf("%s: %w", p.label, err)
			}
		}
	}
	return specs, nil
}

// seeds returns the seed of each run of a point; "" stands for none.
func (c Methods) seeds(p point) []string {
	if seed, given := p.settings["seed"]; given || !(solve.Method{Name: p.name, Settings: p.settings}).IsRandom() {
		return []string{seed}
	}
	seeds := make([]string, c.Seeds)
	for i := range seeds {
		seeds[i] = strconv.FormatUint(c.Seed+uint64(i), 10)
	}
	return seeds
}

// Run carries the comparison out, one run at a time so that the times are fair.
// A run that does not converge is part of the result, not an error.
func (c Methods) Run(ctx context.Context, set *data.Set, o Options) (_ *MethodResult, err error) {
	specs, err := c.parse()
	if err != nil {
		return nil, err
	}
	if err := set.Validate(); err != nil {
		return nil, err
	}
	c.Seeds = cmp.Or(c.Seeds, 3)
	r := methodRun{Methods: c, ctx: ctx, set: set, fingerprint: set.Fingerprint()}
	problem, err := solve.NewProblem(set, c.Problem) // before there is a folder
	if err != nil {
		return nil, err
	}
	c.Problem = problem.Config() // which has the number of classes
	if _, err := c.parse(); err != nil {
		return nil, err
	}
	r.folder, err = openFolder(o, specs, r.fingerprint, c.Problem, nil)
	if err != nil {
		return nil, err
	}
	defer func() { r.folder.close(err) }()
	var points []point
	for _, s := range specs {
		for _, p := range s.points() {
			points = append(points, p)
			r.folder.total += len(c.seeds(p))
		}
	}

	result := &MethodResult{plan: c}
	for _, p := range points {
		row := MethodRow{Method: p.label, seeds: c.seeds(p)}
		for _, seed := range row.seeds {
			record, err := r.solve(p, seed)
			if err != nil {
				return nil, err
			}
			row.records, result.IsGap = append(row.records, record), record.IsGap
		}
		row.summarize()
		result.Rows = append(result.Rows, row)
	}
	slices.SortStableFunc(result.Rows, func(a, b MethodRow) int { return slices.Compare(a.rank(), b.rank()) })
	return result, r.folder.finish(result.tableCSV(), result.recordsCSV(), result.page(set))
}

func (row *MethodRow) summarize() {
	row.Runs, row.Status = len(row.records), convex.Converged.String()
	for _, s := range slices.Backward(row.records) {
		if s.diverged() {
			row.Status = s.Status
			return
		}
		if s.Status != convex.Converged.String() {
			row.Status = s.Status
		}
	}
	row.Objective = summarize(row.records, func(s solveRecord) float64 { return s.last().Objective })
	row.Certificate = summarize(row.records, func(s solveRecord) float64 { return s.last().Certificate })
	row.Iterations = summarize(row.records, func(s solveRecord) float64 { return float64(s.last().Iteration) })
	row.Gradients = summarize(row.records, func(s solveRecord) float64 { return s.last().Gradients })
	row.Seconds = summarize(row.records, func(s solveRecord) float64 { return s.last().Seconds })
}

func (row MethodRow) converged() bool { return row.Status == convex.Converged.String() }

// rank returns the keys to sort by.
func (row MethodRow) rank() []float64 {
	switch {
	case row.converged():
		return []float64{0, row.Gradients.Mean}
	case row.Certificate != nil:
		return []float64{1, row.Certificate.Mean}
	}
	return []float64{2}
}

// methodRun is the state of one call of Methods.Run.
type methodRun struct {
	Methods
	ctx         context.Context
	set         *data.Set
	fingerprint string
	folder      *folder
}

type solveKey struct {
	Method        solve.Method  `json:"method"`
	Problem       linear.Config `json:"problem"`
	Tolerance     float64       `json:"tolerance"`
	MaxIterations int           `json:"max_iterations"`
	Fingerprint   string        `json:"fingerprint"`
}

// A solveRecord is what is kept of a run.
type solveRecord struct {
	Status string        `json:"status"`
	IsGap  bool          `json:"is_gap"`
	Trace  []solve.Point `json:"trace"` // without the points that are not finite
}

func (s solveRecord) diverged() bool { return s.Status == convex.Diverged.String() }

func (s solveRecord) last() solve.Point { return s.Trace[len(s.Trace)-1] }

func (r *methodRun) solve(p point, seed string) (solveRecord, error) {
	method, title := solve.Method{Name: p.name, Settings: maps.Clone(p.settings)}, p.label
	if seed != "" {
		method.Settings["seed"], title = seed, title+", seed "+seed
	}
	return task[solveKey, solveRecord]{
		name: p.name, title: title, key: solveKey{method, r.Problem, r.Tolerance, r.MaxIterations, r.fingerprint},
		suffices: func(s solveRecord) bool { return s.diverged() || len(s.Trace) > 0 },
		compute:  func() (solveRecord, error) { return r.compute(method, title) },
		describe: func(s solveRecord) string {
			if s.diverged() {
				return s.Status
			}
			return fmt.Sprintf("%s after %.0f gradients, %.3g s", s.Status, s.last().Gradients, s.last().Seconds)
		},
	}.obtain(r.folder)
}

func (r *methodRun) compute(method solve.Method, title string) (solveRecord, error) {
	// A problem of its own, so that no run gains from what another has cached.
	problem, err := solve.NewProblem(r.set, r.Problem)
	if err != nil {
		return solveRecord{}, err
	}
	settings := convex.Settings{Tolerance: r.Tolerance, MaxIterations: r.MaxIterations}
	if report := r.folder.AfterStep; report != nil {
		first, done := 0.0, 0.0
		settings.Record = func(now convex.Result) bool {
			// The share of the decades between the first certificate and the tolerance.
			first = cmp.Or(first, now.Certificate)
			if share := math.Log(first/now.Certificate) / math.Log(first/cmp.Or(r.Tolerance, 1e-8)); share > done {
				done = min(share, 1)
			}
			report(title, done)
			return false
		}
	}
	result, err := problem.Solve(r.ctx, method, settings)
	if err != nil {
		return solveRecord{}, err
	}
	record := solveRecord{Status: result.Status.String(), IsGap: result.IsGap}
	record.Trace = slices.DeleteFunc(result.Trace, func(p solve.Point) bool { return !(math.Abs(p.Objective)+p.Certificate < math.Inf(1)) })
	if len(record.Trace) == 0 {
		record.Status = convex.Diverged.String()
	}
	return record, nil
}
