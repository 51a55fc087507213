package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models"
	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/train/run"
)

// fitFlags are the flags that decide a fit.
type fitFlags struct {
	Source   data.Source
	Settings run.Settings
}

func defaultFitFlags() *fitFlags {
	return &fitFlags{
		Source:   data.Source{Data: "mnist", HoldOut: 0.2},
		Settings: run.Settings{Model: models.Architectures()[0].Kind, Solver: "usgm", Seed: 1},
	}
}

// modelChoices returns each model's name, a tab and its summary.
func modelChoices() (choices []string) {
	for _, a := range models.Architectures() {
		choices = append(choices, string(a.Kind)+"\t"+a.Summary)
	}
	return choices
}

// defaultsByModel spells out the defaults of a setting, as "(default 10; 3 for name)".
// A value that several models have is said once, and zero stands for none.
func defaultsByModel[T int | []int](of func(models.Architecture) T) string {
	var values []string
	owners := map[string][]string{}
	for _, a := range models.Architectures() {
		value := strings.ReplaceAll(strings.Trim(fmt.Sprint(of(a)), "[]"), " ", ",")
		if value == "" || value == "0" {
			continue
		}
		if owners[value] == nil {
			values = append(values, value)
		}
		owners[value] = append(owners[value], string(a.Kind))
	}
	for i, value := range values {
		if len(owners[value]) == 1 {
			values[i] += " for " + owners[value][0]
		}
	}
	if values == nil {
		return ""
	}
	return " (default " + strings.Join(values, "; ") + ")"
}

// addTask adds the flags for the data, the model and the length of training. The
// defaults are what f holds.
func (f *fitFlags) addTask(cmd *cobra.Command) {
	flags, s := cmd.Flags(), &f.Settings
	addFileFlags(cmd, &f.Source)
	addColumnFlags(cmd, &f.Source)
	flags.StringVar(&f.Source.Test, "test", f.Source.Test, "`path` of the test set")
	flags.Float64Var(&f.Source.HoldOut, "hold-out", f.Source.HoldOut, "`share` of the rows to test on when there is no test set; 0 trains on all of them. A text holds out its last tenth unless this is given")
	addChoiceFlag(cmd, (*string)(&f.Source.Task), "task", "whether the targets are classes or values", "auto", "classify", "regress")
	addChoiceFlag(cmd, (*string)(&f.Source.Scale), "scale", "scaling of the features", "auto", "none", "standard")

	var kinds []string
	for _, a := range models.Architectures() {
		kinds = append(kinds, string(a.Kind))
	}
	flags.StringVar((*string)(&s.Model), "model", string(s.Model), "`kind` of model: "+strings.Join(kinds, ", "))
	completeWith(cmd, "model", modelChoices()...)
	flags.IntSliceVar(&s.Hidden, "hidden", s.Hidden, "`sizes` of the hidden layers; at most 128 by default with several folds"+defaultsByModel(func(a models.Architecture) []int { return a.Hidden }))
	flags.Var((*positive)(&s.Width), "width", "width of the model"+defaultsByModel(func(a models.Architecture) int { return a.Width }))
	flags.Var((*positive)(&s.Layers), "layers", "number of blocks in the model"+defaultsByModel(func(a models.Architecture) int { return a.Layers }))
	flags.Var((*positive)(&f.Source.Context), "context", "number of bytes that a model of text looks back on (default 64)")
	addChoiceFlag(cmd, &s.ClassWeight, "class-weight", "whether rare classes weigh as much as common ones", "none", "balanced")
	flags.BoolVar(&s.Float64, "float64", s.Float64, "train in double precision")
	addChoiceFlag(cmd, &s.Augment, "augment", "whether to shift and mirror training images", "auto", "yes", "no")
	flags.Var((*positive)(&s.Epochs), "epochs", "number of passes over the data; unless given, a fit on your own file stops by itself"+defaultsByModel(func(a models.Architecture) int { return a.Epochs }))
	flags.Var((*positive)(&s.Steps), "steps", "number of steps to take, in place of --epochs"+defaultsByModel(func(a models.Architecture) int { return a.Steps }))
	flags.Var((*positive)(&s.Batch), "batch", "number of examples in a step"+defaultsByModel(func(a models.Architecture) int { return a.Batch }))
	flags.Uint64Var(&s.Seed, "seed", s.Seed, "random seed for the initial weights, the order of the data and what is held out")
}

// addFit adds the flags that compare does not share.
func (f *fitFlags) addFit(cmd *cobra.Command) {
	flags, s := cmd.Flags(), &f.Settings
	flags.IntVar(&s.Folds, "folds", s.Folds, "train this many models, each until it stops improving on its own part of the rows, and average them; 0 trains one for a set length (default: chosen from the data)")
	flags.BoolVar(&s.KeepBest, "keep-best", s.KeepBest, "validate ten times during training, and keep the weights that score best (default: on for a model of text)")
	flags.IntVar(&s.Bins, "bins", s.Bins, "limit the outliers of each numeric column, and add this many bins of it as inputs (default: chosen from the data)")
	flags.StringVar(&s.From, "from", s.From, "fine-tune: start from the model and weights of the run in this `folder`")
	_ = cmd.MarkFlagDirname("from") // the flag exists
}

// addSolver adds --solver and a flag for each of the solvers' options.
func (f *fitFlags) addSolver(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Settings.Solver, "solver", f.Settings.Solver, "auto, usgm, usfgm, adam, sgd or another `name` from 'train list'; unless given, it is auto for a fit that stops by itself and for a text")
	var solvers []string
	for _, method := range optim.Methods() {
		solvers = append(solvers, method.Name+"\t"+method.Summary)
	}
	completeWith(cmd, "solver", solvers...)
	for _, option := range run.SolverOptions() {
		cmd.Flags().Var(optionFlag{&f.Settings, option.Name}, option.Name, option.Summary)
	}
	completeWith(cmd, "schedule", "constant", "cosine")
}

// check refuses what is wrong whatever the data, and returns the source to load:
// f.Source with the seed, and with the task and format that the model implies.
func (f *fitFlags) check(cmd *cobra.Command) (data.Source, error) {
	source := f.Source
	source.Seed = f.Settings.Seed
	source, err := f.Settings.SourceFor(source)
	if err == nil && cmd.Flags().Changed("hold-out") && source.Test != "" {
		err = usagef("--hold-out has no use with --test; give only one")
	}
	return source, err
}

// givenFlags names the flags of the command line.
func givenFlags(cmd *cobra.Command) (names []string) {
	cmd.Flags().Visit(func(f *pflag.Flag) { names = append(names, f.Name) })
	return names
}

// architecture describes the model, once check has passed.
func (f *fitFlags) architecture() models.Architecture {
	a, _ := f.Settings.Model.Architecture()
	return a
}

// overlay sets in f those of its flags that were given to cmd.
func (f *fitFlags) overlay(cmd *cobra.Command) (err error) {
	if cmd.Flags().Changed("epochs") || cmd.Flags().Changed("steps") {
		f.Settings.Epochs, f.Settings.Steps = 0, 0
	}
	mine := &cobra.Command{}
	f.addTask(mine)
	f.addFit(mine)
	f.addSolver(mine)
	cmd.Flags().Visit(func(given *pflag.Flag) {
		target := mine.Flags().Lookup(given.Name)
		if target == nil {
			return
		}
		if list, ok := given.Value.(pflag.SliceValue); ok {
			err = cmp.Or(err, target.Value.(pflag.SliceValue).Replace(list.GetSlice()))
		} else {
			err = cmp.Or(err, target.Value.Set(given.Value.String()))
		}
	})
	return err
}

// positive is a flag for a count whose zero would mean "the default" to the library.
type positive int

func (p *positive) String() string { return strconv.Itoa(int(*p)) }
func (p *positive) Type() string   { return "int" }

func (p *positive) Set(text string) error {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || n < 1 {
		return usagef("it must be a whole number, at least 1")
	}
	*p = positive(n)
	return nil
}

// optionFlag is the flag for one key of run.Settings.Options.
type optionFlag struct {
	settings *run.Settings
	name     string
}

func (o optionFlag) String() string { return o.settings.Options[o.name] }
func (o optionFlag) Type() string   { return "value" }

func (o optionFlag) Set(text string) error {
	if o.settings.Options == nil {
		o.settings.Options = map[string]string{}
	}
	o.settings.Options[o.name] = text
	return nil
}
