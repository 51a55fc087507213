package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/shell"
)

// Details is what a page says about a run besides its result. Any field may be empty.
type Details struct {
	// Target names the column that is predicted. The result of a fit has its own.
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
	target := cmp.Or(d.Target, "the target")
	switch n := len(set.Classes); {
	case isText(set):
		target = "the next byte of the text"
	case n == 0:
		target += ", a number"
	case n == 2:
		target += fmt.Sprintf(": %s (the positive class) or %s", set.Classes[1], set.Classes[0])
	case n <= mostNamed:
		target += fmt.Sprintf(", one of %d classes: %s", n, strings.Join(set.Classes, ", "))
	default:
		target += fmt.Sprintf(", one of %d classes", n)
	}
	return Fact{"Predicts", target}
}

func (d Details) warningsSection() Section {
	return Section{Title: "Warnings", List: d.Warnings, Alert: true}
}

func (d Details) notesSection() Section {
	return Section{Title: "Notes", List: d.Notes}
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
