package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"time"

	"github.com/untuned-go/untuned/train/mpi"
)

type worldKey struct{}

// worldOf returns the MPI ranks that this process is one of. Nil stands for one process.
func worldOf(ctx context.Context) *mpi.World {
	world, _ := ctx.Value(worldKey{}).(*mpi.World)
	return world
}

// failureDelay is how long another rank gives rank 0 to report a failure that all
// have met, and so to end the job, before it speaks for itself.
const failureDelay = 3 * time.Second

// executeAsRank is execute for a process that mpirun may have started. A rank that
// fails exits without leaving the group, which makes mpirun end the job.
func executeAsRank(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	// Slurm's tasks are often independent jobs, and only a fit could be mistaken for
	// a shared one. Whoever types mpirun expects ranks, whatever the command.
	if !startedByMPIRun() && !isFit(args) {
		return execute(ctx, args, stdin, stdout, stderr)
	}
	world, err := mpi.Init()
	if err != nil {
		fmt.Fprintf(stderr, "train: %v\n", err)
		return exitUsage
	}
	if world.Size() > 1 && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(world.Cores())
	}
	var heldBack bytes.Buffer
	messages := stderr
	if world.Rank() > 0 {
		stdout, messages = io.Discard, &heldBack
	}
	status := execute(context.WithValue(ctx, worldKey{}, world), args, stdin, stdout, messages)
	if status == exitDone {
		world.Close()
	} else if world.Rank() > 0 {
		time.Sleep(failureDelay)
		_, message, _ := bytes.Cut(append([]byte("\n"), heldBack.Bytes()...), []byte("\ntrain: "))
		fmt.Fprintf(stderr, "train: rank %d: %s", world.Rank(), message)
	}
	return status
}

func startedByMPIRun() bool {
	return os.Getenv("OMPI_COMM_WORLD_SIZE") != "" || os.Getenv("PMI_SIZE") != ""
}

// isFit reports whether a command line would train a model.
func isFit(args []string) bool {
	root := newRootCommand()
	cmd, flags, err := root.Find(args)
	if err != nil || cmd != root && cmd.Name() != "fit" {
		return false
	}
	// Cobra adds --help and --version when it runs, so here they do not parse.
	return cmd.ParseFlags(flags) == nil && cmd.Flags().NArg() == 0
}
