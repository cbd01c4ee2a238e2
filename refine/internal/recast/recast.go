// Package recast restates a model with delays, or with controls from a set, as an ordinary
// one, and takes solutions there and back.
//
// Time is cut at its events: the joints of the phases, the switches of the controls from a
// set and, if any of those is free, the waypoints and the kinks of formulas of time. Each
// piece between two events becomes a phase, in which those controls are numbers.
//
// Delays fold the pieces, by the method of steps (Guinn's transformation). The step is the greatest
// common divisor of the delays, and each step has its own copy of the signals. So a delayed
// value is a signal of an earlier copy, all copies share a mesh, and the kinks that a delay
// passes on fall on mesh points. An event in any step is a joint in all:
//
//	true time   |  0 : 1  |  2 : 3  |  4 ]          pieces; | ends a step, and ] is the end
//	step 3      |  4 ] -  |
//	step 2      |  2 : 3  |
//	step 1      |  0 : 1  |                         two phases, with three copies
//
// A [Form] holds for one order of the events. A [Walk] goes from one order to the next. The
// switches come from a [Relaxation], and a first value for free times from [Problem.Lagged].
package recast

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

const (
	// mostSteps bounds the copies of the signals, and mostSignals their number in all.
	mostSteps, mostSignals = 2000, 20_000
	// commensurate is the relative error within which a delay is a multiple of the step.
	commensurate = 1e-10
	epsilon      = 0x1p-52
)

// Problem is a model that is to be restated, for the present values of its consts.
type Problem struct {
	model *model.Model
	// tie is the share of the time span within which two events are at one time.
	tie float64

	choices, delays []*model.Symbol
	// pasts holds the history that each delayed value takes at first, as a formula of the present t.
	pasts map[sym.ID]sym.ID
	// The step is the shortest delay that acts, over divisor. There is none if shortest is nil.
	shortest *model.Symbol
	divisor  int

	kinks kinks
}

// New prepares a model that has passed its Check, for solves to a tolerance.
func New(source *model.Model, tol float64) (*Problem, error) {
	const loosest, tightest = 1e-7, 1e-11 // a solver leaves a phase that has collapsed about this long
	p := &Problem{tie: min(max(tol/10, tightest), loosest), pasts: map[sym.ID]sym.ID{}}
	_, err := source.Recast(func(m *model.Model) error {
		m.Views = source.Views
		p.model, p.choices, p.delays = m, m.Choices(), m.Delays()
		for _, s := range p.delays {
			p.pasts[s.ID] = m.Past(s)
		}
		return p.findStep()
	})
	return p, err
}

// valueOf returns that of a formula of consts and params.
func valueOf(m *model.Model, f sym.ID, params map[string]float64) float64 {
	return m.Graph.Value(f, func(id sym.ID) float64 {
		if s := m.Symbol(id); s.Kind == model.Const {
			return s.Value
		}
		return params[m.Symbol(id).Name]
	})
}

func startOf(m *model.Model) sym.ID { return m.Phases[0].Start }
func endOf(m *model.Model) sym.ID   { return m.Phases[len(m.Phases)-1].End }

// longest returns the time span if that is fixed, and otherwise infinity.
func (p *Problem) longest() float64 {
	m := p.model
	if !m.Fixed(startOf(m)) || !m.Fixed(endOf(m)) {
		return math.Inf(1)
	}
	return m.ValueOf(endOf(m)) - m.ValueOf(startOf(m))
}

// findStep finds the greatest common divisor of the delays. One that outlasts the time
// span never leaves the history, and does not count.
func (p *Problem) findStep() error {
	m, span := p.model, p.longest()
	length := func(s *model.Symbol) float64 { return m.ValueOf(s.Formula) }
	acting := slices.DeleteFunc(slices.Clone(p.delays), func(s *model.Symbol) bool { return length(s) == 0 || length(s) >= span })
	if len(acting) == 0 {
		return nil
	}
	p.shortest, p.divisor = slices.MinFunc(acting, func(a, b *model.Symbol) int { return cmp.Compare(length(a), length(b)) }), 1
	for _, s := range acting {
		ratio, known := length(s)/length(p.shortest), p.divisor
		for !isWhole(ratio * float64(p.divisor)) {
			p.divisor += known
			if p.divisor > mostSteps {
				return m.Errorf(s.Pos, "the delays %.10g and %.10g have no common step that time could be cut by; round them to multiples of one, such as %.1g",
					length(p.shortest), length(s), length(p.shortest)/10)
			}
		}
	}
	if math.IsInf(span, 1) {
		return nil
	}
	return p.checkSteps(span)
}

func isWhole(x float64) bool { return math.Abs(x-math.Round(x)) <= commensurate*x }

// step returns its length, which is infinite if there is none.
func (p *Problem) step() float64 {
	if p.shortest == nil {
		return math.Inf(1)
	}
	return p.model.ValueOf(p.shortest.Formula) / float64(p.divisor)
}

// checkSteps refuses a time span of too many steps.
func (p *Problem) checkSteps(span float64) error {
	m, signals := p.model, len(p.signals())
	steps, most := math.Ceil(span/p.step()*(1-commensurate)), min(mostSteps, mostSignals/max(signals, 1))
	switch {
	case steps <= float64(max(most, 1)):
		return nil
	case p.divisor > 1:
		return m.Errorf(p.shortest.Pos, "the common step of the delays is %.6g, which cuts the time span into %.0f steps, and the limit is %d; round them to multiples of a longer one",
			p.step(), steps, most)
	}
	return m.Errorf(p.shortest.Pos, "the delay %.6g cuts the time span into %.0f steps, and the limit is %d; leave out so short a delay, or write it as a lag, y' = (x - y) / D",
		p.step(), steps, most)
}

// signals returns those that each step has a copy of.
func (p *Problem) signals() []*model.Symbol {
	return slices.DeleteFunc(slices.Clone(p.model.Symbols), func(s *model.Symbol) bool {
		return !s.Kind.Varies() || s.Kind == model.Delayed || s.Choice != nil
	})
}

func ofKind(m *model.Model, kind model.Kind) []*model.Symbol {
	return slices.DeleteFunc(slices.Clone(m.Symbols), func(s *model.Symbol) bool { return s.Kind != kind })
}

// mentions reports whether a formula has a symbol that passes a test.
func mentions(m *model.Model, f sym.ID, test func(*model.Symbol) bool) bool {
	return slices.ContainsFunc(m.Graph.Inputs(f), func(id sym.ID) bool { return m.Symbol(id) != nil && test(m.Symbol(id)) })
}

// isChosen reports whether a symbol is a control from a set, or a value of one.
func isChosen(s *model.Symbol) bool { return s.Choice != nil || s.Of != nil && isChosen(s.Of) }

// replacing returns what replaces the variables of formulas.
func replacing(m *model.Model, image func(variable sym.ID) sym.ID) *sym.Rewriter {
	return m.Rewriter(func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if n.Op != sym.OpVar {
			return 0, false
		}
		return image(old), true
	})
}

// substituted returns a formula with one variable replaced.
func substituted(m *model.Model, f, variable, image sym.ID) sym.ID {
	r := m.Rewriter(nil)
	r.Set(variable, image)
	return r.Apply(f)
}

func equation(text string, pos model.Pos, body sym.ID) model.Constraint {
	return model.Constraint{Text: text, Pos: pos, Lower: sym.Zero, Body: body, Upper: sym.Zero}
}

func atLeast(m *model.Model, text string, pos model.Pos, body, lower sym.ID) model.Constraint {
	return model.Constraint{Text: text, Pos: pos, Lower: lower, Body: body, Upper: m.Graph.Num(math.Inf(1))}
}

func isBounded(m *model.Model, s *model.Symbol) bool {
	return s.Lower != m.Graph.Num(math.Inf(-1)) || s.Upper != m.Graph.Num(math.Inf(1))
}

// boundsOf returns those of a symbol as a constraint.
func boundsOf(m *model.Model, s *model.Symbol) model.Constraint {
	text := s.Name + " in [" + m.Format(s.Lower) + ", " + m.Format(s.Upper) + "]"
	return model.Constraint{Text: text, Pos: s.Pos, Lower: s.Lower, Body: s.ID, Upper: s.Upper}
}

// allows reports whether a value is within the bounds of a constraint, but for rounding.
func allows(m *model.Model, c model.Constraint, value float64) bool {
	return within(m.ValueOf(c.Lower), value, m.ValueOf(c.Upper))
}

// isIdle reports whether a new body of a constraint is infinite whatever its unknowns are, and so keeps it.
func isIdle(m *model.Model, c model.Constraint, body sym.ID) bool {
	g := m.Graph
	if slices.ContainsFunc(g.Reach(body), func(id sym.ID) bool { return g.Op(id) == sym.OpIf && !m.Fixed(g.Node(id).Args[0]) }) {
		return false
	}
	value := g.Value(body, func(id sym.ID) float64 {
		if m.Fixed(id) {
			return m.Symbol(id).Value
		}
		return model.Arbitrary(id, 0)
	})
	return math.IsInf(value, 0) && (value == m.ValueOf(c.Lower) || value == m.ValueOf(c.Upper))
}

func within(lo, value, hi float64) bool {
	const rounding = 1e-12
	slack := rounding * min(max(math.Abs(value), 1), math.MaxFloat64)
	return lo-slack <= value && value <= hi+slack
}

func guessParams(m *model.Model, values map[string]float64) {
	for _, s := range ofKind(m, model.Param) {
		m.Shared.Guesses[s] = model.Guess{Formula: model.Formula{ID: m.Graph.Num(values[s.Name]), Pos: s.Pos}}
	}
}

func newPoint(m *model.Model, name string, of *model.Symbol, when sym.ID) sym.ID {
	s := m.AddSymbol(of.Pos, name, model.Point)
	s.Of, s.Formula = of, when
	return s.ID
}
