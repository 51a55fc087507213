// Package convexrace has what the programs share that time train solve beside a rival.
package convexrace

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/untuned-go/untuned/data"
	"github.com/untuned-go/untuned/models/linear"
	"github.com/untuned-go/untuned/train/solve"
)

// Main adds -data-dir to the program's flags, and runs it on one thread. The
// argument of run is the folder of the LIBSVM files.
func Main(run func(dir string) error) {
	dir := flag.String("data-dir", os.Getenv("UNTUNED_DATA"), "the `folder` that holds libsvm/")
	flag.Parse()
	log.SetFlags(0)
	if *dir == "" {
		log.Fatal("set -data-dir or UNTUNED_DATA to the folder that holds libsvm/")
	}
	runtime.GOMAXPROCS(1)
	if err := run(filepath.Join(*dir, "libsvm")); err != nil {
		log.Fatal(err)
	}
}

// Load reads a file as train solve does for the loss.
func Load(path string, loss linear.Loss) (*data.Set, error) {
	loaded, err := data.Load(context.Background(), data.Source{Data: path, Task: solve.Task(loss), Scale: data.Unscaled})
	if err != nil {
		return nil, err
	}
	return loaded.Train, nil
}

// Rival returns a command that runs on one thread, and shows its messages.
func Rival(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	cmd.Stderr = os.Stderr
	return cmd
}

// Time repeats a solution for a second and at least three times, as the rivals' scripts
// do. It returns the last result and the median time.
func Time(solution func() (*solve.Result, error)) (result *solve.Result, seconds float64, err error) {
	var times []float64
	for total := 0.0; len(times) < 3 || total < 1; total += result.Elapsed.Seconds() {
		result, err = solution()
		if err != nil {
			return nil, 0, err
		}
		times = append(times, result.Elapsed.Seconds())
	}
	slices.Sort(times)
	return result, times[len(times)/2], nil
}

// PrintSummary prints the last line of a race, from the ratios of our time to the rival's.
func PrintSummary(rival string, ratios []float64) {
	fmt.Printf("\nOur time over that of %s: geometric mean %.3f, worst %.3f\n", rival, stat.GeometricMean(ratios, nil), slices.Max(ratios))
}
