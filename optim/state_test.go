package optim_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/untuned-go/untuned/optim"
	"github.com/untuned-go/untuned/optim/prox"
)

// resealed gives a changed state a good checksum.
func resealed(body []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body))
}

// The files hold each solver's state after 7 steps, then the 12 weights. They
// are what users have stored, so they are never rewritten.
func TestVersion1StatesStillLoad(t *testing.T) {
	forEverySolver(t, func(t *testing.T, build builder) {
		path := filepath.Join("testdata", "state-v1", strings.ReplaceAll(filepath.Base(t.Name()), "_", "-")+".bin")
		whole := newRig(build(), commonStart).run(t, bowl(commonTarget), 7)
		file, err := os.ReadFile(path)
		if os.IsNotExist(err) && os.Getenv("UNTUNED_ADD_STATES") != "" {
			if file, err = binary.Append(whole.state(t), binary.LittleEndian, whole.x); err == nil {
				err = os.WriteFile(path, file, 0o644)
			}
		}
		if err != nil {
			t.Fatalf("%v (for a new method, run once with UNTUNED_ADD_STATES=1)", err)
		}
		r, split := newRig(build(), commonStart), len(file)-8*len(commonStart)
		_, err = binary.Decode(file[split:], binary.LittleEndian, r.x)
		must(t, err)
		must(t, r.solver.UnmarshalBinary(file[:split]))
		wantClose(t, "answer", r.run(t, bowl(commonTarget), 8).answer(t), whole.run(t, bowl(commonTarget), 8).answer(t), 1e-9)
	})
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
	newer[len("untuned solver\n")] = 2
	wantError(t, r.solver.UnmarshalBinary(resealed(newer)), "version 2", "upgrade")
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
	for i, name := range names {
		state := newRig(named(f, name), commonStart[:4]).run(f, bowl(commonTarget), 3).state(f)
		f.Add(uint(i), state[:len(state)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, which uint, body []byte) {
		r := newRig(named(t, names[which%uint(len(names))]), commonStart[:4])
		if r.solver.UnmarshalBinary(resealed(body)) != nil {
			return
		}
		if !bytes.Equal(r.state(t), resealed(body)) {
			t.Fatal("a state that loads is not saved as it was")
		}
		copy(r.g, commonTarget)
		_ = r.solver.Step(r.model) // It may be refused, but must not panic.
		_ = r.solver.Finish(r.model)
	})
}
