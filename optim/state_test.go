package optim_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gorgonia.org/tensor"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/prox"
)

// resealed gives a changed state a good checksum.
func resealed(body []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body))
}

// Each file holds a solver's state after 7 steps, then the 12 weights. They are
// what users have stored, so they are never rewritten.
func TestStoredStatesStillLoad(t *testing.T) {
	versions := map[string]struct {
		shapes  []tensor.Shape
		without []string // Auto goes on with another rule, and the others are newer.
	}{
		"state-v1": {[]tensor.Shape{{6}, {6}}, []string{"auto", "muon", "dadapt", "mechanic"}},
		"state-v2": {[]tensor.Shape{{3, 2}, {6}}, []string{"auto", "dadapt", "mechanic"}},
		"state-v3": {[]tensor.Shape{{3, 2}, {6}}, nil},
	}
	for version, stored := range versions {
		forEverySolver(t, func(t *testing.T, build builder) {
			name, _, _ := strings.Cut(filepath.Base(t.Name()), "#")
			if slices.Contains(stored.without, name) {
				return
			}
			path := filepath.Join("testdata", version, strings.ReplaceAll(name, "_", "-")+".bin")
			whole := newShapedRig(build(), commonStart, stored.shapes...).run(t, bowl(commonTarget), 7)
			if _, err := os.Stat(path); os.IsNotExist(err) && os.Getenv("UNTUNED_ADD_STATES") != "" {
				file, err := binary.Append(whole.state(t), binary.LittleEndian, whole.x)
				must(t, err)
				must(t, os.WriteFile(path, file, 0o644))
			}
			r := newShapedRig(build(), commonStart, stored.shapes...)
			loadStored(t, path, r.solver, r.x)
			wantClose(t, "answer", r.run(t, bowl(commonTarget), 8).answer(t), whole.run(t, bowl(commonTarget), 8).answer(t), 1e-9)
		})
	}
}

// loadStored reads a file that holds a state, and then the weights.
func loadStored(t *testing.T, path string, solver *optim.Solver, weights []float64) {
	t.Helper()
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatalf("%v (for a new method, run once with UNTUNED_ADD_STATES=1)", err)
	}
	split := len(file) - 8*len(weights)
	_, err = binary.Decode(file[split:], binary.LittleEndian, weights)
	must(t, err)
	must(t, solver.UnmarshalBinary(file[:split]))
}

func TestAutoGoesOnFromTheStatesOfEarlierRules(t *testing.T) {
	t.Run("version 1", func(t *testing.T) { goesOnFrom(t, "state-v1", 1, newRig(optim.NewAuto(), commonStart)) })
	t.Run("version 2", func(t *testing.T) {
		// Its nodes lie halfway to z, so single steps move their error by half in any run.
		goesOnFrom(t, "state-v2", 10, newShapedRig(optim.NewAuto(), commonStart, tensor.Shape{3, 2}, tensor.Shape{6}))
	})
}

// goesOnFrom judges the weights in the nodes by their mean error over window steps.
func goesOnFrom(t *testing.T, version string, window int, r *rig) {
	loadStored(t, filepath.Join("testdata", version, "auto.bin"), r.solver, r.x)
	wantClose(t, "answer", r.run(t, bowl(commonTarget), 1000).answer(t), commonTarget, 1e-3)

	// This network has had 500 steps on these waves.
	random := rand.New(rand.NewPCG(1, 7))
	n, task, solver := newNetwork(random, 8, 12, 12, 2), newWaves(random), optim.NewAuto()
	loadStored(t, filepath.Join("testdata", version, "auto-network.bin"), solver, n.weights)
	answerError := func() (mse float64) {
		must(t, solver.AtAnswer(n.model, func() error {
			mse = task.errorOf(n)
			return nil
		}))
		return mse
	}
	before, inNodes := answerError(), task.errorOf(n)
	recent := slices.Repeat([]float64{inNodes}, window)
	for step := range 150 {
		n.fit(t, solver, 1, task.source(random, 0.1))
		recent[step%window] = task.errorOf(n)
		if now := stat.Mean(recent, nil); answerError() > 1.03*before || now > 1.3*inNodes {
			t.Fatalf("step %d: the errors rose from %v and %v to %v and %v", step, before, inNodes, answerError(), now)
		}
	}
	n.fit(t, solver, 850, task.source(random, 0.1))
	t.Logf("the error went from %v to %v", before, answerError())
	if !(answerError() < 0.8*before) {
		t.Error("training has stalled")
	}
}

func TestABadStateIsRefusedAndChangesNothing(t *testing.T) {
	r := newRig(optim.NewUSGM(), commonStart).run(t, bowl(commonTarget), 5)
	state := r.state(t)
	body := state[:len(state)-crc32.Size]
	for i := range state {
		flipped := slices.Clone(state)
		flipped[i] ^= 0x10
		wantError(t, r.solver.UnmarshalBinary(flipped), "state")
		wantError(t, r.solver.UnmarshalBinary(state[:i]), "state")
		if i < len(body) {
			wantError(t, r.solver.UnmarshalBinary(resealed(body[:i])), "state")
		}
	}
	newer := slices.Clone(body)
	newer[len("untuned solver\n")] = 4
	wantError(t, r.solver.UnmarshalBinary(resealed(newer)), "version 4", "upgrade")
	if !bytes.Equal(state, r.state(t)) {
		t.Error("a refused state changed the solver")
	}

	wantError(t, optim.NewUSFGM().UnmarshalBinary(state), "usgm", "usfgm")
	wantError(t, optim.NewUSGM(optim.WithDiameter(3)).UnmarshalBinary(state), "diameter")
	wantError(t, optim.NewUSGM(optim.WithAveraging(0)).UnmarshalBinary(state), "averaging")
	wantError(t, optim.NewUSGM(optim.WithSet(prox.Ball{Radius: 9})).UnmarshalBinary(state), "WithSet")
	other := newRig(optim.NewUSGM(), make([]float64, 14))
	must(t, other.solver.UnmarshalBinary(state))
	wantError(t, other.solver.Step(other.model), "head", "shape")
}

func FuzzUnmarshalBinary(f *testing.F) {
	names := []string{"usgm", "usfgm", "auto", "ldog", "adam"}
	shapes := []tensor.Shape{{2, 2}, {2}}
	for i, name := range names {
		state := newShapedRig(named(f, name), commonStart[:6], shapes...).run(f, bowl(commonTarget), 3).state(f)
		f.Add(uint(i), state[:len(state)-crc32.Size])
	}
	for _, version := range []string{"state-v1", "state-v2"} {
		file, err := os.ReadFile(filepath.Join("testdata", version, "auto.bin"))
		must(f, err)
		f.Add(uint(slices.Index(names, "auto")), file[:len(file)-8*len(commonStart)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, which uint, body []byte) {
		r := newShapedRig(named(t, names[which%uint(len(names))]), commonStart[:6], shapes...)
		if r.solver.UnmarshalBinary(resealed(body)) != nil {
			return
		}
		migrated := body[len("untuned solver\n")] < 3
		if !migrated && !bytes.Equal(r.state(t), resealed(body)) {
			t.Fatal("a state that loads is not saved as it was")
		}
		copy(r.g, commonTarget)
		_ = r.solver.Step(r.model) // It may be refused, but must not panic.
		_ = r.solver.Finish(r.model)
	})
}
