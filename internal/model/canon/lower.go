package canon

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// lowering is the work of New.
type lowering struct {
	*Problem
	m    *model.Model
	g    *sym.Graph
	copy *sym.Rewriter // from the model's graph

	signalOf     map[*model.Symbol]int
	pointAt      map[pointKey]int
	pointOf      map[sym.ID]int
	integrals    []*model.Symbol
	integrated   *sym.Rewriter // replaces each integral by its value
	inf, minus   sym.ID
	surfaceNames func() map[switching.Surface]string
}

type pointKey struct {
	signal int
	Place
}

// Options say how to lower a model.
type Options struct {
	// Tighten adds conditions that the continuous problem implies. They speed
	// refinement up, but would change the answer on a given mesh.
	Tighten bool
	// Cones lifts norms as well as the other convex kinks. Their variables must then stay
	// strictly within their bounds, as in an interior-point method.
	Cones bool
	// Modes lets the kinks in the phases be exact. See [Kink].
	Modes bool

	elastic *Misses
}

// New returns the canonical form of a model, for the present values of its consts.
func New(m *model.Model) (*Problem, error) { return Lower(m, Options{}) }

// Lower is New with options.
func Lower(m *model.Model, opts Options) (*Problem, error) {
	if err := cmp.Or(m.Check(), m.Ordinary("a single nonlinear program")); err != nil {
		return nil, err
	}
	g := sym.New()
	l := &lowering{
		Problem: &Problem{Model: m, Graph: g, Time: g.Var(), Sign: 1, opts: opts, revision: m.Revision, dataRevision: m.DataRevision, origin: map[sym.ID]sym.ID{}},
		m:       m, g: g, copy: m.Graph.Rewriter(g),
		signalOf: map[*model.Symbol]int{}, pointAt: map[pointKey]int{}, pointOf: map[sym.ID]int{},
		inf: g.Num(math.Inf(1)), minus: g.Num(math.Inf(-1)),
	}
	l.surfaceNames = sync.OnceValue(func() map[switching.Surface]string { return switching.Names(m) })
	l.declare()
	if err := l.placePoints(); err != nil {
		return nil, err
	}
	l.statePhases()
	l.stateObjective()
	l.stateFits()
	l.promotePoints()
	l.splitLimits()
	l.liftKinks()
	l.dropSplit()
	l.orderSignals()
	l.linkPhases()
	l.startInvariants()
	l.markNegotiable()
	l.findDomains()
	var waived []waived
	if opts.elastic != nil {
		waived = l.waiveConditions()
	}
	l.foldBounds()
	if opts.Tighten && opts.elastic == nil {
		l.addTangents()
	}
	l.smoothKinks()
	if opts.elastic != nil {
		l.chargeMisses(waived)
	}
	l.classify()
	l.noteOrigins()
	l.numbers.prepare(l.Problem)
	current, err := l.Update()
	if err == nil && !current { // only NaN differs from itself
		err = errors.New("a time or a coefficient that the consts define is not a number")
	}
	return l.Problem, err
}

func exact(id sym.ID) Formula { return Formula{id, id} }

func (l *lowering) constraint(text string, pos model.Pos, lower, body, upper sym.ID) *Constraint {
	return &Constraint{Text: text, Pos: pos, Body: exact(body), lower: lower, upper: upper, Defines: -1, Kink: -1}
}

// internal returns the constraint 0 ≤ body ≤ upper, which the model did not state.
func (l *lowering) internal(text string, body, upper sym.ID) *Constraint {
	c := l.constraint(text, model.Pos{}, sym.Zero, body, upper)
	c.Internal = true
	return c
}

func (l *lowering) stated(c model.Constraint) *Constraint {
	own := l.constraint(c.Text, c.Pos, l.copy.Apply(c.Lower), l.copy.Apply(c.Body), l.copy.Apply(c.Upper))
	own.Implied, own.Index, own.Derived = c.Role == model.Watched, c.Index, c.Role == model.Derived
	return own
}

// declared returns the bounds of a symbol as a constraint, or nil if it has none.
func (l *lowering) declared(s *model.Symbol) *Constraint {
	lower, upper := l.copy.Apply(s.Lower), l.copy.Apply(s.Upper)
	if lower == l.minus && upper == l.inf {
		return nil
	}
	text := fmt.Sprintf("%s in [%s, %s]", s.Name, l.m.Format(s.Lower), l.m.Format(s.Upper))
	return l.constraint(text, s.Pos, lower, l.copy.Apply(s.ID), upper)
}

// declare makes the variables.
func (l *lowering) declare() {
	l.copy.Set(l.m.Time, l.Time)
	for _, s := range l.m.Symbols {
		if s.Kind == model.Point {
			continue
		}
		v := Variable{Name: s.Name, Kind: s.Kind, ID: l.copy.Apply(s.ID), Smoothed: s.Rate != nil, Rate: s.Hidden()}
		if s.StretchOf != nil {
			v.StretchOf = s.StretchOf.Name
		}
		switch s.Kind {
		case model.Const:
			l.Consts, l.ConstValues = append(l.Consts, v.ID), append(l.ConstValues, s.Value)
			l.numbers.consts = append(l.numbers.consts, s)
		case model.Param:
			l.Params = append(l.Params, v)
		case model.Integral:
			l.integrals = append(l.integrals, s)
		default:
			l.signalOf[s], l.Signals = len(l.Signals), append(l.Signals, v)
		}
	}
	for k, phase := range l.m.Phases {
		l.Phases = append(l.Phases, &Phase{Name: phase.Name, Start: l.copy.Apply(phase.Start), End: l.copy.Apply(phase.End), Before: l.m.Before(k)})
	}
}

// point returns the variable for a signal at a place.
func (l *lowering) point(signal int, at Place) sym.ID {
	i, ok := l.pointAt[pointKey{signal, at}]
	if !ok {
		i, l.Points = len(l.Points), append(l.Points, Point{ID: l.g.Var(), Signal: signal, Place: at})
		l.pointAt[pointKey{signal, at}], l.pointOf[l.Points[i].ID] = i, i
	}
	return l.Points[i].ID
}

// at returns the value of a formula of time at a place.
func (l *lowering) at(f sym.ID, place Place) sym.ID {
	r := l.g.Rewriter(l.g)
	r.Set(l.Time, l.Phases[place.Phase].TimeAt(l.g, l.g.Num(place.Tau)))
	for _, id := range l.g.Inputs(f) {
		if i := l.signalIndex(id); i >= 0 {
			r.Set(id, l.point(i, place))
		}
	}
	return r.Apply(f)
}

func (l *lowering) signalIndex(id sym.ID) int {
	return slices.IndexFunc(l.Signals, func(v Variable) bool { return v.ID == id })
}

// Duration returns the length of the phase.
func (ph *Phase) Duration(g *sym.Graph) sym.ID { return g.Sub(ph.End, ph.Start) }

// TimeAt returns the time at the share tau of the phase.
func (ph *Phase) TimeAt(g *sym.Graph, tau sym.ID) sym.ID {
	return g.Add(ph.Start, g.Mul(tau, ph.Duration(g)))
}

// addSignal appends an internal signal, which rests at zero in every phase
// until it is given a rate or constraints.
func (l *lowering) addSignal(name string, kind model.Kind) int {
	l.Signals = append(l.Signals, Variable{Name: name, Kind: kind, ID: l.g.Var(), Internal: true})
	for _, ph := range l.Phases {
		ph.Rates, ph.Guesses = append(ph.Rates, Formula{}), append(ph.Guesses, NoGuess)
	}
	return len(l.Signals) - 1
}

func (l *lowering) addParam(name string, guess sym.ID) sym.ID {
	l.Params = append(l.Params, Variable{Name: name, Kind: model.Param, ID: l.g.Var(), Internal: true})
	l.ParamGuesses = append(l.ParamGuesses, guess)
	return l.Params[len(l.Params)-1].ID
}

// formulas lists the phase's formulas, for reading or replacing.
func (ph *Phase) formulas() []*Formula {
	all := []*Formula{&ph.Cost}
	for i := range ph.Rates {
		all = append(all, &ph.Rates[i])
	}
	for _, c := range ph.Paths {
		all = append(all, &c.Body)
	}
	return all
}

// boundaryFormulas lists the formulas outside the phases.
func (p *Problem) boundaryFormulas() []*Formula {
	all := []*Formula{&p.Cost}
	for _, c := range p.Conditions {
		all = append(all, &c.Body)
	}
	return all
}

func (p *Problem) phaseFormulas() (all []*Formula) {
	for _, ph := range p.Phases {
		all = append(all, ph.formulas()...)
	}
	return all
}

func roots(formulas []*Formula) []sym.ID {
	ids := make([]sym.ID, len(formulas))
	for i, f := range formulas {
		ids[i] = f.Exact
	}
	return ids
}

func (l *lowering) rewrite(r *sym.Rewriter, formulas []*Formula) {
	for _, f := range formulas {
		*f = exact(r.Apply(f.Exact))
	}
	l.inherit(r)
}

// noteOrigins records which of the model's nodes those here were copied from.
func (l *lowering) noteOrigins() {
	l.copy.Each(func(from, to sym.ID) { l.origin[to] = cmp.Or(l.origin[to], from) })
}

// inherit passes the origins of kinks on to their images.
func (l *lowering) inherit(r *sym.Rewriter) {
	r.Each(func(from, to sym.ID) {
		if origin, ok := l.origin[from]; ok && from != to && l.isKink(to) && l.origin[to] == sym.Zero {
			l.origin[to] = origin
		}
	})
}

// constant reports whether a formula mentions consts alone.
func (l *lowering) constant(f sym.ID) bool { return l.mentionsOnly(f, l.Consts) }

func (l *lowering) mentionsOnly(f sym.ID, allowed ...[]sym.ID) bool {
	return !slices.ContainsFunc(l.g.Inputs(f), func(id sym.ID) bool {
		return !slices.ContainsFunc(allowed, func(ids []sym.ID) bool { return slices.Contains(ids, id) })
	})
}

// promotePoints gives the phases a param for each point value that they mention.
func (l *lowering) promotePoints() {
	formulas, r := l.phaseFormulas(), l.g.Rewriter(l.g)
	for _, id := range l.g.Inputs(roots(formulas)...) {
		if i, ok := l.pointOf[id]; ok {
			point := l.Points[i]
			name := fmt.Sprintf("%s at %g of phase %d", l.Signals[point.Signal].Name, point.Tau, point.Phase+1)
			param := l.addParam(name, id)
			l.Conditions = append(l.Conditions, l.internal(name, l.g.Sub(param, id), sym.Zero))
			r.Set(id, param)
		}
	}
	l.rewrite(r, formulas)
}

// orderSignals puts the states first.
func (l *lowering) orderSignals() {
	var order []int
	for _, states := range []bool{true, false} {
		l.States = len(order)
		for i, v := range l.Signals {
			if (v.Kind == model.State) == states {
				order = append(order, i)
			}
		}
	}
	l.Signals = permute(l.Signals, order)
	for _, ph := range l.Phases {
		ph.Rates, ph.Guesses = permute(ph.Rates, order)[:l.States], permute(ph.Guesses, order)
	}
	for s, i := range l.signalOf {
		l.signalOf[s] = slices.Index(order, i)
	}
	clear(l.pointAt)
	for i := range l.Points {
		point := &l.Points[i]
		point.Signal = slices.Index(order, point.Signal)
		l.pointAt[pointKey{point.Signal, point.Place}] = i
	}
}

func permute[T any](items []T, order []int) []T {
	permuted := make([]T, len(order))
	for i, from := range order {
		permuted[i] = items[from]
	}
	return permuted
}
