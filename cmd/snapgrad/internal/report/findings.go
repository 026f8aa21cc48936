package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/snapgrad/snapgrad/cmd/snapgrad/internal/experiment"
)

// Findings says in a few sentences what each of the three experiments showed.
func Findings(r *experiment.Results) [3]string {
	return [3]string{speedupFinding(r), descentFinding(r), schedulesFinding(r)}
}

func speedupFinding(r *experiment.Results) string {
	if r.Threads == 1 {
		return "With one thread there is no speed-up to measure."
	}
	var parts []string
	why := ""
	for _, e := range r.Speedup {
		if e.Threads < r.Threads || e.Speedup == 0 {
			continue
		}
		parts = append(parts, fmt.Sprintf("%.2f with %s sharing", e.Speedup, e.Sharing))
		if e.Sharing == "atomic" && e.Speedup < 1 {
			why = fmt.Sprintf(" Lock-free SVRG is slower than on one thread. The commonest feature is in %.3g%% of the rows (Δ = %.3g),"+
				" and the paper expects a speed-up of at most about 1/√Δ = %.2g. Cores that write one weight also fight over its cache line.",
				100*r.Delta, r.Delta, 1/math.Sqrt(r.Delta))
		}
	}
	if parts == nil {
		return "Too few runs reached the target to measure a speed-up."
	}
	return fmt.Sprintf("SVRG's speed-up on %d threads is %s.%s", r.Threads, strings.Join(parts, ", "), why)
}

func descentFinding(r *experiment.Results) string {
	var parts []string
	for _, e := range r.Descent {
		if e.Median != nil {
			parts = append(parts, fmt.Sprintf("%s to %.1e in %s", strings.ToUpper(e.Method), e.Median.Residual, duration(e.Median.Seconds)))
		}
	}
	if parts == nil {
		return "There was no time to compare SVRG with SGD."
	}
	return "Without locks, F − F* falls under " + strings.Join(parts, ", under ") + "."
}

func schedulesFinding(r *experiment.Results) string {
	arrived := slices.DeleteFunc(slices.Clone(r.Schedules), func(e *experiment.Entry) bool { return !e.Arrived() })
	if len(arrived) == 0 {
		return "No schedule reached the target."
	}
	least := func(x func(experiment.Point) float64) *experiment.Entry {
		return slices.MinFunc(arrived, func(a, b *experiment.Entry) int { return cmp.Compare(x(a.Median.Point), x(b.Median.Point)) })
	}
	fastest, thriftiest := least(seconds), least(passes)
	return fmt.Sprintf("%d of %d schedules reach the target. The fastest is %s (%s), and %s takes the fewest passes (%.3g).",
		len(arrived), len(r.Schedules), fastest.Name(), duration(fastest.Median.Seconds), thriftiest.Name(), thriftiest.Median.Passes)
}
