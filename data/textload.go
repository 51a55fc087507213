package data

import (
	"cmp"
	"context"
	"os"
	"slices"

	"github.com/untuned-go/untuned/internal/infile"
	"github.com/untuned-go/untuned/internal/setting"
)

const (
	formatText     = "text"
	defaultContext = 64
	maxContext     = 1 << 16
)

// checkContext is part of normalize.
func (src *Source) checkContext() error {
	switch {
	case src.Context != 0 && src.Format != formatText:
		return setting.Errorf("--context is for a text, which --model gpt reads")
	case src.Context < 0 || src.Context > maxContext:
		return setting.Errorf("--context must be from 1 to %d, not %d", maxContext, src.Context)
	}
	return nil
}

// loadWindows is Load for a text.
func loadWindows(ctx context.Context, src Source) (*Loaded, error) {
	if src.Scale != "" || src.Task == Regress {
		return nil, setting.Errorf("the bytes of a text are classes, so it takes neither --scale nor --task regress")
	}
	length := cmp.Or(src.Context, defaultContext)
	train, notes, err := readText(ctx, src, src.Data, length)
	if err != nil {
		return nil, err
	}
	schema := &Schema{Version: src.SchemaVersion, Format: formatText, Shape: train.Shape(), Classes: train.Classes}
	loaded := &Loaded{Train: train, Schema: schema, Notes: notes}
	switch size := len(train.X.(*Text).Bytes); {
	case size < length:
		err = infile.Errorf(train.Name, "the text is too short: it has %d bytes for a context of %d; use a longer text, or a smaller --context", size, length)
	case src.Test != "":
		loaded.Test, notes, err = readText(ctx, src, src.Test, length)
		loaded.Notes = append(loaded.Notes, notes...)
	case src.HoldOut > 0:
		loaded.Train, loaded.Test, err = train.Split(src.HoldOut, src.Seed)
		loaded.HeldOut = true
	}
	if err != nil {
		return nil, err
	}
	return loaded, nil
}

// loadWindows is Schema.Load for a text.
func (s *Schema) loadWindows(ctx context.Context, src Source) (*Set, []string, error) {
	if src.Format != "" && src.Format != formatText {
		return nil, nil, setting.Errorf("--format is %s, but the training data was a text", src.Format)
	}
	return readText(ctx, src, src.Data, s.Shape[0])
}

// readText returns the windows of the text at path, and notes as in Loaded.
func readText(ctx context.Context, src Source, path string, length int) (set *Set, notes []string, err error) {
	if err := src.refuseCSVSettings("a text"); err != nil {
		return nil, nil, err
	}
	info, err := os.Stat(path)
	switch {
	case err != nil && slices.Contains(Names(), path):
		return nil, nil, setting.Errorf("%s is not a text: give --data the path of a text file", path)
	case err == nil && info.IsDir():
		return nil, nil, infile.Errorf(path, "this is a folder; join its texts into one file, or pipe them to --data -")
	}
	set, err = infile.With(ctx, path, src.Stdin, func(in *infile.File) (*Set, error) {
		text, note, err := in.Prose()
		if note != "" {
			notes = append(notes, note)
		}
		set := TextSet(text, length)
		set.Name = in.Name
		return set, err
	})
	if err != nil {
		return nil, nil, err
	}
	return set, notes, nil
}
