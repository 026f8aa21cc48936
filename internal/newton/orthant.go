package newton

import (
	"context"
	"slices"

	"github.com/snapgrad/snapgrad/internal/kernel"
)

// maxRounds bounds how often one step holds more weights at zero and solves again.
const maxRounds = 8

// advance minimises the model over the weights not held, then moves the step that
// way as far as pays, with weights stopping at zero. It holds those that stopped,
// and counts them.
func (s *Solver) advance(ctx context.Context, w []float64, size, goal float64, more func() bool) (held int, err error) {
	before := slices.Clone(s.residual)
	clear(s.trial)
	if err := s.conjugate(ctx, s.trial, size, goal, more); err != nil {
		return 0, err
	}
	for length := 1.0; length > 1e-6; length /= 4 {
		if s.project(w, length) == 0 && length == 1 {
			kernel.Axpy(1, s.search, s.step)
			return 0, nil
		}
		if err := s.bend(ctx); err != nil {
			return 0, err
		}
		if gain := kernel.Dot(before, s.search); gain > 0 && kernel.Dot(s.search, s.bent) < 1.8*gain {
			copy(s.residual, before)
			kernel.Axpy(-1, s.bent, s.residual)
			return s.commit(w, length), nil
		}
	}
	return 0, nil
}

// stops says whether weight j reaches zero within the given length of trial.
func (s *Solver) stops(w []float64, j int, length float64) bool {
	return j >= s.problem.Free() && s.sign[j] != 0 && float64(s.sign[j])*(w[j]+s.step[j]+length*s.trial[j]) <= 0
}

// project sets search to that length of trial, cut off at zero, and counts the cuts.
func (s *Solver) project(w []float64, length float64) (cuts int) {
	for j, move := range s.trial {
		s.search[j] = length * move
		if s.stops(w, j, length) {
			s.search[j] = -(w[j] + s.step[j])
			cuts++
		}
	}
	return cuts
}

func (s *Solver) commit(w []float64, length float64) (held int) {
	for j, move := range s.search {
		if s.stops(w, j, length) {
			s.step[j], s.sign[j], s.residual[j] = -w[j], 0, 0
			held++
		} else {
			s.step[j] += move
		}
	}
	return held
}
