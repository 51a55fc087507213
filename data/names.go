package data

import (
	"strings"

	"golang.org/x/text/cases"
)

// A nameIndex finds columns by name.
type nameIndex struct{ exact, folded map[string][]int }

func newNameIndex(names []string) nameIndex {
	index := nameIndex{map[string][]int{}, map[string][]int{}}
	for j, name := range names {
		index.exact[name] = append(index.exact[name], j)
		index.folded[foldName(name)] = append(index.folded[foldName(name)], j)
	}
	return index
}

// find returns the columns that have the name, or else those that have it but
// for letter case, spaces, hyphens and underscores.
func (x nameIndex) find(name string) []int {
	if found := x.exact[name]; found != nil {
		return found
	}
	return x.folded[foldName(name)]
}

var wordJoiners = strings.NewReplacer("_", " ", "-", " ")

func foldName(name string) string {
	return strings.Join(strings.Fields(wordJoiners.Replace(cases.Fold().String(cleanWord(name)))), " ")
}
