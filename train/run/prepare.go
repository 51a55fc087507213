package run

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/setting"
)

// Prepare readies the job for [Fit] as "train fit" does. It reads Source into Train,
// Test and Schema, fills in Settings by [Settings.Recommend], to which it passes fixed,
// and turns Explain on. The command's own defaults are a Source.HoldOut of 0.2, or 0.1
// for a text, and a Settings.Seed of 1.
//
// With Settings.From, a table is read as that run's was, and the test set gets none of
// the rows that it trained on. A job with a Folder from [Open] keeps its settings,
// which are to come from [Folder.Settings]. Under MPI, every rank calls Prepare.
func (j *Job) Prepare(ctx context.Context, fixed ...string) error {
	from, err := j.shareOrigin()
	if err != nil {
		return err
	}
	if from != nil {
		if err := j.inherit(from); err != nil {
			return err
		}
	}
	j.Source, err = j.Settings.SourceFor(j.Source)
	if err != nil {
		return err
	}
	var whole *data.Set
	if from != nil && slices.Contains([]string{"csv", "libsvm"}, from.Schema.Format) {
		whole, err = j.loadUnder(ctx, from.Schema)
	} else {
		err = j.load(ctx)
	}
	if err != nil {
		return err
	}
	if !j.resumes() {
		j.recommend(fixed)
	}
	j.Explain = true
	if from != nil {
		j.testOnUnseenRows(from.History, whole)
	}
	return nil
}

// SourceFor returns the source with the format and task that the model implies, and
// with the settings' seed unless it has one. It reports what Validate does too.
func (s Settings) SourceFor(source data.Source) (data.Source, error) {
	if err := s.Validate(); err != nil {
		return source, err
	}
	a := s.withDefaults().architecture()
	isGiven := func(value string) bool { return value != "" && value != "auto" }
	switch {
	case a.Format != "" && isGiven(source.Format) && source.Format != a.Format:
		return source, setting.Errorf("--model %s cannot read --format %s", a.Kind, source.Format)
	case a.Format == "" && source.Format == "text":
		return source, setting.Errorf("--model %s cannot learn a text; 'train list' shows which can", a.Kind)
	case a.Task != "" && isGiven(string(source.Task)) && source.Task != a.Task:
		return source, setting.Errorf("--model %s cannot do --task %s", a.Kind, source.Task)
	}
	source.Format = cmp.Or(a.Format, source.Format)
	source.Task = cmp.Or(a.Task, source.Task)
	source.Seed = cmp.Or(source.Seed, s.Seed)
	return source, nil
}

// resumes reports whether the folder, which only rank 0 has, holds a run.
func (j *Job) resumes() bool {
	var answer []byte
	if j.Folder != nil && j.Folder.stored != nil {
		answer = []byte{1}
	}
	return len(j.World.Broadcast(answer)) > 0
}

func (j *Job) recommend(fixed []string) {
	// A named set is a benchmark, and trains for a set length.
	if slices.Contains(data.Names(), j.Source.Data) {
		fixed = append(slices.Clip(fixed), "folds")
	}
	settings, notes := j.Settings.Recommend(j.Train, fixed...)
	j.Settings = settings.withDefaults()
	j.Notes = append(j.Notes, notes...)
}

// inherit takes over the model of another run, and the length of its text's windows.
func (j *Job) inherit(from *origin) (err error) {
	j.Settings, err = j.Settings.inherit(*from.Network)
	switch {
	case err != nil:
		return err
	case from.Schema == nil || len(from.Schema.Shape) == 0:
		return setting.Errorf("the run in %s does not say how its data was read", j.Settings.From)
	case from.Schema.Format != "text":
		return nil
	}
	length := from.Schema.Shape[0]
	if j.Source.Context != 0 && j.Source.Context != length {
		return setting.Errorf("--context does not fit the model in %s, which has the context %d; leave it out", j.Settings.From, length)
	}
	j.Source.Context = length
	return nil
}

func (j *Job) load(ctx context.Context) error {
	loaded, err := data.Load(ctx, j.Source)
	if err != nil {
		return err
	}
	j.Train, j.Test, j.HeldOut, j.Schema = loaded.Train, loaded.Test, loaded.HeldOut, loaded.Schema
	j.Notes = append(j.Notes, loaded.Notes...)
	return nil
}

// loadUnder reads a table as another run's was, for a weight is tied to the scale and
// the categories of its column. If it holds rows out, it returns the whole table too.
func (j *Job) loadUnder(ctx context.Context, schema *data.Schema) (whole *data.Set, err error) {
	if err := checkSettled(j.Source, schema, j.Settings.From); err != nil {
		return nil, err
	}
	read := func(path string) (*data.Set, error) {
		source := j.Source
		source.Data, source.Test = "", path // read as a test file, it must have targets
		set, notes, err := schema.Load(ctx, source)
		if err != nil {
			return nil, fmt.Errorf("%w (with --from, a file is read as that run's was)", err)
		}
		j.Notes = append(j.Notes, notes...)
		return set, nil
	}
	j.Schema = schema
	j.Train, err = read(j.Source.Data)
	switch {
	case err != nil:
	case j.Source.Test != "":
		j.Test, err = read(j.Source.Test)
	case j.Source.HoldOut != 0:
		whole, j.HeldOut = j.Train, true
		j.Train, j.Test, err = whole.Split(j.Source.HoldOut, j.Source.Seed)
		if err != nil {
			err = fmt.Errorf("%w; give a test file with --test, or pass --hold-out 0", err)
		}
	}
	return whole, err
}

// checkSettled refuses to read a table in another way than the run in from did.
func checkSettled(source data.Source, schema *data.Schema, from string) error {
	unused := func(flag string) error {
		return setting.Errorf("--%s has no use with --from, whose run has settled the columns", flag)
	}
	switch {
	case len(source.Drop) > 0:
		return unused("drop")
	case len(source.Categorical) > 0:
		return unused("categorical")
	case len(source.Numeric) > 0:
		return unused("numeric")
	case source.SchemaVersion != 0:
		return unused("schema-version")
	case source.Scale != "" && source.Scale != "auto":
		return unused("scale")
	case source.Target != "" && !isTarget(schema, source.Target):
		return setting.Errorf("--target %s is not what the model in %s predicts; leave it out", source.Target, from)
	case source.Task == data.Classify && schema.Classes == nil || source.Task == data.Regress && schema.Classes != nil:
		return setting.Errorf("--task %s is not what the model in %s does; leave it out", source.Task, from)
	}
	return nil
}

// isTarget reports whether the name or number is that of the schema's target.
func isTarget(schema *data.Schema, name string) bool {
	at := targetColumn(schema)
	return at >= 0 && (strings.EqualFold(schema.Columns[at].Name, name) || name == fmt.Sprint(at+1))
}

// targetColumn is -1 unless the schema is that of a table.
func targetColumn(schema *data.Schema) int {
	if schema == nil {
		return -1
	}
	return slices.IndexFunc(schema.Columns, func(c data.Column) bool { return c.Role == "target" })
}
