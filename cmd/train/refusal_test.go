package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRefusedCallsLeaveNothing(t *testing.T) {
	enterShop(t)
	for line, want := range map[string]string{
		"--data shop.csv --target nothing":                 "no such column",
		"--data shop.csv --target nothing --out a/b/c":     "no such column",
		"--data shop.csv --target nothing --out .":         "no such column",
		"solve --data shop.csv --target nothing --out a/b": "no such column",
		"compare --data shop.csv --augment yes --out a/b":  "images",
		"compare --data shop.csv --augment yes --out .":    "images",
		"--data shop.csv --test=":                          "--test is empty",
		"--data shop.csv --solver=":                        "--solver is empty",
		"solve --data shop.csv --target=":                  "--target is empty",
		"solve shop.csv":                                   "with --data",
		"--data synthetic --hold-out 0":                    "own test set",
		"--data shop.csv --drop size,colour,price":         "--drop leaves",
	} {
		call(t, strings.Fields(line)...).wantFailure(t, exitUsage, want)
		if left, _ := os.ReadDir("."); len(left) != 1 {
			t.Fatalf("after train %s the folder holds %v", line, left)
		}
	}
}

func TestRefusalsProtectEarlierWork(t *testing.T) {
	enterShop(t)
	mustCall(t, strings.Fields("--data shop.csv --hidden 2 --epochs 2 --hold-out 0.3 --out r")...)
	call(t, strings.Fields("--out r --resume --test shop.csv")...).wantFailure(t, exitUsage, "--test conflicts")

	weights := contentOf(t, "r", "weights.safetensors")
	for _, name := range []string{"checkpoint", "checkpoint.previous"} {
		if err := os.Remove(filepath.Join("r", name)); err != nil {
			t.Fatal(err)
		}
	}
	call(t, strings.Fields("--out r --resume --epochs 1")...).wantFailure(t, exitFailed, "checkpoint", "2 epochs")
	if contentOf(t, "r", "weights.safetensors") != weights {
		t.Error("a run without its checkpoint lost its weights")
	}

	// An interrupted comparison has no report yet.
	putFile(t, "comparison.json", "{}")
	call(t, strings.Fields("--data shop.csv --out .")...).wantFailure(t, exitUsage, "holds a comparison")
}
