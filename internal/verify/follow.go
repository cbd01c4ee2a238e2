package verify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// A control that an equation mentions cannot be tried alone. The other controls and the
// algebraic variables of the equations then follow it, by the Gauss-Newton method: each
// step is the least change, for their sizes, that meets the linearised equations.

// follower holds the equations of a phase that mention controls.
type follower struct {
	// equations lists their limits, and entries, for each tied control, its part of the jacobian in them.
	equations []int
	entries   [][]equationEntry

	// lost marks the lanes that break them, and largest holds each one's largest miss.
	lost    [tape.Width]bool
	largest []tape.Lanes

	normal         dense.Mat
	swaps          []int32
	misses, spares []float64
}

// equationEntry is entry k of a phase's jacobian, which lies in one of the equations.
type equationEntry struct{ equation, k int }

func newFollower(p *phase) *follower {
	f := &follower{entries: make([][]equationEntry, p.signals)}
	for l, limit := range p.limits {
		if !limit.equation() || limit.onStates {
			continue
		}
		row := p.flows() + l
		for k := p.rowStart[row]; k < p.rowStart[row+1]; k++ {
			if c := int(p.jacobian[k].Col); p.isControl(c) {
				f.entries[c] = append(f.entries[c], equationEntry{len(f.equations), k})
			}
		}
		f.equations = append(f.equations, l)
	}
	n := len(f.equations)
	f.normal, f.swaps = dense.Mat{Data: make([]float64, n*n), Stride: n}, make([]int32, n)
	f.largest, f.misses, f.spares = make([]tape.Lanes, n), make([]float64, n), make([]float64, 2*n)
	return f
}

// follow makes each lane keep the equations as the present controls do, with the swept
// control held, and marks those where that fails.
func (s *search) follow() {
	const mostSteps, closely = 16, 1e-11 // of the largest miss on the way
	const nudge = 0.1                    // of a control's reach
	p, f := s.p, s.follower
	clear(f.largest)
	for c, entries := range f.entries { // on a circle, a control at 0 has no slope to follow by
		if len(entries) > 0 && c != s.swept && s.t.statement.signals[c].Kind == model.Control {
			floats.AddConst(nudge*s.reach(c), p.hamiltonian.In(c)[:])
		}
	}
	for range mostSteps {
		s.takeSides()
		p.hamiltonian.Run(tape.Width)
		for lane := range tape.Width {
			f.lost[lane] = false
			for i, l := range f.equations {
				miss := math.Abs(s.values[l] - p.hamiltonian.Out(1 + l)[lane])
				f.largest[i][lane] = max(f.largest[i][lane], finite.Or(miss, 0), s.g.spread.row(s.step)[l])
				f.lost[lane] = f.lost[lane] || !(miss <= closely*f.largest[i][lane])
			}
		}
		if !slices.Contains(f.lost[:], true) {
			return
		}
		for i := range p.inputs() {
			*p.slopes.In(i) = *p.hamiltonian.In(i)
		}
		p.slopes.Run(tape.Width)
		for lane, lost := range f.lost {
			if lost {
				s.followIn(lane)
			}
		}
	}
}

// followIn takes one step in a lane.
func (s *search) followIn(lane int) {
	p, f, n := s.p, s.follower, len(s.follower.equations)
	slope := func(c int, e equationEntry) float64 {
		if c == s.swept {
			return 0
		}
		return s.reach(c) * p.slopes.Out(e.k)[lane]
	}
	clear(f.normal.Data)
	for c, entries := range f.entries {
		for _, a := range entries {
			for _, b := range entries {
				f.normal.Data[a.equation*n+b.equation] += slope(c, a) * slope(c, b)
			}
		}
	}
	for i, l := range f.equations { // equations may repeat each other, or have no follower
		f.normal.Data[i*n+i] = cmp.Or(f.normal.Data[i*n+i]*(1+1000*epsilon), 1)
		f.misses[i] = s.values[l] - p.hamiltonian.Out(1 + l)[lane]
	}
	if !dense.LU(f.normal, n, n, f.swaps, f.spares) {
		return
	}
	dense.SolveLU(f.misses, f.normal, f.swaps)
	for c, entries := range f.entries {
		lo, hi := p.signalBounds(c)
		for _, e := range entries {
			p.hamiltonian.In(c)[lane] += s.reach(c) * slope(c, e) * f.misses[e.equation]
		}
		if len(entries) > 0 {
			p.hamiltonian.In(c)[lane] = min(max(p.hamiltonian.In(c)[lane], lo), hi)
		}
	}
}
