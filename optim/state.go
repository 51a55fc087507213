package optim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
)

// A saved state is stateMagic, then little-endian fields, then the CRC-32 of all
// that. Integers and float64s take 8 bytes, and a string follows its length.
//
//	version, method name, diameter, gamma, finished
//	parameter count; for each: name, is float64, axis count, axis lengths
//	and unless that count is 0:
//	steps, ball binds, scalar count, scalars, vector count, vectors
//
// Scalars and vectors come in the order in which the method declares them, so a
// change to that order needs a new version and a migration.
const (
	stateMagic   = "untuned solver\n"
	stateVersion = 1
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
		b = appendString(b, slot.name)
		b = appendBool(b, slot.double)
		b = appendInt(b, len(slot.shape))
		for _, length := range slot.shape {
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
	if version := d.uint64(); version != stateVersion {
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
		if e, err = s.newEngine(l); err != nil {
			return err
		}
		e.readState(d)
		if set := s.settings.set; set != nil && !d.failed && set.Diameter(l.size()) != e.statistics().Diameter {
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
	b = appendInt(b, len(e.vectors))
	b = slices.Grow(b, len(e.vectors)*e.size*binary.Size(T(0))+crc32.Size)
	for _, v := range e.vectors {
		for _, chunk := range v {
			b, _ = binary.Append(b, binary.LittleEndian, chunk) // Floats always encode.
		}
	}
	return b
}

func (e *typedEngine[T]) readState(d *decoder) {
	e.stats.Steps, e.stats.BallBinds = d.int(1, math.MaxInt), d.bool()
	d.int(len(e.scalars), len(e.scalars))
	for _, scalar := range e.scalars {
		*scalar = d.float()
	}
	d.int(len(e.vectors), len(e.vectors))
	for _, v := range e.vectors {
		for _, chunk := range v {
			n, err := binary.Decode(d.rest, binary.LittleEndian, chunk)
			d.rest, d.failed = d.rest[n:], d.failed || err != nil
		}
	}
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
	if d.failed = d.failed || len(d.rest) < 8; d.failed {
		return 0
	}
	n := binary.LittleEndian.Uint64(d.rest)
	d.rest = d.rest[8:]
	return n
}

// int reads an integer that must lie in [least, most].
func (d *decoder) int(least, most int) int {
	n := d.uint64()
	if d.failed = d.failed || most < least || n < uint64(least) || n > uint64(most); d.failed {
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
func (d *decoder) layout() (l layout) {
	room := len(d.rest) / 4
	for count := d.int(0, room); len(l) < count && !d.failed; {
		s, size := slot{name: d.string(), double: d.bool()}, 1
		for axes := d.int(0, room); len(s.shape) < axes && !d.failed; {
			length := d.int(1, room/size)
			s.shape, size = append(s.shape, length), size*length
		}
		l, room = append(l, s), room-size
	}
	return l
}
