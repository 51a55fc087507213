//go:build purego || !amd64

package data

const canWiden = false

// widen is never called.
func widen(_ *float32, _, _ *byte, _ int, _, _ float64) {}
