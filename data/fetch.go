package data

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/untuned-go/untuned/internal/infile"
)

const (
	downloadAttempts = 4
	maxDownloadBytes = 1 << 30
)

// These are variables so that tests need not wait.
var (
	firstRetryDelay = time.Second // doubles at each attempt
	stallTimeout    = time.Minute // without a byte
)

// A fetcher gets the files of a named set from its Go module or, if allowed,
// from its public address.
type fetcher struct {
	*reader
	name string
	set  namedSet

	used      bool
	moduleDir string
	moduleErr error
}

// fetch returns a verified file, and its content as verify returns it.
func (f *fetcher) fetch(file namedFile) (packed, content []byte, err error) {
	if !f.used && f.set.module != "" {
		f.progress(f.set.module, 0, -1)
		f.moduleDir, f.moduleErr = downloadModule(f.ctx, f.set.module)
	}
	f.used = true
	if f.moduleDir != "" {
		if packed, err = os.ReadFile(filepath.Join(f.moduleDir, "data", file.name)); err == nil {
			if content, err = f.verify(file, packed); err == nil {
				return packed, content, nil
			}
		}
		f.moduleErr = fmt.Errorf("%s of the module %s cannot be used: %w", file.name, f.set.module, err)
	}
	switch {
	case f.ctx.Err() != nil:
		return nil, nil, f.ctx.Err()
	case f.src.Download:
		return f.download(file)
	case f.moduleErr != nil:
		return nil, nil, fmt.Errorf("%s is not on this machine, and %w; pass --download, or give --data the folder that holds it", f.name, f.moduleErr)
	}
	return nil, nil, fmt.Errorf("%s is not on this machine; %spass --download to fetch it from %s, or give --data its path", f.name, f.set.cure, f.set.url)
}

func (f *fetcher) progress(file string, done, total int64) {
	if f.src.Progress != nil {
		f.src.Progress(file, done, total)
	}
}

// downloadModule has the go command fetch a module, and returns its folder.
func downloadModule(ctx context.Context, module string) (string, error) {
	cmd := exec.CommandContext(ctx, "go", "mod", "download", "-json", module)
	// Outside any module, so that no go.mod or go.sum of the user's is touched.
	cmd.Dir = os.TempDir()
	cmd.Env = append(os.Environ(), "GO111MODULE=on", "GOWORK=off", "GOFLAGS=")
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", errors.New("there is no go command to fetch it with")
	}
	var reply struct{ Dir, Error string }
	if json.Unmarshal(out, &reply) == nil && err == nil && reply.Dir != "" {
		return reply.Dir, nil
	}
	reason := reply.Error
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		reason = cmp.Or(reason, string(exit.Stderr))
	}
	reason = cmp.Or(strings.Join(strings.Fields(reason), " "), fmt.Sprint(err))
	return "", fmt.Errorf("the go command could not fetch it (%s)", reason)
}

// A refusal is an answer that will not change on asking again.
type refusal struct{ error }

func (f *fetcher) download(file namedFile) (packed, content []byte, err error) {
	url := f.set.url + file.name
	for attempt := 1; ; attempt++ {
		if packed, err = f.get(url, file.name); err == nil {
			if content, err = f.verify(file, packed); err == nil {
				return packed, content, nil
			}
		}
		if _, final := errors.AsType[refusal](err); final || attempt == downloadAttempts {
			return nil, nil, fmt.Errorf("downloading %s failed after %s: %w; fetch it another way and give --data its path",
				url, count(attempt, "attempt", "attempts"), err)
		}
		select {
		case <-f.ctx.Done():
			return nil, nil, f.ctx.Err()
		case <-time.After(firstRetryDelay << (attempt - 1)):
		}
	}
}

func (f *fetcher) get(url, name string) ([]byte, error) {
	ctx, cancel := context.WithCancelCause(f.ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(stallTimeout, func() { cancel(errors.New("the server stopped sending")) })
	defer watchdog.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close() //nolint:errcheck // nothing was written
	if code := response.StatusCode; code != http.StatusOK {
		err := fmt.Errorf("the server answered %d %s", code, http.StatusText(code))
		if code < 500 && code != http.StatusRequestTimeout && code != http.StatusTooManyRequests {
			err = refusal{err}
		}
		return nil, err
	}
	done, total := int64(0), response.ContentLength
	f.progress(name, done, total)
	return infile.ReadAll(io.LimitReader(response.Body, maxDownloadBytes), int(min(total, maxDownloadBytes)), func(piece []byte) error {
		watchdog.Reset(stallTimeout)
		if len(piece) > 0 {
			done += int64(len(piece))
			f.progress(name, done, total)
		}
		return nil
	})
}
