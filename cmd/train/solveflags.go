package main

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/optim/convex"
	"github.com/untuned-go/untuned/train/solve"
)

// problemFlags holds the flags that state a convex problem and when it counts as solved.
type problemFlags struct {
	config   linear.Config
	settings convex.Settings
	l1, l2   strength
}

// strength is the value of a penalty's flag: a number, or auto.
type strength struct {
	value float64
	auto  bool
}

func (s *strength) Set(text string) (err error) {
	*s = strength{auto: text == "auto"}
	if s.auto {
		return nil
	}
	s.value, err = strconv.ParseFloat(text, 64)
	if err != nil {
		return errors.New("it must be a number, or auto")
	}
	return nil
}

func (s *strength) String() string {
	if s.auto {
		return "auto"
	}
	return strconv.FormatFloat(s.value, 'g', -1, 64)
}

func (*strength) Type() string { return "strength" }

// choosesPenalty reports whether the call asks for a path.
func (f *problemFlags) choosesPenalty() bool { return f.l1.auto || f.l2.auto }

func (f *problemFlags) register(cmd *cobra.Command) {
	c, flags := &f.config, cmd.Flags()
	c.Loss = linear.Square
	addChoiceFlag(cmd, (*string)(&c.Loss), "loss", "`name` of the loss",
		string(linear.Square), string(linear.Logistic), string(linear.SquaredHinge), string(linear.Huber), string(linear.Power))
	flags.Float64Var(&c.Delta, "huber-delta", 0, "the `residual` at which the huber loss turns linear (default 1)")
	flags.IntVar(&c.Exponent, "power", 0, "the even `exponent` of the power loss (default 4)")
	flags.Var(&f.l1, "l1", "add `X` |w|_1, which gives exact zeros")
	flags.Var(&f.l2, "l2", "add (`X`/2) |w|^2")
	flags.Float64Var(&c.LInf, "linf", 0, "add `X` |w|_inf")
	flags.Float64Var(&c.Ball, "ball", 0, "keep |w| at most `R`")
	flags.Float64Var(&c.L1Ball, "l1-ball", 0, "keep |w|_1 at most `S`")
	flags.BoolVar(&c.Simplex, "simplex", false, "keep the weights non-negative, with a sum of one")
	flags.BoolVar(&c.Intercept, "intercept", false, "fit a constant term, which is not penalised")
	flags.BoolVar(&c.Standardize, "standardize", false, "penalise weights as if every column had deviation 1; they are still shown in the file's units")
	flags.Float64Var(&f.settings.Tolerance, "tol", 1e-8, "stop at this duality `gap`, relative to F (for classes, to the larger of F and 1); a problem without a gap stops at this gradient norm")
	flags.IntVar(&f.settings.MaxIterations, "max-iter", 100_000, "give up after `N` iterations")
}

// resolve checks the flags. To the libraries a zero means "left out", so an
// explicit one must not get through.
func (f *problemFlags) resolve(cmd *cobra.Command) (linear.Config, convex.Settings, error) {
	c, s := f.config, f.settings
	c.L1, c.L2 = f.l1.value, f.l2.value
	if f.choosesPenalty() {
		c.Intercept = c.Intercept || !cmd.Flags().Changed("intercept")
		c.Standardize = c.Standardize || !cmd.Flags().Changed("standardize") && !c.Simplex
	}
	names := [...]string{"huber-delta", "power", "ball", "l1-ball", "tol", "max-iter"}
	for k, v := range [...]float64{c.Delta, float64(c.Exponent), c.Ball, c.L1Ball, s.Tolerance, float64(s.MaxIterations)} {
		if cmd.Flags().Changed(names[k]) && (!(v > 0) || math.IsInf(v, 1)) {
			return c, s, usagef("--%s is %v, but must be a positive number", names[k], v)
		}
	}
	switch {
	case f.l1.auto && f.l2.auto:
		return c, s, usagef("only one of --l1 and --l2 can be auto; give the other a number")
	case c.Delta != 0 && c.Loss != linear.Huber:
		return c, s, usagef("--huber-delta needs --loss huber")
	case c.Exponent != 0 && c.Loss != linear.Power:
		return c, s, usagef("--power needs --loss power")
	}
	if err := c.Validate(); err != nil {
		return c, s, usageError{err}
	}
	return c, s, nil
}

// addMethodFlags adds --method and every setting that some method has.
func addMethodFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.String("method", solve.Auto, "`name` of a method from 'train list'; auto picks by the problem's shape")
	completions := []string{solve.Auto + "\tpick by the problem's shape"}
	for _, m := range solve.Methods() {
		completions = append(completions, m.Name+"\t"+m.Summary)
	}
	completeWith(cmd, "method", completions...)
	for _, f := range solve.Settings() {
		var users []string
		for _, m := range solve.Methods() {
			if slices.Contains(m.Settings, f.Name) {
				users = append(users, m.Name)
			}
		}
		usage := f.Usage
		if f.Choices != nil {
			usage += ": " + strings.Join(f.Choices, ", ")
		}
		usage += " (for " + strings.Join(users, ", ") + ")"
		if f.IsSwitch {
			flags.Bool(f.Name, false, usage)
			continue
		}
		flags.String(f.Name, "", usage)
		completeWith(cmd, f.Name, f.Choices...)
	}
}

// chosenMethod reads back what addMethodFlags added. If --seed has another use,
// it goes only to a method that draws random numbers.
func chosenMethod(cmd *cobra.Command, c linear.Config, seedIsShared bool) (solve.Method, error) {
	m := solve.Method{Name: cmd.Flag("method").Value.String(), Settings: map[string]string{}}
	for _, f := range solve.Settings() {
		if flag := cmd.Flag(f.Name); flag.Changed {
			m.Settings[f.Name] = flag.Value.String()
		}
	}
	if seedIsShared && !m.IsRandom() {
		delete(m.Settings, "seed")
	}
	return m, m.Validate(c)
}
