package qp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/mpc/internal/riccati"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// sweep is the memory for the Riccati recursion on the problem without limits.
type sweep struct {
	recursion *riccati.Recursion
	blocks    []float64 // the Hessian of each node
	places    []place   // of each entry of H
	// curvature is that of the cost to go in each variable.
	curvature []float64
}

// place is where an entry and its mirror image lie in the blocks, or -1.
type place struct{ at, mirror int32 }

func (s *Solver) allocateSweep() {
	w := int32(s.Width())
	s.sweep = sweep{
		recursion: riccati.NewRecursion(s.States, s.Controls),
		blocks:    make([]float64, s.Variables()*s.Width()), curvature: make([]float64, s.Variables()),
	}
	for _, e := range s.Hessian {
		p := place{-1, -1}
		if e.Row/w == e.Col/w {
			p = place{e.Row*w + e.Col%w, e.Col*w + e.Row%w}
		}
		s.places = append(s.places, p)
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

// Sweep runs the Riccati recursion on the dynamics and the given values of H,
// leaving out the limits and the entries that join two nodes. It reports whether
// that problem is convex, and if so gains, unless nil, holds each K of u = K x.
func (s *Solver) Sweep(gains, hessian []float64) bool {
	n, m, w, r := s.States, s.Controls, s.Width(), s.recursion
	clear(s.blocks)
	for k, p := range s.places {
		if p.at >= 0 {
			s.blocks[p.at] += hessian[k]
			s.blocks[p.mirror] = s.blocks[p.at]
		}
	}
	for k := s.Steps; k >= 0; k-- {
		block, curvature := dense.Mat{Data: s.blocks[k*w*w:], Stride: w}, s.curvature[k*w:][:w]
		if k == s.Steps {
			for i := range curvature {
				curvature[i] = block.Data[i*w+i]
			}
			for i := range n {
				copy(r.P.Row(i, n), block.Row(i, n))
			}
			continue
		}
		gain := dense.Mat{Data: s.blocks[(k+1)*w*w:], Stride: n} // that block is done with
		if gains != nil {
			gain.Data = gains[k*m*n:]
		}
		if !r.Step(gain, s.Stage(s.Values.Dynamics, k), block) {
			return false
		}
		for i := range n {
			curvature[i] = r.P.Data[i*n+i]
		}
		copy(curvature[n:], r.Pivots)
	}
	return !math.IsNaN(dense.Dot(s.curvature, s.curvature))
}

// Curvature returns that of the cost to go in a variable, as of the last Sweep.
func (s *Solver) Curvature(j int) float64 { return s.curvature[j] }
