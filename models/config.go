package models

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Kind names an architecture.
type Kind string

// The architectures.
const (
	// MLP is a stack of dense layers with ReLU between them.
	MLP Kind = "mlp"
	// ResNet18 is the network of He et al., "Deep Residual Learning for Image
	// Recognition" (2016), in its form for small images: a 3×3 stem, no max-pool.
	ResNet18 Kind = "resnet18"
	// Logistic is logistic regression: binary, with one weight a feature, for two
	// classes, and multinomial for more.
	Logistic Kind = "logistic"
	// LeastSquares is linear regression.
	LeastSquares Kind = "least-squares"
)

// Config describes a model. Equal configurations give equal starting weights.
type Config struct {
	// Kind is the architecture. Empty means MLP.
	Kind Kind `json:"kind"`
	// Input is the shape of one example, as data.Set.Shape gives it. ResNet18
	// needs channels, height and width.
	Input []int `json:"input"`
	// Classes is the number of classes. Zero means that the target is a number.
	Classes int `json:"classes"`
	// Hidden has the widths of an MLP's hidden layers. Empty means 256, 256.
	Hidden []int `json:"hidden,omitempty"`
	// Width is the number of channels in ResNet18's first stage. Zero means 64.
	Width int `json:"width,omitempty"`
	// Batch is the most examples that one call takes. Zero means 256.
	Batch int `json:"batch"`
	// Seed chooses the starting weights.
	Seed uint64 `json:"seed"`
	// Float64 computes in float64 instead of float32.
	Float64 bool `json:"float64,omitempty"`
	// Sparse makes the first layer skip zeros, and never expand a data.Sparse set.
	Sparse bool `json:"sparse,omitempty"`
}

// Limits that catch a mistyped size before it exhausts the memory.
const (
	maxBytes  = 16 << 30
	maxLayers = 256
	maxWidth  = 4096
	maxSize   = 1 << 26 // of a batch or a layer
)

func (c Config) withDefaults() Config {
	c.Kind, c.Batch = cmp.Or(c.Kind, MLP), cmp.Or(c.Batch, 256)
	c.Input, c.Hidden = slices.Clone(c.Input), slices.Clone(c.Hidden)
	if c.Kind == MLP && len(c.Hidden) == 0 {
		c.Hidden = []int{256, 256}
	}
	if c.Kind == ResNet18 {
		c.Width = cmp.Or(c.Width, 64)
	}
	return c
}

func (c Config) check() error {
	switch {
	case !slices.Contains([]Kind{MLP, ResNet18, Logistic, LeastSquares}, c.Kind):
		return fmt.Errorf("there is no model %q: use mlp, resnet18, logistic or least-squares", c.Kind)
	case len(c.Input) == 0 || slices.Min(c.Input) < 1:
		return fmt.Errorf("an example has shape %v, but a model needs at least one feature", c.Input)
	case c.Classes < 0 || c.Classes == 1 || c.Classes > maxSize:
		return fmt.Errorf("a classifier needs from 2 to %d classes, not %d", maxSize, c.Classes)
	case c.Batch < 1 || c.Batch > maxSize:
		return fmt.Errorf("the batch size must be from 1 to %d, not %d", maxSize, c.Batch)
	case count(c.Input) > maxBytes/8:
		return fmt.Errorf("an example of shape %v has too many features for any model to fit in memory", c.Input)
	case c.Kind == Logistic && c.Classes == 0:
		return errors.New("logistic predicts a class, but the target is a number: use least-squares or mlp")
	case c.Kind == LeastSquares && c.Classes != 0:
		return errors.New("least-squares predicts a number, but the target is a class: use logistic or mlp")
	}
	return cmp.Or(c.checkHidden(), c.checkResNet())
}

func (c Config) checkHidden() error {
	switch {
	case len(c.Hidden) == 0:
	case c.Kind != MLP:
		return fmt.Errorf("%s has no hidden layers to set: only mlp has", c.Kind)
	case len(c.Hidden) > maxLayers:
		return fmt.Errorf("an mlp has at most %d hidden layers, not %d", maxLayers, len(c.Hidden))
	case slices.Min(c.Hidden) < 1 || slices.Max(c.Hidden) > maxSize:
		return fmt.Errorf("hidden layers must have from 1 to %d units, not %v", maxSize, c.Hidden)
	}
	return nil
}

func (c Config) checkResNet() error {
	switch {
	case c.Kind != ResNet18 && c.Width != 0:
		return fmt.Errorf("%s has no width to set: only resnet18 has", c.Kind)
	case c.Kind != ResNet18:
	case len(c.Input) != 3 || c.Sparse:
		return errors.New("resnet18 needs images, but the data is a table of features: use mlp")
	case c.Width < 1 || c.Width > maxWidth:
		return fmt.Errorf("the width must be from 1 to %d, not %d", maxWidth, c.Width)
	}
	return nil
}

// count returns the number of elements in a shape, in a type that cannot overflow.
func count(shape []int) float64 {
	n := 1.0
	for _, d := range shape {
		n *= float64(d)
	}
	return n
}

func (c Config) features() int { return int(count(c.Input)) }

// outputs is the width of the last layer.
func (c Config) outputs() int {
	if c.Classes == 0 || (c.Kind == Logistic && c.Classes == 2) {
		return 1
	}
	return c.Classes
}
