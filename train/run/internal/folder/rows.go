package folder

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"slices"
)

// LearntRows is rows.json: the rows that a fit's model has learnt from.
type LearntRows struct {
	Version int `json:"version"`
	// Own has the rows of this run, and Inherited those of the runs that it started from.
	Own       Hashes `json:"own,omitempty"`
	Inherited Hashes `json:"inherited,omitempty"`
	// Incomplete says that one of those runs left no full record, and OwnIncomplete that
	// Own lacks many rows which the model may recall.
	Incomplete    bool `json:"incomplete,omitempty"`
	OwnIncomplete bool `json:"own_incomplete,omitempty"`
}

// Hashes are stored in base64, each as eight little-endian bytes.
type Hashes []uint64

// MarshalText implements encoding.TextMarshaler.
func (h Hashes) MarshalText() ([]byte, error) {
	packed, err := binary.Append(nil, binary.LittleEndian, []uint64(h))
	return base64.StdEncoding.AppendEncode(nil, packed), err
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hashes) UnmarshalText(text []byte) error {
	packed, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil || len(packed)%8 != 0 {
		return errors.New("its hashes are not whole")
	}
	*h = nil
	for hash := range slices.Chunk(packed, 8) {
		*h = append(*h, binary.LittleEndian.Uint64(hash))
	}
	return nil
}

// WriteRows stores the record, unless the folder has one.
func (d *Dir) WriteRows(record func() LearntRows) error {
	if d.has(Rows) {
		return nil
	}
	rows := record()
	rows.Version = Version
	return WriteJSON(d, Rows, rows)
}
