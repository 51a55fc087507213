package report

import (
	"testing"

	"github.com/untuned-go/untuned/train/run"
)

func TestBadRunsDoNotSetTheFrame(t *testing.T) {
	var courses []Training
	for _, score := range []run.Score{{Loss: 0.1, Accuracy: 0.98}, {Loss: 0.2, Accuracy: 0.97}, {Loss: 0.3, Accuracy: 0.96}, {Loss: 1e9, Accuracy: 0.1}} {
		courses = append(courses, Training{Epochs: []run.Epoch{{Steps: 1, BatchLoss: score.Loss, Test: &score}}})
	}
	sections := TrainingSections(courses, true)
	accuracy, loss := sections[0].Charts[0].Y, sections[1].Charts[0].Y
	if accuracy.Min < 80 || accuracy.Min > 96 || accuracy.Max < 98 || loss.Min > 0.1 || loss.Max < 0.3 || loss.Max > 1 {
		t.Errorf("the axes are %+v and %+v", accuracy, loss)
	}
	if good := TrainingSections(courses[:3], true); len(good[0].Text) != 0 || len(sections[0].Text) != 1 {
		t.Errorf("the notes on the frame are %q without the bad run and %q with it", good[0].Text, sections[0].Text)
	}
}

// All curves start at 2.3 and end between 0.10 and 0.13, where one then overfits.
func TestEarlyLossesDoNotSetTheFrame(t *testing.T) {
	var curves []Training
	for _, losses := range [][]float64{{2.3, 0.12, 0.11, 0.10}, {2.3, 0.11, 0.13, 0.2}} {
		var curve Training
		for i, steps := range []int{1, 100, 200, 300} {
			curve.Epochs = append(curve.Epochs, run.Epoch{Steps: steps, Test: &run.Score{Loss: losses[i]}})
		}
		curves = append(curves, curve)
	}
	if axis := TrainingSections(curves, false)[0].Charts[0].Y; axis.Min > 0.1 || axis.Max < 0.2 || axis.Max > 0.25 {
		t.Errorf("the axis is %+v", axis)
	}
}

func TestFlatCurvesDoNotPushARivalOutOfTheFrame(t *testing.T) {
	var curves []Training
	for _, accuracies := range [][]float64{{0.871, 0.871, 0.871}, {0.869, 0.869, 0.869}, {0.6, 0.87, 0.856}} {
		var curve Training
		for i, accuracy := range accuracies {
			curve.Epochs = append(curve.Epochs, run.Epoch{Steps: i + 1, Test: &run.Score{Accuracy: accuracy}})
		}
		curves = append(curves, curve)
	}
	if axis := TrainingSections(curves, true)[0].Charts[0].Y; axis.Min > 85.6 || axis.Min < 80 {
		t.Errorf("the axis is %+v", axis)
	}
}
