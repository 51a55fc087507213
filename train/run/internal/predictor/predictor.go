// Package predictor reads the model that a fit or solve run stored, and applies it.
package predictor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/checkpoint"
	"github.com/untuned-go/untuned/train/run/internal/folder"
	"github.com/untuned-go/untuned/train/run/internal/weights"
)

// batch is large enough for the matrix products and small enough for a costly model.
const batch = 64

// Description is model.json: what it takes to predict, besides the weights. It has
// Network, from a fit, or the Loss of a solved linear model.
type Description struct {
	Version int            `json:"version"`
	Network *models.Config `json:"network,omitempty"`
	Loss    string         `json:"loss,omitempty"`
	Schema  *data.Schema   `json:"schema"`
	// Unfinished says that the weights are from before the end of a fit.
	Unfinished bool `json:"unfinished,omitempty"`
}

// Stored is a model as its folder holds it.
type Stored struct {
	Description
	Weights []byte // in the form of safetensors
}

// Read takes no lock, since each file is replaced whole.
func Read(dir string) (Stored, error) {
	described, err := folder.ReadJSON[Description](filepath.Join(dir, folder.Model))
	if errors.Is(err, fs.ErrNotExist) {
		return Stored{}, fmt.Errorf("%s is not the folder of a fit or solve run: it has no %s", dir, folder.Model)
	}
	if err != nil {
		return Stored{}, err
	}
	content, err := os.ReadFile(filepath.Join(dir, folder.Weights))
	if errors.Is(err, fs.ErrNotExist) {
		return Stored{}, fmt.Errorf("%s has no %s: the run has not finished an epoch", dir, folder.Weights)
	}
	return Stored{*described, content}, err
}

// Model is a stored model, ready for use.
type Model struct {
	Description
	// Mutex guards Network, which is nil for a solve run.
	Mutex   sync.Mutex
	Network *models.Model

	linear Linear
}

// New builds the model. The graph is nil unless the run had one of the caller's own.
func New(stored Stored, graph models.Graph) (*Model, error) {
	m := &Model{Description: stored.Description}
	allocate := m.allocateLinear
	if stored.Network != nil {
		allocate = func(bytes int) (checkpoint.Tensors, error) { return m.allocateNetwork(graph, bytes) }
	}
	tensors, err := allocate(len(stored.Weights))
	if err != nil {
		return nil, err
	}
	if err := tensors.UnmarshalBinary(stored.Weights); err != nil {
		return nil, fmt.Errorf("%s: %w", folder.Weights, err)
	}
	return m, nil
}

// allocateNetwork, like allocateLinear, does not let a wrong description take more
// memory than the bytes of the weights call for.
func (m *Model) allocateNetwork(graph models.Graph, bytes int) (checkpoint.Tensors, error) {
	config := *m.Description.Network
	config.Graph = graph
	if !m.IsText() { // a window is many examples, and training's batch is known to fit
		config.Batch = batch
	}
	if m.Schema == nil || !slices.Equal(config.Input, m.Schema.Shape) || config.Classes != len(m.Schema.Classes) {
		return nil, errors.New("its network does not fit its schema")
	}
	parameters, err := config.Parameters()
	if err != nil {
		return nil, err
	}
	if parameters > int64(bytes/4) {
		return nil, fmt.Errorf("%s is too short for the network", folder.Weights)
	}
	m.Network, err = models.New(config)
	if err != nil {
		return nil, err
	}
	return weights.Of(m.Network), nil
}

// IsText reports whether the model predicts the bytes of a text.
func (m *Model) IsText() bool {
	return m.Description.Network != nil && m.Schema != nil && m.Schema.Format == "text"
}

// Outputs returns each example's probabilities, or its one value or score. It is
// safe for concurrent use.
func (m *Model) Outputs(ctx context.Context, set *data.Set) ([]float64, error) {
	if m.Network == nil {
		return m.linear.Outputs(set)
	}
	if m.IsText() {
		return nil, errors.New("a model of text has no prediction for a row: use Sample or ScoreText")
	}
	m.Mutex.Lock()
	defer m.Mutex.Unlock()
	all := make([]int, set.Len())
	for i := range all {
		all[i] = i
	}
	var outputs []float64
	for rows := range slices.Chunk(all, batch) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		part, err := m.Network.Predict(data.Batch{Set: set, Rows: rows})
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, part...)
	}
	return outputs, nil
}
