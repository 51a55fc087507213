package untuned_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func run(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	var messages strings.Builder
	cmd.Dir, cmd.Stderr = dir, &messages
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", name, strings.Join(args, " "), err, out, &messages)
	}
	return string(out)
}

func goCommand(t *testing.T, dir string, args ...string) string {
	t.Helper()
	return run(t, dir, "go", args...)
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

// readmeBlocks returns the README's code blocks in one language.
func readmeBlocks(t *testing.T, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\r?\n(.*?)```").FindAllStringSubmatch(readFile(t, "README.md"), -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) == 0 {
		t.Fatalf("the README has no %s block", language)
	}
	return blocks
}

// readmeCommands returns the arguments of the shell lines that start with prefix.
func readmeCommands(t *testing.T, prefix string) (commands [][]string) {
	for line := range strings.Lines(strings.Join(readmeBlocks(t, "sh"), "")) {
		line, _, _ = strings.Cut(line, "#")
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			commands = append(commands, strings.Fields(rest))
		}
	}
	if len(commands) == 0 {
		t.Fatalf("the README has no command that starts with %q", prefix)
	}
	return commands
}

func TestREADMECommandsRun(t *testing.T) {
	if testing.Short() {
		t.Skip("trains on MNIST")
	}
	dir := t.TempDir()
	train := filepath.Join(dir, "train.exe")
	goCommand(t, ".", "build", "-o", train, "./cmd/train")

	random, table := rand.New(rand.NewPCG(1, 1)), "age,income,bought\n"
	for range 200 {
		age, income := random.NormFloat64(), random.NormFloat64()
		table += fmt.Sprintf("%.1f,%.0f,%t\n", 40+10*age, 5e4+1e4*income, age+income+random.NormFloat64() > 0)
	}
	writeFile(t, filepath.Join(dir, "yours.csv"), table)
	writeFile(t, filepath.Join(dir, "new.csv"), "income,age\n52000,31\n")

	for _, args := range readmeCommands(t, "go run ./cmd/train") {
		if run(t, dir, train, args...) == "" {
			t.Errorf("train %v printed no result", args)
		}
	}
}

// The module is set up by the README's own commands, and holds its snippets
// beside the example of the one-line swap.
func TestAModuleOutsideTheCheckoutTrains(t *testing.T) {
	if testing.Short() {
		t.Skip("builds another module")
	}
	checkout, err := filepath.Abs(".")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "main.go"), readFile(t, "examples/swap/main.go"))
	snippets := `package main
		import ("gorgonia.org/gorgonia"; "` + module + `/optim")`
	for _, block := range readmeBlocks(t, "go") {
		snippets += "\nfunc _(learnables gorgonia.Nodes) error {\n" + block + "return err\n}"
	}
	writeFile(t, filepath.Join(dir, "snippets.go"), snippets)
	writeFile(t, filepath.Join(dir, "go.sum"), readFile(t, "go.sum")) // saves asking the checksum database

	goCommand(t, dir, "mod", "init", "example.com/outside")
	for _, args := range readmeCommands(t, "go mod") {
		for i := range args {
			args[i] = strings.Replace(args[i], "../untuned", checkout, 1)
		}
		goCommand(t, dir, append([]string{"mod"}, args...)...)
	}
	if out := goCommand(t, dir, "run", "."); !strings.HasSuffix(out, "step 300: loss 0.0000\n") || strings.HasPrefix(out, "step 0: loss 0.00") {
		t.Errorf("the loss did not fall to zero:\n%s", out)
	}
}

func TestLinksInTheDocsResolve(t *testing.T) {
	pages, err := filepath.Glob("docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range append(pages, "README.md") {
		for _, match := range regexp.MustCompile(`\]\(([\w./-]+)(#[\w-]+)?\)`).FindAllStringSubmatch(readFile(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}
