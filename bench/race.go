package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// contestant is a process that does some work on request. It finds the work in
// workVariable, and answers each line of its input with a result for each of its
// settings.
type contestant struct {
	name    string
	work    work
	command []string // nil means this program
	env     []string
}

const workVariable = "UNTUNED_BENCH_WORK"

// result is of one round, in which the work is repeated for at least roundSeconds.
type result struct {
	Seconds float64 // the median
	PeakMB  float64 // resident memory, where Linux's /proc tells it
	Note    string
}

const (
	roundSeconds = 0.15
	// rest lets the last contestant's threads stop spinning.
	rest = 120 * time.Millisecond
)

type process struct {
	cmd    *exec.Cmd
	input  io.WriteCloser
	output *json.Decoder
	log    bytes.Buffer
}

func (c contestant) start() (*process, error) {
	if c.command == nil {
		self, err := os.Executable()
		if err != nil {
			return nil, err
		}
		c.command = []string{self}
	}
	c.work.RoundSeconds = roundSeconds
	spec, err := json.Marshal(c.work)
	if err != nil {
		return nil, err
	}
	p := &process{cmd: exec.Command(c.command[0], c.command[1:]...)}
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	p.cmd.Env = slices.Concat(inherited, c.env, []string{workVariable + "=" + string(spec)})
	p.cmd.Stderr = &p.log
	input, errIn := p.cmd.StdinPipe()
	output, errOut := p.cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut); err != nil {
		return nil, err
	}
	p.input, p.output = input, json.NewDecoder(output)
	return p, p.cmd.Start()
}

func (p *process) measure() (r []result, err error) {
	defer time.Sleep(rest)
	fmt.Fprintln(p.input)
	if err := p.output.Decode(&r); err != nil {
		exit := p.stop()
		lines := strings.Split(strings.TrimSpace(p.log.String()), "\n")
		return r, fmt.Errorf("%w: %s", cmp.Or(exit, err), lines[len(lines)-1])
	}
	return r, nil
}

func (p *process) stop() error {
	_ = p.input.Close() // it may have ended already
	return p.cmd.Wait()
}

// race lets every contestant warm up, and then measures them one after another in
// each round. It returns the result of each one's fastest setting, by the median time.
func race(contestants []contestant, rounds int) ([]result, error) {
	processes, history := make([]*process, len(contestants)), make([][][]result, len(contestants))
	for round := range 1 + rounds {
		for i, c := range contestants {
			if round == 0 {
				var err error
				processes[i], err = c.start()
				if err != nil {
					return nil, fmt.Errorf("%s: %w", c.name, err)
				}
				defer processes[i].stop() //nolint:errcheck // its results are in
			}
			settings, err := processes[i].measure()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			history[i] = append(history[i], settings)
		}
	}
	results := make([]result, len(contestants))
	for i := range results {
		results[i] = fastestSetting(history[i][1:])
	}
	return results, nil
}

// fastestSetting takes the results of each round, which list the settings in one order.
func fastestSetting(rounds [][]result) result {
	settings := slices.Clone(rounds[len(rounds)-1])
	for i := range settings {
		var times []float64
		for _, round := range rounds {
			times = append(times, round[i].Seconds)
		}
		settings[i].Seconds = median(times)
	}
	return settings[fastest(settings)]
}

func median(x []float64) float64 {
	slices.Sort(x)
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}

func byTime(a, b result) int { return cmp.Compare(a.Seconds, b.Seconds) }

func fastest(results []result) int { return slices.Index(results, slices.MinFunc(results, byTime)) }
