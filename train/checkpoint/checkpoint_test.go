package checkpoint

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// state is a small example of each kind of part.
type state struct {
	matrix *tensor.Dense
	scalar *gorgonia.F64
	random *rand.PCG
	step   int
}

func newState(step int) *state {
	x := float32(step)
	return &state{
		matrix: tensor.New(tensor.WithShape(2, 3), tensor.WithBacking([]float32{x, 2 * x, 3 * x, 4 * x, 5 * x, 6 * x})),
		scalar: gorgonia.NewF64(float64(step) / 3),
		random: rand.NewPCG(uint64(step), 0),
		step:   step,
	}
}

func (s *state) tensors() Tensors { return Tensors{"w": s.matrix, "b": s.scalar} }

func (s *state) file(path string) *File {
	return &File{Path: path, Parts: map[string]Part{"weights": s.tensors(), "random": s.random, "step": JSON(&s.step)}}
}

func (s *state) want(t *testing.T, step int) {
	t.Helper()
	want := newState(step)
	if s.step != step || *s.scalar != *want.scalar || *s.random != *want.random || !slices.Equal(s.matrix.Float32s(), want.matrix.Float32s()) {
		t.Errorf("restored step %d, %v and %v; want the state of step %d", s.step, s.scalar, s.matrix.Float32s(), step)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func content(t testing.TB, path string) []byte {
	t.Helper()
	b, err := os.ReadFile(path)
	must(t, err)
	return b
}

// saveTwice leaves step 2 in the latest checkpoint and step 1 in the previous.
func saveTwice(t *testing.T) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "checkpoint")
	must(t, newState(1).file(path).Save())
	must(t, newState(2).file(path).Save())
	return path
}

func load(t *testing.T, path string) *state {
	t.Helper()
	s := newState(0)
	if found, err := s.file(path).Load(); !found || err != nil {
		t.Fatalf("Load: %v, %v", found, err)
	}
	return s
}

func TestLoadTakesTheLatest(t *testing.T) { load(t, saveTwice(t)).want(t, 2) }

func TestNoCheckpointIsNoError(t *testing.T) {
	if found, err := newState(0).file(filepath.Join(t.TempDir(), "none")).Load(); found || err != nil {
		t.Errorf("Load: %v, %v", found, err)
	}
}

func TestCrashBetweenTheRenames(t *testing.T) {
	path := saveTwice(t)
	must(t, os.Rename(path, path+".previous"))
	load(t, path).want(t, 2)
}

func TestEveryFlippedBitAndTruncationIsNoticed(t *testing.T) {
	sound := content(t, saveTwice(t))
	for i := range 8 * len(sound) {
		flipped := slices.Clone(sound)
		flipped[i/8] ^= 1 << (i % 8)
		for _, bad := range [][]byte{flipped, sound[:i/8]} {
			if _, err := decode(bad); !errors.Is(err, errDamaged) {
				t.Fatalf("damage at bit %d gave %v", i, err)
			}
		}
	}
}

func TestDamagedCheckpointIsReportedAndNeverReplacesTheGoodOne(t *testing.T) {
	path := saveTwice(t)
	must(t, os.Truncate(path, 100))
	s := newState(0)
	file := s.file(path)
	var warning error
	file.Warn = func(err error) { warning = err }
	_, err := file.Load()
	must(t, err)
	s.want(t, 1)
	if warning == nil || !strings.Contains(warning.Error(), path+" is damaged") {
		t.Errorf("warning: %v", warning)
	}
	must(t, file.Save())
	load(t, path+".previous").want(t, 1)

	must(t, os.Truncate(path, 100))
	must(t, os.Truncate(path+".previous", 0))
	if _, err := file.Load(); !errors.Is(err, errDamaged) {
		t.Errorf("with both damaged, Load gave %v", err)
	}
}

func TestFailedSaveKeepsBothCheckpoints(t *testing.T) {
	path := saveTwice(t)
	nan := math.NaN()
	if (&File{Path: path, Parts: map[string]Part{"loss": JSON(&nan)}}).Save() == nil {
		t.Fatal("JSON stored a NaN")
	}
	load(t, path).want(t, 2)
	load(t, path+".previous").want(t, 1)
}

func withChecksum(body []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(body), crc32.Checksum(body, castagnoli))
}

func TestNewerVersionIsRefusedNotSkipped(t *testing.T) {
	path := saveTwice(t)
	must(t, os.WriteFile(path, withChecksum([]byte(magic+"\x02\x00\x00\x00")), 0o600))
	if _, err := newState(0).file(path).Load(); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("Load gave %v", err)
	}
}

func TestVersion1StillLoads(t *testing.T) { load(t, "testdata/version1.checkpoint").want(t, 2) }

func TestMismatchedWeightsChangeNothing(t *testing.T) {
	stored, err := newState(2).tensors().MarshalBinary()
	must(t, err)
	for message, change := range map[string]func(Tensors){
		"F32 [2 3] in the file but F32 [3 2]": func(m Tensors) { m["w"] = tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(3, 2)) },
		"F32 [2 3] in the file but F64 [2 3]": func(m Tensors) { m["w"] = tensor.New(tensor.Of(tensor.Float64), tensor.WithShape(2, 3)) },
		`no tensor "x"`:                       func(m Tensors) { m["x"] = gorgonia.NewF32(0) },
		`"w", which the model lacks`:          func(m Tensors) { delete(m, "w") },
		"w has no value":                      func(m Tensors) { m["w"] = nil },
	} {
		s := newState(1)
		target := s.tensors()
		change(target)
		if err := target.UnmarshalBinary(stored); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
		s.want(t, 1)
	}
}

func TestWeightsFollowLetAndRefuseSharedNames(t *testing.T) {
	g := gorgonia.NewGraph()
	w := gorgonia.NewVector(g, tensor.Float64, gorgonia.WithShape(2), gorgonia.WithName("w"), gorgonia.WithInit(gorgonia.Ones()))
	part := Weights(gorgonia.Nodes{w})
	stored, err := part.MarshalBinary()
	must(t, err)
	replacement := []float64{5, 5}
	must(t, gorgonia.Let(w, tensor.New(tensor.WithBacking(replacement))))
	must(t, part.UnmarshalBinary(stored))
	if !slices.Equal(replacement, []float64{1, 1}) {
		t.Errorf("restored %v", replacement)
	}
	twin := gorgonia.NewVector(g, tensor.Float64, gorgonia.WithShape(3), gorgonia.WithName("w"), gorgonia.WithInit(gorgonia.Ones()))
	if _, err := Weights(gorgonia.Nodes{w, twin}).MarshalBinary(); err == nil {
		t.Error("two nodes of one name were accepted")
	}
}

// The expectation is written from the safetensors specification, without the library.
func TestTensorsFollowTheSafetensorsSpecification(t *testing.T) {
	s := newState(1)
	must(t, s.matrix.T())
	file, err := s.tensors().MarshalBinary()
	must(t, err)
	type entry struct {
		Dtype   string `json:"dtype"`
		Shape   []int  `json:"shape"`
		Offsets [2]int `json:"data_offsets"`
	}
	end := 8 + binary.LittleEndian.Uint64(file)
	var header map[string]entry
	must(t, json.Unmarshal(file[8:end], &header))
	if want := (map[string]entry{"b": {"F64", []int{}, [2]int{0, 8}}, "w": {"F32", []int{3, 2}, [2]int{8, 32}}}); !reflect.DeepEqual(header, want) {
		t.Errorf("header %s", file[8:end])
	}
	var want bytes.Buffer
	must(t, binary.Write(&want, binary.LittleEndian, 1.0/3))
	must(t, binary.Write(&want, binary.LittleEndian, []float32{1, 4, 2, 5, 3, 6}))
	if !bytes.Equal(file[end:], want.Bytes()) {
		t.Errorf("data % x, want % x", file[end:], want.Bytes())
	}
}

// The checksum is made to fit, so that the fuzzer gets past it.
func FuzzCheckpoint(f *testing.F) {
	sound := content(f, "testdata/version1.checkpoint")
	f.Add(sound[:len(sound)-4])
	f.Fuzz(func(t *testing.T, body []byte) {
		sections, err := decode(withChecksum(body))
		if err != nil {
			return
		}
		var again bytes.Buffer
		must(t, encode(&again, sections))
		if got, err := decode(again.Bytes()); err != nil || !maps.EqualFunc(got, sections, bytes.Equal) {
			t.Errorf("what was read does not survive being written: %v", err)
		}
		_ = newState(0).file("").restore(sections) // may refuse, must not panic
	})
}

func FuzzTensors(f *testing.F) {
	sound, err := newState(2).tensors().MarshalBinary()
	must(f, err)
	end := 8 + binary.LittleEndian.Uint64(sound)
	f.Add(sound[8:end], sound[end:])
	f.Fuzz(func(t *testing.T, header, data []byte) {
		for _, file := range [][]byte{header, slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), header, data)} {
			if s := newState(1); s.tensors().UnmarshalBinary(file) != nil {
				s.want(t, 1)
			}
		}
	})
}
