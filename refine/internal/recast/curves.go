package recast

import (
	"math"
	"slices"
	"sort"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

func isSignal(kind ocp.Kind) bool {
	return kind == ocp.State || kind == ocp.Control || kind == ocp.Algebraic
}

// signalOf returns the curve of a function of time, or nil.
func signalOf(p *ocp.Phase, name string) *ocp.Curve {
	if i := slices.IndexFunc(p.Curves, func(c ocp.Curve) bool { return c.Name == name && isSignal(c.Kind) }); i >= 0 {
		return &p.Curves[i]
	}
	return nil
}

func unbounded(name string, kind ocp.Kind, values []float64) ocp.Curve {
	return ocp.Curve{Name: name, Kind: kind, Lower: math.Inf(-1), Upper: math.Inf(1), Values: values}
}

func intervals(p *ocp.Phase) int { return len(p.Offsets) - 1 }

// nodesOf returns the shares of a phase at which interval k is sampled.
func nodesOf(p *ocp.Phase, k int) []float64 { return p.Fraction[p.Offsets[k]:p.Offsets[k+1]] }

// intervalAt returns the one that holds a share of a phase.
func intervalAt(p *ocp.Phase, share float64) int {
	return sort.Search(intervals(p)-1, func(k int) bool { return share < p.Fraction[p.Offsets[k+1]] })
}

func spanOf(p *ocp.Phase) (start, end float64) { return p.Time[0], p.Time[len(p.Time)-1] }

// place is a share of a phase of a solution, and the interval that it counts as part of.
type place struct {
	phase, interval int
	share           float64
}

// locate returns the place of a time, in the interval that holds a time near it.
func locate(s *ocp.Solution, time, near float64) place {
	phase := sort.Search(len(s.Phases)-1, func(k int) bool { return near <= s.Phases[k].Time[len(s.Phases[k].Time)-1] })
	start, end := spanOf(&s.Phases[phase])
	if end <= start {
		return place{phase: phase}
	}
	return place{phase, intervalAt(&s.Phases[phase], (near-start)/(end-start)), (time - start) / (end - start)}
}

// along evaluates formulas of a model on a solution that has its variables by name.
type along struct {
	m      *model.Model
	s      *ocp.Solution
	curves []map[sym.ID]*ocp.Curve // by phase, as far as they have been needed
}

func newAlong(m *model.Model, s *ocp.Solution) *along {
	return &along{m, s, make([]map[sym.ID]*ocp.Curve, len(s.Phases))}
}

func (a *along) curve(phase int, s *model.Symbol) *ocp.Curve {
	if a.curves[phase] == nil {
		a.curves[phase] = map[sym.ID]*ocp.Curve{}
	}
	if a.curves[phase][s.ID] == nil {
		a.curves[phase][s.ID] = signalOf(&a.s.Phases[phase], s.Name)
	}
	return a.curves[phase][s.ID]
}

// signal returns the value of a function of time, or NaN if the solution lacks it.
func (a *along) signal(s *model.Symbol, at place) float64 {
	p, c := &a.s.Phases[at.phase], a.curve(at.phase, s)
	if c == nil {
		return math.NaN()
	}
	value := poly.Interpolate(nodesOf(p, at.interval), c.Values[p.Offsets[at.interval]:p.Offsets[at.interval+1]], at.share)
	if c.Kind == ocp.Control {
		return min(max(value, c.Lower), c.Upper)
	}
	return value
}

// variables returns what gives their values at a place. The time is taken a little
// inside the interval, so that a formula which jumps at its end is seen from within.
func (a *along) variables(at place) func(sym.ID) float64 {
	const inset = 1e-9
	return func(id sym.ID) float64 {
		switch s := a.m.Symbol(id); {
		case id == a.m.Time:
			start, end := spanOf(&a.s.Phases[at.phase])
			nodes := nodesOf(&a.s.Phases[at.phase], at.interval)
			middle := (nodes[0] + nodes[len(nodes)-1]) / 2
			return start + (end-start)*(at.share+inset*(middle-at.share))
		case s.Kind == model.Const:
			return s.Value
		case s.Kind == model.Param:
			return a.s.Params[s.Name]
		case s.Kind == model.Point:
			time := valueOf(a.m, s.Formula, a.s.Params)
			return a.signal(s.Of, locate(a.s, time, math.Nextafter(time, math.Inf(-1))))
		case s.Kind == model.Integral: // its running value ends with the first step
			return a.lastKnown(s)
		default:
			return a.signal(s, at)
		}
	}
}

func (a *along) lastKnown(s *model.Symbol) float64 {
	for phase := range slices.Backward(a.s.Phases) {
		if c := a.curve(phase, s); c != nil {
			for _, x := range slices.Backward(c.Values) {
				if !math.IsNaN(x) {
					return x
				}
			}
		}
	}
	return math.NaN()
}

// samples returns the values of a formula at those of a phase.
func (a *along) samples(phase int, f sym.ID) []float64 {
	p, e := &a.s.Phases[phase], a.m.Graph.Evaluator(f)
	values := make([]float64, 0, len(p.Fraction))
	for k := range intervals(p) {
		for _, share := range nodesOf(p, k) {
			e.Run(a.variables(place{phase, k, share}))
			values = append(values, e.Values[f])
		}
	}
	return values
}

// Feeder gives a solution a hidden curve for each delayed value that it lacks. It returns a
// function that fills those in for one interval, from the curves before it and the history.
func (p *Problem) Feeder(s *ocp.Solution) (feed func(phase, interval int)) {
	a, pasts := newAlong(p.model, s), map[*model.Symbol]*sym.Evaluator{}
	for _, d := range p.delays {
		pasts[d] = p.model.Graph.Evaluator(p.pasts[d.ID])
		for k := range s.Phases {
			phase := &s.Phases[k]
			if signalOf(phase, d.Name) == nil {
				phase.Curves = append(phase.Curves, unbounded(d.Name, ocp.Algebraic, make([]float64, len(phase.Time))))
			}
			signalOf(phase, d.Name).Internal = true
		}
	}
	return func(phase, k int) {
		in := &s.Phases[phase]
		first, end := in.Offsets[k], in.Offsets[k+1]
		for _, d := range p.delays {
			delay, values := p.model.ValueOf(d.Formula), a.curve(phase, d).Values
			middle := (in.Time[first]+in.Time[end-1])/2 - delay
			for i := first; i < end; i++ {
				if time := in.Time[i] - delay; middle >= s.Phases[0].Time[0] {
					const inset = 1e-6 // so that a mesh point is seen from the same side
					values[i] = a.signal(d.Of, locate(s, time, time+inset*(middle-time)))
				} else {
					pasts[d].Run(a.variables(place{phase, k, in.Fraction[i]}))
					values[i] = pasts[d].Values[p.pasts[d.ID]]
				}
			}
		}
	}
}

// AddDelayed gives a solution all the curves of its Feeder, which its lets need.
func (p *Problem) AddDelayed(s *ocp.Solution) {
	feed := p.Feeder(s)
	for phase := range s.Phases {
		for k := range intervals(&s.Phases[phase]) {
			feed(phase, k)
		}
	}
}
