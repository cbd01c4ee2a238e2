package qp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/mpc/internal/riccati"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// sweep is the memory for the Riccati recursion on the problem without limits.
type sweep struct {
	riccati *riccati.Sweep
	places  []int32 // of each entry of H, or -1 for one that joins two nodes
	// curvature is that of the cost to go in each variable.
	curvature []float64
	convex    bool
	// stale is the last stage whose factors are not those of its held controls, or -1.
	stale int
}

func (s *Solver) allocateSweep() {
	w := s.Width()
	s.sweep = sweep{riccati: riccati.NewSweep(s.Steps, s.States, s.Controls), curvature: make([]float64, s.Variables())}
	for _, e := range s.Hessian {
		place, i, j := -1, int(e.Row), int(e.Col)
		if i/w == j/w {
			place = s.riccati.Place(i/w, i%w, j%w)
		}
		s.places = append(s.places, int32(place))
	}
}

// Entries returns those of a Hessian with a whole block for each node.
func (s *Shape) Entries() (entries []nlp.Entry) {
	for i := range int32(s.Variables()) {
		for j := i - i%int32(s.Width()); j <= i; j++ {
			entries = append(entries, nlp.Entry{Row: i, Col: j})
		}
	}
	return entries
}

// Sweep runs the Riccati recursion on the dynamics and the given values of H, leaving out the limits
// and the entries that join two nodes. It reports whether that problem is convex.
func (s *Solver) Sweep(hessian []float64) bool {
	r := s.riccati
	clear(r.Hessians)
	clear(r.Held)
	for k, place := range s.places {
		if place >= 0 {
			r.Hessians[place] += hessian[k]
		}
	}
	for k := range s.Steps {
		r.SetDynamics(k, s.Stage(s.Values.Dynamics, k))
	}
	s.convex, s.stale = false, -1
	if r.Factor(s.Steps) >= 0 {
		return false
	}
	for k := range s.Steps + 1 {
		r.Curvatures(s.curvature[k*s.Width():], k)
	}
	s.convex = !math.IsNaN(dense.Dot(s.curvature, s.curvature))
	return s.convex
}

// Curvature returns that of the cost to go in a variable, as of the last Sweep.
func (s *Solver) Curvature(j int) float64 { return s.curvature[j] }

// Gains sets dst to each K of u = K x, as of the last Sweep or SolveDirectly.
func (s *Solver) Gains(dst []float64) {
	for k := range s.Steps {
		s.riccati.Gain(dense.Mat{Data: dst[k*s.Controls*s.States:], Stride: s.States}, k)
	}
}
