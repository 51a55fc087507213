package folder

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/untuned-go/untuned/internal/atomicfile"
	"github.com/untuned-go/untuned/internal/safecsv"
	"github.com/untuned-go/untuned/train/checkpoint"
)

// Version is that of the JSON files, and of what the other files mean. Each version
// only adds files, keys and checkpoint parts, so one reader serves all.
const Version = 3

// WriteJSON replaces one of the run's files. The value must hold the Version.
func WriteJSON[T any](d *Dir, name string, value T) error {
	return atomicfile.Write(d.File(name), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	})
}

// ReadJSON reads a file of any version up to Version.
func ReadJSON[T any](path string) (*T, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	// The version comes first, as a later one may not fit T.
	var head struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(content, &head); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	if head.Version < 1 || head.Version > Version {
		return nil, fmt.Errorf("%s has version %d, and this program reads versions 1 to %d", path, head.Version, Version)
	}
	var value T
	if err := json.Unmarshal(content, &value); err != nil {
		return nil, fmt.Errorf("%s, of version %d, is damaged: %w", path, head.Version, err)
	}
	return &value, nil
}

// WriteWeights replaces the stored answer.
func (d *Dir) WriteWeights(tensors checkpoint.Tensors) error {
	content, err := tensors.MarshalBinary()
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(d.File(Weights), content)
}

// WriteMetrics replaces metrics.csv.
func (d *Dir) WriteMetrics(header []string, rows [][]string) error {
	return atomicfile.Write(d.File(Metrics), func(w io.Writer) error {
		table := safecsv.NewWriter(w)
		table.Write(header...)
		for _, row := range rows {
			table.Write(row...)
		}
		return table.Flush()
	})
}

// MetricRows counts the rows of metrics.csv.
func (d *Dir) MetricRows() int {
	content, _ := os.ReadFile(d.File(Metrics)) // without the file there are none
	return max(bytes.Count(content, []byte("\n"))-1, 0)
}
