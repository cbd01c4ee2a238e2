package verify

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// tryFarControls is the test of the minimum principle: no value of a control that the
// limits allow may lower the Hamiltonian, yet derivatives see only the nearest dip in
// it. Each interval is tried at its ends and in its middle.
func (t *trial) tryFarControls() {
	refused := t.isRefused()
	for _, g := range t.grids {
		if g.phase.hamiltonian == nil || !t.hasCostates {
			continue
		}
		s := search{t: t, g: g, p: g.phase, inputs: make([]float64, g.phase.inputs())}
		if slices.Contains(g.phase.tied, true) && !refused {
			s.follower = newFollower(g.phase)
		}
		for k := 0; k < len(g.gain) && t.ctx.Err() == nil; k++ {
			s.tryInterval(k)
		}
	}
}

// search minimises the Hamiltonian at one time.
type search struct {
	t      *trial
	g      *grid
	p      *phase
	step   int
	inputs []float64
	// level is the Hamiltonian there, values the limits, allowed the range that each may take,
	// and tilt the slope in each control that the Newton step has already answered for.
	level   float64
	values  []float64
	allowed []interval.Interval
	tilt    []float64
	// near is what the present dip has left to give, which the Newton step has counted too.
	near float64

	// follower is nil if controls are not tried through equations. swept is the control that is, or -1.
	follower *follower
	swept    int

	// fall is the most that has been found, with the controls best, while bestSwept was swept.
	fall      float64
	best      []float64
	bestSwept int
}

func (s *search) tryInterval(k int) {
	g, p := s.g, s.p
	first, end := g.firstStep[k], g.firstStep[k+1]
	var gain, far, most float64
	var best []float64
	for i, j := range [3]int{first, (first + end) / 2, end - 1} {
		s.step = j
		copy(s.inputs, g.middles.row(j))
		if i == 2 && end == len(g.steps) { // nothing follows, to show a switch that comes too late
			copy(s.inputs[:p.signals], g.nodes.row(end))
			copy(s.inputs[p.tau():p.multiplierIn(0)], g.nodes.row(end)[p.tau():])
		}
		s.averageCostates(first, end)
		s.minimise()
		gain += s.fall * g.arc.width(k) / 3
		if s.fall == 0 || !s.passesRidge() {
			continue
		}
		far += s.fall * g.arc.width(k) / 3
		if s.fall > most {
			most = s.fall
			s.preferNeighbours(first, end)
			best = slices.Clone(s.best)
		}
	}
	s.t.charge(owner{int32(g.index), int32(k)}, gain)
	if far <= s.t.tol*s.t.report.Size*g.arc.width(k)/10 {
		return
	}
	s.t.report.FarGain += relative(far, s.t.report.Size)
	for c, value := range best {
		s.t.report.Better = append(s.t.report.Better, Control{g.index, k, s.t.statement.signals[p.states+c].Name, value})
	}
}

// passesRidge reports whether the Hamiltonian fails to be convex on the way to the best
// controls. If it is convex, they lie in the present dip, and a finer mesh will find them.
func (s *search) passesRidge() bool {
	const clearly = 1e-3 // of the fall
	p, m := s.p, s.p.hamiltonian
	s.reset()
	for c, best := range s.best {
		floats.Span(m.In(p.states + c)[:], s.inputs[p.states+c], best)
	}
	s.swept = s.bestSwept
	s.run()
	levels := m.Out(0)
	for lane, level := range levels {
		chord := levels[0] + (levels[tape.Width-1]-levels[0])*float64(lane)/(tape.Width-1)
		if !(level-chord <= clearly*s.fall) {
			return true
		}
	}
	return false
}

// preferNeighbours takes the controls before or after an interval as the best, if they are
// nearly as good. Of several dips that are alike, as with angles, the control then keeps to one.
func (s *search) preferNeighbours(first, end int) {
	const nearly = 0.9
	g, p := s.g, s.p
	s.reset()
	for c := p.states; c < p.signals; c++ {
		p.hamiltonian.In(c).Fill(g.controlsAt[1].row(max(first-1, 0))[c-p.states])
		p.hamiltonian.In(c)[1] = g.controlsAt[1].row(min(end, len(g.steps)-1))[c-p.states]
	}
	s.fall *= nearly
	s.compare()
}

// averageCostates takes their means over an interval in which a limit on the states
// binds, since impulses make their polynomials swing there.
func (s *search) averageCostates(first, end int) {
	g, p, binds := s.g, s.p, false
	for l, limit := range p.limits {
		for node := first; node <= end && limit.onStates && limit.kind <= bound; node++ {
			_, active := g.active(node, l)
			binds = binds || active
		}
	}
	for i := p.costateIn(0); i < p.costateIn(p.states) && binds; i++ {
		s.inputs[i] = 0
		for j := first; j < end; j++ {
			s.inputs[i] += (g.steps[j].to - g.steps[j].from) * g.middles.row(j)[i]
		}
	}
}

// minimise tries each control in turn over its range, and then all together.
func (s *search) minimise() {
	p := s.p
	s.fall, s.swept = 0, -1
	var free []int
	through := false // the Lagrangian may have another dip along the equations
	for c := p.states; c < p.signals; c++ {
		switch {
		case !p.wavy[c] && s.curvature(c) >= 0:
		case p.tied[c]:
			through = s.follower != nil
		default:
			free = append(free, c)
		}
	}
	if len(free) == 0 && !through {
		return
	}
	s.start()
	for _, c := range free {
		s.tryAlone(c)
	}
	if len(free) > 1 {
		s.tryTogether(free, nearReaches, scattered)
		s.tryTogether(free, farReaches, corner)
	}
	for c := p.states; c < p.signals && through; c++ {
		if p.tied[c] && s.t.statement.signals[c].Kind == model.Control {
			s.swept = c
			s.tryAlone(c)
		}
	}
}

// A control is tried evenly as far as nearReaches times its reach, and beyond that in
// strides that grow by strideRatio. Several together are also tried as far as farReaches.
const nearReaches, strideRatio, farReaches = 2, 3, 30

// reach returns how far a control might move. Where nothing moves, only its bounds say.
func (s *search) reach(c int) float64 {
	lo, hi := s.p.signalBounds(c)
	return cmp.Or(s.t.sizes.reaches[c], finite.Or(hi-lo, 1))
}

func (s *search) tryAlone(c int) {
	const half = tape.Width / 2
	u, reach := s.inputs[c], s.reach(c)
	lo, hi := s.p.signalBounds(c)
	near, far := max(lo, u-nearReaches*reach), min(hi, u+nearReaches*reach)
	var values tape.Lanes
	floats.Span(values[:], near, far)
	s.zoom(c, values)
	if near == lo && far == hi {
		return
	}
	for i := range half {
		values[half-1-i], values[half+i] = max(u-reach, lo), min(u+reach, hi)
		reach *= strideRatio
	}
	s.zoom(c, values)
}

// tryTogether tries points of a box about the controls. share places control k of each along its side.
func (s *search) tryTogether(free []int, reaches float64, share func(lane, k int) float64) {
	s.reset()
	for k, c := range free {
		lo, hi := s.p.signalBounds(c)
		lo, hi = max(lo, s.inputs[c]-reaches*s.reach(c)), min(hi, s.inputs[c]+reaches*s.reach(c))
		for lane := range tape.Width {
			s.p.hamiltonian.In(c)[lane] = min(lo+(hi-lo)*share(lane, k), hi)
		}
	}
	s.compare()
}

// scattered is a Weyl sequence, stretched so that a third of it lies on the faces of the box.
func scattered(lane, k int) float64 {
	_, share := math.Modf(float64(lane+1) * math.Sqrt(float64(2+3*k+k*k)))
	return min(max(1.5*share-0.25, 0), 1)
}

// corner gives all the corners of any two controls among fifteen: it is a Hadamard matrix.
func corner(lane, k int) float64 { return float64(bits.OnesCount(uint(lane&(1+k%(tape.Width-1)))) % 2) }

// curvature returns the Hamiltonian's in a control.
func (s *search) curvature(c int) float64 {
	if k := s.p.diagonal[c]; k >= 0 {
		return s.g.curvatures.row(s.step)[k]
	}
	return 0
}

func (s *search) reset() {
	for i, x := range s.inputs {
		s.p.hamiltonian.In(i).Fill(x)
	}
}

// start evaluates the present controls.
func (s *search) start() {
	const onBound = 0.01 // of a control's size
	p, m := s.p, s.p.hamiltonian
	s.reset()
	m.Run(1)
	s.level, s.values, s.allowed, s.tilt, s.near = m.Out(0)[0], s.values[:0], s.allowed[:0], s.tilt[:0], 0
	rests := false
	for l, limit := range p.limits {
		lo, hi := p.bounds(l)
		value := m.Out(1 + l)[0]
		s.values = append(s.values, value)
		if limit.equation() { // which only the follower can break
			lo, hi = math.Inf(-1), math.Inf(1)
		}
		s.allowed = append(s.allowed, interval.Interval{Lo: min(lo, value), Hi: max(hi, value)})
		kink := limit.kind == onSurface || limit.kind == rootDomain
		rests = rests || kink && !limit.onStates && math.Abs(value) <= onBound*s.g.spread.row(s.step)[l]
	}
	for c := p.states; c < p.signals; c++ {
		slope := finite.Or(m.Out(1 + len(p.limits) + c - p.states)[0], 0)
		lo, hi := p.signalBounds(c)
		near := onBound * s.t.sizes.signals[c]
		if rests || slope > 0 && s.inputs[c]-lo < near || slope < 0 && hi-s.inputs[c] < near {
			slope = 0
		}
		s.tilt = append(s.tilt, slope)
		if curvature := s.curvature(c); curvature*s.t.sizes.signals[c] > math.Abs(slope) {
			s.near += slope * slope / curvature
		}
	}
}

// zoom tries rising values of a control, and then ever finer grids about the lowest dip
// that is not the present one, for as long as its bottom might be the best by enough to matter.
func (s *search) zoom(c int, values tape.Lanes) {
	const mostGrids = 8 // each is 7.5 times finer
	const enough = 0.01 // of the best fall so far
	negligible := s.t.tol * s.t.report.Size / 10
	for range mostGrids {
		s.reset()
		*s.p.hamiltonian.In(c) = values
		falls, dip := s.compare(), -1
		beside := func(lane int) (left, right int) { return max(lane-1, 0), min(lane+1, tape.Width-1) }
		for lane, fall := range falls {
			left, right := beside(lane)
			own := values[left] <= s.inputs[c] && s.inputs[c] <= values[right]
			if !own && values[left] < values[right] && fall >= falls[left] && fall >= falls[right] && finite.Is(fall) && (dip < 0 || fall > falls[dip]) {
				dip = lane
			}
		}
		if dip < 0 {
			return
		}
		// The bottom is taken to lie no further below the dip than that does below its neighbours.
		left, right := beside(dip)
		depth := max(finite.Or(falls[dip]-falls[left], 0), finite.Or(falls[dip]-falls[right], 0))
		if falls[dip]+depth <= s.fall*(1+enough)+negligible {
			return
		}
		floats.Span(values[:], values[left], values[right])
	}
}

// compare evaluates the controls in the machine, and keeps the best. It returns how
// far each lane lowers the Hamiltonian, or -Inf if a limit forbids it.
func (s *search) compare() (falls tape.Lanes) {
	p, m := s.p, s.p.hamiltonian
	s.run()
	for lane, level := range m.Out(0) {
		fall := s.level - level - 1000*epsilon*math.Abs(level)
		var answered float64
		for c, slope := range s.tilt {
			answered -= slope * (m.In(p.states + c)[lane] - s.inputs[p.states+c])
		}
		fall -= max(answered, s.near)
		if !s.allows(lane) || s.swept >= 0 && s.follower.lost[lane] {
			fall = math.Inf(-1)
		}
		falls[lane] = finite.Or(fall, math.Inf(-1))
		if falls[lane] > s.fall {
			s.fall, s.best, s.bestSwept = fall, s.best[:0], s.swept
			for c := p.states; c < p.signals; c++ {
				s.best = append(s.best, m.In(c)[lane])
			}
		}
	}
	return falls
}

// allows reports whether the limits allow the controls that a lane has just been run with.
func (s *search) allows(lane int) bool {
	for l, allowed := range s.allowed {
		if value := s.p.hamiltonian.Out(1 + l)[lane]; s.p.limits[l].kind != onSurface && !(value >= allowed.Lo && value <= allowed.Hi) {
			return false
		}
	}
	return true
}

// run evaluates the controls in the machine, once the others have followed the swept one.
func (s *search) run() {
	if s.swept >= 0 {
		s.follow()
	}
	s.takeSides()
	s.p.hamiltonian.Run(tape.Width)
}

// takeSides gives each lane its own side of the surfaces that the controls move.
func (s *search) takeSides() {
	p := s.p
	if p.sides == 0 {
		return
	}
	for i := range p.tau() + 1 {
		*p.gauges.In(i) = *p.hamiltonian.In(i)
	}
	p.gauges.Run(tape.Width)
	for i, f := range p.scope.surfaces {
		for lane := 0; lane < tape.Width && !p.limits[p.surfaceOf[i]].onStates; lane++ {
			p.hamiltonian.In(p.signals + i)[lane] = sideOf(p.gauges.Out(len(p.limits) + i)[lane], f.level)
		}
	}
}
