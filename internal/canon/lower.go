package canon

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/sym"
)

// lowering is the work of New.
type lowering struct {
	*Problem
	m    *model.Model
	g    *sym.Graph
	copy *sym.Rewriter // from the model's graph

	signalOf   map[*model.Symbol]int
	pointAt    map[pointKey]int
	pointOf    map[sym.ID]int
	integrals  []*model.Symbol
	integrated *sym.Rewriter // replaces each integral by its value
	inf, minus sym.ID
}

type pointKey struct {
	signal int
	Place
}

// New returns the canonical form of a model, for the present values of its consts.
func New(m *model.Model) (*Problem, error) { return lower(m, nil, false) }

// Tightened is New with further conditions that the continuous problem implies.
// They speed refinement up, but would change the answer on a given mesh.
func Tightened(m *model.Model) (*Problem, error) { return lower(m, nil, true) }

// Elastic returns the problem of coming as close to p's Negotiable conditions as
// its dynamics and limits allow. Each gets a further param, after p's own: its
// miss, divided by its given scale. The objective is the sum of their squares.
func (p *Problem) Elastic(scales []float64) (*Problem, error) { return lower(p.Model, scales, false) }

func lower(m *model.Model, elastic []float64, tighten bool) (*Problem, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	g := sym.New()
	l := &lowering{
		Problem: &Problem{Model: m, Graph: g, Time: g.Var(), Sign: 1, revision: m.Revision, origin: map[sym.ID]sym.ID{}},
		m:       m, g: g, copy: m.Graph.Rewriter(g),
		signalOf: map[*model.Symbol]int{}, pointAt: map[pointKey]int{}, pointOf: map[sym.ID]int{},
		inf: g.Num(math.Inf(1)), minus: g.Num(math.Inf(-1)),
	}
	l.declare()
	if err := l.placePoints(); err != nil {
		return nil, err
	}
	l.statePhases()
	l.stateObjective()
	l.promotePoints()
	l.liftKinks()
	l.orderSignals()
	l.linkPhases()
	l.findInvariants()
	l.markNegotiable()
	if elastic != nil {
		l.relax(elastic)
	}
	l.foldBounds()
	if tighten {
		l.addTangents()
	}
	l.smoothKinks()
	l.classify()
	l.copy.Each(func(from, to sym.ID) { l.origin[to] = cmp.Or(l.origin[to], from) })
	l.numbers.prepare(l.Problem)
	_, err := l.Update()
	return l.Problem, err
}

func exact(id sym.ID) Formula { return Formula{id, id} }

func (l *lowering) constraint(text string, pos model.Pos, lower, body, upper sym.ID) *Constraint {
	return &Constraint{Text: text, Pos: pos, Body: exact(body), lower: lower, upper: upper, Defines: -1}
}

func (l *lowering) internal(text string, lower, body, upper sym.ID) *Constraint {
	c := l.constraint(text, model.Pos{}, lower, body, upper)
	c.Internal = true
	return c
}

func (l *lowering) stated(c model.Constraint) *Constraint {
	return l.constraint(c.Text, c.Pos, l.copy.Apply(c.Lower), l.copy.Apply(c.Body), l.copy.Apply(c.Upper))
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
		v := Variable{Name: s.Name, Kind: s.Kind, ID: l.copy.Apply(s.ID)}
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
	for _, phase := range l.m.Phases {
		l.Phases = append(l.Phases, &Phase{Name: phase.Name, Start: l.copy.Apply(phase.Start), End: l.copy.Apply(phase.End)})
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

// statePhases copies the statements. Until orderSignals, Rates has a place for
// every signal.
func (l *lowering) statePhases() {
	shared := &l.m.Shared
	for k, phase := range l.m.Phases {
		ph := l.Phases[k]
		for _, s := range l.m.Symbols {
			if !s.Kind.Varies() {
				continue
			}
			rate, own := phase.Rates[s]
			if !own {
				rate = shared.Rates[s]
			}
			ph.Rates, ph.Guesses = append(ph.Rates, exact(l.copy.Apply(rate.ID))), append(ph.Guesses, l.guess(s, k))
			if c := l.declared(s); c != nil {
				ph.Paths = append(ph.Paths, c)
			}
		}
		for _, c := range slices.Concat(shared.Paths, phase.Paths) {
			ph.Paths = append(ph.Paths, l.stated(c))
		}
	}
	for _, s := range l.m.Symbols {
		if s.Kind != model.Param {
			continue
		}
		l.ParamGuesses = append(l.ParamGuesses, l.guess(s, 0))
		if c := l.declared(s); c != nil {
			l.Conditions = append(l.Conditions, c)
		}
	}
	for _, c := range l.m.Conditions {
		l.Conditions = append(l.Conditions, l.stated(c))
	}
	for _, v := range l.m.Views {
		v.X, v.Y, v.Surface = l.copy.Apply(v.X), l.copy.Apply(v.Y), l.copy.Apply(v.Surface)
		l.Views = append(l.Views, v)
	}
}

func (l *lowering) guess(s *model.Symbol, phase int) sym.ID {
	first, last := l.Phases[phase], l.Phases[phase]
	guess, ok := l.m.Phases[phase].Guesses[s]
	if !ok {
		if guess, ok = l.m.Shared.Guesses[s]; !ok {
			return NoGuess
		}
		first, last = l.Phases[0], l.Phases[len(l.Phases)-1]
	}
	from := l.copy.Apply(guess.ID)
	if !guess.Line {
		return from
	}
	g := l.g
	share := g.Apply(sym.OpGate, g.Sub(l.Time, first.Start), g.Div(sym.One, g.Sub(last.End, first.Start)))
	return g.Add(from, g.Mul(share, g.Sub(l.copy.Apply(guess.To), from)))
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

func rewrite(r *sym.Rewriter, formulas []*Formula) {
	for _, f := range formulas {
		*f = exact(r.Apply(f.Exact))
	}
}

// stateObjective turns each integral into a term of the phases' integrands if
// it only adds to the objective, and otherwise into a state.
func (l *lowering) stateObjective() {
	g := l.g
	if l.m.Maximize {
		l.Sign = -1
	}
	l.Cost = exact(g.Scale(l.Sign, l.copy.Apply(l.m.Objective)))
	integrands := make([]sym.ID, len(l.integrals))
	for i, s := range l.integrals {
		integrands[i] = l.copy.Apply(s.Formula)
	}
	others := slices.Concat(roots(l.boundaryFormulas()[1:]), roots(l.phaseFormulas()), integrands)
	for _, phase := range l.m.Phases {
		for _, jump := range phase.Jumps {
			others = append(others, l.copy.Apply(jump.ID))
		}
	}
	elsewhere, r := g.Inputs(others...), g.Rewriter(g)
	for i, s := range l.integrals {
		id, state := l.copy.Apply(s.ID), -1
		weight, value := g.Diff(l.Cost.Exact, id), sym.Zero
		if slices.Contains(elsewhere, id) || !l.constant(weight) {
			state = l.addSignal(s.Name, model.State)
			value = l.point(state, Place{len(l.Phases) - 1, 1})
			l.Conditions = append(l.Conditions, l.internal(s.Name+" starts at 0", sym.Zero, l.point(state, Place{}), sym.Zero))
		}
		for k, ph := range l.Phases {
			switch {
			case s.Phase != nil && s.Phase != l.m.Phases[k]:
			case state >= 0:
				ph.Rates[state] = exact(integrands[i])
			default:
				ph.Cost = exact(g.Add(ph.Cost.Exact, g.Mul(weight, integrands[i])))
			}
		}
		r.Set(id, value)
	}
	rewrite(r, slices.Concat(l.boundaryFormulas(), l.phaseFormulas()))
	l.integrated = r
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
			l.Conditions = append(l.Conditions, l.internal(name, sym.Zero, l.g.Sub(param, id), sym.Zero))
			r.Set(id, param)
		}
	}
	rewrite(r, formulas)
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

// linkPhases keeps durations from being negative, and ties the states across joints.
func (l *lowering) linkPhases() {
	g := l.g
	for k, ph := range l.Phases {
		duration := l.internal("the duration of "+l.PhaseName(k)+" is not negative", sym.Zero, ph.Duration(g), l.inf)
		duration.Pos = l.m.Phases[k].Pos
		l.Conditions = append(l.Conditions, duration)
		if k == 0 {
			continue
		}
		before, jumps := Place{k - 1, 1}, make([]sym.ID, l.States)
		for _, s := range l.m.Symbols {
			if jump, ok := l.m.Phases[k].Jumps[s]; ok {
				jumps[l.signalOf[s]] = l.at(l.integrated.Apply(l.copy.Apply(jump.ID)), before)
			}
		}
		for i, jump := range jumps {
			after := l.point(i, Place{k, 0})
			link := l.internal(l.Signals[i].Name+" on entry to "+l.PhaseName(k), sym.Zero, g.Sub(g.Add(l.point(i, before), jump), after), sym.Zero)
			link.Defines = l.pointOf[after]
			l.Conditions = append(l.Conditions, link)
		}
	}
}

// PhaseName names a phase in a sentence.
func (p *Problem) PhaseName(k int) string {
	if p.Phases[k].Name == "" {
		return "the time span"
	}
	return "phase " + p.Phases[k].Name
}
