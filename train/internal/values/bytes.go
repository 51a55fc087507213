package values

import (
	"encoding/binary"
	"math"

	"gorgonia.org/gorgonia"
)

// Bytes returns the entries of v as little-endian bytes.
func Bytes(v gorgonia.Value) []byte {
	b := make([]byte, 0, Len(v)*int(v.Dtype().Size()))
	Runs(v, func(_ int, run []float32) {
		for _, x := range run {
			b = binary.LittleEndian.AppendUint32(b, math.Float32bits(x))
		}
	})
	Runs(v, func(_ int, run []float64) {
		for _, x := range run {
			b = binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
		}
	})
	return b
}

// SetBytes undoes Bytes for a value of the same type and size.
func SetBytes(v gorgonia.Value, b []byte) {
	Runs(v, func(at int, run []float32) {
		for i := range run {
			run[i] = math.Float32frombits(binary.LittleEndian.Uint32(b[4*(at+i):]))
		}
	})
	Runs(v, func(at int, run []float64) {
		for i := range run {
			run[i] = math.Float64frombits(binary.LittleEndian.Uint64(b[8*(at+i):]))
		}
	})
}
