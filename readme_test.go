package untuned_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	// codeBlock matches a fenced block, with its language and its content.
	codeBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	number    = regexp.MustCompile(`-?\d+(?:\.\d+)?(?:e[-+]?\d+)?`)
	// score matches a percentage, a mean with its spread, a loss or an AUC.
	score = regexp.MustCompile(`(\d+\.?\d*)(?:%| ±)|(?:loss|AUC) +(\d+\.?\d*)`)
)

// A reader follows a page in a shell, in a folder that stands for a fresh clone.
type reader struct {
	*testing.T
	checkout string
	dir      string // the shell's working directory
	output   string // of the last commands
}

// The README and the tutorials are run block by block. An sh block is commands, a
// text block is their output, a diff block is a change to main.go, and a go block
// must compile.
func TestREADMEAndTutorials(t *testing.T) {
	if testing.Short() {
		t.Skip("builds programs and trains on MNIST")
	}
	if runtime.GOOS == "windows" {
		t.Skip("the pages are written for a POSIX shell")
	}
	checkout, err := filepath.Abs(".")
	if err != nil {
		t.Fatal(err)
	}
	tutorials, err := filepath.Glob("docs/tutorials/*.md")
	if err != nil || len(tutorials) == 0 {
		t.Fatalf("found no tutorials: %v", err)
	}
	programs := t.TempDir()
	t.Setenv("GOBIN", programs)
	t.Setenv("PATH", programs+string(os.PathListSeparator)+os.Getenv("PATH"))
	goCommand(t, ".", "install", "./cmd/train", "./examples/customers")

	for _, page := range append(tutorials, "README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			r := &reader{T: t, checkout: checkout, dir: filepath.Join(t.TempDir(), "untuned")}
			if err := os.Mkdir(r.dir, 0o755); err != nil {
				t.Fatal(err)
			}
			r.follow(readFile(t, page))
		})
	}
}

func (r *reader) follow(page string) {
	var snippets []string
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		switch language, content := block[1], block[2]; language {
		case "sh":
			r.run(content)
		case "text":
			for _, line := range unmatchedLines(content, r.output) {
				r.Errorf("the page shows\n%s\nbut the output is\n%s", line, r.output)
			}
		case "diff":
			r.edit(content)
		case "go":
			snippets = append(snippets, content)
		default:
			r.Errorf("a block has the language %q, which this test cannot check", language)
		}
	}
	if r.output == "" {
		r.Error("the page ran no command that printed anything")
	}
	r.compile(snippets)
}

// run executes a block of commands. The programs of the clone are built already,
// and its tests are running.
func (r *reader) run(commands string) {
	script := strings.NewReplacer(
		"go install ./cmd/train", ":",
		"go test ./...", ":",
		"go run ./cmd/train", "train",
		"go run ./examples/customers", "customers",
		"../untuned", `"$CHECKOUT"`,
		// The sums save asking the checksum database.
		"go mod tidy", `cp "$CHECKOUT/go.sum" . && go mod tidy`,
	).Replace(commands)
	dirFile := filepath.Join(r.TempDir(), "dir")
	cmd := exec.CommandContext(r.Context(), "sh", "-ec", script+`pwd > "$DIR_FILE"`)
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "CHECKOUT="+r.checkout, "DIR_FILE="+dirFile)
	output, err := cmd.CombinedOutput()
	if err != nil {
		r.Fatalf("%s%v\n%s", commands, err, output)
	}
	r.Logf("\n%s%s", commands, output)
	r.output = string(output)
	r.dir = strings.TrimSpace(readFile(r.T, dirFile))
}

// edit applies a diff of one piece to main.go.
func (r *reader) edit(diff string) {
	var before, after string
	for line := range strings.Lines(diff) {
		if line[0] != '+' {
			before += line[1:]
		}
		if line[0] != '-' {
			after += line[1:]
		}
	}
	path := filepath.Join(r.dir, "main.go")
	source := readFile(r.T, path)
	if n := strings.Count(source, before); n != 1 {
		r.Fatalf("main.go has these lines %d times:\n%s", n, before)
	}
	writeFile(r.T, path, strings.Replace(source, before, after, 1))
}

// compile checks the types of Go snippets, which may use the variables declared here.
func (r *reader) compile(snippets []string) {
	source := `package snippets
		import ("gorgonia.org/gorgonia"; "` + module + `/models/fastvm"; "` + module + `/optim")
		var (
			g *gorgonia.ExprGraph; learnables gorgonia.Nodes; evaluate func() error; err error
			vm, solver = fastvm.New(g), optim.NewAuto()
		)`
	for _, snippet := range snippets {
		source += "\nfunc _() {\n" + snippet + "_, _, _ = vm, solver, err\n}"
	}
	if len(snippets) > 0 {
		path := filepath.Join(r.TempDir(), "snippets.go")
		writeFile(r.T, path, source)
		goCommand(r.T, r.checkout, "build", path)
	}
}

// unmatchedLines returns the shown lines that no line of the output agrees with.
// A line of three dots stands for lines that are left out.
func unmatchedLines(shown, output string) (unmatched []string) {
	actual := strings.Split(output, "\n")
	for line := range strings.SplitSeq(shown, "\n") {
		if line == "" || line == "..." {
			continue
		}
		if i := slices.IndexFunc(actual, func(other string) bool { return agree(line, other) }); i >= 0 {
			actual = slices.Delete(actual, i, i+1)
		} else {
			unmatched = append(unmatched, line)
		}
	}
	return unmatched
}

// agree reports whether two lines have the same words, and scores that are as close
// as those of two processors. Other numbers, such as times and steps, may differ.
func agree(a, b string) bool {
	words := func(line string) []string { return strings.Fields(number.ReplaceAllString(line, "0")) }
	return slices.Equal(words(a), words(b)) && slices.EqualFunc(scores(a), scores(b), areClose)
}

func scores(line string) (texts []string) {
	for _, match := range score.FindAllStringSubmatch(line, -1) {
		texts = append(texts, match[1]+match[2])
	}
	return texts
}

func areClose(a, b string) bool {
	x, _ := strconv.ParseFloat(a, 64) // The pattern admits only numbers.
	y, _ := strconv.ParseFloat(b, 64)
	tolerance := 0.03
	switch {
	case !strings.Contains(a, "."): // a percentage of a few hundred examples
		tolerance = 2
	case x > 10: // one of thousands
		tolerance = 0.5
	}
	return math.Abs(x-y) <= tolerance
}

func TestStaleOutputIsNoticed(t *testing.T) {
	const output = "test accuracy  87%\ntest AUC  0.96\nsteps  750 in 1.0 s\nauto 95.38 ± 0.13\n"
	for shown, stale := range map[string]int{
		"test accuracy 88%\n...\nsteps 600 in 0.2 s\n": 0,
		"test accuracy 93%\ntest AUC 0.90\n":           2,
		"auto 95.21 ± 0.2\n":                           0,
		"auto 95.96 ± 0.13\n":                          1,
		"epochs 750 in 1.0 s\n":                        1,
		"test AUC 0.96\ntest AUC 0.96\n":               1,
	} {
		if got := unmatchedLines(shown, output); len(got) != stale {
			t.Errorf("of %q, these lines count as stale: %q", shown, got)
		}
	}
}
