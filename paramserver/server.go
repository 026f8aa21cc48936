// Package paramserver owns the weights while workers step. It holds them in
// shards; a worker pulls a shard, and pushes its changes, atomically per shard.
package paramserver

import (
	"sync"

	"github.com/snapgrad/snapgrad/internal/job"
	"github.com/snapgrad/snapgrad/internal/kernel"
)

// Server is safe for concurrent use.
type Server struct {
	store  job.Store
	shards []shard
}

type shard struct {
	sync.Mutex
	steps int64 // how many steps have been pushed
	_     [48]byte
}

// New serves the store's vectors in place. Nothing else may use them while a
// call on the Server is under way.
func New(store job.Store) *Server {
	return &Server{store: store, shards: make([]shard, len(store.Bounds)-1)}
}

// lock spins first: a shard is held for a microsecond, and sleeping takes fifty.
func (s *Server) lock(index int) (sh *shard, lo, hi int) {
	sh, lo, hi = &s.shards[index], s.store.Bounds[index], s.store.Bounds[index+1]
	for range 10000 {
		if sh.TryLock() {
			return sh, lo, hi
		}
	}
	sh.Lock()
	return sh, lo, hi
}

// Pull overwrites a shard of c. It returns how many steps the shard has seen.
func (s *Server) Pull(index int, c *job.Copy) int64 {
	sh, lo, hi := s.lock(index)
	defer sh.Unlock()
	copy(c.Local[lo:hi], s.store.Weights[lo:hi])
	copy(c.Base[lo:hi], s.store.Weights[lo:hi])
	return sh.steps
}

// Push adds what c owes on a shard after some steps, applies the drift of those
// steps, and then pulls. It returns how many steps the shard has now seen.
func (s *Server) Push(index int, c *job.Copy, steps int64, drift kernel.Drift) int64 {
	sh, lo, hi := s.lock(index)
	defer sh.Unlock()
	sh.steps += steps
	x := s.store.Weights[lo:hi]
	if s.store.Mean == nil {
		kernel.Exchange(x, c.Local[lo:hi], c.Base[lo:hi])
		return sh.steps
	}
	var rate []float64
	if s.store.Rate != nil {
		rate = s.store.Rate[lo:hi]
	}
	kernel.ExchangeDrift(x, c.Local[lo:hi], c.Base[lo:hi], s.store.Mean[lo:hi], rate, drift)
	if c.Mean != nil {
		kernel.Axpy(1, c.Mean[lo:hi], s.store.Mean[lo:hi])
		clear(c.Mean[lo:hi])
	}
	return sh.steps
}
