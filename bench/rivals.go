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
func (s *suite) rival(python string, w work, env ...string) contestant {
	name := "PyTorch, adam"
	if w.Product != nil {
		name = "OpenBLAS"
	}
	threads := []string{
		fmt.Sprint("OMP_NUM_THREADS=", runtime.GOMAXPROCS(0)),
		fmt.Sprint("OPENBLAS_NUM_THREADS=", runtime.GOMAXPROCS(0)),
		"KMP_BLOCKTIME=25", // ms; LLVM's OpenMP would spin on into the next contestant's turn
	}
	if isSystems(python) {
		env = slices.Concat(s.kernel, env)
	}
	return contestant{name: name, work: w, command: []string{python, "-c", rivalScript}, env: slices.Concat(threads, env)}
}

// isSystems reports whether a Python uses the system's OpenBLAS. Others bring their own BLAS.
func isSystems(python string) bool { return filepath.Dir(python) == "/usr/bin" }

// rivals returns a rival for each Python, and for the system's one for each of Debian's
// builds of OpenBLAS. One build shares PyTorch's threads, and the other has its own,
// which compete with them.
func (s *suite) rivals(w work) (rivals []contestant) {
	// glibc then keeps freed arrays, which saves PyTorch the page faults of new ones.
	malloc := []string{"MALLOC_MMAP_THRESHOLD_=33554432", "MALLOC_TRIM_THRESHOLD_=4000000000"}
	openMP, _ := filepath.Glob("/usr/lib/*/openblas-openmp") // the patterns are valid
	pthread, _ := filepath.Glob("/usr/lib/*/openblas-pthread")
	builds := slices.Concat(openMP, pthread)
	for _, python := range s.pythons {
		if s.compile && w.Product == nil {
			compiled := w
			compiled.Compile = true
			rivals = append(rivals, s.rival(python, compiled, malloc...))
		}
		if !isSystems(python) || len(builds) == 0 {
			rivals = append(rivals, s.rival(python, w, malloc...))
			continue
		}
		for _, folder := range builds {
			rivals = append(rivals, s.rival(python, w, append(malloc, "LD_LIBRARY_PATH="+folder)...))
		}
	}
	return rivals
}

// raceRivals races the rivals for w beside the others, so that their settings are
// chosen by the very times that are reported. The rivals' results start with the fastest.
func (s *suite) raceRivals(w work, others ...contestant) (theirs, ours []result, err error) {
	rivals := s.rivals(w)
	results, err := race(append(rivals, others...), s.rounds)
	if err != nil {
		return nil, nil, err
	}
	theirs, ours = results[:len(rivals):len(rivals)], results[len(rivals):]
	slices.SortFunc(theirs, byTime)
	return theirs, ours, nil
}

// chooseKernel tries the system's OpenBLAS with its own choice of kernel and the two
// fastest for amd64, since old versions do not recognise new processors. The script fails
// if its products are wrong, and it is an error if all kernels do.
func (s *suite) chooseKernel() (err error) {
	system := slices.IndexFunc(s.pythons, isSystems)
	if s.kernel != nil || system < 0 {
		return nil
	}
	var kernels [][]string
	var results []result
	for _, kernel := range [][]string{{}, {"OPENBLAS_CORETYPE=SkylakeX"}, {"OPENBLAS_CORETYPE=Haswell"}} {
		var r []result
		r, err = race([]contestant{s.rival(s.pythons[system], work{Product: &mlpProducts[0]}, kernel...)}, 2)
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
