//go:build !purego

package data

import "golang.org/x/sys/cpu"

var canWiden = cpu.X86.HasAVX2

// widen sets out[j] = (pixels[j] - shift) * factor for j < n, a positive multiple
// of eight, and meanwhile fetches n bytes from next into the cache. It computes
// in float64 and rounds once, so it agrees with the portable code to the bit.
//
//go:noescape
func widen(out *float32, pixels, next *byte, n int, shift, factor float64)
