package experiment

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/snapgrad/snapgrad"
)

// exact is a tolerance below every target, near the limit of float64.
const exact = 1e-14

// limits are what ends a trial short of the target. The zero value has none.
type limits struct {
	seconds float64 // of solving
	passes  float64
	steady  bool // the first rollback ends it
}

func (l limits) end(t *Trial) End {
	switch {
	case l.steady && t.Rollbacks > 0:
		return Unstable
	case l.passes > 0 && t.Passes >= l.passes:
		return Beaten
	case l.seconds > 0 && t.Seconds >= l.seconds:
		return Horizon
	}
	return ""
}

// try trains once from zero. A step of 0 is the method's default.
func (l *lab) try(ctx context.Context, s Setting, step float64, lim limits) (Trial, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	t := Trial{Step: step, Point: Point{Residual: math.MaxFloat64}}
	o := l.options()
	o.Method, o.Sharing, o.Threads, o.Step = s.Method, s.Sharing, s.Threads, step
	o.Paper.CertifyAll = true
	if s.Method == "hsag" {
		o.Paper.Fraction = &s.Fraction
	}
	o.Progress = func(p snapgrad.Progress) {
		if t.End != "" || !p.Certified {
			return
		}
		l.observe(&t, p)
		if t.End = lim.end(&t); t.End != Unstable && t.Residual <= l.Target {
			t.End = Arrived
		}
		if t.End != "" {
			stop()
		}
	}
	start := time.Now()
	result, err := l.train(ctx, o)
	t.wallSeconds = time.Since(start).Seconds()
	switch {
	case result != nil:
		t.TableBytes, t.MeanStaleness, t.MaxStaleness = result.TableBytes, result.MeanStaleness, result.MaxStaleness
		if step == 0 && s.Method != "sdca" { // whose step is exact
			t.Step = result.Step
		}
	case ctx.Err() == nil:
		return t, fmt.Errorf("%s: %w", s, err)
	}
	if t.End == "" {
		if t.End = Stalled; ctx.Err() != nil {
			t.End = Budget
		}
	}
	return t, nil
}

// observe adds an epoch to a trial.
func (l *lab) observe(t *Trial, p snapgrad.Progress) {
	if p.RolledBack {
		t.Rollbacks++
	}
	// A difference within the rounding of F itself is no evidence of anything smaller.
	residual := max(p.Objective-(l.Optimum-l.OptimumGap), l.Target*1e-5)
	if !(residual < math.MaxFloat64) {
		residual = math.MaxFloat64
	}
	at := Point{Epoch: p.Epoch, Seconds: p.Elapsed.Seconds(), Passes: p.Passes, Residual: residual}
	if n := len(t.Curve); n >= 2 && t.Curve[n-1].Epoch-t.Curve[n-2].Epoch <= p.Epoch/50 {
		t.Curve = t.Curve[:n-1]
	}
	t.Curve = append(t.Curve, at)
	at.Residual = min(at.Residual, t.Residual)
	t.Point = at
}

func (l *lab) options() snapgrad.Options {
	return snapgrad.Options{
		Loss: l.Loss, C: l.C, Normalize: l.Normalize, Seed: l.Seed, Threads: l.Threads,
		Tol: exact, MaxEpochs: math.MaxInt32,
	}
}
