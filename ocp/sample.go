package ocp

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// evaluator computes formulas of a model that have no placeholders, on a solution
// that has its variables by name. What the solution lacks is NaN.
type evaluator struct {
	s     *Solution
	m     *model.Model
	phase sym.ID // the variable that counts the phases, or model.Bad

	numbers map[sym.ID]float64  // of the variables that do not vary, as far as they are known
	curves  []map[string]*Curve // by phase and title, likewise
}

func newEvaluator(s *Solution, m *model.Model, phase sym.ID) *evaluator {
	return &evaluator{s, m, phase, map[sym.ID]float64{}, make([]map[string]*Curve, len(s.Phases))}
}

func (e *evaluator) curve(phase int, title string) *Curve {
	if e.curves[phase] == nil {
		all := e.s.Phases[phase].Curves
		e.curves[phase] = make(map[string]*Curve, len(all))
		for i := range slices.Backward(all) { // so that a variable hides a costate of its title
			e.curves[phase][all[i].title()] = &all[i]
		}
	}
	return e.curves[phase][title]
}

// constants returns the values, by node, of formulas that do not vary.
func (e *evaluator) constants(roots []sym.ID) map[sym.ID]float64 {
	return e.m.Graph.Values(e.number, roots...)
}

// number returns the value of a const, a param, a point value or an integral.
func (e *evaluator) number(id sym.ID) float64 {
	x, known := e.numbers[id]
	if known {
		return x
	}
	switch s := e.m.Symbol(id); {
	case s == nil:
		x = math.NaN()
	case s.Kind == model.Point:
		x = e.point(s)
	case s.Kind == model.Integral:
		x = e.integral(s.Formula, slices.Index(e.m.Phases, s.Phase))
	default:
		x = e.s.number(s.Name)
	}
	e.numbers[id] = x
	return x
}

// number returns the value of a const or a param, or NaN.
func (s *Solution) number(name string) float64 {
	for _, numbers := range []map[string]float64{s.Params, s.Consts} {
		if x, ok := numbers[name]; ok {
			return x
		}
	}
	return math.NaN()
}

// point returns a point value. Of several branches it takes the model's, or else one that ends there.
func (e *evaluator) point(s *model.Symbol) float64 {
	const rounding = 1e-12
	t := e.m.Graph.Value(s.Formula, e.number)
	phase := slices.Index(e.m.Phases, s.Phase)
	if phase < 0 && e.s.hasBranches() {
		phase = slices.IndexFunc(e.s.Phases, func(p Phase) bool { return math.Abs(p.Time[len(p.Time)-1]-t) <= rounding*math.Abs(t) })
	}
	if phase < 0 || phase >= len(e.s.Phases) {
		phase = e.s.phaseAt(t)
	}
	if phase < 0 {
		return math.NaN()
	}
	p := &e.s.Phases[phase]
	return e.signal(s.Of.ID, phase)(p.locate(p.fractionAt(t), false))
}

// integral integrates f over one phase, or over all for -1, by Gauss's rule in each interval.
func (e *evaluator) integral(f sym.ID, over int) (sum float64) {
	const points = 12 // exact for the square of a polynomial of degree 11
	var nodes, weights [points]float64
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1)
	sampler := e.sampler([]sym.ID{f})
	for phase := range e.s.Phases {
		p := &e.s.Phases[phase]
		start, end := p.span()
		for k := 0; k+1 < len(p.Offsets) && (over < 0 || over == phase); k++ {
			from, to := p.interval(k)
			var fractions [points]float64
			for i, node := range nodes {
				fractions[i] = from + node*(to-from)
			}
			sum += (end - start) * (to - from) * poly.Dot(weights[:], sampler.along(phase, fractions[:])[0])
		}
	}
	return sum
}

// place is a share of a phase, and the interval that it counts as part of.
type place struct {
	fraction float64
	interval int
}

// interval returns the ends of interval k, as shares of the phase.
func (p *Phase) interval(k int) (from, to float64) {
	return p.Fraction[p.Offsets[k]], p.Fraction[p.Offsets[k+1]-1]
}

// fractionAt returns the share of the phase that has passed at a time, from 0 to 1.
func (p *Phase) fractionAt(t float64) float64 {
	if i, found := slices.BinarySearch(p.Time, t); found && p.Time[0] < p.Time[len(p.Time)-1] {
		return p.Fraction[i] // a mesh point must not round into the interval before
	}
	start, end := p.span()
	if !(t < end) {
		return 1
	}
	return max(0, (t-start)/(end-start))
}

// locate finds the interval of a share of the phase. A mesh point belongs to the later
// one, unless it closes the earlier.
func (p *Phase) locate(fraction float64, closes bool) place {
	return place{fraction, sort.Search(len(p.Offsets)-2, func(k int) bool {
		_, end := p.interval(k)
		next := p.Fraction[p.Offsets[k+1]]
		return closes && fraction <= end || !closes && fraction < next
	})}
}

// signal returns what gives the values of a variable that varies, other than t, in a phase.
func (e *evaluator) signal(id sym.ID, phase int) func(place) float64 {
	p, s := &e.s.Phases[phase], e.m.Symbol(id)
	samples := func(c *Curve, at place) (fractions, values []float64, x float64) {
		from, to := p.Offsets[at.interval], p.Offsets[at.interval+1]
		return p.Fraction[from:to], c.Values[from:to], at.fraction
	}
	if id == e.phase {
		return func(place) float64 { return float64(phase) }
	}
	if c := e.curve(phase, s.Name); c != nil {
		return func(at place) float64 { return c.held(poly.Interpolate(samples(c, at))) }
	}
	if s.Kind == model.Delayed { // one that the model does not have, so its history is not known
		start, end := p.span()
		delay := e.m.Graph.Value(s.Formula, e.number)
		return func(at place) float64 { return e.s.At(s.Of.Name, start+at.fraction*(end-start)-delay) }
	}
	if s.Hidden() && e.curve(phase, s.Of.Name) != nil {
		c := e.curve(phase, s.Of.Name)
		start, end := p.span()
		return func(at place) float64 { return poly.Slope(samples(c, at)) / (end - start) }
	}
	return func(place) float64 { return math.NaN() }
}

// sampler evaluates some formulas at many places.
type sampler struct {
	e       *evaluator
	machine *tape.Machine
	inputs  []sym.ID
	outputs int
	// inset is how far, as a share of an interval, its ends are taken inside it, so that
	// a formula which jumps at a mesh point is seen from the right side.
	inset float64
}

var jumps = []sym.Op{sym.OpCall, sym.OpSign, sym.OpFloor, sym.OpLess, sym.OpLessEq}

func (e *evaluator) sampler(roots []sym.ID) *sampler {
	g, s := e.m.Graph, &sampler{e: e, outputs: len(roots)}
	var uniforms []sym.ID
	var values []float64
	for _, id := range g.Reach(roots...) {
		switch op := g.Op(id); {
		case op == sym.OpVar && e.m.Varies(id):
			s.inputs = append(s.inputs, id)
		case op == sym.OpVar:
			uniforms, values = append(uniforms, id), append(values, e.number(id))
		case slices.Contains(jumps, op):
			s.inset = 1e-9
		}
	}
	s.machine = tape.Compile(g, uniforms, s.inputs, roots).NewMachine(values)
	return s
}

// along is [Quantity.Along].
func (s *sampler) along(phase int, fractions []float64) [][]float64 {
	const twice = 1e-12 // as far apart as Validate lets the two samples of a mesh point be
	p, values := &s.e.s.Phases[phase], make([][]float64, s.outputs)
	for i := range values {
		values[i] = make([]float64, len(fractions))
	}
	signals := s.signals(phase)
	for first := 0; first < len(fractions) && s.outputs > 0; first += tape.Width {
		n := min(tape.Width, len(fractions)-first)
		for lane := range n {
			i := first + lane
			at := p.locate(fractions[i], i+1 < len(fractions) && math.Abs(fractions[i+1]-fractions[i]) <= twice)
			for j, signal := range signals {
				s.machine.In(j)[lane] = signal(at)
			}
		}
		s.machine.Run(n)
		for i := range values {
			copy(values[i][first:], s.machine.Out(i)[:n])
		}
	}
	return values
}

// signals returns what gives each input in a phase.
func (s *sampler) signals(phase int) []func(place) float64 {
	p, signals := &s.e.s.Phases[phase], make([]func(place) float64, len(s.inputs))
	start, end := p.span()
	for j, id := range s.inputs {
		if id != s.e.m.Time {
			signals[j] = s.e.signal(id, phase)
			continue
		}
		signals[j] = func(at place) float64 {
			from, to := p.interval(at.interval)
			inset := s.inset * (to - from)
			return start + (end-start)*min(max(at.fraction, from+inset), to-inset)
		}
	}
	return signals
}
