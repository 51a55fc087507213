package data

func (r *reader) learnColumns(_ *Schema, ex *examples) error {
	return fileErrorf(ex.name, "CSV files are not supported")
}

func (r *reader) applyColumns(s *Schema, ex *examples, _ bool) error { return r.learnColumns(s, ex) }

func shellWord(s string) string { return s }
