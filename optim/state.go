package optim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/untuned-go/untuned/internal/binding"
)

// A saved state is stateMagic, then little-endian fields, then the CRC-32 of all
// that. Integers and float64s take 8 bytes, and a string follows its length.
//
//	version, method name, diameter, gamma, finished
//	parameter count; for each: name, is float64, axis count, axis lengths
//	and unless that count is 0:
//	steps, ball binds, scalar count, scalars, vector count, vectors, array count, arrays
//
// Scalars, vectors and arrays come in the order in which the method declares them,
// so a change to that order needs a new version and a migration. Version 1 has no
// arrays; see version1Reader and version2Reader.
const (
	stateMagic   = "untuned solver\n"
	stateVersion = 3
)

var errDamaged = errors.New("optim: the saved state is damaged or cut short; use an earlier copy")

// MarshalBinary returns the solver's state. It does not hold the weights: save
// them beside it, as Step left them.
func (s *Solver) MarshalBinary() ([]byte, error) {
	if err := s.ready(); err != nil {
		return nil, err
	}
	b := appendInt([]byte(stateMagic), stateVersion)
	b = appendString(b, s.row.Name)
	b = appendFloat(b, s.settings.diameter)
	b = appendFloat(b, s.settings.gamma)
	b = appendBool(b, s.finished)
	b = appendInt(b, len(s.layout))
	for _, slot := range s.layout {
		b = appendString(b, slot.Name)
		b = appendBool(b, slot.Double)
		b = appendInt(b, len(slot.Shape))
		for _, length := range slot.Shape {
			b = appendInt(b, length)
		}
	}
	if s.engine != nil {
		b = s.engine.appendState(b)
	}
	return binary.LittleEndian.AppendUint32(b, crc32.ChecksumIEEE(b)), nil
}

// UnmarshalBinary replaces the solver's state with one from MarshalBinary. With
// the same options and the saved weights, it goes on with the same bits as the
// solver that was saved. Another method, diameter or averaging is refused; the
// other options are the receiver's. On error the solver is unchanged.
func (s *Solver) UnmarshalBinary(data []byte) error {
	if err := s.ready(); err != nil {
		return err
	}
	if !bytes.HasPrefix(data, []byte(stateMagic)) || len(data) < len(stateMagic)+crc32.Size {
		return errors.New("optim: this is not a solver's state; pass what MarshalBinary returned")
	}
	body, checksum := data[:len(data)-crc32.Size], data[len(data)-crc32.Size:]
	if crc32.ChecksumIEEE(body) != binary.LittleEndian.Uint32(checksum) {
		return errDamaged
	}
	d := &decoder{rest: body[len(stateMagic):]}
	version := d.uint64()
	if version < 1 || version > stateVersion {
		return fmt.Errorf("optim: the saved state has version %d and this release reads up to %d; upgrade untuned", version, stateVersion)
	}
	name, diameter, gamma, finished, l := d.string(), d.float(), d.float(), d.bool(), d.layout()
	switch {
	case d.failed || finished && l == nil:
		return errDamaged
	case name != s.row.Name:
		return fmt.Errorf("optim: the saved state is of %q, not of %s; load it into a solver of that method", name, s.row.Name)
	case diameter != s.settings.diameter:
		return fmt.Errorf("optim: the state was saved with diameter %g, not %g (0 is none); give the solver the same", diameter, s.settings.diameter)
	case gamma != s.settings.gamma:
		return errors.New("optim: the state was saved with other averaging; give the solver the same WithAveraging or WithLastIterate")
	}
	var e engine
	if l != nil {
		var err error
		e, err = s.newEngine(l)
		if err != nil {
			return err
		}
		e.readState(d, version)
		if set := s.settings.set; set != nil && !d.failed && set.Diameter(l.Size()) != e.statistics().Diameter {
			return errors.New("optim: the state was saved with another set, or none; give the solver the same WithSet")
		}
	}
	if d.failed || len(d.rest) > 0 {
		return errors.New("optim: the saved state does not fit this solver; give it the options of the one that was saved")
	}
	s.layout, s.engine, s.finished = l, e, finished
	return nil
}

func (e *typedEngine[T]) appendState(b []byte) []byte {
	b = appendBool(appendInt(b, e.stats.Steps), e.stats.BallBinds)
	b = appendInt(b, len(e.scalars))
	for _, scalar := range e.scalars {
		b = appendFloat(b, *scalar)
	}
	numbers := len(e.vectors) * e.size
	for _, array := range e.arrays {
		numbers += len(array)
	}
	b = slices.Grow(b, numbers*binary.Size(T(0))+2*8+crc32.Size)
	b = appendInt(b, len(e.vectors))
	for _, v := range e.vectors {
		b = appendArrays(b, v)
	}
	return appendArrays(appendInt(b, len(e.arrays)), e.arrays)
}

// A version1Reader is a method whose state had another form in version 1.
type version1Reader interface {
	// readVersion1 reads the scalars and vectors of that form, and converts them.
	readVersion1(*decoder)
}

// A version2Reader is a method whose state had another form in version 2.
type version2Reader interface {
	// readVersion2 reads the scalars, vectors and arrays of that form, and converts them.
	readVersion2(*decoder)
}

func (e *typedEngine[T]) readState(d *decoder, version uint64) {
	e.stats.Steps, e.stats.BallBinds = d.int(1, math.MaxInt), d.bool()
	if old, ok := e.method.(version1Reader); ok && version == 1 {
		old.readVersion1(d)
		return
	}
	if old, ok := e.method.(version2Reader); ok && version == 2 {
		old.readVersion2(d)
		return
	}
	readScalars(d, e.scalars)
	readVectors(d, e.vectors)
	if version > 1 {
		readCountedArrays(d, e.arrays)
	}
}

func readCountedArrays[T float](d *decoder, arrays [][]T) {
	d.int(len(arrays), len(arrays))
	readArrays(d, arrays)
}

func readScalars(d *decoder, scalars []*float64) {
	d.int(len(scalars), len(scalars))
	for _, scalar := range scalars {
		*scalar = d.float()
	}
}

func readVectors[T float](d *decoder, vectors []vector[T]) {
	d.int(len(vectors), len(vectors))
	for _, v := range vectors {
		readArrays(d, v)
	}
}

func readArrays[T float](d *decoder, arrays [][]T) {
	for _, array := range arrays {
		n, err := binary.Decode(d.rest, binary.LittleEndian, array)
		d.rest, d.failed = d.rest[n:], d.failed || err != nil
	}
}

func appendArrays[T float](b []byte, arrays [][]T) []byte {
	for _, array := range arrays {
		b, _ = binary.Append(b, binary.LittleEndian, array) // Floats always encode.
	}
	return b
}

func appendInt(b []byte, n int) []byte { return binary.LittleEndian.AppendUint64(b, uint64(n)) }

func appendFloat(b []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
}

func appendString(b []byte, s string) []byte { return append(appendInt(b, len(s)), s...) }

func appendBool(b []byte, set bool) []byte {
	if set {
		return appendInt(b, 1)
	}
	return appendInt(b, 0)
}

// A decoder reads fields, and yields zeros once it has failed.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) uint64() uint64 {
	d.failed = d.failed || len(d.rest) < 8
	if d.failed {
		return 0
	}
	n := binary.LittleEndian.Uint64(d.rest)
	d.rest = d.rest[8:]
	return n
}

// int reads an integer that must lie in [least, most].
func (d *decoder) int(least, most int) int {
	n := d.uint64()
	d.failed = d.failed || most < least || n < uint64(least) || n > uint64(most)
	if d.failed {
		return 0
	}
	return int(n)
}

func (d *decoder) float() float64 { return math.Float64frombits(d.uint64()) }

func (d *decoder) bool() bool { return d.int(0, 1) == 1 }

func (d *decoder) string() string {
	n := d.int(0, len(d.rest)-8)
	s := string(d.rest[:n])
	d.rest = d.rest[n:]
	return s
}

// layout refuses more weights than the rest of the data could hold, before
// anything is allocated for them.
func (d *decoder) layout() (l binding.Layout) {
	room := len(d.rest) / 4
	for count := d.int(0, room); len(l) < count && !d.failed; {
		s, size := binding.Slot{Name: d.string(), Double: d.bool()}, 1
		for axes := d.int(0, room); len(s.Shape) < axes && !d.failed; {
			length := d.int(1, room/size)
			s.Shape, size = append(s.Shape, length), size*length
		}
		l, room = append(l, s), room-size
	}
	return l
}
