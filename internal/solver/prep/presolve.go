package prep

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// presolved records what the presolve did.
type presolved struct {
	// Contradiction, if not empty, says why no point can be feasible.
	Contradiction string

	singletons []singleton
	ignored    []int32 // rows with no bounds left
	free       []int32 // for each row: its one free variable, noVariable or manyVariables
	slope      []float64
	probe      Point
	spans      []span

	// The entries in absent variables and rows. No step depends on them, so
	// they may be infinite, as the slope of a root is at a fixed zero. The
	// Jacobian's are sorted by rows.
	idleJacobian, idleHessian []int32
}

// singleton is a linear row that became bounds on its one free variable, or on one
// of those that it forces.
type singleton struct {
	row, variable          int32
	slope                  float64
	givesLower, givesUpper bool
	lower, upper           float64 // of the variable, before
}

const noVariable, manyVariables = -1, -2

// tolerates reports whether a value may miss a bound by so much. That is a tenth of
// what the test for optimality allows, and enough for constants written in decimals.
func (p *Problem) tolerates(miss, bound float64) bool {
	const written = 1e-9
	most := max(written, 10*min(p.Options.Tol, defaultTol)) * max(1, math.Abs(bound))
	if absolute := p.Options.Unscaled.Violation; absolute > 0 {
		most = min(most, absolute)
	}
	return miss <= most
}

// presolve turns linear rows with one free variable into bounds, and drops
// rows with none, for as long as that fixes more variables.
func (p *Problem) presolve() {
	p.Contradiction, p.singletons = "", p.singletons[:0]
	p.objective, p.rows = 1, p.rows[:0]
	crossed := vector.MaxDifference(p.Lower, p.Upper) > 0
	for i := 0; i < len(p.Lower) && crossed; i++ {
		if lo := p.Lower[i]; lo > p.Upper[i] {
			if !p.tolerates(lo-p.Upper[i], lo) {
				p.contradict(i, lo, p.Upper[i], "")
			}
			p.narrow(i, lo, p.Upper[i])
		}
	}
	const mostPasses = 8 // a chain of rows that each fix the next would cost one pass a row
	for pass, fixed := 0, true; fixed && pass < mostPasses && p.Contradiction == ""; pass++ {
		fixed = p.findSimpleRows() && p.removeSimpleRows()
		fixed = p.fixForced() || fixed
	}
}

func (p *Problem) unbounded(i int) bool {
	return math.IsInf(p.Lower[i], -1) && math.IsInf(p.Upper[i], 1)
}

// findSimpleRows fills free, and reports whether any row can be removed.
func (p *Problem) findSimpleRows() (found bool) {
	free, lower, upper := p.free, p.Lower, p.Upper
	for i := range free {
		free[i] = noVariable
	}
	for _, e := range p.Jacobian[p.markChainRows():] {
		switch one := &free[e.Row]; {
		case *one == manyVariables || *one == e.Col || lower[e.Col] == upper[e.Col]:
		case *one == noVariable:
			*one = e.Col
		default:
			*one = manyVariables
		}
	}
	for i, one := range free {
		switch {
		case one == manyVariables:
		case p.unbounded(p.N+i) || (one >= 0 && (len(p.shape.Linear) == 0 || !p.shape.Linear[i])):
			free[i] = manyVariables
		default:
			found = true
		}
	}
	return found
}

// markChainRows marks the rows of the chains as not simple, unless they are empty, and
// returns how many entries that has dealt with. Missing a simple one does no harm.
func (p *Problem) markChainRows() (entries int) {
	for _, c := range p.Chains {
		for term, t := range c.Terms {
			first := p.free[t.FirstRow:][:c.Len()*t.Rows]
			for i := 0; i < t.Rows && term == 0; i++ { // these have the links
				first[i] = manyVariables
			}
			for _, e := range t.Jacobian {
				first[e.Row] = manyVariables
			}
			for done := t.Rows; done < len(first); done *= 2 {
				copy(first[done:], first[:done])
			}
		}
	}
	entries, _ = p.InChains()
	return entries
}

// removeSimpleRows reports whether it fixed a variable.
func (p *Problem) removeSimpleRows() (fixed bool) {
	at := p.evaluateProbe(false)
	for i, j := range p.free {
		switch c, slope := at.C[i], p.slope[i]; {
		case j == manyVariables || c-c != 0 || slope-slope != 0:
			continue
		case j == noVariable || slope == 0:
			if bound := p.Clip(p.N+i, c); !p.tolerates(math.Abs(c-bound), bound) {
				p.Contradiction = fmt.Sprintf("%s is fixed at %.6g, outside its bounds [%g, %g]", p.Name(p.N+i), c, p.Lower[p.N+i], p.Upper[p.N+i])
				return false
			}
		default:
			p.removeSingleton(i, int(j), slope, c-slope*at.X[j])
			fixed = fixed || p.Lower[j] == p.Upper[j]
		}
		p.Lower[p.N+i], p.Upper[p.N+i] = math.Inf(-1), math.Inf(1)
	}
	return fixed
}

// removeSingleton turns row i, which is offset + slope x[j], into bounds on x[j].
// Where the two barely conflict, it is the row that is missed.
func (p *Problem) removeSingleton(i, j int, slope, offset float64) {
	lo, hi := (p.Lower[p.N+i]-offset)/slope, (p.Upper[p.N+i]-offset)/slope
	lo, hi = min(lo, hi), max(lo, hi)
	p.singletons = append(p.singletons, singleton{int32(i), int32(j), slope, lo > p.Lower[j], hi < p.Upper[j], p.Lower[j], p.Upper[j]})
	if gap := max(lo-p.Upper[j], p.Lower[j]-hi); gap > 0 {
		x := p.Clip(j, lo)
		if !p.tolerates(gap*math.Abs(slope), offset+slope*x) && gap > roundings*math.Abs(x) {
			p.contradict(j, max(lo, p.Lower[j]), min(hi, p.Upper[j]), ", given "+p.Name(p.N+i))
		}
	}
	p.narrow(j, p.Clip(j, lo), p.Clip(j, hi))
}

// unpin moves each variable that a row has fixed on one of its own bounds a hair
// inside it, and reports whether there was one. A flow that is switched off is
// fixed so, and the likes of x log x have a limit there but no value.
func (p *Problem) unpin() (moved bool) {
	const hair = 1e-12
	for _, s := range p.singletons {
		j := s.variable
		x := p.Lower[j]
		step := hair * max(1, math.Abs(x)) / max(1, math.Abs(s.slope))
		switch {
		case x != p.Upper[j] || s.upper-s.lower <= 2*step:
			continue
		case x == s.lower:
			x = max(x+step, math.Nextafter(x, s.upper))
		case x == s.upper:
			x = min(x-step, math.Nextafter(x, s.lower))
		default:
			continue
		}
		p.Lower[j], p.Upper[j], moved = x, x, true
	}
	return moved
}

// evaluateProbe finds the value and the slope of each simple row, at a point
// where the variables of singleton rows are as near zero as their bounds allow. It
// finds the whole Jacobian if there is such a row, or slopes are asked for.
func (p *Problem) evaluateProbe(slopes bool) *Point {
	if p.probe.X == nil {
		p.probe, p.slope = p.NewPoint(false), make([]float64, p.M)
	}
	at := &p.probe
	copy(at.X, p.start())
	for _, j := range p.free {
		if j >= 0 {
			at.X[j], slopes = 0, true
		}
	}
	for j, x := range at.X {
		at.X[j] = min(max(x, p.Lower[j]), p.Upper[j])
	}
	p.evaluations++
	p.user.Values(at.C, at.X)
	clear(p.slope)
	if slopes {
		p.user.Derivatives(at.Derivatives, at.X, 0, at.Y)
		for k, e := range p.Jacobian {
			if p.free[e.Row] == e.Col {
				p.slope[e.Row] += at.Jacobian[k]
			}
		}
	}
	return at
}

// contradict records that a variable or row has no room, unless another has none.
func (p *Problem) contradict(i int, lo, hi float64, cause string) {
	if p.Contradiction != "" {
		return
	}
	digits := 6
	for digits < 17 && fmt.Sprintf("%.*g", digits, lo) == fmt.Sprintf("%.*g", digits, hi) {
		digits++
	}
	p.Contradiction = fmt.Sprintf("%s must be at least %.*g and at most %.*g%s", p.Name(i), digits, lo, digits, hi, cause)
}

// narrow gives a variable or row new bounds, which fix it if they leave no room.
func (p *Problem) narrow(i int, lo, hi float64) {
	if hi-lo <= 1e-14*max(math.Abs(lo), math.Abs(hi)) && !math.IsInf(hi-lo, 0) {
		lo, hi = (lo+hi)/2, (lo+hi)/2
	}
	p.Lower[i], p.Upper[i] = lo, hi
}

// markAbsent sets Absent, Equation and what follows from them, given the bounds, and reports any change.
func (p *Problem) markAbsent() (changed bool) {
	p.ignored, p.inequalities, p.Bounded, p.Bounds = p.ignored[:0], p.inequalities[:0], p.Bounded[:0], 0
	vector.AtLeast(p.perWeight, leastWeight, p.Weight)
	vector.Reciprocal(p.perWeight, 1, p.perWeight)
	changed = p.markVariables()
	changed = p.markRows() || changed
	if changed {
		var jacobian, hessian int
		if p.ChainsAvoid(p.Absent) {
			jacobian, hessian = p.InChains()
		}
		p.idleJacobian, p.idleHessian = p.idle(p.Jacobian, jacobian, p.Absent[p.N:]), p.idle(p.Hessian, hessian, p.Absent)
		slices.SortFunc(p.idleJacobian, func(a, b int32) int { return int(p.Jacobian[a].Row - p.Jacobian[b].Row) })
	}
	return changed
}

// finiteBounds returns their number.
func finiteBounds(lo, hi float64) int {
	return count(lo >= -math.MaxFloat64) + count(hi <= math.MaxFloat64)
}

func (p *Problem) markVariables() (changed bool) {
	n := p.N
	upper, present, absent, bounded, total := p.Upper[:n], p.Present[:n], p.Absent[:n], p.Bounded, 0
	for j, lo := range p.Lower[:n] {
		fixed := lo == upper[j]
		if fixed != absent[j] {
			absent[j], p.Equation[j], changed = fixed, fixed, true
		}
		present[j] = 1
		if fixed {
			present[j], p.perWeight[j] = 0, 0
		} else if bounds := finiteBounds(lo, upper[j]); bounds > 0 {
			bounded, total = append(bounded, int32(j)), total+bounds
		}
	}
	p.Bounded, p.Bounds = bounded, total
	return changed
}

func (p *Problem) markRows() (changed bool) {
	lower := p.Lower[p.N:]
	upper, equation, absent := p.Upper[p.N:][:len(lower)], p.Equation[p.N:][:len(lower)], p.Absent[p.N:][:len(lower)]
	for i, lo := range lower {
		equal, bounds := lo == upper[i], finiteBounds(lo, upper[i])
		if equal != equation[i] || (bounds == 0) != absent[i] {
			equation[i], absent[i], changed = equal, bounds == 0, true
		}
		if equal {
			continue
		}
		p.inequalities = append(p.inequalities, int32(i))
		if bounds == 0 {
			p.ignored = append(p.ignored, int32(i))
		} else {
			p.Bounded, p.Bounds = append(p.Bounded, int32(p.N+i)), p.Bounds+bounds
		}
	}
	return changed
}

// count returns 1 for what holds, and otherwise 0.
func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

func (p *Problem) idle(entries []nlp.Entry, first int, absentRow []bool) (idle []int32) {
	absent := p.Absent
	for k, e := range entries[first:] {
		if absentRow[e.Row] || absent[e.Col] {
			idle = append(idle, int32(first+k))
		}
	}
	return idle
}

// tame clears the derivatives in absent variables and rows that are not finite.
func (p *Problem) tame(d *nlp.Derivatives) {
	for _, k := range p.idleJacobian {
		if v := d.Jacobian[k]; v-v != 0 {
			d.Jacobian[k] = 0
		}
	}
	if d.Hessian != nil {
		for _, k := range p.idleHessian {
			d.Hessian[k] = 0
		}
	}
	if !finite(d.Gradient) {
		for j := range d.Gradient {
			if p.Absent[j] {
				d.Gradient[j] = 0
			}
		}
	}
}

// postsolve hands the multipliers of bounds back to the rows that they came
// from, the last removed first.
func (p *Problem) postsolve(y, z []float64) {
	for _, s := range slices.Backward(p.singletons) {
		if pressure := z[s.variable]; (pressure > 0 && s.givesLower) || (pressure < 0 && s.givesUpper) {
			y[s.row], z[s.variable] = y[s.row]-pressure/s.slope, 0
			p.chargeFixed(s, -pressure/s.slope, z)
		}
	}
}

// chargeFixed passes a removed row's multiplier on to its variables that were
// already fixed when it was removed.
func (p *Problem) chargeFixed(s singleton, y float64, z []float64) {
	for _, k := range p.entriesOfRemoved(s.row) {
		if j := p.Jacobian[k].Col; j != s.variable {
			z[j] += y * p.probe.Jacobian[k]
		}
	}
}

// entriesOfRemoved returns the Jacobian's entries in an absent row.
func (p *Problem) entriesOfRemoved(row int32) []int32 {
	find := func(row int32) int {
		i, _ := slices.BinarySearchFunc(p.idleJacobian, row, func(k, row int32) int { return int(p.Jacobian[k].Row - row) })
		return i
	}
	return p.idleJacobian[find(row):find(row+1)]
}
