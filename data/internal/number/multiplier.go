package number

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

var multipliers = []struct {
	name     string
	exponent int
}{
	{"k", 3}, {"thousand", 3},
	{"m", 6}, {"mm", 6}, {"mn", 6}, {"mln", 6}, {"mio", 6}, {"million", 6},
	{"b", 9}, {"bn", 9}, {"billion", 9},
	{"t", 12}, {"tn", 12}, {"trillion", 12},
}

// SplitMultiplier splits a unit such as "$M", "k€" or "bn" into its currency, if any,
// and a power of ten. It fails for a unit that holds anything else.
func SplitMultiplier(unit string) (currency string, exponent int, ok bool) {
	unit = strings.TrimSuffix(unit, ".")
	for _, m := range multipliers {
		n := len(unit) - len(m.name)
		if n < 0 {
			continue
		}
		if rest := unit[:n]; strings.EqualFold(unit[n:], m.name) && (rest == "" || IsCurrency(rest)) {
			return rest, m.exponent, true
		}
		// The M of MX$ is part of the currency.
		rest := strings.TrimSpace(unit[len(m.name):])
		if strings.EqualFold(unit[:len(m.name)], m.name) && IsCurrency(rest) && utf8.RuneCountInString(rest) != 2 {
			return rest, m.exponent, true
		}
	}
	return unit, 0, unit == "" || IsCurrency(unit)
}

// MovePoint multiplies x by a power of ten. It makes 0.07 exactly 7, which
// multiplying by 100 does not.
func MovePoint(x float64, places int) (float64, bool) {
	return Parse([]byte(strconv.FormatFloat(x, 'f', -1, 64)+"e"+strconv.Itoa(places)), '.')
}
