package data

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// ErrSetting matches, through [errors.Is], the errors that lie with a setting
// and not with the data: an unknown value, a column that does not exist, a
// setting that the format cannot use.
var ErrSetting = errors.New("wrong setting")

type optionError string

func (e optionError) Error() string { return string(e) }

func (e optionError) Is(target error) bool { return target == ErrSetting }

func optionErrorf(format string, args ...any) error {
	return optionError(fmt.Sprintf(format, args...))
}

// notes collects what the user should know about how a file was read.
type notes []string

func (n *notes) addf(format string, args ...any) { *n = append(*n, fmt.Sprintf(format, args...)) }

// quote makes text from a file safe and short enough for a one-line message.
func quote[T string | []byte](text T) string {
	const longest = 40
	if len(text) <= longest {
		return strconv.Quote(string(text))
	}
	n := longest
	for n > 0 && !utf8.RuneStart(text[n]) {
		n--
	}
	return strconv.Quote(string(text[:n]) + "...")
}

// quoteList quotes the first few items.
func quoteList(items []string) string {
	const most = 12
	var quoted []string
	for _, item := range items[:min(len(items), most)] {
		quoted = append(quoted, quote(item))
	}
	if len(items) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(quoted, ", ")
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}
