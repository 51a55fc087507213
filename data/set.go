package data

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
)

// A Set is a collection of examples. Nothing in this module changes a set
// after it is made, so it can be shared between goroutines.
type Set struct {
	// Name is the set's name or path, for messages.
	Name string
	// X holds the features, one example a row.
	X Features
	// Y holds each example's target: an index into Classes, or a value if
	// Classes is nil. It is nil if the targets are unknown.
	Y []float64
	// Classes names the classes. Load sorts them, by value if they are
	// numbers, so class 1 is the positive one of {0,1}, {-1,+1} and {1,2}.
	Classes []string
	// Columns names the features. It may be nil; see ColumnName.
	Columns []string
}

// Len returns the number of examples.
func (s *Set) Len() int {
	rows, _ := s.X.Dims()
	return rows
}

// Width returns the number of features in one example.
func (s *Set) Width() int {
	_, cols := s.X.Dims()
	return cols
}

// Shape returns the shape of one example: channels, height and width for
// images, and the number of features otherwise.
func (s *Set) Shape() []int {
	if im, ok := s.X.(*Images); ok {
		return []int{im.Channels, im.Height, im.Width}
	}
	return []int{s.Width()}
}

// ColumnName returns the name of feature j, counted from 0. A feature without
// a name goes by the number that its file gives it.
func (s *Set) ColumnName(j int) string {
	if s.Columns != nil {
		return s.Columns[j]
	}
	if x, ok := s.X.(*Sparse); ok && x.zeroBased {
		return strconv.Itoa(j)
	}
	return strconv.Itoa(j + 1)
}

// Validate reports whether the parts of a set fit together and all its numbers
// are finite. The sets that this package returns are valid.
func (s *Set) Validate() error {
	if s == nil || s.X == nil {
		return errors.New("the data set has no features: set X")
	}
	if err := s.X.validate(); err != nil {
		return err
	}
	rows, cols := s.X.Dims()
	switch {
	case rows == 0:
		return errors.New("the data set has no examples")
	case s.Y != nil && len(s.Y) != rows:
		return fmt.Errorf("the data set has %d examples but %d targets", rows, len(s.Y))
	case s.Columns != nil && len(s.Columns) != cols:
		return fmt.Errorf("the data set has %d features but %d column names", cols, len(s.Columns))
	}
	for i, y := range s.Y {
		if !finite(y) {
			return fmt.Errorf("target %d is %v", i, y)
		}
		if s.Classes != nil && (!whole(y) || y < 0 || y >= float64(len(s.Classes))) {
			return fmt.Errorf("target %d is %v, which is not an index into the %d classes", i, y, len(s.Classes))
		}
	}
	return nil
}

// Subset returns a copy of the given rows, in the given order.
func (s *Set) Subset(rows []int) *Set {
	sub := *s
	sub.X = s.X.subset(rows)
	if s.Y != nil {
		sub.Y = pickRows(s.Y, 1, rows)
	}
	return &sub
}

// Fingerprint returns a SHA-256 digest, in hexadecimal, of all that a model can
// learn from: features, targets and class names. The name and the form of the
// file play no part.
func (s *Set) Fingerprint() string {
	h := sha256.New()
	s.X.digest(h)
	digestNumbers(h, s.Y)
	fmt.Fprintf(h, "%q", s.Classes)
	return hex.EncodeToString(h.Sum(nil))
}

// digestNumbers writes the length of xs and then its elements, as float64.
func digestNumbers[T int | int32 | float64](w io.Writer, xs []T) {
	buf := binary.LittleEndian.AppendUint64(make([]byte, 0, 4096), uint64(len(xs)))
	for _, x := range xs {
		if len(buf) == cap(buf) {
			_, _ = w.Write(buf) // a hash cannot fail
			buf = buf[:0]
		}
		buf = binary.LittleEndian.AppendUint64(buf, math.Float64bits(float64(x)))
	}
	_, _ = w.Write(buf)
}

func finite(x float64) bool { return x-x == 0 }

func whole(x float64) bool { return x == math.Trunc(x) }
