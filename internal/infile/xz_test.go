package infile

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"
)

func packXZ(t *testing.T, content []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w, err := xz.WriterConfig{DictCap: 4096, BlockSize: 3000}.NewWriter(&packed)
	if err == nil {
		_, err = w.Write(content)
	}
	if err != nil || w.Close() != nil {
		t.Fatal("cannot compress:", err)
	}
	return packed.Bytes()
}

func unpack(t *testing.T, packed []byte) ([]byte, error) {
	in, err := New(t.Context(), "in", bytes.NewReader(packed), 0)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(in)
}

func TestHugeDictionaryIsRefusedBeforeAllocation(t *testing.T) {
	content := make([]byte, 10_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // it cannot fail
	sound := packXZ(t, content)
	if got, err := unpack(t, sound); err != nil || !bytes.Equal(got, content) {
		t.Fatalf("a sound file of several blocks gave %d bytes and %v", len(got), err)
	}

	huge := packXZ(t, []byte("1 1:1\n"))
	header := huge[12:24]
	header[4] = 38 // 2 GiB
	binary.LittleEndian.PutUint32(header[8:], crc32.ChecksumIEEE(header[:8]))
	// The padding between two streams puts the header on either side of a piece's end.
	files := [][]byte{huge}
	for offset := -12; offset <= 4; offset += 4 {
		files = append(files, slices.Concat(sound, make([]byte, 3*packedPiece+offset-12-len(sound)), huge))
	}
	var before, after runtime.MemStats
	for i, file := range files {
		runtime.ReadMemStats(&before)
		_, err := unpack(t, file)
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), "limit of 256 MiB") || strings.Contains(err.Error(), "damaged") {
			t.Errorf("file %d: %v", i, err)
		}
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > maxDictionary {
			t.Errorf("file %d: %d bytes were allocated", i, allocated)
		}
	}
}
