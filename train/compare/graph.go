package compare

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gorgonia.org/gorgonia"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/binding"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/internal/vm"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run"
)

// A storedTask is what a folder's runs share. A function cannot be stored, so the
// caller's graph is known by what it does.
type storedTask struct {
	run.Settings
	Graph string `json:"graph,omitempty"`
}

// A graphProbe holds the shapes of a caller's graph, and its starting loss on a few
// examples. It is stored as "loss 0.69315 on fastvm, weight(4, 2)". The release 90145ff
// took the loss on Gorgonia's tape, and named no machine.
type graphProbe struct {
	config models.Config
	batch  data.Batch
	loss   float64
	shapes string
}

const (
	onFastVM = " on fastvm"
	// lossError is how far rounding may move a loss, relative to its size.
	lossError = 1e-5
	// tapeTries is how often a tape must give one loss for it not to count as random.
	tapeTries = 10
)

// probeGraph returns nil for a ready-made model.
func probeGraph(s run.Settings, set *data.Set) (*graphProbe, error) {
	if s.Graph == nil {
		return nil, nil
	}
	rows := []int{0, set.Len() / 2, set.Len() - 1}
	p := &graphProbe{
		config: models.Config{Graph: s.Graph, Input: set.Shape(), Classes: len(set.Classes), Batch: len(rows), Float64: s.Float64},
		batch:  data.Batch{Set: set, Rows: rows},
	}
	model, err := models.New(p.config)
	if err != nil {
		return nil, setting.Wrap(err)
	}
	for _, node := range model.Learnables() {
		p.shapes += fmt.Sprint(", ", node.Name(), node.Shape())
	}
	score, err := model.Evaluate(p.batch)
	p.loss = score.Loss
	return p, err
}

func (p *graphProbe) String() string {
	if p == nil {
		return ""
	}
	return fmt.Sprint("loss ", roundLoss(p.loss), onFastVM, p.shapes)
}

// matches reports whether a manifest's entry describes the same graph.
func (p *graphProbe) matches(entry json.RawMessage) bool {
	var text string
	if p == nil || json.Unmarshal(entry, &text) != nil {
		return false
	}
	text, hasShapes := strings.CutSuffix(strings.TrimPrefix(text, "loss "), p.shapes)
	text, isFromFastVM := strings.CutSuffix(text, onFastVM)
	stored, err := strconv.ParseFloat(text, 64)
	if !hasShapes || err != nil {
		return false
	}
	return mayRoundTo(p.loss, stored) || !isFromFastVM && p.tapeMayGive(stored)
}

// roundLoss keeps five digits.
func roundLoss(loss float64) float64 {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.5g", loss), 64)
	return rounded
}

// mayRoundTo reports whether another processor may have stored that figure for the loss.
func mayRoundTo(loss, stored float64) bool {
	a, b := roundLoss(loss*(1-lossError)), roundLoss(loss*(1+lossError))
	return min(a, b) <= stored && stored <= max(a, b) || math.IsNaN(loss) && math.IsNaN(stored)
}

// tapeMayGive reports whether the tape, some of whose values are wrong, gives the stored
// loss. A random loss, as with gorgonia.Dropout, may have been any. That mixes no runs,
// since those from the tape are of an earlier revision.
func (p *graphProbe) tapeMayGive(stored float64) bool {
	var first float64
	for try := range tapeTries {
		loss, err := p.lossOnTape()
		if err != nil {
			return false
		}
		if try == 0 {
			first = loss
		}
		if mayRoundTo(loss, stored) || !mayRoundTo(loss, roundLoss(first)) {
			return true
		}
	}
	return false
}

// lossOnTape repeats a new model's first two passes on tapes: one for the gradient, in
// which a tape may overwrite a weight, and one for the loss.
func (p *graphProbe) lossOnTape() (float64, error) {
	type built struct{ x, loss *gorgonia.Node }
	var evaluating []built
	config := p.config
	config.Graph = func(b *models.Builder) (outputs, loss *gorgonia.Node, err error) {
		outputs, loss, err = p.config.Graph(b)
		if !b.Training {
			evaluating = append(evaluating, built{b.X, loss})
		}
		return outputs, loss, err
	}
	model, err := models.New(config)
	if err != nil {
		return 0, err
	}
	if _, err := model.Evaluate(p.batch); err != nil { // which builds and feeds the graph for the loss
		return 0, err
	}
	weights := model.Learnables()
	if err := vm.RunOnTape(weights[0].Graph(), gorgonia.BindDualValues(weights...)); err != nil {
		return 0, err
	}
	// A model discards a graph in which two nodes have one hash, and never feeds it.
	used := evaluating[slices.IndexFunc(evaluating, func(b built) bool { return b.x.Value() != nil })]
	nodes := used.x.Graph().AllNodes()
	loss := cmp.Or(used.loss, nodes[len(nodes)-1]) // the model adds its own last
	if err := vm.RunOnTape(loss.Graph()); err != nil {
		return 0, err
	}
	value, err := binding.ArrayOf(loss.Value())
	if err != nil {
		return 0, err
	}
	return value.At(0), nil
}
