package run

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/run/internal/predictor"
)

// An origin is what the folder of Settings.From holds.
type origin struct {
	predictor.Stored
	History history
}

// shareOrigin returns nil without Settings.From. Only rank 0 need see its folder.
func (j *Job) shareOrigin() (*origin, error) {
	if j.Settings.From == "" {
		return nil, nil
	}
	var from origin
	if j.World.Rank() == 0 {
		var err error
		from.Stored, err = readOrigin(j.Settings.From, j.Folder)
		if err != nil {
			return nil, err
		}
		from.History, err = readHistory(j.Settings.From, j.Folder)
		if err != nil {
			return nil, err
		}
	}
	if j.World.Size() == 1 {
		return &from, nil
	}
	message, err := json.Marshal(from)
	if err != nil {
		return nil, err
	}
	return &from, json.Unmarshal(j.World.Broadcast(message), &from)
}

// loadOrigin returns the model of Settings.From, or nil.
func (j *Job) loadOrigin() (*models.Model, history, error) {
	from, err := j.shareOrigin()
	if from == nil || err != nil {
		return nil, history{}, err
	}
	model, err := predictor.New(from.Stored, j.Settings.Graph)
	if err != nil {
		return nil, history{}, fmt.Errorf("the model in %s cannot be used: %w", j.Settings.From, err)
	}
	return model.Network, from.History, nil
}

// readOrigin lets a resumed run do without the folder that it started from: its own
// has the same description, and its checkpoint replaces the weights. With several folds
// that is a last resort, as each of them starts from the first run's weights.
func readOrigin(from string, own *Folder) (predictor.Stored, error) {
	stored, err := predictor.Read(from)
	if own != nil && own.stored != nil && own.dir.HasCheckpoint() {
		mine, mineErr := predictor.Read(own.Dir())
		sound := mineErr == nil && mine.Network != nil
		if sound && (own.stored.Fit.Folds < 2 || err != nil && mine.Network.Members < 2) {
			return mine, nil
		}
	}
	if err == nil && stored.Network == nil {
		err = setting.Errorf("--from needs the folder of a fit, and %s holds a solve run", from)
	}
	return stored, err
}

// Inherit returns the settings with the kind and sizes of the model in s.From, and
// the schema of that model's data. New rows of a table must be read with that schema,
// for the features to mean what they did; [Job.Prepare] sees to both. The folder is
// that of the new run, or nil.
func (s Settings) Inherit(folder *Folder) (Settings, *data.Schema, error) {
	stored, err := readOrigin(s.From, folder)
	if err != nil {
		return s, nil, err
	}
	s, err = s.inherit(*stored.Network)
	return s, stored.Schema, err
}

func (s Settings) inherit(origin models.Config) (Settings, error) {
	s.Model = cmp.Or(s.Model, origin.Kind)
	s.Width = cmp.Or(s.Width, origin.Width)
	s.Layers = cmp.Or(s.Layers, origin.Layers)
	s.Float64 = s.Float64 || origin.Float64
	if len(s.Hidden) == 0 {
		s.Hidden = origin.Hidden
	}
	differs := func(flag string, value string) error {
		return setting.Errorf("--%s does not fit the model in %s, which has %s; leave it out", flag, s.From, value)
	}
	switch {
	case s.Model != origin.Kind:
		return s, differs("model", "the kind "+string(origin.Kind))
	case !slices.Equal(s.Hidden, origin.Hidden):
		return s, differs("hidden", fmt.Sprint("the hidden layers ", origin.Hidden))
	case s.Width != origin.Width:
		return s, differs("width", fmt.Sprint("the width ", origin.Width))
	case s.Layers != origin.Layers:
		return s, differs("layers", fmt.Sprint(origin.Layers, " layers"))
	case s.Float64 != origin.Float64:
		return s, differs("float64", "single precision")
	case s.Bins != 0:
		return s, differs("bins", "its own inputs")
	case s.Folds > 1 && origin.Members > 1:
		return s, differs("folds", fmt.Sprint(origin.Members, " members already"))
	}
	return s, nil
}
