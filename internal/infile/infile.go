// Package infile opens the files that users give us: it undoes compression and
// text encodings, which it finds from the content, and enforces size limits.
package infile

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
)

// The limits, which docs/input.md lists.
const (
	// MaxBytes is the most that a file can hold, after decompression.
	MaxBytes     = 8 << 30
	maxLineBytes = 64 << 20

	// Beyond an allowance, compressed data may grow by maxExpansion times. Real
	// files grow by less than 100; a bomb is caught long before MaxBytes.
	maxExpansion       = 500
	expansionAllowance = 32 << 20
)

// Stdin is the path of standard input.
const Stdin = "-"

// DisplayName returns what messages call a path.
func DisplayName(path string) string {
	if path == Stdin {
		return "standard input"
	}
	return path
}

// A File is the decompressed content of a file, within the limits.
type File struct {
	*bufio.Reader
	Name string
	Size int // of the content if that is known, else 0
}

// With opens a path and passes its content to read. For the path Stdin it reads
// stdin, or os.Stdin if that is nil.
func With[T any](ctx context.Context, path string, stdin io.Reader, read func(*File) (T, error)) (T, error) {
	var none T
	r, size := stdin, int64(0)
	if path != Stdin {
		f, err := os.Open(path)
		if err != nil {
			return none, OpenError(path, err)
		}
		defer f.Close() //nolint:errcheck // nothing was written
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
		r = f
	} else if r == nil {
		r = os.Stdin
	}
	if _, isFile := r.(*os.File); isFile && size == 0 {
		pipe := interruptible(ctx, r)
		defer pipe.Close() //nolint:errcheck // it cannot fail
		r = pipe
	}
	in, err := New(ctx, DisplayName(path), r, size)
	if err != nil {
		return none, err
	}
	return read(in)
}

// interruptible lets cancellation end a read that waits on a terminal or a pipe.
func interruptible(ctx context.Context, r io.Reader) *io.PipeReader {
	out, in := io.Pipe()
	stop := context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}

// OpenError names the path of a failure to open it once, in front.
func OpenError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return Errorf(path, "%w", err)
}

var errTooLarge = fmt.Errorf("the content is past the limit of %d GiB", MaxBytes>>30)

// New finds out from its first bytes whether r is compressed. The size is that
// of r, or 0 if unknown.
func New(ctx context.Context, name string, r io.Reader, size int64) (*File, error) {
	if size > MaxBytes {
		return nil, Errorf(name, "%w", errTooLarge)
	}
	raw := &meter{ctx: ctx, r: r}
	content := bufio.NewReaderSize(raw, 16<<10)
	// A download can be compressed twice, by its author and by the server.
	for range 2 {
		head, _ := content.Peek(10) // a failure shows again at the next read
		codec, unpacked, err := decompressor(head, content)
		if err != nil {
			return nil, Errorf(name, "%w", describeCodecError(codec, err))
		}
		if codec == "" {
			break
		}
		content, size = bufio.NewReaderSize(&meter{ctx: ctx, r: unpacked, codec: codec, packed: raw}, 16<<10), 0
	}
	return &File{Reader: content, Name: name, Size: int(size)}, nil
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
	case m.n > MaxBytes:
		m.err = errTooLarge
	case m.packed != nil && m.n > max(expansionAllowance, maxExpansion*m.packed.n):
		m.err = fmt.Errorf("the %s data grows past the limit of %d times its size; if that is right, decompress it first", m.codec, maxExpansion)
	case err != nil && err != io.EOF && m.packed != nil && !errors.Is(err, m.packed.err):
		m.err = describeCodecError(m.codec, err)
	default:
		m.err = err
	}
	return n, m.err
}

func describeCodecError(codec string, err error) error {
	if errors.Is(err, errLargeDictionary) {
		return errLargeDictionary
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("the %s data is truncated; copy or download the file again", codec)
	}
	return fmt.Errorf("the %s data is damaged (%w); copy or download the file again", codec, err)
}

// ReadAll reads to the end of r, and returns what it has even if it fails.
// Memory follows the bytes that arrive, beyond the expected size. If check is
// not nil it sees every piece.
func ReadAll(r io.Reader, expected int, check func(piece []byte) error) ([]byte, error) {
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

// Errorf returns an error that starts with the name of a file, if it has one.
func Errorf(name, format string, args ...any) error {
	if name == "" {
		return fmt.Errorf(format, args...)
	}
	return fmt.Errorf("%s: %w", name, fmt.Errorf(format, args...))
}

// LineErrorf returns an error that starts with the name of a file and a line.
func LineErrorf(name string, line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", name, line, fmt.Errorf(format, args...))
}
