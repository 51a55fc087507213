package run

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/train/run/internal/audit"
	"github.com/untuned-go/untuned/train/run/internal/folder"
)

// A history says which rows a model has learnt from, so that a run which starts from
// it neither tests nor validates on them.
type history struct {
	Rows folder.Hashes
	// Incomplete says that some of its training left no record.
	Incomplete bool
}

// readHistory returns that of the model in from. The folder of a resumed run has a
// copy, unless it is older than such records.
func readHistory(from string, own *Folder) (history, error) {
	if own != nil && own.stored != nil {
		rows, err := folder.ReadJSON[folder.LearntRows](own.dir.File(folder.Rows))
		switch {
		case err == nil:
			return history{rows.Inherited, rows.Incomplete}, nil
		case !errors.Is(err, fs.ErrNotExist):
			return history{}, err
		case own.dir.HasCheckpoint():
			return history{Incomplete: true}, nil
		}
	}
	rows, err := folder.ReadJSON[folder.LearntRows](filepath.Join(from, folder.Rows))
	if errors.Is(err, fs.ErrNotExist) {
		return history{Incomplete: true}, nil
	}
	if err != nil {
		return history{}, err
	}
	return history{slices.Concat(rows.Inherited, rows.Own), rows.Incomplete || rows.OwnIncomplete}, nil
}

// unseen returns the rows of a job's sets that the model has not learnt from. A row that
// it met once accounts for only one equal row of a file, and first for one in training.
func (h history) unseen(j *Job) (inTraining, inTest []int) {
	counts := audit.Count(h.Rows)
	inTraining = counts.Take(audit.Hashes(j.Train))
	if !j.HeldOut {
		counts = audit.Count(h.Rows)
	}
	return inTraining, counts.Take(audit.Hashes(j.Test))
}

// These are numbers of audit.Rows.Twins. Only a recognizable row is recorded: a commoner
// one is likely to be in any file, so meeting it again proves nothing. A memorable row
// still has so few equals that its own target sways what the model predicts for it.
const recognizable, memorable = 0.75, 25

// learntRows is the record of this run.
func (f *fitter) learntRows() folder.LearntRows {
	record := folder.LearntRows{Inherited: f.history.Rows, Incomplete: f.history.Incomplete}
	hashes := f.describeRows().Distinctive(recognizable)
	for _, i := range audit.Count(f.history.Rows).Take(hashes) {
		record.Own = append(record.Own, hashes[i])
	}
	slices.Sort(record.Own)
	unrecorded := len(f.describeRows().Distinctive(memorable)) - len(hashes)
	record.OwnIncomplete = 10*unrecorded > f.Train.Len()
	return record
}

func (f *fitter) describeRows() audit.Rows {
	if f.rows == nil {
		f.rows = new(audit.Describe(f.Train))
	}
	return *f.rows
}

// testOnUnseenRows rids the test set of the rows in the history. If the whole table
// is at hand, it holds out others in their place.
func (j *Job) testOnUnseenRows(h history, whole *data.Set) {
	if j.Test == nil || len(h.Rows) == 0 {
		return
	}
	inTraining, inTest := h.unseen(j)
	seen := j.Test.Len() - len(inTest)
	leavesNoValidation := j.Settings.validates() && 2*len(inTraining) < len(inTest)
	switch {
	case whole != nil && (seen > 0 || leavesNoValidation):
		j.holdOutUnseenRows(h, whole)
	case seen > 0 && len(inTest) > 0:
		j.Notes = append(j.Notes, fmt.Sprintf("the test set leaves out %s that the model in %s was trained on", count(seen, "row"), j.Settings.From))
		j.Test = j.Test.Subset(inTest)
	}
}

func (j *Job) holdOutUnseenRows(h history, whole *data.Set) {
	unseen := audit.Count(h.Rows).Take(audit.Hashes(whole))
	note := fmt.Sprintf("the model in %s was trained on %d of these %d rows", j.Settings.From, whole.Len()-len(unseen), whole.Len())
	training, test, err := splitAmong(whole, unseen, func(part *data.Set) (*data.Set, *data.Set, error) {
		return part.Split(shareOfPart(j.Source.HoldOut, whole, part), j.Source.Seed)
	})
	if err != nil {
		j.Train, j.Test = whole, nil
		j.Notes = append(j.Notes, note+", which leaves none to test on; give new rows with --test")
		return
	}
	j.Train, j.Test = training, test
	j.Notes = append(j.Notes, note+", so the rows that test and validate are taken from the others")
}

// shareOfPart returns the share of a part that makes the given share of the whole. It
// leaves half of the part, as those rows are what a fine-tuned model is to learn.
func shareOfPart(share float64, whole, part *data.Set) float64 {
	ratio := float64(whole.Len()) / float64(part.Len())
	return max(share, min(share*ratio, 0.5))
}

// splitAmong lets split hold out some of the given rows of a set, and keeps all others.
func splitAmong(set *data.Set, rows []int, split func(part *data.Set) (kept, held *data.Set, err error)) (kept, held *data.Set, err error) {
	if len(rows) < 2 {
		return nil, nil, fmt.Errorf("%s has too few new rows", set.Name)
	}
	// The one feature of this set is the number of the row.
	numbers := &data.Dense{Cols: 1}
	part := &data.Set{Name: set.Name, X: numbers, Classes: set.Classes}
	for _, i := range rows {
		numbers.Values = append(numbers.Values, float64(i))
		part.Y = append(part.Y, set.Y[i])
	}
	_, chosen, err := split(part)
	if err != nil {
		return nil, nil, err
	}
	var keptRows, heldRows []int
	for i := range set.Len() {
		if _, isHeld := slices.BinarySearch(chosen.X.(*data.Dense).Values, float64(i)); isHeld {
			heldRows = append(heldRows, i)
		} else {
			keptRows = append(keptRows, i)
		}
	}
	return set.Subset(keptRows), set.Subset(heldRows), nil
}

// checkHistory finds the rows that may validate, and warns of scores that the model's
// earlier training makes too good.
func (f *fitter) checkHistory() {
	splits := f.Settings.validates() && f.Validation == nil
	if f.Settings.From == "" || f.Test == nil && !splits {
		return
	}
	warn := func(format string) { f.addWarning(format, f.Settings.From) }
	if f.Train.Y == nil {
		warn("the run in %s has no record of the text that it trained on; if this text repeats some of it, the scores are too good")
		return
	}
	if f.history.Incomplete {
		warn("the run in %s has no full record of the rows that it trained on; if some are in this data, the scores are too good")
	}
	inTraining, inTest := f.history.unseen(&f.Job)
	if f.Test != nil && len(inTest) < f.Test.Len() {
		warn("the test set has rows that the model in %s was trained on, so its scores are too good")
	}
	const leastUnseen = 8
	switch {
	case !splits || len(inTraining) == f.Train.Len():
	case len(inTraining) < max(leastUnseen, f.Settings.Folds):
		warn("the model in %s was trained on nearly all of these rows, so validation cannot tell when it overfits")
	default:
		f.unseen = inTraining
	}
}
