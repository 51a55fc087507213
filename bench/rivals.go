package main

import (
	_ "embed"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
)

//go:embed rival.py
var rivalScript string

// rival returns PyTorch or OpenBLAS, as w says. The script tries the numbers of threads
// and the other settings that one process can change, and races the best few.
func (s *suite) rival(w work, env ...string) contestant {
	name := "PyTorch, adam"
	if w.Product != nil {
		name = "OpenBLAS"
	}
	threads := []string{fmt.Sprint("OMP_NUM_THREADS=", runtime.GOMAXPROCS(0)), fmt.Sprint("OPENBLAS_NUM_THREADS=", runtime.GOMAXPROCS(0))}
	return contestant{name: name, work: w, command: []string{s.python, "-c", rivalScript}, env: slices.Concat(s.kernel, threads, env)}
}

// rivals returns a rival for each of Debian's builds of OpenBLAS that is installed.
// One shares PyTorch's threads, and the other has its own, which compete with them.
func (s *suite) rivals(w work) (rivals []contestant) {
	// glibc then keeps freed arrays, which saves PyTorch the page faults of new ones.
	malloc := []string{"MALLOC_MMAP_THRESHOLD_=33554432", "MALLOC_TRIM_THRESHOLD_=4000000000"}
	for _, build := range []string{"openmp", "pthread"} {
		folders, _ := filepath.Glob("/usr/lib/*/openblas-" + build) // the pattern is valid
		for _, folder := range folders {
			rivals = append(rivals, s.rival(w, append(malloc, "LD_LIBRARY_PATH="+folder)...))
		}
	}
	if rivals == nil {
		return []contestant{s.rival(w, malloc...)}
	}
	return rivals
}

// raceRivals races the rivals for w beside the others, so that their settings are
// chosen by the very times that are reported. The fastest rival's result comes first.
func (s *suite) raceRivals(w work, others ...contestant) ([]result, error) {
	rivals := s.rivals(w)
	results, err := race(append(rivals, others...), s.rounds)
	if err != nil {
		return nil, err
	}
	return slices.Replace(results, 0, len(rivals), results[fastest(results[:len(rivals)])]), nil
}

// chooseKernel tries OpenBLAS's own choice of kernel and the two fastest for
// amd64, since old versions do not recognise new processors. The script fails if
// its products are wrong, and it is an error if all kernels do.
func (s *suite) chooseKernel() (err error) {
	if s.kernel != nil {
		return nil
	}
	var kernels [][]string
	var results []result
	for _, kernel := range [][]string{{}, {"OPENBLAS_CORETYPE=SkylakeX"}, {"OPENBLAS_CORETYPE=Haswell"}} {
		var r []result
		r, err = race([]contestant{s.rival(work{Product: &mlpProducts[0]}, kernel...)}, 2)
		if err == nil {
			kernels, results = append(kernels, kernel), append(results, r[0])
		}
	}
	if results == nil {
		return err
	}
	s.kernel = kernels[fastest(results)]
	return nil
}
