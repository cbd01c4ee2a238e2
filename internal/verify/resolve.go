package verify

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// A quadrature sees a formula only at its points, and so can step over a narrow
// feature. But such a feature always comes from an elementary function whose argument
// passes quickly through the range where it bends, from a kink, or from a table. So
// each interval is bisected until interval arithmetic shows that, on every piece,
// each function's argument stays within a fraction of its radius of convergence. The
// formulas are then close to polynomials of low degree there.

const (
	// mostPieces bounds the work on one interval. Interval arithmetic overestimates,
	// and on some formulas never closes in; those end up finely sampled.
	mostPieces = 512
	// narrowest is the share of a phase to which a jump is located.
	narrowest = 1e-12
	// opaqueSamples is the least number of pieces in a phase that calls a Go function.
	opaqueSamples = 512
)

// resolver cuts the intervals of one phase into pieces.
type resolver struct {
	phase *phase
	g     *sym.Graph
	// watched lists the operations that can make a feature.
	watched []sym.ID
	bounds  *interval.Evaluator
	// signals lists those that the watched operations depend on, and vars their
	// variables and then tau.
	signals []int
	vars    []sym.ID
	// peaks holds the bounds over the whole phase of each watched node, and then of each height.
	peaks []interval.Interval
	// inLimit marks the surfaces on which a limit has a kink.
	inLimit []bool
	// roughness holds that of the lines which the present arc has met.
	roughness map[gridLine]float64

	cuts      [][]cut
	now, next []box
	memory    []float64
}

// box is a piece of an interval, with Bernstein's coefficients of each signal on it.
type box struct {
	from, to float64
	at       int // where those start in memory
	bends    bool
}

// cut is the end of a piece, as a share of its interval.
type cut struct {
	at   float64
	jump bool // a formula may jump there
	// blind says that the work ran out on a piece from here which may hide a pulse.
	blind bool
}

// trouble is why a box must be split.
type trouble int

const (
	none trouble = iota
	bends
	kinks
	jumps
	pulses // a jump beside a surface, as in a formula of mod(x, period)
)

func newResolver(p *phase, vars, flows []sym.ID) *resolver {
	g := p.scope.g
	r := &resolver{phase: p, g: g, roughness: map[gridLine]float64{}}
	formulas := slices.Clone(flows)
	var bodies []sym.ID
	for _, l := range p.limits {
		formulas = append(formulas, l.exact)
		if l.kind == stated {
			bodies = append(bodies, l.body)
		}
	}
	limited := g.Inputs(bodies...)
	moves := g.Dependents(vars...)
	for _, id := range g.Reach(formulas...) {
		n := g.Node(id)
		switch n.Op {
		case sym.OpNum, sym.OpVar, sym.OpList, sym.OpPick, sym.OpNeg, sym.OpAdd, sym.OpSub, sym.OpMul, sym.OpGate, sym.OpIf, sym.OpEqual:
		default:
			if moves[id] && !switching.IsKink(n.Op) && (n.Op != sym.OpDiv || moves[n.Args[1]]) {
				r.watched = append(r.watched, id)
			}
		}
	}
	roots := slices.Clone(r.watched)
	for _, f := range p.scope.surfaces {
		roots = append(roots, f.exact, f.spread)
		r.inLimit = append(r.inLimit, slices.Contains(limited, f.side))
	}
	inputs := g.Inputs(roots...)
	for i, id := range vars[:p.signals] {
		if slices.Contains(inputs, id) {
			r.signals, r.vars = append(r.signals, i), append(r.vars, id)
		}
	}
	r.vars = append(r.vars, vars[p.signals])
	r.bounds, r.peaks = interval.NewEvaluator(g, roots...), make([]interval.Interval, len(r.watched)+p.sides)
	return r
}

func (r *resolver) load(uniforms []sym.ID, values []float64) {
	for i, id := range uniforms {
		r.bounds.Values[id] = interval.Point(values[i])
	}
}

// resolve returns the cuts inside each interval of an arc, and at its ends if a
// formula may jump there.
func (r *resolver) resolve(a *arc, tol float64) [][]cut {
	r.cuts = slices.Grow(r.cuts[:0], a.intervals())[:a.intervals()]
	cuts := r.cuts
	clear(cuts)
	if len(r.peaks) == 0 {
		return cuts
	}
	clear(r.peaks)
	clear(r.roughness)
	var doubtful []int
	for k := range cuts {
		r.enclose(a, k, r.whole(a, k))
		if r.inspect(a.width(k), 0, tol) != none {
			doubtful = append(doubtful, k)
		}
		for i := range r.peaks {
			if v := r.bounds.Values[r.node(i)]; finite.Is(v.Width()) {
				r.peaks[i] = r.peaks[i].Join(v)
			}
		}
	}
	for _, k := range doubtful {
		cuts[k] = r.bisect(a, k, tol)
	}
	return cuts
}

func (r *resolver) node(peak int) sym.ID {
	if peak < len(r.watched) {
		return r.watched[peak]
	}
	return r.phase.scope.surfaces[peak-len(r.watched)].exact
}

// whole returns the box of interval k, and forgets all others.
func (r *resolver) whole(a *arc, k int) box {
	n := a.samples(k)
	r.memory = slices.Grow(r.memory[:0], n*len(r.signals))[:n*len(r.signals)]
	for j, i := range r.signals {
		a.basis(k).bernstein(r.memory[j*n:][:n], a.in(a.signals[i], k))
	}
	return box{to: 1}
}

// enclose bounds the formulas over a box. A polynomial lies between its least and
// its largest Bernstein coefficient.
func (r *resolver) enclose(a *arc, k int, b box) {
	n := a.samples(k)
	for j, i := range r.signals {
		coefficients := r.memory[b.at+j*n:][:n]
		r.bounds.Values[r.vars[j]] = interval.Interval{Lo: a.clip(i, slices.Min(coefficients)), Hi: a.clip(i, slices.Max(coefficients))}
	}
	r.bounds.Values[r.vars[len(r.signals)]] = interval.Interval{Lo: a.tauAt(k, b.from), Hi: a.tauAt(k, b.to)}
	r.bounds.Run()
}

// bisect goes level by level, so that a wide doubt cannot starve a narrow one.
func (r *resolver) bisect(a *arc, k int, tol float64) (cuts []cut) {
	const parts = 4 // of a piece that is only just resolved
	r.now = append(r.now[:0], r.whole(a, k))
	for pieces := 1; len(r.now) > 0; r.now, r.next = r.next, r.now {
		r.next = r.next[:0]
		for _, b := range r.now {
			r.enclose(a, k, b)
			width := (b.to - b.from) * a.width(k)
			why := r.inspect(width, 1, tol)
			if why != none && width > narrowest && pieces < mostPieces {
				r.next = append(r.next, r.split(b, a.samples(k), why == bends)...)
				pieces++
				continue
			}
			cuts = append(cuts, cut{at: b.from, jump: why >= jumps && width <= narrowest, blind: why == pulses && width > narrowest})
			for part := 1; part < parts && b.bends; part++ {
				cuts = append(cuts, cut{at: b.from + (b.to-b.from)*float64(part)/parts})
			}
		}
	}
	slices.SortFunc(cuts, func(a, b cut) int { return cmp.Compare(a.at, b.at) })
	return cuts
}

// split halves a box, by de Casteljau's algorithm. The left half takes its memory.
func (r *resolver) split(b box, n int, bends bool) []box {
	size, middle := n*len(r.signals), (b.from+b.to)/2
	right := len(r.memory)
	r.memory = append(r.memory, r.memory[b.at:][:size]...)
	for at := 0; at < size; at += n {
		left, work := r.memory[b.at+at:][:n], r.memory[right+at:][:n]
		for level := 1; level < n; level++ {
			for i := range n - level {
				work[i] = (work[i] + work[i+1]) / 2
			}
			left[level] = work[0]
		}
	}
	return []box{{b.from, middle, b.at, bends}, {middle, b.to, right, bends}}
}

// inspect returns the worst trouble in the box last enclosed, which takes a share
// of the phase. With a trust of 1, trouble that is tiny beside the peaks is let pass.
func (r *resolver) inspect(width, trust, tol float64) (worst trouble) {
	negligible := trust * tol / 1000
	for i, id := range r.watched {
		worst = max(worst, r.inspectNode(id, width, negligible*r.peaks[i].Most(), tol))
	}
	steps := worst == jumps
	for i, f := range r.phase.scope.surfaces {
		height, peak := r.bounds.Values[f.exact], r.peaks[len(r.watched)+i]
		band := onSurfaceShare * tol * finite.Or(r.bounds.Values[f.spread].Least(), 0)
		switch {
		case height.Lo >= -band || height.Hi <= band:
		case steps:
			return pulses
		case f.jumps:
			worst = jumps
		case r.inLimit[i]: // it may peak there, and a miss counts however briefly it lasts
			worst = max(worst, kinks)
		case !(height.Width()*width <= negligible*min(peak.Hi, -peak.Lo)):
			worst = max(worst, kinks)
		}
	}
	return worst
}

func (r *resolver) inspectNode(id sym.ID, width, negligible, tol float64) trouble {
	const underflow, saturated = -700, 20
	n, v := r.g.Node(id), r.bounds.Values
	if n.Op == sym.OpCall {
		return r.inspectCall(r.g.Called(id), width, tol)
	}
	a, b, result := v[n.Args[0]], v[n.Args[1]], v[id]
	var fine bool
	switch n.Op {
	case sym.OpFloor:
		if result.Width() > 0 {
			return jumps
		}
		return none
	case sym.OpExp:
		fine = a.Hi < underflow || a.Width() <= 1.5-min(a.Hi, 0)/4
	case sym.OpSin, sym.OpCos, sym.OpSinh, sym.OpCosh:
		fine = a.Width() <= 2
	case sym.OpDiv:
		fine = b.Width() <= b.Least()/2
	case sym.OpLog:
		fine = a.Width() <= a.Least()/2
	case sym.OpSqrt, sym.OpPow:
		fine = result.Width() <= result.Least()/2 || result.Most()*width <= negligible || result.Most() <= 1000*negligible
	case sym.OpTan, sym.OpAsin, sym.OpAcos, sym.OpAcosh, sym.OpAtanh, sym.OpAtan2:
		fine = result.Width() <= (1+result.Least())/2
	case sym.OpAtan, sym.OpAsinh:
		fine = a.Width() <= (1+a.Least())/2
	default: // a sigmoid
		fine = a.Least() > saturated || a.Width() <= 1+a.Least()/2
	}
	if fine {
		return none
	}
	return bends
}

// inspectCall lets a piece cross a line of a table's grid only if the break in the
// table's derivatives there cannot matter to so short a piece.
func (r *resolver) inspectCall(c sym.Called, width, tol float64) trouble {
	table, ok := c.Func.(model.Gridded)
	if !ok {
		if width > 4./opaqueSamples {
			return bends
		}
		return none
	}
	for i, arg := range c.Args {
		a, grid := r.bounds.Values[arg], table.Grid(i)
		margin := narrowest * (grid[len(grid)-1] - grid[0])
		first, _ := slices.BinarySearch(grid, a.Lo+margin)
		for point := first; point < len(grid) && grid[point] < a.Hi-margin; point++ {
			if table.Smoothness() < 0 {
				return jumps
			}
			cell := (grid[min(point+1, len(grid)-1)] - grid[max(point-1, 0)]) / 2
			if !(r.roughnessAt(gridLine{table, i, point})*math.Pow(a.Width()/cell, float64(table.Smoothness()+2)) <= 100*tol) {
				return kinks
			}
		}
	}
	return none
}

// gridLine is where an argument of a table is at a point of its grid.
type gridLine struct {
	table      model.Gridded
	arg, point int
}

func (r *resolver) roughnessAt(l gridLine) float64 {
	roughness, known := r.roughness[l]
	if !known {
		roughness = l.table.Roughness(l.arg, l.point)
		r.roughness[l] = roughness
	}
	return roughness
}
