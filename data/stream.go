package data

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/ulikunitz/xz"
)

const stdinPath = "-"

func displayName(path string) string {
	if path == stdinPath {
		return "standard input"
	}
	return path
}

// An input is the decompressed content of a file, within the limits.
type input struct {
	*bufio.Reader
	name string
	size int // of the content if that is known, else 0
}

// withInput opens a path and passes its content to read.
func withInput[T any](ctx context.Context, path string, stdin io.Reader, read func(*input) (T, error)) (T, error) {
	var none T
	r, size := stdin, int64(0)
	if path != stdinPath {
		f, err := os.Open(path)
		if err != nil {
			return none, describeOpenError(path, err)
		}
		defer f.Close() //nolint:errcheck // nothing was written
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
		r = f
	} else if r == nil {
		r = os.Stdin
	}
	in, err := newInput(ctx, displayName(path), r, size)
	if err != nil {
		return none, err
	}
	return read(in)
}

func describeOpenError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fileErrorf(path, "%w", err)
}

var errTooLarge = fmt.Errorf("the content is past the limit of %d GiB", maxFileBytes>>30)

// newInput finds out from its first bytes whether r is compressed.
func newInput(ctx context.Context, name string, r io.Reader, size int64) (*input, error) {
	if size > maxFileBytes {
		return nil, fileErrorf(name, "%w", errTooLarge)
	}
	raw := &meter{ctx: ctx, r: r}
	content := bufio.NewReaderSize(raw, 16<<10)
	// A download can be compressed twice, by its author and by the server.
	for range 2 {
		head, _ := content.Peek(10) // a failure shows again at the next read
		codec, unpacked, err := decompressor(head, content)
		if err != nil {
			return nil, fileErrorf(name, "%w", describeCodecError(codec, err))
		}
		if codec == "" {
			break
		}
		content, size = bufio.NewReaderSize(&meter{ctx: ctx, r: unpacked, codec: codec, packed: raw}, 16<<10), 0
	}
	return &input{Reader: content, name: name, size: int(size)}, nil
}

func decompressor(head []byte, r io.Reader) (codec string, unpacked io.Reader, err error) {
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		unpacked, err = gzip.NewReader(r)
		return "gzip", unpacked, err
	case bytes.HasPrefix(head, []byte("BZh")) && len(head) > 4 && (head[4] == 0x31 || head[4] == 0x17):
		return "bzip2", bzip2.NewReader(r), nil
	case bytes.HasPrefix(head, []byte("\xfd7zXZ")):
		unpacked, err = newXZReader(r)
		return "xz", unpacked, err
	}
	return "", nil, nil
}

// xzReader insists on the footer of an xz stream, because the library takes a
// file that is cut between two of its parts for a whole one.
type xzReader struct {
	unpacked io.Reader
	last     [2]byte // of the packed bytes, apart from the zeros that may pad them
}

func newXZReader(r io.Reader) (*xzReader, error) {
	x := &xzReader{}
	var err error
	x.unpacked, err = xz.NewReader(bufio.NewReader(io.TeeReader(r, x)))
	return x, err
}

// Write sees the packed bytes go by.
func (x *xzReader) Write(p []byte) (int, error) {
	end := bytes.TrimRight(p, "\x00")
	for _, b := range end[max(0, len(end)-2):] {
		x.last = [2]byte{x.last[1], b}
	}
	return len(p), nil
}

func (x *xzReader) Read(p []byte) (int, error) {
	n, err := x.unpacked.Read(p)
	if err == io.EOF && x.last != [2]byte{'Y', 'Z'} {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// A meter counts bytes, enforces the limits on them and heeds a context. Its
// first error is final.
type meter struct {
	ctx    context.Context
	r      io.Reader
	codec  string // what r undoes, if anything
	packed *meter // the bytes that r is made from
	n      int64
	err    error
}

func (m *meter) Read(p []byte) (int, error) {
	if m.err == nil {
		m.err = m.ctx.Err()
	}
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.r.Read(p[:min(len(p), 1<<20)])
	m.n += int64(n)
	switch {
	case m.n > maxFileBytes:
		m.err = errTooLarge
	case m.packed != nil && m.n > expansionAllowance+maxExpansion*m.packed.n:
		m.err = fmt.Errorf("the %s data grows past the limit of %d times its size; if that is right, decompress it first", m.codec, maxExpansion)
	case err != nil && err != io.EOF && m.packed != nil && !errors.Is(err, m.packed.err):
		m.err = describeCodecError(m.codec, err)
	default:
		m.err = err
	}
	return n, m.err
}

func describeCodecError(codec string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("the %s data is truncated; copy or download the file again", codec)
	}
	return fmt.Errorf("the %s data is damaged (%w); copy or download the file again", codec, err)
}

// readAll reads to the end of r, and returns what it has even if it fails.
// Memory follows the bytes that arrive, beyond the expected size. If check is
// not nil it sees every piece.
func readAll(r io.Reader, expected int, check func(piece []byte) error) ([]byte, error) {
	buf := make([]byte, 0, max(expected+1, 4096))
	for {
		if len(buf) == cap(buf) {
			buf = slices.Grow(buf, len(buf))
		}
		n, err := r.Read(buf[len(buf):cap(buf)])
		buf = buf[:len(buf)+n]
		if check != nil {
			if err := check(buf[len(buf)-n:]); err != nil {
				return buf, err
			}
		}
		if err == io.EOF {
			return buf, nil
		}
		if err != nil {
			return buf, err
		}
	}
}
