package verify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// stepper carries small changes of the states across the steps of a grid, by the
// theta method on the linearised dynamics.
type stepper struct {
	g       *grid
	j       int
	theta   []float64
	factors dense.Mat
	swaps   []int32
	scratch []float64
	// sizes equilibrate the matrix, so that pivots are chosen alike in any units.
	sizes []float64
}

func (t *trial) newStepper() *stepper {
	n := t.statement.states
	s := &stepper{theta: make([]float64, n), factors: dense.Mat{Data: make([]float64, n*n), Stride: n}, swaps: make([]int32, n), scratch: make([]float64, 2*n)}
	for _, size := range t.sizes.signals[:n] {
		s.sizes = append(s.sizes, cmp.Or(size, 1))
	}
	return s
}

// each calls f with the entries of h times the rates' slopes in the states.
func (s *stepper) each(f func(row, column int32, slope float64)) {
	p, slopes, h := s.g.phase, s.g.slopes.row(s.j), s.g.steps[s.j].h
	for k, e := range p.jacobian[:p.rowStart[p.states]] {
		if int(e.Col) < p.states {
			f(e.Row, e.Col, h*slopes[k])
		}
	}
}

// enter factors the matrix of step j.
func (s *stepper) enter(g *grid, j int) {
	n := len(s.theta)
	s.g, s.j = g, j
	g.implicitness(s.theta, j)
	clear(s.factors.Data)
	for i := range n {
		s.factors.Data[i*n+i] = 1
	}
	s.each(func(row, column int32, slope float64) {
		s.factors.Data[int(row)*n+int(column)] -= slope * s.theta[column] * s.sizes[column] / s.sizes[row]
	})
	if n > 0 && !dense.LU(s.factors, n, n, s.swaps, s.scratch) {
		s.factors.Data[0] = math.NaN()
	}
}

// advance takes a change from the start of the step to its end, and adds what a forcing does.
func (s *stepper) advance(change, forcing []float64) {
	next := s.scratch[:len(change)]
	floats.AddTo(next, change, forcing)
	s.each(func(row, column int32, slope float64) { next[row] += slope * (1 - s.theta[column]) * change[column] })
	floats.Div(next, s.sizes)
	if len(next) > 0 {
		dense.SolveLU(next, s.factors, s.swaps)
	}
	floats.MulTo(change, next, s.sizes)
}

// correctDefect adds to the step's defect what the dynamics make of its first moment.
func (s *stepper) correctDefect() {
	defect, moment := s.g.defect.row(s.j), s.g.moment.row(s.j)
	s.each(func(row, column int32, slope float64) {
		if row == column { // a stiff state has forgotten it
			moment[row] /= 1 + slope*slope
		}
	})
	s.each(func(row, column int32, slope float64) { defect[row] += slope * moment[column] })
}

// carryDefects finds the error of each state: its distance from the trajectory that
// the returned controls truly produce. It also carries each interval's defects to
// that interval's end alone, which shows where the error arises.
func (t *trial) carryDefects() {
	n, s := t.statement.states, t.newStepper()
	global, local := make([]float64, n), make([]float64, n)
	// unamplified is what the error would be if the dynamics neither grew nor shrank it.
	inside, unamplified := make([]float64, n), make([]float64, n)
	atEnds := t.memory.table(len(t.grids), n)
	for _, g := range t.grids {
		if g.index > 0 {
			copy(global, atEnds.row(t.statement.model.Before(g.index)))
		}
		for i, miss := range t.enterPhase(g.index, global) {
			unamplified[i] += relative(miss, t.sizes.signals[i])
		}
		for j, st := range g.steps {
			k, last := st.interval, st.to == 1
			s.enter(g, j)
			s.correctDefect()
			s.advance(global, g.defect.row(j))
			s.advance(local, g.defect.row(j))
			if t.holdsControls && !last {
				continue
			}
			for i, size := range t.sizes.signals[:n] {
				stray := g.excursion.row(j)[i] * 2 * min(1-s.theta[i], 0.5)
				if t.holdsControls {
					stray = 0
				}
				err := relative(max(math.Abs(local[i]), stray), size)
				t.states[i].error = max(t.states[i].error, relative(max(math.Abs(global[i]), stray), size))
				if err > t.states[i].largest {
					t.states[i].note(err, g.time(k, st.to))
				}
				inside[i] = max(inside[i], err)
				g.raise(k, err)
				if last {
					g.lasting[k] = max(g.lasting[k], relative(local[i], size))
					unamplified[i] += relative(local[i], size)
					local[i] = 0
				}
			}
		}
		copy(atEnds.row(g.index), global)
	}
	floats.Add(unamplified, inside)
	t.boundAmplification(unamplified)
	for _, state := range t.states {
		t.report.Defect = max(t.report.Defect, state.error)
	}
}

// enterPhase carries the errors of the states, true less claimed, into a phase: through
// the links, or into the first from the conditions that each fix one state at the start.
// It returns the part of them that arises there.
func (t *trial) enterPhase(phase int, errors []float64) (misses []float64) {
	s, ends := t.statement, t.statement.ends
	before, misses := slices.Clone(errors), make([]float64, len(errors))
	for i, c := range ends.conditions {
		first, end := ends.rowStart[1+i], ends.rowStart[2+i]
		lo, value, hi := ends.condition(i)
		switch {
		case c.link && s.slots[c.index].joint.phase == phase:
			state := s.slots[c.index].signal
			misses[state], errors[state] = value, value
			for k := first; k < end; k++ {
				if slot := ends.jacobian[k].Col; t.isStateAt(slot, place{s.model.Before(phase), 1}) {
					errors[state] += ends.slope(k) * before[s.slots[slot].signal]
				}
			}
		case phase == 0 && lo == hi && end == first+1 && t.isStateAt(ends.jacobian[first].Col, place{}):
			state := s.slots[ends.jacobian[first].Col].signal
			misses[state] = finite.Or((lo-value)/ends.slope(first), 0)
			errors[state] = misses[state]
		}
	}
	return misses
}

// isStateAt reports whether a slot is the value of a state at a place.
func (t *trial) isStateAt(slot int32, at place) bool {
	s := t.statement
	return s.slots[slot].kind == model.Point && s.slots[slot].signal < s.states && t.places[slot] == at
}

// worthShadowing is the multiple of the tolerance beyond which a refused round is spared the search for a shadow.
const worthShadowing = 30

// boundAmplification looks again at errors that the dynamics have amplified. Those
// are real unless the controls or the conditions hold the plant. An equation among
// the signals is part of the dynamics, so then too the whole problem is linearised.
func (t *trial) boundAmplification(unamplified []float64) {
	const mild, mostUnknowns = 3, 200_000
	var carried, plain float64
	for i, state := range t.states {
		carried, plain = max(carried, state.error), max(plain, unamplified[i])
	}
	amplified, unknowns, implicit := carried > mild*plain && carried > t.tol/mild, 0, t.statement.isFolded()
	for _, g := range t.grids {
		unknowns += len(g.steps) * (g.phase.signals + g.phase.states)
		implicit = implicit || slices.ContainsFunc(g.phase.limits, func(l limit) bool { return l.equation() && !l.onStates })
	}
	switch {
	case !amplified && !implicit, t.scope == Trajectory && carried < 1:
	case t.scope == Dynamics, t.scope > Refinement && unknowns > mostUnknowns, t.scope == Refinement && plain > worthShadowing*t.tol, !t.shadow():
		for i := range t.states {
			t.states[i].error = min(t.states[i].error, mild*unamplified[i])
		}
	}
}
