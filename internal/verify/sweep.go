package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
)

// Each piece of a step is integrated by Lobatto's rule of five points, of order 8.
var (
	lobattoPoints  = [piecePoints]float64{0, 0.5 - math.Sqrt(3./7)/2, 0.5, 0.5 + math.Sqrt(3./7)/2, 1}
	lobattoWeights = [piecePoints]float64{1. / 20, 49. / 180, 16. / 45, 49. / 180, 1. / 20}
)

const (
	piecePoints = 5
	// batchPoints is a whole number of pieces that fits the lanes of a machine.
	batchPoints = tape.Width / piecePoints * piecePoints
	// inset is how far inside a piece, as a share of the phase, its ends are given
	// their time, so that a formula of time which jumps there is taken on the right side.
	inset = 1e-9
)

// point is a point of the quadrature.
type point struct {
	step   int
	at     float64 // share of the interval
	passed float64 // share of the step
	weight float64 // share of the phase
}

// sweep evaluates a phase's formulas along a solution, and fills in its grid.
type sweep struct {
	t *trial
	g *grid
	p *phase

	k      int // the present interval
	basis  *basis
	points []point
	// samples has a row for each input of the machines, and then for the slope of each
	// state and of each costate. values has the same rows at a batch of points.
	samples, values dense.Mat
	curves          [][]float64
	origins         []float64
	matrices        []float64
	// flows holds the rates and the integrands at a batch, with no gaps.
	flows  []tape.Lanes
	slopes tape.Lanes
}

func newSweep(t *trial, g *grid) *sweep {
	p, a := g.phase, g.arc
	w := &sweep{t: t, g: g, p: p, curves: make([][]float64, p.inputs()), origins: make([]float64, p.states)}
	w.flows = make([]tape.Lanes, p.flows())
	w.values = dense.Mat{Data: make([]float64, (p.inputs()+2*p.states)*tape.Width), Stride: tape.Width}
	copy(w.curves, a.signals)
	copy(w.curves[p.costateIn(0):], a.costates)
	for l, limit := range p.limits {
		if limit.kind == onSurface {
			w.curves[p.signals+limit.index] = a.multipliers[l]
		} else {
			w.curves[p.multiplierIn(l)] = a.multipliers[l]
		}
	}
	return w
}

func (w *sweep) run() {
	for k := 0; k < w.g.arc.intervals() && w.t.ctx.Err() == nil; k++ {
		w.k, w.basis = k, w.g.arc.basis(k)
		w.gather()
		matrices, n := w.placePoints(), len(w.basis.nodes)
		for batch := range slices.Chunk(w.points, batchPoints) {
			clear(w.values.Data)
			dense.Gemm(len(w.values.Data)/tape.Width, tape.Width, n, w.values, 1, w.samples, dense.Mat{Data: matrices, Stride: tape.Width})
			matrices = matrices[n*tape.Width:]
			w.evaluate(batch)
			w.addFlows(batch)
			w.addSlopes(batch)
			w.addLimits(batch)
			w.keepInputs(batch)
		}
		w.addJumps()
	}
}

// placePoints lists those of the present interval, and returns the matrices that take its samples to them.
func (w *sweep) placePoints() []float64 {
	g, cuts := w.g, w.g.cuts[w.k]
	first, end := g.firstStep[w.k], g.firstStep[w.k+1]
	plain := len(cuts) == 0
	w.points = w.points[:0]
	for j := first; j < end; j++ {
		s := &g.steps[j]
		plain = plain && (j == first || !s.pinned)
		for from := s.from; from < s.to; {
			for len(cuts) > 0 && cuts[0].at <= from {
				cuts = cuts[1:]
			}
			to := s.to
			if len(cuts) > 0 {
				to = min(to, cuts[0].at)
			}
			for i, c := range lobattoPoints {
				at := from*(1-c) + to*c
				w.points = append(w.points, point{j, at, (at - s.from) / (s.to - s.from), lobattoWeights[i] * (to - from) * g.arc.width(w.k)})
			}
			from = to
		}
	}
	if !plain {
		w.matrices = w.basis.appendBatches(w.matrices[:0], w.points)
		return w.matrices
	}
	if w.basis.batches[end-first] == nil {
		w.basis.batches[end-first] = w.basis.appendBatches(nil, w.points)
	}
	return w.basis.batches[end-first]
}

// gather copies the samples of the present interval. States lose their first value,
// so that a large origin costs no digits.
func (w *sweep) gather() {
	p, a, n := w.p, w.g.arc, len(w.basis.nodes)
	size := (p.inputs() + 2*p.states) * n
	w.samples = dense.Mat{Data: slices.Grow(w.samples.Data[:0], size)[:size], Stride: n}
	clear(w.samples.Data)
	for i, curve := range w.curves {
		if curve != nil {
			copy(w.samples.Row(i, n), a.in(curve, w.k))
		}
	}
	perTau := 1 / a.width(w.k)
	for i := range p.states {
		x, costate := w.samples.Row(i, n), w.samples.Row(p.costateIn(i), n)
		w.origins[i] = x[0]
		for s := range x {
			x[s] -= w.origins[i]
		}
		rate, costateRate := w.samples.Row(p.inputs()+i, n), w.samples.Row(p.inputs()+p.states+i, n)
		for s := range x {
			row := w.basis.derivative.Row(s, n)
			rate[s], costateRate[s] = perTau*poly.Dot(row, x), perTau*poly.Dot(row, costate)
		}
	}
}

func (w *sweep) lanes(row int) *tape.Lanes { return (*tape.Lanes)(w.values.Data[row*tape.Width:]) }

// sampleAt returns the sample of the interval that a point stands on, or -1.
func (w *sweep) sampleAt(pt point) int {
	switch {
	case pt.at == 0:
		return 0
	case pt.passed == 1:
		return w.g.steps[pt.step].sample
	}
	return -1
}

// evaluate runs the machines on a batch.
func (w *sweep) evaluate(batch []point) {
	p, a := w.p, w.g.arc
	for i := range p.signals {
		x := w.lanes(i)
		if i < p.states {
			floats.AddConst(w.origins[i], x[:])
		}
		if a.lo[i] > math.Inf(-1) || a.hi[i] < math.Inf(1) {
			x = p.first.In(i)
			for lane, value := range w.lanes(i) {
				x[lane] = a.clip(i, value)
			}
		}
		*p.first.In(i) = *x
	}
	for lane, pt := range batch {
		centre := batch[lane/piecePoints*piecePoints+piecePoints/2].at
		shift := min(max((centre-pt.at)*a.width(w.k)/1000, -inset), inset)
		p.first.In(p.tau())[lane] = a.tauAt(w.k, pt.at)
		if lane%piecePoints == 0 || lane%piecePoints == piecePoints-1 {
			p.first.In(p.tau())[lane] += shift
		}
	}
	for i := p.costateIn(0); i < p.inputs(); i++ {
		*p.first.In(i) = *w.lanes(i)
	}
	if len(p.limits) > 0 {
		w.lumpMultipliers(batch)
		for i := range p.tau() + 1 {
			*p.gauges.In(i) = *p.first.In(i)
		}
		p.gauges.Run(len(batch))
		w.chooseSides(len(batch))
	}
	p.first.Run(len(batch))
}

// lumpMultipliers puts the multiplier of a limit on states at the samples. It is a
// measure, with impulses, so its polynomial means nothing between them.
func (w *sweep) lumpMultipliers(batch []point) {
	p, n := w.p, len(w.basis.nodes)
	if w.g.firstStep[w.k+1]-w.g.firstStep[w.k] < n-1 {
		return
	}
	for l, limit := range p.limits {
		if !limit.onStates || w.curves[p.multiplierIn(l)] == nil {
			continue
		}
		in, samples := p.first.In(p.multiplierIn(l)), w.samples.Row(p.multiplierIn(l), n)
		for lane, pt := range batch {
			in[lane] = 0
			if s := w.sampleAt(pt); s >= 0 {
				in[lane] = samples[s] * w.basis.weights[s] * w.g.arc.width(w.k) / pt.weight
			}
		}
	}
}

// chooseSides gives each point its side of each surface. On the surface itself, to
// within the tolerance, the solution may claim any side; if it claims none, the
// point goes with its piece.
func (w *sweep) chooseSides(points int) {
	p := w.p
	for i, f := range p.scope.surfaces {
		heights, spreads, sides := p.gauges.Out(len(p.limits)+i), p.gauges.Out(p.surfaceOf[i]), p.first.In(p.signals+i)
		isClear := func(lane int) bool {
			return math.Abs(heights[lane]) > onSurfaceShare*w.t.tol*finite.Or(spreads[lane], 0)
		}
		for lane := range points {
			centre := lane/piecePoints*piecePoints + piecePoints/2
			switch {
			case isClear(lane):
				sides[lane] = sideOf(heights[lane], f.level)
			case w.curves[p.signals+i] != nil:
				sides[lane] = claimedSide(w.lanes(p.signals + i)[lane], p.limits[p.surfaceOf[i]].onStates)
			case isClear(centre) || f.jumps:
				sides[lane] = sideOf(heights[centre], f.level)
			default:
				sides[lane] = 0.5
			}
		}
	}
}

// claimedSide makes a claim a side. Only states can slide along a surface.
func claimedSide(claim float64, slides bool) float64 {
	const whole = 1e-9
	if slides && claim > whole && claim < 1-whole {
		return claim
	}
	return sideOf(claim-0.5, 1)
}

// addFlows integrates the defects and the integrands.
func (w *sweep) addFlows(batch []point) {
	g, p := w.g, w.p
	for i := range w.flows {
		w.flows[i] = *p.first.Out(i)
		if !mend(w.flows[i][:len(batch)]) {
			w.t.report.Undefined = true
			g.raise(w.k, 1)
		}
		for lane, pt := range batch {
			if pt.passed == 0 || pt.passed == 1 {
				g.flowsAt[int(pt.passed)].row(pt.step)[i] = w.flows[i][lane]
			}
		}
	}
	for i := range p.states {
		rates, slopes, costates := &w.flows[i], w.lanes(p.inputs()+i), w.lanes(p.costateIn(i))
		for first := 0; first < len(batch); first += piecePoints {
			var defect, moment, weighted, term float64
			for lane := first; lane < first+piecePoints; lane++ {
				part := batch[lane].weight * (rates[lane] - slopes[lane])
				defect, moment, weighted = defect+part, moment+part*(0.5-batch[lane].passed), weighted+part*costates[lane]
				term += batch[lane].weight * rates[lane] * costates[lane]
			}
			at := batch[first].step*p.states + i
			g.defect.data[at] += defect
			g.moment.data[at] += moment
			if batch[first+piecePoints-1].passed < 1 {
				g.excursion.data[at] = max(g.excursion.data[at], math.Abs(g.defect.data[at]))
			}
			g.hamiltonian.row(batch[first].step)[level] += term
			g.hamiltonianSize += math.Abs(term)
			g.weighted += weighted
			g.bias[w.k] += weighted
		}
	}
	for j, slot := range p.integrals {
		for lane, pt := range batch {
			value := w.flows[p.states+j][lane]
			g.integrals[j] += pt.weight * value
			g.hamiltonian.row(pt.step)[level] += pt.weight * value * w.t.weights[slot]
			g.hamiltonianSize += pt.weight * math.Abs(value*w.t.weights[slot])
			g.magnitudes[j] += pt.weight * math.Abs(value)
			if !w.t.holdsControls { // the samples' own quadrature shows where the objective's error arises
				share := pt.weight
				if s := w.sampleAt(pt); s >= 0 {
					share -= w.basis.weights[s] * g.arc.width(w.k)
				}
				g.bias[w.k] += w.t.weights[slot] * share * value
			}
		}
	}
}

// mend gives the end of a piece that has no value that of its neighbour, as at a pole
// or a root, and zero to any other point. It reports whether the ends were all.
func mend(values []float64) bool {
	if finite.Is(floats.Sum(values)) {
		return true
	}
	whole := true
	for piece := range slices.Chunk(values, piecePoints) {
		piece[0], piece[piecePoints-1] = finite.Or(piece[0], piece[1]), finite.Or(piece[piecePoints-1], piece[piecePoints-2])
		for i, x := range piece {
			piece[i], whole = finite.Or(x, 0), whole && finite.Is(x)
		}
	}
	return whole
}

// addSlopes integrates the Lagrangian's slopes, which are the residuals of the optimality conditions.
func (w *sweep) addSlopes(batch []point) {
	g, p := w.g, w.p
	for column := range p.columns() {
		if p.isSide(column) {
			continue
		}
		slopes := &w.slopes
		*slopes = *p.first.Out(p.rows() + column)
		mend(slopes[:len(batch)])
		if column < p.states {
			floats.Add(slopes[:], w.lanes(p.inputs() + p.states + column)[:])
		}
		for first := 0; first < len(batch); first += piecePoints {
			var whole, late float64
			for lane := first; lane < first+piecePoints; lane++ {
				part := batch[lane].weight * slopes[lane]
				whole, late = whole+part, late+part*batch[lane].passed
			}
			switch j := batch[first].step; {
			case column < p.states:
				g.adjoint[0].row(j)[column] += whole - late
				g.adjoint[1].row(j)[column] += late
			case column < p.signals:
				g.pull.row(j)[column-p.states] += whole
				g.pullMoment.row(j)[column-p.states] += late - whole/2
			case column == p.tau():
				g.hamiltonian.row(j)[drift] += whole
				g.hamiltonian.row(j)[lateDrift] += late
			default:
				g.slotPull[column-p.tau()-1] += whole
			}
		}
	}
}

// keepInputs records the inputs at the nodes, and in the middles of the steps.
func (w *sweep) keepInputs(batch []point) {
	g, p := w.g, w.p
	keep := func(dst []float64, lane int) {
		for i := range dst {
			dst[i] = p.first.In(i)[lane]
		}
	}
	for first := 0; first < len(batch); first += piecePoints {
		j, last := batch[first].step, first+piecePoints-1
		if batch[first].passed <= 0.5 && batch[last].passed > 0.5 {
			keep(g.middles.row(j), first+piecePoints/2)
		}
		if batch[first].passed == 0 {
			for i := p.states; i < p.signals; i++ {
				g.controlsAt[0].row(j)[i-p.states] = p.first.In(i)[first]
			}
			if j == 0 {
				keep(g.nodes.row(0), first)
			}
		}
		if batch[last].passed < 1 {
			continue
		}
		keep(g.nodes.row(j+1), last)
		copy(g.controlsAt[1].row(j), g.nodes.row(j + 1)[p.states:])
		for l, limit := range p.limits {
			if limit.onStates && limit.kind != onSurface {
				g.middles.row(j)[p.multiplierIn(l)] = g.mass.row(j + 1)[l] / g.steps[j].h
			}
		}
	}
}

// addJumps counts a state that does not meet itself at the start of the interval as a defect.
func (w *sweep) addJumps() {
	g, a := w.g, w.g.arc
	at := a.from.Offsets[w.k]
	for i := 0; i < w.p.states && w.k > 0; i++ {
		defect := a.signals[i][at-1] - a.signals[i][at]
		g.defect.row(g.firstStep[w.k] - 1)[i] += defect
		if costate := a.costates[i]; costate != nil {
			g.weighted += costate[at] * defect
			g.bias[w.k-1] += costate[at] * defect
		}
	}
}
