// Package experiment reruns the experiments of the papers whose methods this
// module implements. It is what train reproduce runs.
//
// Every experiment is seeded and measures counts, not time. Its report says what
// was run. docs/measurements/papers.md says where that departs from the published set-up,
// or the set-up is unknown.
package experiment

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/untuned-go/untuned/train/report"
)

// Experiment describes one experiment.
type Experiment struct {
	Name, Summary string
	// Data names the data sets that it reads.
	Data string
	// Duration is a rough running time on one core of a recent server.
	Duration time.Duration

	run func(*runner) error
}

var experiments = []Experiment{
	{"universal-convex", "universal methods on least squares and logistic regression in the unit ball",
		"diabetes_scale, ionosphere_scale", 5 * time.Second, universalConvex},
	{"universal-holder", "measured rates of USGM and USFGM beside the theorems', from non-smooth to smooth",
		"generated", 40 * time.Second, universalHolder},
	{"universal-mnist", "a three-layer network: USGM and USFGM over D, against Adam and AdaGrad",
		"MNIST", 2 * time.Minute, universalMNIST},
	{"universal-cifar", "the same for ResNet18, at a quarter of its width",
		"5,000 images of CIFAR-10", 15 * time.Minute, universalCIFAR},
	{"restart-iris", "restarts of FISTA and APG from a rough estimate of mu",
		"iris.data", time.Second, restartIris},
	{"restart-coordinate", "coordinate descent, APCG and restarted APPROX with mu overestimated",
		"rcv1_small, or all of rcv1", time.Minute, restartCoordinate},
	{"error-bound", "proximal maps that PG, FISTA, urFISTA and adaAGC need",
		"splice, cpusmall_scale, bodyfat", 15 * time.Second, errorBound},
	{"constrained", "APD, APDPro, restarted APDPro and msAPD on PageRank and quadratic constraints",
		"email-Eu-core.txt", 20 * time.Second, functionConstraints},
	{"mirror", "entropy against Euclidean geometry on a simplex, as the dimension grows",
		"generated", 15 * time.Second, mirrorGeometry},
}

// All lists the experiments.
func All() []Experiment { return slices.Clone(experiments) }

// Options says where the data is and how much to run. The zero value runs in
// full, with the data files in the working directory.
type Options struct {
	// DataDir holds the data files, directly or in the folders libsvm, graph,
	// mnist and cifar10.
	DataDir string
	// Download allows MNIST or CIFAR-10 to be fetched if DataDir lacks it.
	Download bool
	// Quick cuts the experiment down to about a second. That shows that it runs;
	// its figures mean nothing.
	Quick bool
	// Progress, if not nil, gets a line as each part begins.
	Progress io.Writer
}

// Run runs the experiment of the given name and returns its report. After an
// error, the report still has the sections that were finished.
func Run(ctx context.Context, name string, o Options) (report.Page, error) {
	i := slices.IndexFunc(experiments, func(e Experiment) bool { return e.Name == name })
	if i < 0 {
		return report.Page{}, fmt.Errorf("no experiment is called %q", name)
	}
	rn := &runner{Options: o, ctx: ctx}
	rn.page = report.Page{Title: name, Facts: []report.Fact{
		{Name: "Experiment", Value: experiments[i].Summary},
		{Name: "Caveats", Value: "read docs/measurements/papers.md#" + name + " before setting these figures beside a paper's"},
	}}
	if o.Quick {
		rn.page.Facts = append(rn.page.Facts, report.Fact{Name: "Size", Value: "cut down to a quick check; the figures mean nothing"})
	}
	err := experiments[i].run(rn)
	return rn.page, err
}

// runner holds the state of one run of an experiment.
type runner struct {
	Options
	ctx  context.Context
	page report.Page
}

// size chooses between the real value of a size and that for a quick run.
func (rn *runner) size(full, quick int) int {
	if rn.Quick {
		return quick
	}
	return full
}

func (rn *runner) progress(format string, args ...any) {
	if rn.Progress != nil {
		fmt.Fprintf(rn.Progress, format+"\n", args...)
	}
}

func (rn *runner) add(s report.Section) { rn.page.Sections = append(rn.page.Sections, s) }
