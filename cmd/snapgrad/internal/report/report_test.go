package report

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"html"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/snapgrad/snapgrad"
	"github.com/snapgrad/snapgrad/cmd/snapgrad/internal/experiment"
)

// measure runs the real experiments on a little random data, or if brief, stops
// them as soon as F* is known.
func measure(t *testing.T, brief bool) *experiment.Results {
	t.Helper()
	random, rows := rand.New(rand.NewPCG(1, 1)), snapgrad.Data{Offsets: []int{0}}
	for range 100 {
		for _, id := range random.Perm(20)[:4] {
			rows.IDs = append(rows.IDs, uint64(id))
		}
		rows.Offsets, rows.Y = append(rows.Offsets, len(rows.IDs)), append(rows.Y, float64(random.IntN(2)))
	}
	data, err := snapgrad.NewDataset(rows)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := experiment.Run(ctx, func(ctx context.Context, o snapgrad.Options) (*snapgrad.Result, error) {
		if brief {
			defer cancel()
		}
		return snapgrad.Train(ctx, data, o)
	}, experiment.Config{Loss: "logistic", C: 0.5, Normalize: true, Cores: 2, Budget: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func render(t *testing.T, r *experiment.Results) string {
	t.Helper()
	figures, err := Figures(r)
	if err != nil {
		t.Fatal(err)
	}
	var page strings.Builder
	if err := WriteHTML(&page, r, figures); err != nil {
		t.Fatal(err)
	}
	for name, svg := range figures {
		if !strings.Contains(page.String(), string(svg)) {
			t.Errorf("the page lacks the figure %s", name)
		}
	}
	return page.String()
}

func TestPage(t *testing.T) {
	r := measure(t, false)
	for _, e := range slices.Concat(r.Speedup, r.Sweep, r.Schedules[:6]) {
		if !e.Arrived() {
			t.Errorf("%s did not arrive: %+v", e.Setting, e.Median)
		}
	}
	for _, e := range r.Sweep {
		if want := int64(math.Round(8 * 100 * e.Fraction)); e.Median.TableBytes != want {
			t.Errorf("%s stores %d bytes, want %d", e.Setting, e.Median.TableBytes, want)
		}
	}
	r.Data = `<b>"R&D" {{.}}</b>.svm`
	page := render(t, r)
	if strings.Contains(page, "<b>\"R") || !strings.Contains(html.UnescapeString(page), "<h1>"+r.Data+"</h1>") {
		t.Error("the file's name is not shown as text")
	}
	links := regexp.MustCompile(`(?:href|src)="([^"]*)"`).FindAllStringSubmatch(page, -1)
	if len(links) != 1 {
		t.Fatalf("the page has %d links, want only that to its own numbers", len(links))
	}
	raw, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(html.UnescapeString(links[0][1]), "data:application/json;base64,"))
	var back experiment.Results
	if err != nil || json.Unmarshal(raw, &back) != nil || back.Data != r.Data || back.Descent[0].Median.Point != r.Descent[0].Median.Point {
		t.Errorf("the raw numbers do not read back: %v", err)
	}
}

func TestPageWithoutAnyRun(t *testing.T) {
	page := render(t, measure(t, true))
	for _, want := range []string{"No epoch was finished: every setting.", "Too few runs", "no time to compare", "No schedule reached"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page does not say %q", want)
		}
	}
}

func TestSlowdownIsExplainedByDelta(t *testing.T) {
	for _, tc := range []struct {
		speedup, delta float64
		want           string
	}{{0.5, 0.64, "only 1/√Δ = 1.2"}, {0.5, 0.01, "sparse enough"}, {1.5, 0.64, "1.50 with atomic"}} {
		r := &experiment.Results{Threads: 2, Delta: tc.delta, Speedup: []*experiment.Entry{
			{Setting: experiment.Setting{Method: "svrg", Sharing: "atomic", Threads: 2}, Speedup: tc.speedup},
		}}
		if text := Findings(r)[0]; !strings.Contains(text, tc.want) || strings.Contains(text, "slower") != (tc.speedup < 1) {
			t.Errorf("%+v: %s", tc, text)
		}
	}
}
