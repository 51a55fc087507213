package report

import (
	"fmt"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/internal/sample"
	"github.com/untuned-go/untuned/train/run"
)

// The sample is the one that train predict writes by default.
const (
	sampleLength      = 400
	sampleTemperature = 0.8
	sampleSeed        = 1
)

// sampleSection shows what a finished model of text writes.
func sampleSection(result *run.Result, train *data.Set) Section {
	if !isText(train) || result.Model == nil {
		return Section{}
	}
	sampler := sample.New(result.Model, "", sampleTemperature, sampleSeed)
	var text strings.Builder
	for range sampleLength {
		r, err := sampler.Next()
		if err != nil {
			return Section{Title: "Sample", Text: []string{fmt.Sprintf("There is none: %v.", err)}}
		}
		text.WriteRune(r)
	}
	return Section{
		Title:    "Sample",
		Text:     []string{fmt.Sprintf("This is what the model writes without a prompt, at temperature %v.", sampleTemperature)},
		Verbatim: text.String(),
	}
}
