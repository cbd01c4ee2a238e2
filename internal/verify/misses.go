package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
)

// miss is the worst of a limit in a phase.
type miss struct {
	error, time float64
	side        int // 0 for the lower bound
}

// addLimits records the limits at their sites, and looks for misses between them.
func (w *sweep) addLimits(batch []point) {
	g, p := w.g, w.p
	for l, limit := range p.limits {
		values, spreads, multipliers := p.first.Out(p.flows()+l), p.gauges.Out(l), p.first.In(p.multiplierIn(l))
		if limit.kind == bound && limit.onStates { // the formulas have seen it within its bounds
			values = w.lanes(limit.index)
		}
		for lane, pt := range batch {
			at, share := pt.step*len(p.limits)+l, pt.weight/g.steps[pt.step].h
			if limit.onStates {
				at, share = at+int(pt.passed+0.5)*len(p.limits), 0
				if pt.passed == 1 || pt.passed == 0 && pt.step == 0 {
					share = 1
				}
			}
			if share > 0 {
				g.value.data[at] += share * values[lane]
				g.spread.data[at] += share * finite.Or(spreads[lane], 0)
			}
			if mass := pt.weight * multipliers[lane]; mass != 0 {
				g.mass.data[at] += mass
				g.work.data[at] += mass * values[lane]
			}
		}
		held := limit.kind == bound && !limit.onStates && g.arc.holds(p, limit.index)
		for first := 0; first < len(batch) && limit.kind <= bound && !held; first += piecePoints {
			w.search(l, batch[first:][:piecePoints], values[first:][:piecePoints], spreads[first:][:piecePoints])
		}
		if held && w.t.scope == Trajectory {
			w.searchRows(l, batch, spreads)
		}
	}
}

// searchRows notes how far a control misses its bounds at the mesh points, which are the
// rows of a table. Only between them is it taken to be held within its bounds.
func (w *sweep) searchRows(l int, batch []point, spreads *tape.Lanes) {
	for lane, pt := range batch {
		if pt.at == 0 || pt.at == 1 {
			var level [piecePoints]float64
			floats.AddConst(w.lanes(w.p.limits[l].index)[lane], level[:])
			first := lane / piecePoints * piecePoints
			w.search(l, batch[first:][:piecePoints], level[:], spreads[first:][:piecePoints])
		}
	}
}

// search notes how far a limit is missed on a piece.
func (w *sweep) search(l int, piece []point, values, spreads []float64) {
	g := w.g
	lo, hi := w.p.bounds(l)
	for side, bound := range [2]float64{lo, hi} {
		if math.IsInf(bound, 0) {
			continue
		}
		var excess [piecePoints]float64
		for i, value := range values {
			excess[i] = float64(2*side-1) * (value - bound)
		}
		by, at := peak(&excess)
		if math.IsNaN(by) {
			w.t.report.Undefined, by = true, math.Inf(1)
		}
		if by <= 0 {
			continue
		}
		size := w.t.sizes.ofLimit(g.index, l, finite.Or(slices.Max(spreads), 0)) + roundings*epsilon*math.Abs(bound)/w.t.tol
		err := relative(by, size)
		g.missed.row(w.k)[l] = max(g.missed.row(w.k)[l], min(by, size))
		g.raise(w.k, err)
		if by/size > g.worst[l].error || err > g.worst[l].error {
			g.worst[l] = miss{max(finite.Or(by/size, math.MaxFloat64), err), g.time(w.k, piece[at].at), side}
		}
	}
}

// peak returns the largest value on a piece, and the point nearest it. A parabola
// shows one that lies between the points. It is NaN if an inner point is.
func peak(values *[piecePoints]float64) (most float64, at int) {
	if math.IsNaN(values[1]) || math.IsNaN(values[2]) || math.IsNaN(values[3]) {
		return math.NaN(), piecePoints / 2
	}
	at = piecePoints / 2
	for i, value := range values {
		if value > values[at] {
			at = i
		}
	}
	i, x := min(max(at, 1), piecePoints-2), &lobattoPoints
	left, right := (values[i]-values[i-1])/(x[i]-x[i-1]), (values[i+1]-values[i])/(x[i+1]-x[i])
	bend := (right - left) / (x[i+1] - x[i-1])
	slope := left + bend*(x[i]-x[i-1])
	if top := x[i] - slope/(2*bend); bend < 0 && top > x[i-1] && top < x[i+1] {
		return max(values[at], finite.Or(summit(values, top, bend), values[i]-slope*slope/(4*bend))), at
	}
	return values[at], at
}

// summit returns the top of the polynomial through all the points of a piece, by a step
// of Newton's method from that of a parabola with the given leading coefficient.
func summit(values *[piecePoints]float64, top, bend float64) float64 {
	const h = 1e-3 // for a central difference
	at := func(x float64) float64 { return poly.Interpolate(lobattoPoints[:], values[:], min(max(x, 0), 1)) }
	slope := (at(top+h) - at(top-h)) / (2 * h)
	return max(at(top), at(top-slope/(2*bend)))
}

// findMisses turns the misses of the limits and of the conditions into findings.
func (t *trial) findMisses() {
	s := t.statement
	for _, g := range t.grids {
		for l, m := range g.worst {
			t.find(g.phase.limits[l].texts[m.side], m.error, m.time)
			if g.phase.limits[l].onStates && m.error > 0 {
				t.priceMisses(g, l)
			}
		}
		t.findBlindSpots(g)
		start, duration := g.phase.span()
		times := g.arc.from.Time
		off := max(math.Abs(times[0]-start), math.Abs(times[len(times)-1]-start-max(duration, 0)))
		t.find("the times of "+s.phaseName(g.index), relative(off, math.Abs(duration)+roundings*epsilon*math.Abs(start)/t.tol), start)
	}
	end := t.time(place{len(s.phases) - 1, 1})
	for i, c := range s.ends.conditions {
		if c.kind == stated {
			lo, value, hi := s.ends.condition(i)
			t.find(c.text, relative(max(lo-value, value-hi, 0), t.conditionSize(i)), end)
		}
	}
	if t.report.Undefined || finite.Not(s.ends.objective()) {
		t.report.Undefined = true
		for _, g := range t.grids {
			if k := slices.Index(g.blame, 1); k >= 0 {
				end = g.time(k, 0.5)
			}
		}
		t.find("a formula that has no value", 1, end)
	}
}

// findBlindSpots refuses the intervals that hold more pulses than could be located.
func (t *trial) findBlindSpots(g *grid) {
	last := -1
	for k, cuts := range g.cuts {
		if slices.ContainsFunc(cuts, func(c cut) bool { return c.blind }) {
			g.raise(k, 1)
			last = k
		}
	}
	if last >= 0 {
		t.find("a formula that switches too often for the mesh", 1, g.time(last, 0.5))
	}
}

// conditionSize returns the yardstick of condition i.
func (t *trial) conditionSize(i int) float64 {
	_, value, _ := t.statement.ends.condition(i)
	return t.statement.ends.spread(1+i, t.sizes.slots) + roundings*epsilon*math.Abs(value)/t.tol
}

// priceMisses adds what it would cost to mend the misses of a limit on states between
// its sites: about their size times the multipliers nearby.
func (t *trial) priceMisses(g *grid, l int) {
	masses := make([]float64, len(g.gain)+2)
	for site := range g.sites(l) {
		masses[1+g.intervalOf(site)] += math.Abs(g.mass.row(site)[l])
	}
	for k := range g.gain {
		cost := g.missed.row(k)[l] * (masses[k+1] + (masses[k]+masses[k+2])/2) / 2
		g.gain[k] += cost
		t.gain += cost
	}
}
