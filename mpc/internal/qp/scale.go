package qp

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// scaled is the problem in the units in which the cost to go has a curvature of
// about one in every variable, and each row has unit length. The iterations are
// thus the same whatever units the caller has.
type scaled struct {
	units                         []float64 // of each item, and then of each row of the dynamics
	matrices                      Matrices
	gradient, drift, lower, upper []float64
	// limited lists the items that have a bound, and equations those of them
	// whose bounds are equal.
	limited, equations []int32
	steepest           float64 // the largest element of gradient
}

func (s *Solver) allocateScaled() {
	floats := func(like []float64) []float64 { return make([]float64, len(like)) }
	s.scaled = scaled{units: floats(s.Y), gradient: floats(s.Gradient), drift: floats(s.Drift), lower: floats(s.Lower), upper: floats(s.Upper)}
}

// Load takes over the Values, after a Sweep that found them convex.
func (s *Solver) Load() {
	n, w, units := s.States, s.Width(), s.units
	s.chooseUnits()
	for k, e := range s.Hessian {
		s.matrices.Hessian[k] = s.Values.Hessian[k] * units[e.Row] * units[e.Col]
	}
	for k, e := range s.Limits {
		s.matrices.Limits[k] = s.Values.Limits[k] * units[e.Col] / units[s.Variables()+int(e.Row)]
	}
	for k := range s.Steps {
		node := units[k*w:][:w]
		for i, unit := range node[:n] {
			at := (k*n + i) * w
			from, to, inverse := s.Values.Dynamics[at:][:w], s.matrices.Dynamics[at:][:w], 1/unit
			for j := range node {
				to[j] = from[j] * node[j] * inverse
			}
			units[s.Items()+k*n+i] = unit
		}
	}
	s.system.Renew()
	s.factored = false
}

// chooseUnits gives each state one unit for the whole horizon.
func (s *Solver) chooseUnits() {
	n, w, variables := s.States, s.Width(), s.Variables()
	clear(s.units)
	for first := n; first < s.Steps*w; first += w {
		for j := first; j < first+s.Inputs; j++ {
			s.units[j] = unitFor(s.curvature[j])
		}
	}
	for i := range n {
		var sum float64
		for j := i; j < variables; j += w {
			sum += math.Abs(s.curvature[j])
		}
		s.units[i] = unitFor(sum / float64(s.Steps+1))
	}
	s.inferStates()
	for j := w; j < variables; j += w {
		copy(s.units[j:][:n], s.units)
	}
	s.inferSlacks()
	s.measureRows()
	for j := variables; j < s.Items(); j++ {
		s.units[j] = cmp.Or(s.units[j], 1)
	}
}

// unitFor returns zero where there is no curvature.
func unitFor(curvature float64) float64 {
	if curvature > 1e-200 {
		return 1 / math.Sqrt(curvature)
	}
	return 0
}

// inferStates gives a state that is no part of the cost the distance that the
// other variables can move it.
func (s *Solver) inferStates() {
	node, ab := s.units[:s.Width()], s.Stage(s.Values.Dynamics, 0)
	for found := true; found; {
		found = false
		for i, unit := range node[:s.States] {
			for j := 0; unit == 0 && j < len(node); j++ {
				if reach := math.Abs(ab.Data[i*ab.Stride+j]) * node[j]; reach > node[i] {
					node[i], found = reach, true
				}
			}
		}
	}
	for i, unit := range node[:s.States] {
		if unit == 0 {
			node[i] = 1
		}
	}
}

// inferSlacks gives each slack the unit of a row that it stands in, unless its own
// curvature asks for less. That may be anything, or none, and the row must not be
// measured by it.
func (s *Solver) inferSlacks() {
	variables := s.Variables()
	for found := true; found; { // a row may hold only other slacks
		found = false
		s.measureRows()
		for k, e := range s.Limits {
			if unit := s.units[variables+int(e.Row)] / math.Abs(s.Values.Limits[k]); s.units[e.Col] == 0 && unit > 0 && unit < math.Inf(1) {
				s.units[e.Col], found = min(unit, cmp.Or(unitFor(s.curvature[e.Col]), unit)), true
			}
		}
	}
	for j, unit := range s.units[:variables] {
		s.units[j] = cmp.Or(unit, unitFor(s.curvature[j]), 1)
	}
}

func (s *Solver) measureRows() {
	rows := s.units[s.Variables():s.Items()]
	clear(rows)
	for k, e := range s.Limits {
		a := s.Values.Limits[k] * s.units[e.Col]
		rows[e.Row] += a * a
	}
	for i, square := range rows {
		rows[i] = math.Sqrt(square)
	}
}

func (s *Solver) scaleVectors() {
	for j, g := range s.Gradient {
		s.gradient[j] = g * s.units[j]
	}
	s.steepest = largest(s.gradient)
	for i, unit := range s.units[s.Items():] {
		s.drift[i] = s.Drift[i] / unit
	}
	s.limited, s.equations = s.limited[:0], s.equations[:0]
	for j, kind := range s.kinds {
		lo, hi := s.Lower[j], s.Upper[j]
		if kind == absent || (lo < -math.MaxFloat64 && hi > math.MaxFloat64) {
			continue
		}
		s.lower[j], s.upper[j] = lo/s.units[j], hi/s.units[j]
		s.limited = append(s.limited, int32(j))
		if lo == hi {
			s.equations = append(s.equations, int32(j))
		}
	}
}

// unscale sets X and Y. It puts a control that presses on a bound exactly there.
func (s *Solver) unscale(at *point) {
	for j, v := range at.v {
		s.X[j] = v * s.units[j]
	}
	copy(s.X, s.Start)
	for j, y := range at.y {
		s.Y[j] = y / s.units[j]
	}
	for _, j := range s.limited {
		var side int8
		if at == &s.active.point {
			side = s.active.sides[j]
		}
		if float64(side)*s.Y[j] < 0 && s.Lower[j] < s.Upper[j] { // by rounding
			s.Y[j] = 0
		}
		switch {
		case s.kinds[j] != control:
		case s.X[j] < s.Lower[j] || (side < 0 && s.Y[j] != 0):
			s.X[j] = s.Lower[j]
		case s.X[j] > s.Upper[j] || (side > 0 && s.Y[j] != 0):
			s.X[j] = s.Upper[j]
		}
	}
}

// largest returns the largest magnitude, or NaN if a square is not finite.
func largest(v []float64) float64 {
	var square float64
	for _, x := range v {
		if x*x > square {
			square = x * x
		}
	}
	return math.Sqrt(square) + 0*dense.Dot(v, v)
}
