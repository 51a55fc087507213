package run

import (
	"math"

	"github.com/untuned-go/untuned/internal/score"
	"github.com/untuned-go/untuned/models"
)

// Score says how well a model does on a set.
type Score struct {
	// Loss is the mean cross-entropy, or for regression half the mean squared
	// error. It leaves out any penalty.
	Loss float64 `json:"loss"`
	// Accuracy is the share of right labels, from 0 to 1. For regression it is 0.
	Accuracy float64 `json:"accuracy"`
}

// Scores are the figures of a test set under the keys of --json: Accuracy,
// BalancedAccuracy, AUC, R2 and RMSE, each nil where it does not apply. Each comes with
// a 95% confidence interval, such as R2Interval, and with the figure of a constant guess,
// such as BaselineR2. The method Lines writes them for people.
type Scores = score.Scores

// Epoch is the record of one pass over the training set.
type Epoch struct {
	// Fold counts from 1, and is 0 in a run without folds. The epochs, steps and
	// seconds of each fold count from its own start.
	Fold int `json:"fold,omitempty"`
	// Epoch counts from 1. The last may have been cut short.
	Epoch int `json:"epoch"`
	// Steps, one gradient each, and Seconds are totals since the start of the run.
	// Seconds leaves out loading, evaluation and checkpoints.
	Steps   int     `json:"steps"`
	Seconds float64 `json:"seconds"`
	// BatchLoss is the mean loss of the epoch's batches, each as training met it. In the
	// evaluations of a run that validates, it is the mean since the one before.
	BatchLoss float64 `json:"batch_loss"`
	// Test and Validation are taken at the solver's answer. They are nil if the
	// set is, or if the epoch was not evaluated.
	Test       *Score `json:"test,omitempty"`
	Validation *Score `json:"validation,omitempty"`
	// Temperature is 0 unless a network classifies with Settings.Folds. Then it is
	// the divisor of the logits that suits the validation set best. Validation and
	// Brier, the mean squared error of the probabilities, are taken with it, and it
	// is built into the answer that is kept.
	Temperature float64 `json:"temperature,omitempty"`
	Brier       float64 `json:"brier,omitempty"`
	// Stopped is set in the last record of a fold, to the reason why the fold ended
	// before its limit.
	Stopped string `json:"stopped,omitempty"`

	// These are as in optim.Stats, at the end of the epoch.
	StepSize  float64 `json:"step_size"`
	H         float64 `json:"h"`
	Diameter  float64 `json:"diameter"`
	Distance  float64 `json:"distance"`
	BallBinds bool    `json:"ball_binds"`
}

// Criterion is the figure by which the best of several validated records is kept:
// Brier if there is one, or else the validation loss. Without either it is NaN.
func (e Epoch) Criterion() float64 {
	switch {
	case e.Temperature > 0:
		return e.Brier
	case e.Validation != nil:
		return e.Validation.Loss
	}
	return math.NaN()
}

// Evaluation is a record like that of an epoch, taken after some step within one.
type Evaluation = Epoch

// Tested holds what the answer predicts for each example of the test set.
type Tested struct {
	// Truth and Predicted are values, or class numbers.
	Truth, Predicted []float64
	// Probability is that of the second of two classes. It is nil for other tasks.
	Probability []float64
	// Losses has each example's share in Score.Loss, which is their mean.
	Losses []float64
}

// Result is the outcome of Fit.
type Result struct {
	// Settings are those of the job, with the defaults filled in.
	Settings Settings
	// Target names the column that is predicted, if the job's Schema has one.
	Target string
	// Dir is the path of the job's Folder, if it has one.
	Dir string
	// InputNotes are the job's Notes. Notes are advice on the fit, and Warnings say why
	// its model may be bad or its scores may mislead. Show them to the user.
	InputNotes, Notes, Warnings []string
	// Epochs has a record for each finished epoch, those before a resumption too.
	// With Settings.Folds it has only the last of each fold.
	Epochs []Epoch
	// Evaluations has the scores taken between steps; see Job.Evaluations.
	Evaluations []Evaluation
	// Kept has the evaluation whose answer was kept, one for each fold. It is nil
	// without Settings.KeepBest or Settings.Folds.
	Kept []Evaluation
	// Stopped is the reason why training ended before its limit. It is empty if any
	// fold met the limit.
	Stopped string

	// The fields below are set only if Fit succeeds.

	// Train is the answer's score on the whole training set, without augmentation. Of
	// a long text it takes 128 KiB, in evenly spaced passages.
	Train Score
	// Test and Tested are the answer's on the test set, and nil without one.
	Test   *Score
	Tested *Tested
	// Scores are taken from Tested. A text has only the Accuracy, and FrequencyLoss: the
	// test loss of guessing each byte by its frequency in training.
	Scores        Scores
	FrequencyLoss float64
	// Linear is nil unless Settings.TryLinear asked for it and it could be afforded.
	Linear *LinearTrial
	// Importances, with Job.Explain, ranks the columns of a table from the most important.
	// ImportanceMeasure names the score that they lower, such as "test R²". Both are
	// empty if the model does no better than guessing, or the columns are too many.
	Importances       []Importance
	ImportanceMeasure string
	// Model holds the answer.
	Model *models.Model
	// Weights counts the entries of the layers' matrices and filters, and NonZeros
	// those that are not exactly zero.
	Weights, NonZeros int
}

// Last returns the record of the last finished epoch, or the zero Epoch.
func (r *Result) Last() Epoch {
	if len(r.Epochs) == 0 {
		return Epoch{}
	}
	return r.Epochs[len(r.Epochs)-1]
}

// Total returns the epochs, steps and seconds of training, over all folds.
func (r *Result) Total() (epochs, steps int, seconds float64) {
	for i, e := range r.Epochs {
		if e.Fold > 0 || i == len(r.Epochs)-1 {
			epochs += e.Epoch
			steps += e.Steps
			seconds += e.Seconds
		}
	}
	return epochs, steps, seconds
}
