package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run"
)

const (
	textFormat  = "text"
	textHoldOut = 0.1
)

func isTextSchema(schema *data.Schema) bool { return schema != nil && schema.Format == textFormat }

// textOf returns the bytes of a text, and nil for any other set.
func textOf(set *data.Set) []byte {
	if set == nil {
		return nil
	}
	if text, isText := set.X.(*data.Text); isText {
		return text.Bytes
	}
	return nil
}

// settleText gives a new run on a text its defaults.
func (f *fitFlags) settleText(cmd *cobra.Command) error {
	if f.architecture().Format != textFormat {
		return nil
	}
	if !cmd.Flags().Changed("data") {
		return usagef("--model %s needs --data, a text file", f.Settings.Model)
	}
	if !cmd.Flags().Changed("hold-out") {
		f.Source.HoldOut = textHoldOut
	}
	return nil
}

// suggestText adds to the error of reading a table, if the file's name suggests prose.
func suggestText(err error, job run.Job) error {
	source := job.Source
	name := strings.ToLower(source.Data)
	prose := slices.Contains([]string{".txt", ".md"}, filepath.Ext(name)) || strings.Contains(name, ".txt.")
	_, missing := os.Stat(source.Data)
	if job.Settings.From != "" || missing != nil || errors.Is(err, context.Canceled) || !prose || source.Format != "" {
		return err
	}
	for _, a := range models.Architectures() {
		if a.Format == textFormat {
			return fmt.Errorf("%w (to learn it as a text, add --model %s)", err, a.Kind)
		}
	}
	return err
}

// describeText is the first line that a fit on a text prints.
func describeText(training, test *data.Set) string {
	line := fmt.Sprintf("%s: %s to train on", training.Name, count(len(textOf(training)), "byte"))
	if test != nil {
		line += fmt.Sprintf(", %d to test", len(textOf(test)))
	}
	return line + fmt.Sprintf(", context %d", training.Width())
}
