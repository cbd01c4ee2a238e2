package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
)

// The claimed costates are tested by the residuals of the conditions that define
// them. Each is averaged over an interval, since impulses make it swing within one. It
// is relative to the costates' own size, and reaches the objective at second order.

// residual is that of one condition, by phase and interval.
type residual struct {
	subject string
	parts   [][]float64
	total   float64
}

func (t *trial) newResidual(subject string) residual {
	r := residual{subject: subject}
	for _, g := range t.grids {
		r.parts = append(r.parts, make([]float64, len(g.blame)))
	}
	return r
}

// judge makes a finding of a residual, given the error that it stands for.
func (t *trial) judge(r residual, err float64) {
	var at tally
	for phase, parts := range r.parts {
		for k, part := range parts {
			at.note(math.Abs(part), t.grids[phase].time(k, 0.5))
		}
	}
	for phase, parts := range r.parts {
		for k, part := range parts {
			t.grids[phase].raise(k, min(err, 1)*part*part/(at.largest*at.largest))
		}
	}
	t.find(r.subject, err, at.time)
}

// judgeCostates tests the adjoint equations, with the conditions at the ends, joints
// and waypoints, and the stationarity in the controls and params.
//
// If backed says that a Newton step finds the true gain, it need only catch gross errors.
func (t *trial) judgeCostates(backed bool) {
	// The objective is taken to have this curvature, in units of the costates' size.
	slight, curvature := 0.0, 0.5
	if backed {
		slight, curvature = 0.01, 50
	}
	q, s := t.linearise().problem, t.statement
	var residuals []residual
	pull := 1.0
	for i := range s.signals {
		if i < s.states {
			residuals, pull = append(residuals, t.adjointResidual(i)), max(pull, t.costateSize(i))
		} else {
			residuals = append(residuals, t.controlResidual(i))
		}
	}
	test := func(r residual, size float64) {
		if share := r.total / size; !(share <= slight) {
			t.judge(r, share*share/2/curvature)
		}
	}
	for _, r := range residuals {
		test(r, pull)
	}
	// A state that dies away has a vast costate, which must not excuse a param that it hardly prices.
	for i, slot := range s.slots[:s.params] {
		price := finite.Or(t.priceOf(input{-1, i})*t.sizes.slotReaches[i]/t.sizes.slots[i]/q.objective, pull)
		test(residual{subject: "the stationarity in " + slot.symbol.Name, total: q.gradient[t.linear.slots[i]]}, min(pull, max(price, 1)))
	}
}

// costateSize returns what a state is worth if it moves as far as it does, relative to the objective.
func (t *trial) costateSize(state int) (size float64) {
	for _, g := range t.grids {
		var mean float64
		for j, s := range g.steps {
			mean += s.h * math.Abs(g.middles.row(j)[g.phase.costateIn(state)])
		}
		size = max(size, mean)
	}
	return size * t.sizes.reaches[state] / t.linear.problem.objective
}

// adjointResidual integrates that of a state backwards. At an end where a state
// touches a limit, an impulse of any order may act, so the condition there is not tested.
func (t *trial) adjointResidual(state int) residual {
	q, r := t.linear.problem, t.newResidual("the costate of "+t.statement.signals[state].Name)
	handed := make([]float64, 1+len(t.grids)) // to the start, and to the end of each phase
	for phase, g := range slices.Backward(t.grids) {
		integrated := handed[1+phase]
		atNode := func(node int) float64 {
			if (node == 0 || node == len(g.steps)) && g.touches(node) || node == len(g.steps) && t.touchesNext(phase) {
				return 0
			}
			return q.gradient[t.linear.phases[phase].states[node]+state]
		}
		for j, s := range slices.Backward(g.steps) {
			integrated = (integrated + atNode(j+1)) / (1 + g.decay(j, state))
			r.parts[phase][s.interval] += s.h * integrated
		}
		handed[1+t.statement.model.Before(phase)] += integrated + atNode(0)
		r.total += floats.Norm(r.parts[phase], 1)
	}
	r.total += math.Abs(handed[0])
	return r
}

// touchesNext reports whether a limit on the states binds at the start of a phase that follows one.
func (t *trial) touchesNext(phase int) bool {
	return slices.ContainsFunc(t.grids, func(g *grid) bool { return t.statement.model.Before(g.index) == phase && g.touches(0) })
}

// touches reports whether a limit on the states binds at a node.
func (g *grid) touches(node int) bool {
	for l, limit := range g.phase.limits {
		if _, active := g.active(node, l); active && limit.onStates && limit.kind <= bound {
			return true
		}
	}
	return false
}

func (t *trial) controlResidual(control int) residual {
	q, r := t.linear.problem, t.newResidual("the stationarity in "+t.statement.signals[control].Name)
	for phase, g := range t.grids {
		for j, s := range g.steps {
			r.parts[phase][s.interval] += q.gradient[t.linear.phases[phase].controls[j]+control-g.phase.states]
		}
		r.total += floats.Norm(r.parts[phase], 1)
	}
	return r
}

// judgeHamiltonian tests that the Hamiltonian changes only as the time in it makes it.
// Any other change is the slope of the objective in a shift of all that happens there,
// as when a pulse comes too early. No small change of the controls imitates that shift,
// so the Newton step cannot see it.
func (t *trial) judgeHamiltonian() {
	r := t.newResidual("the timing of the controls")
	for phase, g := range t.grids {
		levels, size := make([]float64, len(g.blame)), t.report.Size
		var explained float64
		for j, s := range g.steps {
			h := g.hamiltonian.row(j)
			levels[s.interval] += h[level] - s.h*(explained+h[drift]-h[lateDrift])
			explained += h[drift]
		}
		size = max(size, g.hamiltonianSize)
		first := 0
		for k := 1; k <= len(levels); k++ {
			if k == len(levels) || g.interrupted(k) {
				r.total = max(r.total, relative(g.largestStep(r.parts[phase], levels, first, k), size))
				first = k
			}
		}
	}
	t.judge(r, r.total*r.total/2)
}

// interrupted reports whether the Hamiltonian is free to jump at the start of interval
// k, or in it or the one before: at a time that the model fixes, or on a kink.
func (g *grid) interrupted(k int) bool {
	p := g.phase
	for j := g.firstStep[k-1] + 1; j < g.firstStep[k+1]; j++ {
		if g.steps[j].pinned {
			return true
		}
		for l, limit := range p.limits {
			if limit.kind < onSurface {
				continue
			}
			side := p.signals + limit.index
			timed := limit.kind == onSurface && limit.onTime && g.middles.row(j)[side] != g.middles.row(j - 1)[side]
			if timed || limit.timed && math.Abs(g.value.row(j)[l]) <= activeShare*g.spread.row(j)[l] {
				return true
			}
		}
	}
	return false
}

// largestStep returns the largest difference between the Hamiltonian's means before
// and after a mesh point, from interval first up to end. levels holds its integral over each.
// The steps between neighbours go to dst.
func (g *grid) largestStep(dst, levels []float64, first, end int) (largest float64) {
	const least = 0.09 // the weight of a side that is too short to average errors away
	whole, width := floats.Sum(levels[first:end]), g.arc.tauAt(end-1, 1)-g.arc.start(first)
	var before float64
	for k := first; k < end-1; k++ {
		before += levels[k]
		share := g.arc.tauAt(k, 1) - g.arc.start(first)
		largest = max(largest, math.Abs(before-whole*share/width)/max(share*(width-share)/width, least))
		step := math.Abs(levels[k+1]/g.arc.width(k+1) - levels[k]/g.arc.width(k))
		dst[k], dst[k+1] = max(dst[k], step), step
	}
	return largest
}
