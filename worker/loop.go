package worker

import (
	"context"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/snapgrad/snapgrad/internal/job"
	"github.com/snapgrad/snapgrad/internal/kernel"
	"github.com/snapgrad/snapgrad/internal/schedule"
)

// sharing is one worker's access to the iterate during a stretch.
type sharing interface {
	// read sets b.Margins.
	read(b *schedule.Batch)
	// update applies b's steps.
	update(b *schedule.Batch)
	// catchUp bounds the staleness: t steps of the stretch have been claimed.
	catchUp(t int64)
	// flush hands over all that the worker still holds.
	flush()
}

// stretch runs the epoch's steps [from, to), which lie in one pass. Workers claim
// them as they go, so a slow core takes fewer, and none waits for another.
func (e *epoch) stretch(ctx context.Context, from, to int64) {
	if e.server == nil {
		e.vector.Open(job.SharedSteps{
			Objective: e.problem.Objective, Locked: e.plan.Sharing == job.Locked, Rows: e.rows.Len(), Counts: e.rows.Counts,
			Step: e.terms.Step, Weights: e.x, Mean: e.terms.Mean, Anchor: e.terms.Anchor,
		})
		defer e.vector.Close()
	}
	var claimed struct {
		atomic.Int64
		_ [56]byte
	}
	size := int64(e.pace.claim)
	claim := func() int64 { return from + claimed.Add(size) - size }
	e.pool.Run(func(thread int) {
		if thread >= e.pace.workers {
			return
		}
		t := claim()
		if t >= to {
			return
		}
		l := e.newLoop(thread, from)
		for t < to && ctx.Err() == nil {
			// Claiming ahead tells which rows to prefetch.
			next := claim()
			l.sharing.catchUp(t - from)
			l.run(t, min(t+size, to), next)
			t = next
		}
		l.sharing.flush()
	})
}

// loop is one worker in a stretch.
type loop struct {
	*epoch
	w       *worker
	sharing sharing
	random  *rand.Rand // nil unless rows are sampled with replacement
}

func (e *epoch) newLoop(thread int, from int64) *loop {
	l := &loop{epoch: e, w: e.workers[thread]}
	if e.server != nil {
		l.sharing = newCached(e, l.w)
	} else {
		l.sharing = &shared{epoch: e, w: l.w}
	}
	if e.plan.Replacement {
		l.random = rand.New(rand.NewPCG(e.plan.Seed+uint64(from), uint64(thread)))
	}
	return l
}

// run takes the steps [t, end). The worker's next claim starts at next.
func (l *loop) run(t, end, next int64) {
	step := l.terms.Step
	if decay := l.terms.Decay; decay > 0 {
		step *= math.Sqrt(decay / (decay + float64(l.plan.Done+t)))
	}
	l.w.batch.Step, l.w.batch.Share = step, l.pace.share(l.total-t)
	l.w.tally.Steps += end - t
	for ; l.random != nil && t < end; t++ {
		i := l.random.IntN(l.rows.Len())
		l.step(i, i+1)
	}
	for t < end {
		lo, hi := l.block(t)
		hi = min(hi, lo+int(end-t))
		ahead := next
		if t += int64(hi - lo); t < end {
			ahead = t
		}
		first, last := l.block(ahead)
		kernel.Prefetch(l.rows.Packed[first:last])
		l.step(lo, hi)
	}
}

// block returns the rows from step t to the end of its block.
func (l *loop) block(t int64) (lo, hi int) {
	n, size := l.rows.Len(), l.pace.block
	at := int(t % int64(n))
	start := int(l.blocks[at/size]) * size
	return start + at%size, min(start+size, n)
}

// step is the paper's four asynchronous steps, for the rows [lo, hi) at once.
func (l *loop) step(lo, hi int) {
	b := l.w.begin(lo, hi, l.rows.K)
	l.sharing.read(b) // 1. Read
	if l.random != nil && l.pace.workers > 1 {
		// Two workers may have drawn one row.
		lock := &l.rowLocks[lo%len(l.rowLocks)]
		lock.Lock()
		defer lock.Unlock()
	}
	l.schedule.Step(b)  // 2. Read schedule iterate, and 4. Schedule update
	l.sharing.update(b) // 3. Update
}
