package report

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/run"
)

// TaskFacts describes the data, the model and the length of training. The
// settings are those of a run.Result, with the defaults filled in.
func TaskFacts(s run.Settings, train *data.Set) []Fact {
	return []Fact{dataFact(train), modelFact(s), lengthFact(s, "score"), batchFact(s, train)}
}

func batchFact(s run.Settings, train *data.Set) Fact {
	return Fact{"Batch", strconv.Itoa(min(s.Batch, train.Len()))}
}

// lengthFact says when training ends. The criterion is what validation measures.
func lengthFact(s run.Settings, criterion string) Fact {
	switch {
	case s.Steps > 0:
		return Fact{"Steps", strconv.Itoa(s.Steps)}
	case s.Folds > 0 && s.Epochs == 0:
		return Fact{"Length", "until the validation " + criterion + " stops improving"}
	}
	return Fact{"Epochs", strconv.Itoa(s.Epochs)}
}

func modelFact(s run.Settings) Fact {
	model := string(s.Model)
	if len(s.Hidden) > 0 {
		model += ", hidden layers " + strings.ReplaceAll(strings.Trim(fmt.Sprint(s.Hidden), "[]"), " ", ", ")
	}
	if s.Width > 0 {
		model += fmt.Sprint(", width ", s.Width)
	}
	if s.Layers > 0 {
		model += fmt.Sprint(", layers ", s.Layers)
	}
	if s.Bins > 0 {
		model += fmt.Sprintf(", up to %d bins a column", s.Bins)
	}
	if s.Folds > 1 {
		model += fmt.Sprintf(", the mean of %d models", s.Folds)
	}
	if s.ClassWeight != "" {
		model += ", " + s.ClassWeight + " class weights"
	}
	if s.From != "" {
		model += ", started from " + s.From
	}
	if s.Float64 {
		model += ", float64"
	}
	return Fact{"Model", model}
}

func dataFact(set *data.Set) Fact {
	if x, isText := set.X.(*data.Text); isText {
		return Fact{"Data", fmt.Sprintf("%s: %d bytes of text, in a context of %d", set.Name, len(x.Bytes), x.Context)}
	}
	text := fmt.Sprintf("%s: %d examples to train on, %d features", set.Name, set.Len(), set.Width())
	if set.Classes != nil {
		text += fmt.Sprintf(", %d classes", len(set.Classes))
	}
	return Fact{"Data", text}
}

// ProblemFacts describes a convex problem.
func ProblemFacts(c linear.Config, set *data.Set) []Fact {
	parts := []string{string(cmp.Or(c.Loss, linear.Square)) + " loss"}
	for _, number := range []struct {
		name  string
		value float64
	}{{"delta", c.Delta}, {"exponent", float64(c.Exponent)}, {"l1", c.L1}, {"l2", c.L2}, {"linf", c.LInf}, {"ball", c.Ball}, {"l1 ball", c.L1Ball}} {
		if number.value != 0 {
			parts = append(parts, fmt.Sprintf("%s %.6g", number.name, number.value))
		}
	}
	for _, choice := range []struct {
		name string
		made bool
	}{{"on the simplex", c.Simplex}, {"with an intercept", c.Intercept}, {"standardised", c.Standardize}} {
		if choice.made {
			parts = append(parts, choice.name)
		}
	}
	return []Fact{dataFact(set), {"Problem", strings.Join(parts, ", ")}}
}
