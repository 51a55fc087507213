package report

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/shell"
)

// Details is what the page of a solve says besides its result. Any field may be
// empty. The result of a fit has these already.
type Details struct {
	// Target names the column that is predicted.
	Target string
	// Notes and Warnings are what the user was told about the file and the model.
	Notes, Warnings []string
	// Folder is where the model is saved. With it, the page shows how to predict.
	Folder string
}

func (d Details) title(set *data.Set) string {
	file := filepath.Base(set.Name)
	switch {
	case isText(set):
		return "A model of the text in " + file
	case d.Target != "":
		return fmt.Sprintf("Predicting %s in %s", d.Target, file)
	case set.Classes != nil:
		return "Predicting the class in " + file
	}
	return "Predicting the target in " + file
}

// targetFact says what is predicted, and which of two classes is the positive one.
func (d Details) targetFact(set *data.Set) Fact {
	const mostNamed = 10
	var what string
	switch n := len(set.Classes); {
	case isText(set):
		what = "the next byte of the text"
	case n == 0:
		what = "a number"
	case n == 2:
		what = fmt.Sprintf("%s (the positive class) or %s", set.Classes[1], set.Classes[0])
	case n <= mostNamed:
		what = fmt.Sprintf("one of %d classes: %s", n, strings.Join(set.Classes, ", "))
	default:
		what = fmt.Sprintf("one of %d classes", n)
	}
	if d.Target != "" {
		what = d.Target + ", which is " + what
	}
	return Fact{"Predicts", what}
}

func (d Details) warningsSection(set *data.Set) Section {
	return Section{Title: "Warnings", List: withoutFileName(d.Warnings, set), Alert: true}
}

func (d Details) notesSection(set *data.Set) Section {
	return Section{Title: "Notes", List: withoutFileName(d.Notes, set)}
}

// withoutFileName drops the name of the training file, which the page has in its
// header, from the start of each message.
func withoutFileName(messages []string, set *data.Set) (shorter []string) {
	for _, message := range messages {
		shorter = append(shorter, strings.TrimPrefix(message, set.Name+": "))
	}
	return shorter
}

// predictSection gives the command that applies the saved model.
func (d Details) predictSection(set *data.Set) Section {
	if d.Folder == "" {
		return Section{}
	}
	text, input := "To apply the model to new rows with the same columns, run:", "--data new.csv"
	switch set.X.(type) {
	case *data.Text:
		text, input = "To have the model continue a text, run:", `--prompt "Once upon"`
	case *data.Images:
		text, input = "To apply the model to new images of the same size, run:", "--data new-images"
	default:
		if set.Columns == nil {
			text, input = "To apply the model to new rows in the same format, run:", "--data new-rows"
		}
	}
	return Section{Title: "Using the model", Text: []string{text}, Verbatim: shell.Join("train", "predict", "--from", d.Folder) + " " + input}
}

func isText(set *data.Set) bool {
	_, ok := set.X.(*data.Text)
	return ok
}
