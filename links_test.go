package untuned_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	inlineCode  = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
	// pageInCode is how a comment or a message names a page.
	pageInCode = regexp.MustCompile(`\bdocs/[\w/-]+\.md(#[\w-]+)?`)
)

// anchors returns the names that GitHub gives to the headings of a page.
func anchors(page string) (names []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		name := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		if seen[name]++; seen[name] > 1 {
			name = fmt.Sprint(name, "-", seen[name]-1)
		}
		names = append(names, name)
	}
	return names
}

// filesOf returns the project's files that have the given extension.
func filesOf(t *testing.T, extension string) (paths []string) {
	t.Helper()
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "runs", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if filepath.Ext(path) == extension {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("found %d %s files: %v", len(paths), extension, err)
	}
	return paths
}

// checkLink reports a link in source whose file or anchor does not exist.
func checkLink(t *testing.T, source, path, anchor string) {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		t.Errorf("%s links to %s, which does not exist", source, path)
	} else if anchor != "" && !slices.Contains(anchors(readFile(t, path)), anchor) {
		t.Errorf("%s links to %s#%s, which has no such heading", source, path, anchor)
	}
}

func TestLinksResolve(t *testing.T) {
	linked := map[string]bool{"README.md": true}
	pages := filesOf(t, ".md")
	for _, page := range pages {
		prose := inlineCode.ReplaceAllString(codeBlock.ReplaceAllString(readFile(t, page), ""), "")
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			if strings.Contains(match[1], "://") {
				continue
			}
			target, anchor, _ := strings.Cut(match[1], "#")
			path := page
			if target != "" {
				path = filepath.Join(filepath.Dir(page), target)
				linked[path] = true
			}
			checkLink(t, page, path, anchor)
		}
	}
	for _, page := range pages {
		if !linked[page] {
			t.Errorf("no page links to %s", page)
		}
	}
}

func TestPagesThatTheCodeNamesExist(t *testing.T) {
	for _, file := range filesOf(t, ".go") {
		for _, target := range pageInCode.FindAllString(readFile(t, file), -1) {
			path, anchor, _ := strings.Cut(target, "#")
			checkLink(t, file, path, anchor)
		}
	}
}

func TestAnchors(t *testing.T) {
	page := "# Gorgonia's own bugs\n```sh\n# a comment\n```\n## `--from`, again\n## Limits\n## Limits\n"
	if got, want := anchors(page), []string{"gorgonias-own-bugs", "--from-again", "limits", "limits-1"}; !slices.Equal(got, want) {
		t.Errorf("the anchors are %q, want %q", got, want)
	}
}
