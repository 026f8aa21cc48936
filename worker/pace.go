package worker

import (
	"math"
	"math/bits"
	"os"
	"runtime"
	"strconv"

	"github.com/snapgrad/snapgrad/internal/job"
	"github.com/snapgrad/snapgrad/internal/kernel"
	"github.com/snapgrad/snapgrad/internal/rows"
	"github.com/snapgrad/snapgrad/internal/schedule"
)

// pace is how stale an epoch's steps may be. Staleness buys speed, and is paid
// for in passes: steps that do not see each other all correct the same error.
type pace struct {
	block    int     // adjacent rows that are visited together, on one read of the iterate
	claim    int     // steps that a worker claims at a time
	interval int     // steps between exchanges of the hottest shards
	touches  float64 // see job.Heat
	workers  int
	lanes    int
	// Over the last cooling steps, the share of a step falls from relax to nothing.
	relax, cooling float64
}

// share is how much of a step to take when so many are left.
func (p *pace) share(left int64) float64 {
	if float64(left) >= p.cooling {
		return p.relax
	}
	heat := float64(left) / p.cooling
	return p.relax * heat * heat
}

func envf(name string, d float64) float64 {
	if v, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
		return v
	}
	return d
}

func (e *epoch) choosePace() pace {
	p := pace{lanes: 1, block: 1, claim: 32, relax: 1, workers: max(1, len(e.workers)>>max(0, e.plan.Care-2))}
	if e.plan.Sharing == job.Cached {
		care := math.Exp2(-float64(min(e.plan.Care, 20)))
		running := float64(min(p.workers, runtime.GOMAXPROCS(0)))
		// This many blind steps together correct a common error about once.
		blind := care / (e.gain() * e.measureOverlap())
		p.block = powerOfTwo(blind*envf("BATCH", 0.2), int(envf("BLOCK", 32)))
		p.claim = powerOfTwo(min(blind*envf("CLAIM", 1)/max(1, running-1), float64(e.rows.Len())/64), 256)
		p.block = min(p.block, p.claim)
		if e.method == schedule.SDCA && e.gain() < 0.5 {
			p.relax = envf("RELAX", 0.9)
		}
		p.interval = p.claim * int(running)
		p.lanes = int(running)
		p.touches = max(2, care*envf("TOUCH", 1)/e.gain())
		if e.method == schedule.SDCA {
			p.touches = max(2, 0.6*p.touches)
		}
		if e.plan.Cool && e.method.Folds {
			p.cooling = envf("COOL", 0.3) * float64(e.rows.Len())
		}
		if os.Getenv("PACE") != "" {
			println(p.block, p.claim, p.interval, p.touches, e.gain(), e.overlap)
		}
	}
	if e.tune != nil {
		e.tune(&p)
	}
	return p
}

func powerOfTwo(x float64, most int) int {
	if !(x < float64(most)) {
		return most
	}
	return 1 << (bits.Len(uint(max(1, x))) - 1)
}

// gain is the share of an error in a typical row's margin that its step corrects.
func (e *epoch) gain() float64 {
	// Most rows are far from the loss's steepest bend.
	p := &e.problem
	gain := e.terms.Step * p.MeanNorm * p.Loss.Smoothness() / 2
	if e.method == schedule.SDCA {
		gain /= 1 + gain
	}
	return max(1e-3, min(gain, 1))
}

// measureOverlap takes the first rows for a sample, as their order is mixed.
func (c *Crew) measureOverlap() float64 {
	if r := c.rows; c.overlap == 0 {
		c.overlap = max(1e-3, rows.Overlap(min(r.Len(), 64), r.Bias, func(i int) (kernel.Row, float64) { return r.Packed[i], r.Norm[i] }))
	}
	return c.overlap
}
