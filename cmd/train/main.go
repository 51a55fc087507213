// Train fits models and solves convex problems without a learning rate.
//
// With no arguments it trains a small network on MNIST. Run "train --help" for
// the commands and examples. Results go to standard output, progress and
// messages to standard error. The exit status is 0 when done, 1 after a failure,
// 2 for a wrong call and 130 when interrupted.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/fastblas"
	"github.com/untuned-go/untuned/train/run"
)

const (
	exitDone        = 0
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// usageError marks an error as a wrong call, which ends with exitUsage.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// usagef formats a usageError.
func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// The help lists the commands in the order in which they are added.
func init() { cobra.EnableCommandSorting = false }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for an orderly stop and a later one kills. An echo must
	// not: timeout(1) signals the process and then its group.
	context.AfterFunc(ctx, func() { time.AfterFunc(500*time.Millisecond, stop) })
	fastblas.Use()
	os.Exit(executeAsRank(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	refuseUnknownTopics(root)

	// Whatever Cobra refuses before a command starts is a wrong call.
	started := false
	for _, cmd := range append(root.Commands(), root) {
		if runE := cmd.RunE; runE != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				if worldOf(ctx).Size() > 1 && cmd.Name() != "fit" && cmd != root {
					return usagef("only fit can use several MPI ranks; run %s without mpirun", cmd.Name())
				}
				err := refuseEmptyValues(cmd)
				if err != nil {
					return err
				}
				started = true
				return runE(cmd, args)
			}
		}
	}

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "train: interrupted")
		return exitInterrupted
	case !started || errors.As(err, new(usageError)) || errors.Is(err, data.ErrSetting) || errors.Is(err, run.ErrSetting):
		fmt.Fprintf(stderr, "train: %v\nSee '%s --help'.\n", err, cmd.CommandPath())
		return exitUsage
	default:
		fmt.Fprintf(stderr, "train: %v\n", err)
		printCure(stderr, cmd, args, err)
		return exitFailed
	}
}

// refuseEmptyValues catches an unset shell variable, as in --test "$TEST", which
// the libraries would take for a flag that was left out.
func refuseEmptyValues(cmd *cobra.Command) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Value.String() == "" {
			err = usagef("--%s is empty; give it a value or leave it out", f.Name)
		}
	})
	return err
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "train",
		Short: "Train models without a learning rate",
		Long: `Train models without a learning rate.

Without a command, train runs fit, and with no flags at all it trains a small network on MNIST.
Results go to standard output, and progress to standard error. The exit status is 0 when done,
1 after a failure or without convergence, 2 for a wrong call and 130 when interrupted.`,
		Example: `  train --data customers.csv --target bought --out runs/customers
  train predict --from runs/customers --data new.csv`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetUsageFunc(printUsage)
	makeFit(root)
	root.AddCommand(newFitCommand(), newPredictCommand(), newSolveCommand(), newCompareCommand(), newReproduceCommand(), newListCommand())
	return root
}

// refuseUnknownTopics makes "train help foo" and "train completion foo" wrong
// calls. Cobra would print some help and succeed.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, topic []string) error {
				_, unknown, err := root.Find(topic)
				if err == nil && len(unknown) > 0 {
					return usagef("there is no command %q to give help on", strings.Join(topic, " "))
				}
				return err
			}
		case "completion":
			// Cobra checks the arguments only of a command that can run.
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		}
	}
}

// version is the module version that the go command stamped into the binary.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "unknown"
	}
	return fmt.Sprintf("%s (%s)", info.Main.Version, info.GoVersion)
}
