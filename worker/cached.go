package worker

import (
	"github.com/snapgrad/snapgrad/internal/kernel"
	"github.com/snapgrad/snapgrad/internal/schedule"
)

// cached is the default sharing model. A worker takes the sparse part of its
// steps on its own copy, with plain loads and stores. Shard by shard, hot ones
// often, it pushes the summed change; the server then applies the dense part of
// those steps too. So no step costs more than its row's non-zeros.
type cached struct {
	*epoch
	w      *worker
	now    mark
	pushed []mark   // by shard: now, as of its last exchange
	tiers  []cursor // by tier
	seen   int64    // the steps that shard 0 had seen at its last exchange
}

// mark is how far a worker has come.
type mark struct {
	steps  int64
	travel float64 // Σ η
}

// cursor walks round a tier's shards, so that their exchanges are spread evenly.
type cursor struct{ done, due int64 }

func newCached(e *epoch, w *worker) *cached {
	c := &cached{epoch: e, w: w, pushed: make([]mark, len(e.layout.Bounds)-1), tiers: make([]cursor, len(e.layout.Tiers))}
	ensure(&w.copy.Local, e.sharedLen())
	ensure(&w.copy.Base, e.sharedLen())
	if e.terms.Tracked {
		ensure(&w.copy.Mean, e.sharedLen())
	}
	for shard := len(c.pushed) - 1; shard >= 0; shard-- {
		c.seen = e.server.Pull(shard, &w.copy)
	}
	return c
}

func (c *cached) read(b *schedule.Batch) {
	c.rows.Margins(b.Lo, b.Hi, c.w.copy.Local, c.x, b.Margins)
}

func (c *cached) update(b *schedule.Batch) {
	c.rows.AddShared(b.Lo, b.Hi, b.Coef, c.w.copy.Local)
	if c.terms.Tracked {
		c.rows.AddShared(b.Lo, b.Hi, b.Mean, c.w.copy.Mean)
	}
	if c.terms.Mean == nil {
		c.rows.AddOwn(b.Lo, b.Hi, b.Coef, c.x)
	} else if c.rows.Own != nil {
		c.updateOwn(b)
	}
	c.now.steps += int64(b.Hi - b.Lo)
	c.now.travel += b.Step * b.Share * float64(b.Hi-b.Lo)
}

// updateOwn steps on folded weights in place. Only their row touches them, once
// in a pass, so it brings the drift of the whole pass.
func (c *cached) updateOwn(b *schedule.Batch) {
	k, drift := c.rows.K, c.drift(b.Step*b.Share*float64(c.rows.Len()), true)
	first, shrink := (c.rows.Shared+b.Lo)*k, 1/(1+drift.Step*drift.L2)
	x, mean, at := c.x[first:], c.terms.Mean[first:], 0
	for _, own := range c.rows.Own[b.Lo:b.Hi] {
		for end := at + k; at < end; at++ {
			change := own * b.Coef[at]
			x[at] = (x[at] + change - drift.Step*mean[at]) * shrink
			if drift.Absorb != 0 {
				mean[at] += drift.Absorb * change
			}
		}
	}
}

func (c *cached) drift(travel float64, penalised bool) kernel.Drift {
	d := kernel.Drift{Step: travel, Absorb: c.terms.Absorb}
	if penalised && c.terms.Penalty {
		d.L1, d.L2 = c.problem.L1, c.problem.L2
	}
	return d
}

// catchUp goes by the steps of all workers, so one that was kept waiting renews
// its copy before it takes another step.
func (c *cached) catchUp(t int64) {
	for i := range c.tiers {
		at := &c.tiers[i]
		if t < at.due {
			continue
		}
		tier := c.layout.Tiers[i]
		size := int64(tier.End - tier.First)
		goal := t * size / tier.Period
		for turn := max(at.done, goal-size); turn < goal; turn++ {
			c.exchange(tier.First + int(turn%size))
		}
		at.done, at.due = goal, ((goal+1)*tier.Period+size-1)/size
	}
}

func (c *cached) flush() {
	for shard := range c.pushed {
		if c.pushed[shard].steps < c.now.steps {
			c.exchange(shard)
		}
	}
}

func (c *cached) exchange(shard int) {
	last := c.pushed[shard]
	steps := c.now.steps - last.steps
	seen := c.server.Push(shard, &c.w.copy, steps, c.drift(c.now.travel-last.travel, shard > 0 || !c.problem.Intercept))
	c.pushed[shard] = c.now
	if shard == 0 {
		if unseen := seen - c.seen - steps; steps > 0 {
			c.w.tally.StaleSum += float64(unseen) * float64(steps)
			c.w.tally.StaleMax = max(c.w.tally.StaleMax, unseen)
		}
		c.seen = seen
	}
}
