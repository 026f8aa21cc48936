package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/snapgrad/snapgrad/cmd/snapgrad/internal/experiment"
)

// benchSample writes 60 rows, of which every other one has the commonest feature.
func benchSample(t *testing.T) (dir, path string) {
	t.Helper()
	var rows strings.Builder
	for i := range 60 {
		fmt.Fprintf(&rows, "%d %d:1 %d:0.5\n", i%3%2, 1+i%2, 3+i%7)
	}
	dir = t.TempDir()
	path = filepath.Join(dir, "R&D.svm")
	if err := os.WriteFile(path, []byte(rows.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir, path
}

func runBench(t *testing.T, args ...string) (string, error) {
	t.Helper()
	var out strings.Builder
	cmd := newBenchCommand()
	cmd.SetArgs(args)
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	err := cmd.ExecuteContext(t.Context())
	return out.String(), err
}

func TestBenchWritesPageNumbersAndPlots(t *testing.T) {
	dir, data := benchSample(t)
	out, err := runBench(t, data, "-o", filepath.Join(dir, "page.html"), "--plots", filepath.Join(dir, "plots"), "--json", "--threads", "1")
	if err != nil {
		t.Fatal(err)
	}
	var r experiment.Results
	if err := json.Unmarshal([]byte(out), &r); err != nil {
		t.Fatal(err)
	}
	if r.Data != "R&D.svm" || r.Rows != 60 || r.Delta != 0.5 || r.C != 0.5 || len(r.Speedup) != 3 || !r.Descent[0].Arrived() {
		t.Errorf("got %+v", r)
	}
	for file, want := range map[string]string{"page.html": "<h1>R&amp;D.svm</h1>", "plots/descent.svg": "dsgd"} {
		if text, err := os.ReadFile(filepath.Join(dir, file)); !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %q: %v", file, want, err)
		}
	}
}

func TestBenchRefusals(t *testing.T) {
	dir, data := benchSample(t)
	for want, args := range map[string][]string{
		"--budget must be positive": {"--budget", "0"},
		"--cost must be positive":   {"-c", "0"},
		"unknown loss":              {"--loss", "hinge"},
		"would replace the input":   {"-o", data},
		"name a file for the page":  {"-o", "-", "--json"},
		"absent":                    {"-o", filepath.Join(dir, "absent", "page.html")},
	} {
		if _, err := runBench(t, append(args, data)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", args, err, want)
		}
	}
}
