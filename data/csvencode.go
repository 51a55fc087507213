package data

import "slices"

// encodeTable sets the features and targets of ex from a table, whose column
// source[k] holds column k of the schema. For the training file, literal says
// which text columns the user named; for other files it is nil.
func (r *reader) encodeTable(t *table, s *Schema, source []int, ex *examples, literal []bool) error {
	var encodings []encoding
	for k, c := range s.Columns {
		j := source[k]
		if j < 0 || c.Role == roleDropped {
			continue
		}
		u := use{training: literal != nil, canFill: c.Fill != nil || r.src.Fill != ""}
		e := encoding{column: j, width: c.width()}
		var err error
		switch c.Role {
		case roleTarget:
			u.target, u.canFill = true, false
			ex.targets, err = r.encodeTargets(t, j, u, func(word string) bool {
				return word != "" && (u.training && literal[j] || slices.Contains(s.Classes, word))
			})
		case roleText:
			e.categories, err = r.encodeCategories(t, j, u, c.Categories)
		default:
			if e.numbers, err = r.numbers(t, j, u); err == nil && u.training {
				err = r.checkNumbers(t, j, e.numbers)
			}
		}
		if err != nil {
			return err
		}
		if e.width > 0 {
			encodings = append(encodings, e)
		}
	}
	x, err := t.features(encodings)
	ex.x, ex.text = x, nil
	return err
}

// encodeTargets reads column j. Of the words that mean "missing", isLabel picks
// those that are the name of a class here.
func (r *reader) encodeTargets(t *table, j int, u use, isLabel func(string) bool) (*targets, error) {
	y := &targets{file: t.file, column: t.title(j), lines: t.lines}
	if !t.columns[j].asText {
		numbers, err := r.numbers(t, j, u)
		if err != nil {
			return nil, err
		}
		y.values = t.values(j, numbers)
		return y, nil
	}
	index := map[string]float64{}
	numbers := make([]float64, len(t.columns[j].words))
	for k, w := range t.columns[j].words {
		if isMissing(w.text) && !isLabel(w.text) {
			return nil, t.missingError(j, w, u)
		}
		if _, ok := index[w.text]; !ok {
			index[w.text], y.words = float64(len(y.words)), append(y.words, w.text)
		}
		numbers[k] = index[w.text]
	}
	y.values = t.values(j, numbers)
	return y, nil
}

// encodeCategories returns the category of each word of column j, or -1 for one
// that training did not have.
func (r *reader) encodeCategories(t *table, j int, u use, categories []string) ([]int, error) {
	index := make(map[string]int, len(categories))
	for k, category := range categories {
		index[category] = k
	}
	encoded := make([]int, len(t.columns[j].words))
	var unseen []string
	for k, w := range t.columns[j].words {
		category, ok := index[w.text]
		if isMissing(w.text) && (!ok || w.text == "") {
			if !u.canFill {
				return nil, t.missingError(j, w, u)
			}
			category, ok = index[""]
		}
		if !ok {
			category, unseen = -1, append(unseen, w.text)
		}
		encoded[k] = category
	}
	if len(unseen) > 0 {
		r.notes.addf("%s: in column %s, training never saw %s; such a row has none of the categories", t.file, t.title(j), quoteList(unseen))
	}
	return encoded, nil
}
