package verify

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
)

// An unstable plant amplifies any defect without end, yet its optimum is well defined,
// since the controls or the conditions hold it. The error is then the distance to the
// nearest true trajectory that they allow: a shadow of the computed one.
// It is the least change of the states that removes the defects,
// to first order, where a free control may change too, at a price.

const (
	// inputPrice is that of a change in a control, a param or a switching time, beside the
	// same relative change in a state. It is high enough that a plant which needs no
	// holding gets the error of its open loop.
	inputPrice = 25
	// missPrice is that of missing a condition beyond the start.
	missPrice = 100
)

// shadow replaces the errors of the states by their distances from the shadow. It
// reports whether there is one.
func (t *trial) shadow() bool {
	lin := t.linearise()
	q := lin.problem
	change, ok := q.leastChange()
	if !ok {
		return false
	}
	var worst, total float64
	for i := range t.states {
		t.states[i].error = 0
	}
	shares := make([][]float64, len(t.grids))
	for phase, g := range t.grids {
		at := &lin.phases[phase]
		shares[phase] = make([]float64, len(g.blame))
		for j, s := range g.steps {
			for i := range t.states {
				row := at.dynamics[j] + i
				shares[phase][s.interval] += change[row] * q.defect[row]
				if !t.holdsControls || s.to == 1 {
					err := relative(change[at.states[j+1]+i]*q.scale[at.states[j+1]+i], t.sizes.signals[i])
					t.states[i].error, worst = max(t.states[i].error, err), max(worst, err)
				}
			}
		}
		for _, share := range shares[phase] {
			total += math.Abs(share)
		}
	}
	for phase, g := range t.grids {
		for k, share := range shares[phase] {
			g.lasting[k] = max(g.lasting[k], worst*finite.Or(math.Abs(share)/total, 0))
		}
	}
	return true
}

// leastChange returns the least change, at the prices above, that meets the linearised equations.
func (q *quadratic) leastChange() (change []float64, ok bool) {
	diagonal, rhs := make([]float64, q.size()), make([]float64, q.size())
	for v, u := range q.unknowns {
		switch u.role {
		case stateRole:
			diagonal[v] = u.share
		case inputRole:
			diagonal[v] = inputPrice * u.share
		case equationRole:
			rhs[v] = -q.defect[v]
		}
	}
	change, _ = q.solve(diagonal, rhs, false, func(r *row) (weight, target float64) {
		switch r.holds {
		case never:
			return 0, 0
		case softly:
			return missPrice, -r.miss
		default:
			return r.weight, -r.miss
		}
	})
	return change, change != nil
}
