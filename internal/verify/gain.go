package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
)

// findGain finds what a nearby solution would gain, and tests the costates.
func (t *trial) findGain() {
	if !t.hasCostates {
		t.find("the costates, which are missing", 1, t.time(place{}))
		return
	}
	switch {
	case t.isRefused():
		t.estimateGain()
	case t.statement.states > mostCoupled && t.isRegular():
		t.judgeCostates(false)
		t.estimateGain()
	default:
		t.judgeCostates(true)
		t.judgeHamiltonian()
		t.newtonStep()
	}
}

// isRefused reports whether a round of refinement has failed already, which spares it a costly question.
func (t *trial) isRefused() bool {
	worst := relative(max(math.Abs(t.bias)+t.gain-t.rounding(), 0), t.report.Size)
	for _, state := range t.states {
		worst = max(worst, state.error)
	}
	for _, f := range t.report.Findings {
		worst = max(worst, f.Error)
	}
	return t.scope == Refinement && worst > t.tol
}

// mostCoupled is the number of states beyond which a Newton step costs far more than the
// rest of the check. It is then left out where the Hamiltonian can stand in for it.
const mostCoupled = 24

// isRegular reports whether the controls are the only inputs, and the Hamiltonian curves
// upwards in each of them at all times.
func (t *trial) isRegular() bool {
	for _, g := range t.grids {
		p := g.phase
		for j := range g.steps {
			if slices.ContainsFunc(p.diagonal[p.states:], func(k int) bool { return k < 0 || !(g.curvatures.row(j)[k] > 0) }) {
				return false
			}
		}
	}
	return t.statement.params == 0
}

// estimateGain takes what a richer control would gain from the Hamiltonian alone,
// with the states as they are. A control is taken to be off by no more than it
// differs from its neighbours.
func (t *trial) estimateGain() {
	changes := make([]table, len(t.grids))
	for phase, g := range t.grids {
		p := g.phase
		changes[phase] = t.memory.table(len(g.steps), p.signals-p.states)
		curves := make([]float64, p.signals-p.states)
		for j, s := range g.steps {
			t.curves(curves, g, j)
			before, after := g.controlsAt[1].row(max(g.firstStep[s.interval]-1, 0)), g.controlsAt[0].row(min(g.firstStep[s.interval+1], len(g.steps)-1))
			for c, curvature := range curves {
				u := g.middles.row(j)[p.states+c]
				lo, hi := p.signalBounds(p.states + c)
				var gain float64
				for _, half := range [2]float64{-1, 1} { // the slope at Gauss's two points
					slope := (g.pull.row(j)[c] + half*math.Sqrt(12)*g.pullMoment.row(j)[c]) / s.h
					room := min(hi-u, math.Abs(after[c]-before[c]))
					if slope > 0 {
						room = min(u-lo, math.Abs(after[c]-before[c]))
					}
					if move := min(room, math.Abs(slope)/curvature); move > 0 {
						gain += s.h / 2 * move * (math.Abs(slope) - curvature*move/2)
						changes[phase].row(j)[c] -= math.Copysign(move/2, slope)
					}
				}
				t.gain += gain
				g.gain[s.interval] += gain
			}
		}
	}
	if t.scope != Estimate {
		t.judgeControls(func(phase, j, control int) float64 { return changes[phase].row(j)[control] }, nil)
	}
}

// curves returns the Hamiltonian's curvature in each control in step j, or zero for one
// that enters linearly, or nearly so.
func (t *trial) curves(dst []float64, g *grid, j int) {
	const barely = 3e-3 // of the control's effect through the dynamics
	p := g.phase
	clear(dst)
	for c, k := range p.diagonal[p.states:] {
		if k >= 0 {
			dst[c] = max(g.curvatures.row(j)[k], 0)
		}
	}
	for k, e := range p.jacobian[:p.rowStart[p.states]] {
		if c := int(e.Col); p.isControl(c) {
			size := t.sizes.reaches[c]
			effect := max(math.Abs(g.middles.row(j)[p.costateIn(int(e.Row))]*g.slopes.row(j)[k]), t.report.Size/size)
			if dst[c-p.states]*size < barely*effect {
				dst[c-p.states] = 0
			}
		}
	}
}

// judgeControls adds to the errors of the states what a change of the controls in each
// step does to them within an interval. It heeds only controls in which the Hamiltonian
// curves, since the objective does not fix the others so closely. Nor does it fix a state
// that a control drives so hard that it only mirrors that control.
//
// Changes of one sign add up from interval to interval, as far as the true response of the
// states, if that is known, bears it out.
func (t *trial) judgeControls(change func(phase, step, control int) float64, response func(phase, node, state int) float64) {
	const brief = 30 // times in a phase that a control could take a state across its range
	earlier := make([]float64, t.statement.states)
	for phase, g := range t.grids {
		p := g.phase
		curves, moved, haste := make([]float64, p.signals-p.states), make([]float64, p.states), make([]float64, p.states)
		for j, s := range g.steps {
			if s.from == 0 {
				floats.Add(earlier, moved)
				clear(moved)
			}
			t.curves(curves, g, j)
			clear(haste)
			for k, e := range p.jacobian[:p.rowStart[p.states]] {
				if c, slope := int(e.Col)-p.states, g.slopes.row(j)[k]; p.isControl(int(e.Col)) && curves[c] > 0 {
					moved[e.Row] += s.h * slope * change(phase, j, c)
					haste[e.Row] += finite.Or(math.Abs(slope)*t.sizes.signals[e.Col]/t.sizes.signals[e.Row], 0)
				}
			}
			if t.holdsControls && s.to < 1 {
				continue
			}
			for i, x := range moved {
				if x == 0 {
					continue
				}
				moved[i] /= 1 + g.decay(j, i)
				earlier[i] /= 1 + g.decay(j, i)
				off := math.Abs(moved[i])
				if response != nil {
					off = max(off, min(math.Abs(earlier[i]+moved[i]), math.Abs(response(phase, j+1, i))))
				}
				err := relative(off, t.sizes.signals[i]) / max(1, haste[i]/brief)
				t.states[i].error = max(t.states[i].error, err)
				t.states[i].note(err, g.time(s.interval, s.to))
				g.raise(s.interval, err)
			}
		}
	}
}
