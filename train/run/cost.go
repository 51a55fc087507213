package run

import (
	"fmt"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/internal/memory"
	"github.com/untuned-go/untuned/internal/setting"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/train/internal/values"
)

// checkMemory refuses a run whose models would not fit in the room that is left.
func (f *fitter) checkMemory(room memory.Room) error {
	needed, err := f.bytesNeeded()
	if err != nil || needed <= room.Bytes {
		return setting.Wrap(err)
	}
	cure := "use smaller layers or a smaller --batch"
	if _, isText := f.Train.X.(*data.Text); isText {
		cure = "use a smaller --context, --batch, --width or --layers"
	}
	return setting.Errorf("the model would take about %s to train, but %s leaves room for %s: %s", inBytes(needed), room.Limit, inBytes(room.Bytes), cure)
}

// bytesNeeded adds to the model's own estimate the copies of its weights that a run
// makes. Their numbers come from the peak memory of runs with large layers.
func (f *fitter) bytesNeeded() (float64, error) {
	const copiesForSaving, copiesForEachFold = 10, 4
	config := f.config
	config.Batch = ceilDiv(config.Batch, f.World.Size())
	bytes, err := config.TrainingBytes()
	if err != nil {
		return 0, err
	}
	weights, _ := config.Parameters() // which fails only if the model alone is too large
	copies := copiesForEachFold * f.Settings.Folds
	if f.Folder != nil {
		copies += copiesForSaving
	}
	size := 4
	if config.Float64 {
		size = 8
	}
	return bytes + float64(weights)*float64(copies*size), nil
}

func inBytes(bytes float64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%.0f MiB", bytes/(1<<20))
	}
	return fmt.Sprintf("%.1f GiB", bytes/(1<<30))
}

func parameters(model *models.Model) (total float64) {
	for _, node := range model.Learnables() {
		total += float64(values.Len(node.Value()))
	}
	return total
}

// trainingWork estimates the time that training took, in the multiplications of a
// large matrix product. What follows training is held to a share of it. Seconds would
// not do for that, as the result would depend on the machine's load.
func (f *fitter) trainingWork() float64 {
	const solverWork = 200 // for each weight in a step
	_, steps, _ := f.result.Total()
	// An example is multiplied by each weight once forwards and twice backwards.
	forEachWeight := 3 * float64(f.config.Batch)
	if sparse, isSparse := f.Train.X.(*data.Sparse); isSparse {
		forEachWeight *= float64(len(sparse.Values)) / float64(f.Train.Len()) / float64(sparse.Cols)
	}
	return float64(steps) * (forEachWeight + solverWork) * parameters(f.model)
}
