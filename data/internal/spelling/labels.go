package spelling

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/width"
)

var (
	wholeNumber   = regexp.MustCompile(`^(?:\+|(-))?0*(\d+)(?:\.0+|,0{1,2})?$`)
	decimalNumber = regexp.MustCompile(`^(?:\+|(-))?0*(\d+)[.,](\d*[1-9])0*$`)
)

// foldLabel is equal for labels that differ only by letter case or width, by
// padding, by a final full stop, or as the whole numbers 3, 03 and 3.0 do.
func foldLabel(label string, keepCase bool) string {
	if !keepCase {
		label = cases.Fold().String(label)
	}
	label = strings.Join(strings.Fields(width.Fold.String(label)), " ")
	if stem := strings.TrimRight(strings.TrimSuffix(label, "."), " "); stem != "" {
		label = stem
	}
	return wholeNumber.ReplaceAllString(label, "$1$2")
}

// Capitals says whether labels that differ only by letter case are one.
type Capitals int

// The ways to treat capitals.
const (
	IgnoreCapitals Capitals = iota
	KeepCommonCapitals
	KeepCapitals
)

// answers are the labels whose capitals never mean anything, if both of a pair occur.
var answers = [][2]string{{"y", "n"}, {"yes", "no"}, {"t", "f"}, {"true", "false"}, {"m", "f"}, {"male", "female"}}

// findMeantCapitals returns the folded labels that are common in two spellings, and so
// no slips. Files of two styles give that too, but then to the column's other words as
// well, so the label must be a short symbol or the only one that varies.
func findMeantCapitals(times map[string]int) map[string]bool {
	spellings := map[string]map[string]int{}
	for label, n := range times {
		key := foldLabel(label, false)
		if spellings[key] == nil {
			spellings[key] = map[string]int{}
		}
		spellings[key][foldLabel(label, true)] += n
	}
	if slices.ContainsFunc(answers, func(pair [2]string) bool { return spellings[pair[0]] != nil && spellings[pair[1]] != nil }) {
		return nil
	}
	maps.DeleteFunc(spellings, func(key string, counts map[string]int) bool { return len(counts) == 1 || IsMissing(key) })
	meant := map[string]bool{}
	for key, counts := range spellings {
		rows := slices.Sorted(maps.Values(counts))
		first, second := rows[len(rows)-1], rows[len(rows)-2]
		meant[key] = second >= 5 && 5*second >= first && (len(spellings) == 1 || utf8.RuneCountInString(key) <= 2)
	}
	return meant
}

// Merge returns, for each of the labels that times counts, the commonest spelling
// of that label.
func Merge(times map[string]int, capitals Capitals) map[string]string {
	var meant map[string]bool
	if capitals == KeepCommonCapitals {
		meant = findMeantCapitals(times)
	}
	folded := make(map[string]string, len(times))
	commonest := map[string]string{}
	letterPairs := 0
	for label, n := range times {
		key := foldLabel(label, capitals == KeepCapitals)
		if label != key && utf8.RuneCountInString(label) == 1 && times[key] > 0 {
			letterPairs++
		}
		if meant[key] {
			key = foldLabel(label, true)
		}
		folded[label] = key
		best, seen := commonest[key]
		if !seen || n > times[best] || n == times[best] && isPlainer(label, best) {
			commonest[key] = label
		}
	}
	// Y and y, M and m are slips. A to Z beside a to z is an alphabet, and a column
	// with nothing but AA, Aa and aa means them to differ.
	const mostSlips = 4
	merged := make(map[string]string, len(times))
	for label, key := range folded {
		merged[label] = commonest[key]
		if len(commonest) == 1 || letterPairs > mostSlips && utf8.RuneCountInString(label) == 1 {
			merged[label] = label
		}
	}
	return merged
}

func isPlainer(a, b string) bool { return len(a) < len(b) || len(a) == len(b) && a < b }

// Labels finds the labels of training in a later file.
type Labels struct{ exact, cased, folded map[string]int }

// NewLabels indexes distinct labels. Unless it is lenient, only equal ones match.
func NewLabels(labels []string, lenient bool) Labels {
	index := Labels{map[string]int{}, map[string]int{}, map[string]int{}}
	for k, label := range labels {
		index.exact[label] = k
		if lenient {
			addUnique(index.cased, foldLabel(label, true), k)
			addUnique(index.folded, foldDecimals(label), k)
		}
	}
	return index
}

// addUnique gives a key that several labels share the position -1.
func addUnique(index map[string]int, key string, k int) {
	if _, taken := index[key]; taken {
		k = -1
	}
	index[key] = k
}

// foldDecimals also makes 1.5, 1.50 and 1,5 equal. Merge leaves those apart,
// since version 1.10 is not 1.1.
func foldDecimals(label string) string {
	return decimalNumber.ReplaceAllString(foldLabel(label, false), "$1$2.$3")
}

// Find returns the position of the one label that matches, or -1.
func (x Labels) Find(label string) int {
	if k, ok := x.exact[label]; ok {
		return k
	}
	if k, ok := x.folded[foldDecimals(label)]; ok {
		return k
	}
	return -1
}

// FindByCapitals tells the label "M." to be "M", where Find sees "m" as well.
func (x Labels) FindByCapitals(label string) int {
	if k, ok := x.cased[foldLabel(label, true)]; ok {
		return k
	}
	return -1
}
