package schedule

import (
	"math"

	"github.com/snapgrad/snapgrad/internal/job"
	"github.com/snapgrad/snapgrad/internal/kernel"
	"github.com/snapgrad/snapgrad/internal/objective"
)

// SDCA is SAGA's dual relative, for an L2 penalty alone. It keeps the iterate at
// -(1/(l2·n)) Σ θ_i·a_i for stored derivatives θ, so a step has no dense part. A
// step sets θ_i to the loss's derivative at the margin that the step leads to:
//
//	θ' = s·loss'(m - q·(θ' - θ)),  q = |a_i|²/(l2·n).
//
// So each row has its own step size. The plan's Step, at most 1, damps it.
var SDCA = &Method{
	Name: "sdca", Progress: Estimated, Passes: 1, Step: func(*job.Problem) float64 { return 1 }, Folds: true, New: newSDCA,
}

type sdca struct {
	Data
	stored []float64
	logits []float64 // for the logistic loss, the y·m at which stored is the derivative
	scale  float64   // 1/(l2·n)
	damped float64   // scale/Step
}

// unseen is the logit of a row whose stored derivative is zero.
const unseen = kernel.ExpLimit

func newSDCA(d Data) Schedule {
	s := &sdca{Data: d, stored: kernel.Make[float64](d.Len() * d.K), scale: 1 / (d.Problem.L2 * float64(d.Problem.Rows))}
	if d.Problem.Loss == objective.Logistic {
		s.logits = kernel.Make[float64](len(s.stored))
		for at := range s.logits {
			s.logits[at] = unseen
		}
	}
	return s
}

func (s *sdca) Begin(p job.Plan, snap Snapshot) Terms {
	s.damped = s.scale / p.Step
	t := Terms{Step: s.scale, Tables: [][]float64{s.stored, s.logits}}
	if p.Start != job.FromSnapshot {
		return t
	}
	copy(s.stored, snap.Derivs)
	all := s.Targets(0, s.Len())
	for at := range s.logits {
		s.logits[at] = unseen
		if d := math.Abs(s.stored[at]); d > 0 {
			s.logits[at] = max(-40, min(math.Log(max(0, all.Weight(at/s.K)/d-1)), unseen))
		}
	}
	// The snapshot's derivatives stand for w - ∇F/l2, which is far from w. Drifting
	// there over the pass lets the steps absorb the difference as it comes.
	t.Mean = kernel.Make[float64](len(snap.Gradient))
	copy(t.Mean, snap.Gradient)
	kernel.Axpy(s.Problem.L2, snap.Weights, t.Mean)
	return t
}

func (s *sdca) Step(b *Batch) {
	t := s.Targets(b.Lo, b.Hi)
	if s.logits != nil {
		s.logistic(b, t)
		return
	}
	fresh, stored, at := s.derive(b), s.stored[b.Lo*s.K:], 0
	for i, norm := range s.Norm[b.Lo:b.Hi] {
		weight := t.Weight(i)
		// With the loss's largest curvature this is exact for the two squared losses,
		// and a safe step for softmax.
		share := b.Share / (1 + weight*s.Problem.Loss.Smoothness()*norm*s.damped)
		for end := at + s.K; at < end; at++ {
			residual := fresh[at] - stored[at]
			delta := share * residual
			if y := t.Y[at]; s.Problem.Loss == objective.SquaredHinge {
				delta = share * (2*weight*(b.Margins[at]-y) - stored[at])
				delta = y * min(y*delta, -y*stored[at])
			}
			stored[at] += delta
			b.Coef[at] = -s.scale * delta
			b.Change += norm * residual * residual
		}
	}
}

// logistic solves z = y·m + q·(σ(-z) - p) for the new logit z, where p is σ(-z) of
// the old one. One Newton step from the old logit needs a single exponential,
// which the batch takes together, and nearly always suffices.
func (s *sdca) logistic(b *Batch, t objective.Targets) {
	size := len(t.Y)
	stored, logits := s.stored[b.Lo*s.K:][:size], s.logits[b.Lo*s.K:][:size]
	margins, coef, exps, tried := b.Margins[:size], b.Coef[:size], b.Scratch[:size], b.Mean[:size]
	norms, at := s.Norm[b.Lo:b.Hi], 0
	for i, norm := range norms {
		q, perWeight := norm*s.damped, 1.0
		if t.S != nil {
			perWeight = 1 / max(t.S[i], 1e-300)
		}
		for end := at + s.K; at < end; at++ {
			old := math.Abs(stored[at])
			pull := t.Y[at]*margins[at] - logits[at]
			if math.Abs(pull) < 10 {
				pull *= b.Share
			}
			margins[at], coef[at] = logits[at]+pull, 1+q*old*(1-old*perWeight)
			tried[at] = logits[at] + pull/coef[at]
			exps[at] = tried[at]
		}
	}
	kernel.Exp(exps)
	at = 0
	change, likelihood := 0.0, 1.0
	for i, norm := range norms {
		q, weight := norm*s.damped, t.Weight(i)
		for end := at + s.K; at < end; at++ {
			y, z, old := t.Y[at], tried[at], math.Abs(stored[at])
			m, p := margins[at], 1/(1+exps[at])
			if miss := math.Abs(z - m - q*(weight*p-old)); miss > 0.3 || miss > 0.3*math.Abs(m-logits[at])+1e-9 {
				z, p = solveLogit(m-q*old, q*weight, z)
			}
			delta := weight*p - old
			change += norm * delta * delta * coef[at] * coef[at]
			stored[at], logits[at], coef[at] = -y*weight*p, z, y*s.scale*delta
			if t.S != nil || likelihood < 1e-200 || z < -30 {
				b.Loss += weight * (max(0, -z) + math.Log1p(math.Exp(-math.Abs(z))))
			} else {
				likelihood *= 1 - p
			}
		}
	}
	b.Change += change / (b.Share * b.Share)
	b.Loss -= math.Log(likelihood)
}

// solveLogit solves z = c + q·σ(-z) from a guess, and returns z and σ(-z). The
// residual is concave right of 0 and convex left of it, so Newton's method is
// monotone from between 0 and the root, and stays there once kept on the root's side.
func solveLogit(c, q, z float64) (float64, float64) {
	lo, hi := max(c, 0), c+q
	if c+q/2 < 0 {
		lo, hi = c, min(c+q, 0)
	}
	for range 1000 {
		z = max(lo, min(z, hi))
		p := 1 / (1 + math.Exp(z))
		step := (z - c - q*p) / (1 + q*p*(1-p))
		if !(math.Abs(step)*(1+q*p*(1-p)) > 0.02) || z-step == z {
			return z, p
		}
		z -= step
	}
	return z, 1 / (1 + math.Exp(z))
}
