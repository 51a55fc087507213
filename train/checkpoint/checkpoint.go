// Package checkpoint saves and restores the state of a training run: the weights
// of any Gorgonia graph, a solver of package optim, and whatever else can marshal
// itself, such as a random generator of math/rand/v2.
//
// A file is versioned and checksummed, and is replaced in a way that survives a
// crash or a full disk. format.go describes its bytes.
package checkpoint

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/untuned-go/untuned/internal/atomicfile"
)

// Part is one piece of state. *optim.Solver and *rand.PCG are parts; Weights,
// Tensors and JSON make others.
type Part interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// File ties named parts to a path. The checkpoint before the latest is kept
// beside it, with ".previous" added to the name.
type File struct {
	Path  string
	Parts map[string]Part
	// Warn, if not nil, is told when Load falls back on the previous checkpoint
	// because the latest is damaged.
	Warn func(error)

	// damaged is set while Path is known to be bad, so that Save does not let it
	// push out the good previous one.
	damaged bool
}

func (f *File) previous() string { return f.Path + ".previous" }

// Save writes the present state of all parts. If it fails, the checkpoints that
// were there before are intact.
func (f *File) Save() error {
	sections := make(map[string][]byte, len(f.Parts))
	for name, part := range f.Parts {
		content, err := part.MarshalBinary()
		if err != nil {
			return fmt.Errorf("cannot save %q in %s: %w", name, f.Path, err)
		}
		sections[name] = content
	}
	previous := f.previous()
	if f.damaged {
		previous = ""
	}
	err := atomicfile.Rotate(f.Path, previous, func(w io.Writer) error { return encode(w, sections) })
	if err == nil {
		f.damaged = false
	}
	return err
}

// Load restores all parts from the latest sound checkpoint, and reports whether
// there was one: no file at all is not an error, so that one program can both
// start and resume. The file may hold more parts than are asked for, which lets
// a program that only predicts load just the weights.
//
// A damaged file changes no part. If a part refuses sound content, for instance
// weights of another shape, the parts before it in name order have been restored.
func (f *File) Load() (found bool, err error) {
	path := f.Path
	sections, err := read(path)
	// A crash in the middle of Save can leave only the previous file.
	if damaged := errors.Is(err, errDamaged); damaged || errors.Is(err, fs.ErrNotExist) {
		latest := err
		path, f.damaged = f.previous(), damaged
		sections, err = read(path)
		switch absent := errors.Is(err, fs.ErrNotExist); {
		case absent && !damaged:
			return false, nil
		case absent:
			err = fmt.Errorf("%w, and there is no earlier one", latest)
		case damaged && err != nil:
			err = fmt.Errorf("%w, and %w", latest, err)
		case damaged && f.Warn != nil:
			f.Warn(fmt.Errorf("%w; using the one before it", latest))
		}
	}
	if err != nil {
		return false, err
	}
	if err := f.restore(sections); err != nil {
		return false, fmt.Errorf("checkpoint %s: %w", path, err)
	}
	return true, nil
}

func (f *File) restore(sections map[string][]byte) error {
	names := slices.Sorted(maps.Keys(f.Parts))
	for _, name := range names {
		if _, ok := sections[name]; !ok {
			return fmt.Errorf("it has no part %q, only %q", name, slices.Sorted(maps.Keys(sections)))
		}
	}
	for _, name := range names {
		if err := f.Parts[name].UnmarshalBinary(sections[name]); err != nil {
			return fmt.Errorf("part %q: %w", name, err)
		}
	}
	return nil
}

func read(path string) (map[string][]byte, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	sections, err := decode(content)
	if err != nil {
		return nil, fmt.Errorf("checkpoint %s %w", path, err)
	}
	return sections, nil
}

// JSON makes a part of any value that encoding/json can store, such as the
// Progress of a train.Loop. Floats come back exactly.
func JSON[T any](value *T) Part { return jsonPart[T]{value} }

type jsonPart[T any] struct{ value *T }

func (p jsonPart[T]) MarshalBinary() ([]byte, error) { return json.Marshal(p.value) }
func (p jsonPart[T]) UnmarshalBinary(b []byte) error { return json.Unmarshal(b, p.value) }
