package coordinator

import (
	"github.com/snapgrad/snapgrad/internal/job"
	"github.com/snapgrad/snapgrad/internal/newton"
	"github.com/snapgrad/snapgrad/internal/objective"
	"github.com/snapgrad/snapgrad/internal/schedule"
)

// This file is the whole of "auto". docs/solver.md explains it.

// choose picks the method to begin with, and says why.
func choose(spec *job.Spec, local job.Local) (method, why string) {
	p := &spec.Problem
	// Stochastic methods need about 1 + condition passes for each digit, at worst.
	condition := p.Loss.Smoothness() * p.MeanNorm / (p.L2 * float64(p.Rows))
	paper := spec.Sharing != job.Cached || spec.Step > 0 || spec.EpochLength > 0 || spec.Replacement || spec.Iterate != job.Last
	switch {
	case spec.Workers > 0:
		return schedule.SVRG.Name, "it needs the fewest exchanges between processes"
	case paper:
		return schedule.SVRG.Name, "the options are those of the paper's algorithm"
	case p.L1 > 0:
		return job.Newton, "L1 leaves few features to work on"
	case newton.Hot(p, local.Counts) == len(local.Counts):
		return job.Newton, "there are few features"
	case !(condition < 1e3):
		return job.Newton, "the problem is badly conditioned"
	case p.Intercept:
		return schedule.SAGA.Name, "the data is sparse, and the intercept rules out sdca"
	case p.Loss == objective.Softmax:
		return schedule.SAGA.Name, "the data is sparse, and softmax has no exact dual step"
	}
	return schedule.SDCA.Name, "the data is sparse, and the penalty is L2"
}

// tooSlow says whether Newton's method should take over. From a fair start it
// needs some 100 passes, which are cheaper than stochastic ones.
func tooSlow(p *progress, s job.State, target float64) bool {
	const watch, worthwhile, rollbacks = 6, 100, 4
	return s.Care >= rollbacks || len(p.gaps) >= watch && !(p.remaining(target) <= worthwhile)
}
