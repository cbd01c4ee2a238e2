package verify

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
)

// findEndlessControl looks for a control that has run far up an asymptote, as u does in tanh(u)
// if nothing bounds it. Little is then left to gain, but no control gains it all.
func (t *trial) findEndlessControl() {
	if !t.hasCostates || t.isRefused() {
		return
	}
	for _, g := range t.grids {
		p := g.phase
		s := search{t: t, g: g, p: p, inputs: make([]float64, p.inputs()), swept: -1}
		for c := p.states; c < p.signals && p.hamiltonian != nil; c++ {
			for k := 0; k < len(g.gain) && p.wavy[c] && !p.tied[c]; k++ {
				s.step = (g.firstStep[k] + g.firstStep[k+1]) / 2
				copy(s.inputs, g.middles.row(s.step))
				if s.saturation(c)*g.arc.width(k) > t.tol*t.report.Size {
					t.report.Endless = t.statement.signals[c].Name
					t.find("the control "+t.report.Endless, 1, g.time(k, 0.5))
					return
				}
			}
		}
	}
}

// saturation returns how far the Hamiltonian falls as a control goes from zero to far beyond
// its value, if it is on an asymptote there. Otherwise it returns 0.
func (s *search) saturation(c int) float64 {
	// The control is tried on a ladder. A level stretch behind a kink is reached in one
	// rung. On an asymptote, at least two leave only a little to gain, and the next ones less.
	const rung, present, last, far, little, less = 1.4, 11, tape.Width - 1, 1000, 1e-3, 0.9
	p, m, u := s.p, s.p.hamiltonian, s.inputs[c]
	lo, hi := p.signalBounds(c)
	if !(lo < far*u && far*u < hi) {
		return 0
	}
	s.start()
	values := m.In(c)
	for lane, value := 1, u*math.Pow(rung, 1-present); lane < last; lane, value = lane+1, value*rung {
		values[lane] = min(max(value, lo), hi)
	}
	values[0], values[last] = min(max(0, lo), hi), far*u
	s.run()
	levels := m.Out(0)
	whole, rounding := levels[0]-levels[last], 1000*epsilon*max(math.Abs(levels[0]), math.Abs(levels[last]))
	nearing := 0
	for lane, level := range levels {
		left := level - levels[last]
		if !(left >= -rounding) || lane >= present && (left > little*whole || !s.allows(lane)) {
			return 0
		}
		if lane < last-1 && left > rounding && left < little*whole && levels[lane+1]-levels[last] < less*left {
			nearing++
		}
	}
	if nearing < 2 {
		return 0
	}
	return whole
}
