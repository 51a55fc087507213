package safecsv

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFormulasBecomeTextAndNumbersStay(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out)
	w.Write("=1+1", "+A1", "-1+2", "@SUM(A1)", "\t=1", `=A("x",1)`)
	w.Write("-1", "+1", Float(-2.5e-7), "a=b", "", "setosa")
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	want := "'=1+1,'+A1,'-1+2,'@SUM(A1),'\t=1,\"'=A(\"\"x\"\",1)\"\n-1,+1,-2.5e-07,a=b,,setosa\n"
	if out.String() != want {
		t.Errorf("got  %q\nwant %q", out.String(), want)
	}
}

func TestFlushReportsAnEarlierFailure(t *testing.T) {
	closed, err := os.Create(filepath.Join(t.TempDir(), "closed.csv"))
	if err != nil {
		t.Fatal(err)
	}
	if err := closed.Close(); err != nil {
		t.Fatal(err)
	}
	w := NewWriter(closed)
	w.Write(strings.Repeat("x", 1<<16))
	if w.Flush() == nil {
		t.Error("a failed write went unreported")
	}
}
