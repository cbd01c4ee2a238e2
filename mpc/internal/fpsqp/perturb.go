package fpsqp

import (
	"math"
)

// perturb sets the trial to a feasible point near the end of the step.
func (s *Solver) perturb() bool {
	for j, x := range s.now.x {
		s.target[j] = x + s.qp.X[j]
	}
	return s.findGains() && s.simulate()
}

// findGains sets the feedback that is best for the subproblem. It keeps to the
// limits that bind, as fast convergence needs.
func (s *Solver) findGains() bool {
	const stiffness = 1e6
	if !s.directly {
		copy(s.stiffened, s.qp.Values.Hessian)
		s.stiffen(s.stiffened, stiffness)
		s.swept = false
		if !s.qp.Sweep(s.stiffened) && !s.qp.Sweep(s.qp.Values.Hessian) {
			return false
		}
	}
	s.qp.Gains(s.gains)
	return true
}

// simulate sets the trial to the course of the model under the inputs
//
//	u = target's u + K (x - target's x),
//
// projected onto their limits. It reports whether the objective is finite.
func (s *Solver) simulate() bool {
	h, x := s.h, s.trial.x
	n, inputs, controls := h.Form.States, h.Inputs(), s.qp.Controls
	copy(x, s.target)
	copy(x[:n], s.shape.Lower)
	for k := range h.Steps {
		node, off := h.Node(x, k), s.difference(h.Node(x, k)[:n], h.Node(s.target, k))
		u := node[n:][:inputs]
		for i := range u {
			for j, gain := range s.gains[(k*controls+i)*n:][:n] {
				u[i] += gain * off[j]
			}
		}
		if !h.Polytope.Project(u, h.Node(s.shape.Lower, k)[n:], h.Node(s.shape.Upper, k)[n:], s.typical[n:]) {
			return false
		}
		h.Advance(x, k)
	}
	s.trial.f = h.Values(s.trial.c, x)
	for _, c := range s.trial.c {
		s.trial.f += 0 * c
	}
	return math.Abs(s.trial.f) < math.Inf(1)
}

// difference returns a less the start of b, in scratch space.
func (s *Solver) difference(a, b []float64) []float64 {
	d := s.scratch[:len(a)]
	for i, x := range a {
		d[i] = x - b[i]
	}
	return d
}
