package checkpoint

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"slices"
)

// A file is the magic string, the version (uint32), each part's name and content
// in name order, both preceded by their length (uint64), and the CRC-32C of all
// that (uint32). Integers are little-endian. Later versions must keep the magic
// string, the version and the checksum where they are.
const (
	magic   = "untuned checkpoint\n"
	version = 1
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errDamaged = errors.New("is damaged")
)

func encode(w io.Writer, sections map[string][]byte) error {
	pieces := [][]byte{binary.LittleEndian.AppendUint32([]byte(magic), version)}
	for _, name := range slices.Sorted(maps.Keys(sections)) {
		for _, field := range [][]byte{[]byte(name), sections[name]} {
			pieces = append(pieces, binary.LittleEndian.AppendUint64(nil, uint64(len(field))), field)
		}
	}
	var sum uint32
	for _, piece := range pieces {
		sum = crc32.Update(sum, castagnoli, piece)
		if _, err := w.Write(piece); err != nil {
			return err
		}
	}
	return binary.Write(w, binary.LittleEndian, sum)
}

// decode returns slices of content. Its errors complete "checkpoint NAME ...".
func decode(content []byte) (map[string][]byte, error) {
	if len(content) < len(magic)+8 || !bytes.HasPrefix(content, []byte(magic)) {
		return nil, fmt.Errorf("%w (it does not start as a checkpoint does)", errDamaged)
	}
	body, sum := content[:len(content)-4], content[len(content)-4:]
	if crc32.Checksum(body, castagnoli) != binary.LittleEndian.Uint32(sum) {
		return nil, fmt.Errorf("%w (its checksum is wrong)", errDamaged)
	}
	body = body[len(magic):]
	if v := binary.LittleEndian.Uint32(body); v != version {
		return nil, fmt.Errorf("has format version %d and this program reads version %d: use a newer release", v, version)
	}
	sections := map[string][]byte{}
	for rest := body[4:]; len(rest) > 0; {
		name, afterName, nameOK := cutField(rest)
		section, afterSection, sectionOK := cutField(afterName)
		if !nameOK || !sectionOK {
			return nil, fmt.Errorf("%w (a part runs past its end)", errDamaged)
		}
		sections[string(name)], rest = section, afterSection
	}
	return sections, nil
}

func cutField(b []byte) (field, rest []byte, ok bool) {
	if len(b) < 8 {
		return nil, nil, false
	}
	length, b := binary.LittleEndian.Uint64(b), b[8:]
	if length > uint64(len(b)) {
		return nil, nil, false
	}
	return b[:length:length], b[length:], true
}
