//go:build unix

package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"
)

// A fact is one thing that a script could rely on, such as the role of a column. It
// has no value if only its presence counts.
type fact struct{ topic, name, value string }

const (
	statusTopic = "exit"
	scoreTopic  = "scores" // whose values are compared within a tolerance
)

func (f fact) String() string { return strings.TrimSuffix(f.name+"="+f.value, "=") }

func (f fact) isAbout(other fact) bool { return f.topic == other.topic && f.name == other.name }

// An observation is what one command line did.
type observation struct {
	line string
	tolerance
	outcome
	facts []fact
}

// inOneWord removes the characters that separate facts in a recording.
var inOneWord = strings.NewReplacer(" ", "_", "=", ":").Replace

func (o *observation) add(topic, name, value string) {
	f := fact{topic, inOneWord(name), inOneWord(value)}
	if !slices.Contains(o.facts, f) {
		o.facts = append(o.facts, f)
	}
}

var rowsRead = regexp.MustCompile(`(?m)^[\w.-]+: (\d+) (?:example|row|byte)s(?: to train on)?(?:, (\d+) to test)?`)

// observe runs a line in dir. It looks only at what is printed and stored, so that
// it sees the binary of any release in the same way.
func observe(t *testing.T, binary, dir, line string) observation {
	t.Helper()
	variables, arguments, _ := strings.Cut(line, "train ")
	args := strings.Fields(arguments)
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &stdout, &stderr
	cmd.Env = slices.Concat(os.Environ(), strings.Fields(variables), []string{asCommand + "=1"})
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	o := observation{line: line, outcome: outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}}
	o.add(statusTopic, "status", strconv.Itoa(o.status))
	if o.status != exitDone {
		return o
	}
	if rows := rowsRead.FindStringSubmatch(o.stderr); rows != nil {
		o.add("read", "rows", strings.TrimSuffix(rows[1]+"+"+rows[2], "+"))
	}
	out := slices.Index(args, "--out")
	switch {
	case slices.Contains(args, "--json"):
		o.addResult(t)
	case args[0] == "predict" && slices.Contains(args, "--data"):
		o.addPredictions(t)
	case args[0] == "predict":
		o.add("printed", "characters", strconv.Itoa(utf8.RuneCountInString(strings.TrimSuffix(o.stdout, "\n"))))
	case out >= 0:
		o.addLabels()
	}
	if out >= 0 {
		o.addFolder(t, filepath.Join(dir, args[out+1]))
	}
	return o
}

var (
	scoreKey = regexp.MustCompile(`(loss|accuracy|auc|r2|rmse)(\.mean)?$|(objective|weights|intercepts?|l1|l2)$`)
	// How long a fit takes that stops by itself follows from its scores.
	lengthKey = regexp.MustCompile(`^(steps|epochs)$|\.runs$`)
)

// addResult notes every key that --json filled, with the values of texts and scores.
func (o *observation) addResult(t *testing.T) {
	leaves := leavesOf(t, o.stdout)
	_, stopsByItself := leaves["best_steps"]
	for _, key := range slices.Sorted(maps.Keys(leaves)) {
		value := leaves[key]
		switch {
		case scoreKey.MatchString(key):
			o.add(scoreTopic, key, value.text)
		case value.isText || lengthKey.MatchString(key) && !stopsByItself:
			o.add("printed", key, value.text)
		case !strings.HasPrefix(key, "rows."): // TestReleasedSurface has the many keys of a comparison
			o.add("printed", key, "")
		}
	}
}

// addLabels notes the first column of a summary, which scripts search for.
func (o *observation) addLabels() {
	summary, _, _ := strings.Cut(o.stdout, "\n\n")
	for line := range strings.Lines(summary) {
		if label, _, ok := strings.Cut(line, "  "); ok {
			o.add("printed", label, "")
		}
	}
}

func (o *observation) addPredictions(t *testing.T) {
	header, rows := o.addTable(t, "output", o.stdout)
	o.add("read", "rows", strconv.Itoa(len(rows)))
	for j, name := range header {
		// The means of the two halves show a change of order as well.
		var means [2]float64
		for i, row := range rows {
			value, _ := strconv.ParseFloat(row[j], 64) // a label counts as 0
			means[2*i/len(rows)] += 2 * value / float64(len(rows))
		}
		if name != "label" {
			o.add(scoreTopic, name, fmt.Sprintf("%.7g,%.7g", means[0], means[1]))
		}
	}
}

// addTable notes the position of each column of a CSV text, and how far it is filled.
func (o *observation) addTable(t *testing.T, topic, text string) (header []string, rows [][]string) {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(records) < 2 {
		t.Fatalf("%s: %s is no table: %v", o.line, topic, err)
	}
	header, rows = records[0], records[1:]
	for j, name := range header {
		o.add(topic, name, strconv.Itoa(j+1))
		if rows[len(rows)-1][j] != "" {
			o.add(topic+", filled in the last row", name, "")
		}
		if !slices.ContainsFunc(rows, func(row []string) bool { return row[j] == "" }) {
			o.add(topic+", filled in every row", name, "")
		}
	}
	return header, rows
}

var (
	// These keys hold the settings of a run, defaults included, and how its file was read.
	settingKey = regexp.MustCompile(`^(input|fit|solve|task)\.`)
	schemaKey  = regexp.MustCompile(`^schema\.(format|header|shape|classes|columns\..*\.(role|categories))$`)
	// These hold paths and fingerprints, or a result that is among the scores.
	unstableKey = regexp.MustCompile(`\.(data|test|from|chosen)$`)
)

func (o *observation) addFolder(t *testing.T, dir string) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		name := entry.Name()
		// Whether there is a previous checkpoint depends on the time that the run took.
		if name != "checkpoint.previous" && !strings.HasPrefix(name, ".") {
			o.add("wrote", name, "")
		}
		switch filepath.Ext(name) {
		case ".csv":
			o.addTable(t, name, contentOf(t, dir, name))
		case ".json":
			o.addStored(leavesOf(t, contentOf(t, dir, name)))
		}
	}
}

func (o *observation) addStored(leaves map[string]leaf) {
	for _, key := range slices.Sorted(maps.Keys(leaves)) {
		switch text := leaves[key].text; {
		case schemaKey.MatchString(key):
			o.add("read", strings.TrimPrefix(strings.TrimPrefix(key, "schema."), "columns."), text)
		case settingKey.MatchString(key) && !unstableKey.MatchString(key) && text != "":
			o.add("settings", key, text)
		}
	}
}

// A leaf is a JSON value that holds no object. A list has commas between its values.
type leaf struct {
	text   string
	isText bool
}

// leavesOf returns the values of a JSON object, other than null, by their dotted paths.
func leavesOf(t *testing.T, object string) map[string]leaf {
	t.Helper()
	if !json.Valid([]byte(object)) {
		t.Fatalf("this is not JSON: %s", object)
	}
	leaves := map[string]leaf{}
	collectLeaves(leaves, "", json.RawMessage(object))
	return leaves
}

func collectLeaves(leaves map[string]leaf, path string, value json.RawMessage) {
	var object map[string]json.RawMessage
	var list []json.RawMessage
	switch {
	case json.Unmarshal(value, &object) == nil:
		for key, member := range object {
			collectLeaves(leaves, strings.TrimPrefix(path+"."+key, "."), member)
		}
	case json.Unmarshal(value, &list) == nil:
		for i, element := range list {
			// An object in a list goes by its name, and of nameless ones the last stands for all.
			var named struct{ Name, Solver, Method string }
			isObject := json.Unmarshal(element, &named) == nil
			switch name := named.Name + named.Solver + named.Method; {
			case name != "":
				collectLeaves(leaves, path+"."+name, element)
			case !isObject || i == len(list)-1:
				collectLeaves(leaves, path, element)
			}
		}
	default:
		now := leaf{text: string(value)}
		now.isText = json.Unmarshal(value, &now.text) == nil
		if number, err := strconv.ParseFloat(string(value), 64); err == nil {
			now.text = strconv.FormatFloat(number, 'g', 7, 64)
		}
		if earlier, inList := leaves[path]; inList {
			now.text = earlier.text + "," + now.text
		}
		leaves[path] = now
	}
}
