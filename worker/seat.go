package worker

import (
	"context"
	"slices"

	"github.com/snapgrad/snapgrad/internal/dataset"
	"github.com/snapgrad/snapgrad/internal/job"
	"github.com/snapgrad/snapgrad/internal/kernel"
	"github.com/snapgrad/snapgrad/internal/memory"
	"github.com/snapgrad/snapgrad/internal/wire"
)

// seat is a worker's place in one generation. It translates between the order of
// the wire and the columns of its crew.
type seat struct {
	node    *wire.Node
	crew    *Crew
	problem job.Problem
	// order is the crew's columns in wire order, and shared and own are its two halves.
	order, shared, own []uint32
	exchanger          *exchanger

	// w is the snapshot. gradient is that of these rows alone, which in their own
	// columns is the job's; Steps brings the job's for the shared ones.
	w, gradient []float64
	// x is the iterate during an epoch and after it, or else the input of a query.
	x, out []float64
}

func newSeat(node *wire.Node, set *dataset.Set, place *wire.Message, c wire.MemberConfig) (*seat, error) {
	m, seated := set.Matrix, place.Seat
	n, k := m.Columns(), seated.Problem.K
	if seated.Shared < 1 || seated.Shared > n || len(place.Index) != 2*n+seated.Shared {
		return nil, errOrder
	}
	order, columns, counts := slices.Clone(place.Index[:n]), place.Index[n:2*n], place.Index[2*n:]
	if int(slices.Max(order)) >= n || int(slices.Max(columns[:seated.Shared])) >= seated.Span {
		return nil, errOrder
	}
	here := seated.Problem
	here.Rows = int64(len(m.Rows))
	if err := memory.Check(m.Bytes()+here.Memory(n, m.Shared, c.Threads), c.MaxMemory); err != nil {
		return nil, err
	}
	remote := &job.Remote{Columns: kernel.Make[uint32](n), Counts: slices.Clone(m.Counts), Rounds: rounds}
	for at, place := range order {
		if place > 0 {
			order[at] = m.Column[place-1]
		}
		remote.Columns[order[at]] = columns[at]
	}
	for at, count := range counts {
		remote.Counts[order[at]] = count
	}
	s := &seat{node: node, problem: seated.Problem, order: order, shared: order[:seated.Shared], own: order[seated.Shared:]}
	s.w, s.gradient, s.x = kernel.Make[float64](n*k), kernel.Make[float64](n*k), kernel.Make[float64](n*k)
	s.exchanger = newExchanger(s, seated, set, remote)
	remote.Exchange = s.exchanger.exchange
	s.crew = New(job.Assignment{
		Set: set, Problem: seated.Problem, Threads: c.Threads, Pin: c.Pin, Seed: seated.Seed, Remote: remote,
	})
	return s, nil
}

func (s *seat) sum(ctx context.Context, m *wire.Message) (*wire.Message, error) {
	k, given := s.problem.K, s.order
	if m.Onward {
		given = s.shared
	} else if m.Query.Kind != job.Gradient && m.Query.Kind != job.Product {
		given = nil
	}
	if len(m.Floats) != len(given)*k || !s.fits(m.Query) {
		return nil, errOrder
	}
	wire.Scatter(s.x, m.Floats, given, k)
	in, out := s.x, s.gradient
	if m.Query.Kind == job.Gradient {
		s.w, s.x = s.x, s.w
	} else {
		out = ensure(&s.out, len(s.x))
	}
	scalars, err := s.crew.Sum(ctx, *m.Query, in, out)
	if err != nil {
		return nil, err
	}
	summed := s.node.Answer(m.Header, wire.Summed)
	summed.Floats = wire.Resize(summed.Floats, len(out)+len(scalars))
	summed.Floats = append(wire.Gather(summed.Floats, out, s.order, k), scalars...)
	return summed, nil
}

// fits keeps a query from indexing or allocating beyond reason.
func (s *seat) fits(q *job.Query) bool {
	const mostHot = 1 << 13
	return q.Hot >= 0 && q.Hot <= mostHot && (q.Kind != job.Tilt || len(q.Shift) == s.problem.K)
}

func (s *seat) steps(ctx context.Context, m *wire.Message, pulls <-chan *wire.Message) (*wire.Message, error) {
	k := s.problem.K
	if len(m.Floats) != len(s.shared)*k {
		return nil, errOrder
	}
	wire.Scatter(s.gradient, m.Floats, s.shared, k)
	s.exchanger.begin(m.Header, pulls)
	plan := *m.Plan
	plan.Seed += s.node.Nonce()
	tally, err := s.crew.Steps(ctx, plan, s.w, s.gradient, s.x)
	if err != nil {
		return nil, err
	}
	s.exchanger.addStaleness(&tally)
	stepped := s.node.Answer(m.Header, wire.Stepped)
	stepped.Tally = &tally
	if s.problem.L1 > 0 {
		stepped.IDs = s.nonzeros(stepped.IDs)
	}
	stepped.Deltas = s.closeOwn(stepped.Deltas)
	return stepped, nil
}

// closeOwn returns the movement of the unshared weights. It rounds them as the
// coordinator will find them, so that the next snapshot need not send them back.
func (s *seat) closeOwn(deltas []float32) []float32 {
	k, sparse := s.problem.K, s.problem.L1 > 0
	deltas = wire.Resize(deltas, len(s.own)*k)
	for at, j := range s.own {
		for c := range k {
			x, w := &s.x[int(j)*k+c], s.w[int(j)*k+c]
			delta := float32(*x - w)
			if deltas[at*k+c] = delta; !sparse || *x != 0 {
				*x = w + float64(delta)
			}
		}
	}
	return deltas
}

func (s *seat) nonzeros(mask []uint64) []uint64 {
	k := s.problem.K
	mask = wire.Resize(mask, wire.Words(len(s.x)))
	clear(mask)
	for at, j := range s.order {
		for c, x := range s.x[int(j)*k:][:k] {
			if x != 0 {
				wire.Mark(mask, at*k+c)
			}
		}
	}
	return mask
}
