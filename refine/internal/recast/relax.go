package recast

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// mostModes bounds those of a group, and mostCombinations those that are looked at.
const mostModes, mostCombinations = 256, 1 << 16

// Relaxation is Sager's outer convexification of a problem. Each way to set its
// controls from a set, a mode, gets a weight. The weights are controls from 0 to 1 that add
// up to 1, and each formula is the weighted mean of its values in the modes.
type Relaxation struct {
	// Model has no sets, but may have delays.
	Model *model.Model

	*Problem
	groups  []*group
	groupOf map[sym.ID]*group // by control
	// followers are the algebraic variables that have a value for each mode, and leaders the place of a control that each follows.
	followers []*model.Symbol
	leaders   []int
	// chosen marks the nodes of the problem that mention a control from a set, or a follower.
	chosen []bool
}

// group is some controls whose values must be chosen together, since they meet in a nonlinear
// term, or in a limit that no other control can help to keep.
type group struct {
	members []int // among the choices
	// modes holds a level for each member, and weights a formula for each mode.
	modes   [][]int
	weights []sym.ID
	// into takes formulas into each mode.
	into []*sym.Rewriter
}

// Relax returns the relaxation of a problem that has controls from a set.
func (p *Problem) Relax() (*Relaxation, error) {
	r := &Relaxation{Problem: p, groupOf: map[sym.ID]*group{}}
	_, err := p.model.Recast(func(m *model.Model) error {
		r.Model = m
		r.findFollowers()
		r.findGroups()
		for _, g := range r.groups {
			if err := r.listModes(g); err != nil {
				return err
			}
		}
		r.restate()
		return nil
	})
	return r, err
}

// linearParts returns the operands that a node is linear in, if no other mentions a control from a set.
func (r *Relaxation) linearParts(id sym.ID) []sym.ID {
	n := r.Model.Graph.Node(id)
	a, b := r.chosen[n.Args[0]], r.chosen[n.Args[1]]
	switch n.Op {
	case sym.OpNeg, sym.OpAdd, sym.OpSub:
	case sym.OpMul, sym.OpGate:
		if a && b {
			return nil
		}
	case sym.OpDiv:
		if b {
			return nil
		}
	case sym.OpIf:
		if a {
			return nil
		}
	default:
		return nil
	}
	return slices.DeleteFunc(n.Operands(), func(operand sym.ID) bool { return !r.chosen[operand] })
}

// terms returns the nodes that formulas are linear in, and that mention a control from a set, oldest first.
func (r *Relaxation) terms(formulas []sym.ID) (terms []sym.ID) {
	seen := map[sym.ID]bool{}
	for open := slices.Clone(formulas); len(open) > 0; open = open[1:] {
		if id := open[0]; r.chosen[id] && !seen[id] {
			parts := r.linearParts(id)
			seen[id], open = true, append(open, parts...)
			if parts == nil {
				terms = append(terms, id)
			}
		}
	}
	slices.Sort(terms)
	return terms
}

// membersOf returns the places of the controls from a set that a formula depends on.
func (r *Relaxation) membersOf(f sym.ID) (members []int) {
	inputs := r.model.Graph.Inputs(f)
	for i, s := range r.choices {
		if _, found := slices.BinarySearch(inputs, s.ID); found {
			members = append(members, i)
		}
	}
	for i, s := range r.followers {
		if _, found := slices.BinarySearch(inputs, s.ID); found {
			members = append(members, r.leaders[i])
		}
	}
	return members
}

func (r *Relaxation) groupOfFormula(f sym.ID) *group {
	return r.groupOf[r.choices[r.membersOf(f)[0]].ID]
}

// isStrict reports whether a limit mentions a control from a set, and no other control. A mode
// then keeps it or breaks it, whatever is done at the time.
func (r *Relaxation) isStrict(c model.Constraint) bool {
	return r.chosen[c.Body] && !mentions(r.model, c.Body, func(s *model.Symbol) bool {
		return s.Choice == nil && (s.Kind == model.Control || s.Kind == model.Algebraic)
	})
}

// isPure reports whether a formula is made of controls from a set and consts.
func (r *Relaxation) isPure(f sym.ID) bool {
	m := r.model
	return !slices.ContainsFunc(m.Graph.Inputs(f), func(id sym.ID) bool { return !r.chosen[id] && !m.Fixed(id) })
}

// limitsOf returns the strict limits of a phase on a group.
func (r *Relaxation) limitsOf(phase *model.Phase, g *group) []model.Constraint {
	limits := slices.Clone(phase.Paths)
	for _, i := range g.members {
		limits = append(limits, boundsOf(r.model, r.choices[i]))
	}
	return slices.DeleteFunc(limits, func(c model.Constraint) bool {
		return !r.isStrict(c) || !slices.Contains(g.members, r.membersOf(c.Body)[0])
	})
}

func (r *Relaxation) findGroups() {
	together := r.terms(timedFormulas(r.Model))
	for _, phase := range r.model.Phases {
		for _, c := range phase.Paths {
			if r.isStrict(c) || r.fixesFollower(c) {
				together = append(together, c.Body)
			}
		}
	}
	labels := make([]int, len(r.choices))
	for i := range labels {
		labels[i] = i
	}
	for _, f := range together {
		members := r.membersOf(f)
		for _, member := range members {
			old := labels[member]
			for i := range labels {
				if labels[i] == old {
					labels[i] = labels[members[0]]
				}
			}
		}
	}
	byLabel := map[int]*group{}
	for i, label := range labels {
		if byLabel[label] == nil {
			byLabel[label] = new(group)
			r.groups = append(r.groups, byLabel[label])
		}
		byLabel[label].members, r.groupOf[r.choices[i].ID] = append(byLabel[label].members, i), byLabel[label]
	}
}

// inMode returns what gives the values of variables in a mode, and those of others otherwise.
func (r *Relaxation) inMode(g *group, mode []int, others func(sym.ID) float64) func(sym.ID) float64 {
	return func(id sym.ID) float64 {
		for k, i := range g.members {
			if s := r.choices[i]; s.ID == id {
				return constant(r.model, s.Choice.Values[mode[k]])
			}
		}
		return others(id)
	}
}

// breaks returns the first of some limits that is pure, and that a mode breaks, or nil.
func (r *Relaxation) breaks(g *group, mode []int, limits []model.Constraint) *model.Constraint {
	m := r.model
	for i, c := range limits {
		if r.isPure(c.Body) && !allows(m, c, m.Graph.Value(c.Body, r.inMode(g, mode, func(id sym.ID) float64 { return m.Symbol(id).Value }))) {
			return &limits[i]
		}
	}
	return nil
}

// listModes lists those that some phase allows.
func (r *Relaxation) listModes(g *group) error {
	m, first := r.model, r.choices[g.members[0]]
	var names []string
	g.modes = [][]int{nil}
	for _, i := range g.members {
		var longer [][]int
		values := levelsOf(m, r.choices[i])
		for _, mode := range g.modes {
			for level, value := range values {
				if nearest(values, value) == level && len(longer) <= mostCombinations {
					longer = append(longer, append(slices.Clip(mode), level))
				}
			}
		}
		g.modes, names = longer, append(names, r.choices[i].Name)
	}
	combinations, allowed := len(g.modes), make([]bool, len(g.modes))
	for k := 0; k < len(m.Phases) && combinations <= mostCombinations; k++ {
		var culprit *model.Constraint
		limits, some := r.limitsOf(m.Phases[k], g), false
		for i, mode := range g.modes {
			broken := r.breaks(g, mode, limits)
			allowed[i], some, culprit = allowed[i] || broken == nil, some || broken == nil, cmp.Or(broken, culprit)
		}
		if !some {
			return m.Errorf(culprit.Pos, "%s can never hold, with the other limits, for the values that %s may take", culprit.Text, strings.Join(names, ", "))
		}
	}
	var kept [][]int
	for i, mode := range g.modes {
		if allowed[i] {
			kept = append(kept, mode)
		}
	}
	g.modes = kept
	if combinations > mostCombinations || len(g.modes) > mostModes {
		return m.Errorf(first.Pos, "the values of %s must be chosen together, in more than the limit of %d ways; give them fewer values, or let one control count how many are on",
			strings.Join(names, ", "), mostModes)
	}
	return nil
}

// weigh gives a group its weights. That of the first mode is what the others leave.
func (r *Relaxation) weigh(g *group) {
	m, rest, pos := r.Model, sym.One, r.choices[g.members[0]].Pos
	var names []string
	for _, i := range g.members {
		names = append(names, r.choices[i].Name)
	}
	g.weights = make([]sym.ID, len(g.modes))
	for k, mode := range g.modes {
		into, settings := m.Rewriter(nil), make([]string, len(mode))
		for j, i := range g.members {
			value := r.choices[i].Choice.Values[mode[j]]
			into.Set(r.choices[i].ID, value)
			settings[j] = fmt.Sprintf("%s = %g", names[j], constant(m, value))
		}
		g.into = append(g.into, into)
		if k > 0 {
			weight := m.AddSymbol(pos, "the share of "+strings.Join(settings, ", "), model.Control)
			weight.Lower, weight.Upper, g.weights[k], rest = sym.Zero, sym.One, weight.ID, m.Graph.Sub(rest, weight.ID)
		}
	}
	g.weights[0] = rest
	for k := 0; k < len(m.Phases) && len(g.modes) > 2; k++ {
		m.Phases[k].Paths = append(m.Phases[k].Paths, atLeast(m, "the shares of "+strings.Join(names, ", ")+" add up to 1", pos, rest, sym.Zero))
	}
}

func (r *Relaxation) restate() {
	m := r.Model
	terms := r.terms(timedFormulas(m))
	for _, g := range r.groups {
		r.weigh(g)
		r.guessWeights(g)
		r.copyFollowers(g)
	}
	for _, phase := range m.Phases {
		phase.Paths = slices.DeleteFunc(phase.Paths, func(c model.Constraint) bool {
			return int(c.Body) < len(r.chosen) && r.chosen[c.Body] && (r.isStrict(c) && !r.averages(c) || r.fixesFollower(c) || r.lapses(c))
		})
	}
	mean := m.Rewriter(nil)
	for _, term := range terms {
		mean.Set(term, r.mean(term))
	}
	m.EachTimed(mean.Apply)
	for k, phase := range m.Phases {
		for _, c := range r.model.Phases[k].Paths {
			if r.fixesFollower(c) {
				phase.Paths = append(phase.Paths, r.inEachMode(c)...)
			}
		}
		for _, g := range r.groups {
			for _, c := range r.limitsOf(r.model.Phases[k], g) {
				if !r.averages(c) {
					phase.Paths = append(phase.Paths, r.vanishing(g, c)...)
				}
			}
		}
	}
	for _, s := range slices.Concat(r.choices, r.followers) {
		r.retire(m.Symbol(s.ID))
	}
}

// mean returns that of a term over the modes of its group.
func (r *Relaxation) mean(term sym.ID) (sum sym.ID) {
	graph, g := r.Model.Graph, r.groupOfFormula(term)
	first := g.into[0].Apply(term)
	for k, weight := range g.weights[1:] {
		sum = graph.Add(sum, graph.Mul(weight, graph.Sub(g.into[k+1].Apply(term), first)))
	}
	return graph.Add(first, sum)
}

// averages reports whether a strict limit is kept only in the mean over the modes, as one on the states
// is. To keep it in each mode that has a weight would be tighter, but has many poor local optima.
func (r *Relaxation) averages(c model.Constraint) bool {
	return mentions(r.model, c.Body, func(s *model.Symbol) bool { return s.Kind.Varies() && s.Choice == nil })
}

// lapses reports whether a limit is none in some mode, as v <= if(gear = 1, 2, inf) is. It then has no mean.
func (r *Relaxation) lapses(c model.Constraint) bool {
	return slices.ContainsFunc(r.groupOfFormula(c.Body).into, func(into *sym.Rewriter) bool { return isIdle(r.Model, c, into.Apply(c.Body)) })
}

// vanishing returns a strict limit for each mode, times its weight. So a mode that breaks it gets none.
func (r *Relaxation) vanishing(g *group, c model.Constraint) (limits []model.Constraint) {
	m := r.Model
	for k, weight := range g.weights {
		body := g.into[k].Apply(c.Body)
		if m.Fixed(body) && allows(m, c, constant(m, body)) || isIdle(m, c, body) {
			continue
		}
		for side, room := range []sym.ID{m.Graph.Sub(body, c.Lower), m.Graph.Sub(c.Upper, body)} {
			if !math.IsInf(constant(m, []sym.ID{c.Lower, c.Upper}[side]), 0) {
				text := fmt.Sprintf("%s (%s side, mode %d)", c.Text, []string{"lower", "upper"}[side], k+1)
				limits = append(limits, atLeast(m, text, c.Pos, m.Graph.Mul(weight, room), sym.Zero))
			}
		}
	}
	return limits
}

// retire removes a control from a set, or a follower. If its delayed or its point values are used, it stays as the mean of its values.
func (r *Relaxation) retire(s *model.Symbol) {
	m := r.Model
	delete(m.Shared.Guesses, s)
	for _, phase := range m.Phases {
		delete(phase.Guesses, s)
	}
	if !slices.ContainsFunc(m.Symbols, func(other *model.Symbol) bool { return other.Of == s }) {
		m.Remove(s)
		return
	}
	s.Kind, s.Choice, s.Lower, s.Upper = model.Algebraic, nil, m.Graph.Num(math.Inf(-1)), m.Graph.Num(math.Inf(1))
	for _, phase := range m.Phases {
		phase.Paths = append(phase.Paths, equation(s.Name+" is the mean of its values", s.Pos, m.Graph.Sub(s.ID, r.mean(s.ID))))
	}
}

// nearness returns a weight for each mode, given values of the controls that need not be in their
// sets: the nearer, the more. A value of model.Bad is not known.
func (r *Relaxation) nearness(g *group, values []sym.ID) []sym.ID {
	const least = 1e-9 // of the range of a set: so that a value in it is at some distance
	graph, weights, sum := r.Model.Graph, make([]sym.ID, len(g.modes)), sym.Zero
	for k, mode := range g.modes {
		distance := graph.Num(least)
		for j, i := range g.members {
			if levels := levelsOf(r.model, r.choices[i]); values[j] != model.Bad && len(levels) > 1 {
				off := graph.Apply(sym.OpAbs, graph.Sub(values[j], graph.Num(levels[mode[j]])))
				distance = graph.Add(distance, graph.Scale(1/(slices.Max(levels)-slices.Min(levels)+least), off))
			}
		}
		weights[k] = graph.Div(sym.One, distance)
		sum = graph.Add(sum, weights[k])
	}
	for k := range weights {
		weights[k] = graph.Div(weights[k], sum)
	}
	return weights
}

// guessWeights turns the guesses of a group's controls into guesses of its weights. With none, those are equal.
func (r *Relaxation) guessWeights(g *group) {
	m := r.Model
	for _, phase := range m.Phases {
		var values []sym.ID
		for _, i := range g.members {
			values = append(values, guessOf(m, phase, m.Symbol(r.choices[i].ID)))
		}
		for k, guess := range r.nearness(g, values)[1:] {
			weight := m.Symbol(g.weights[k+1])
			phase.Guesses[weight] = model.Guess{Formula: model.Formula{ID: guess, Pos: weight.Pos}}
		}
	}
}

// guessOf returns that of a signal in a phase as a formula of time, or model.Bad.
func guessOf(m *model.Model, phase *model.Phase, s *model.Symbol) sym.ID {
	g, start, end := m.Graph, phase.Start, phase.End
	guess, given := phase.Guesses[s]
	if !given {
		guess, given = m.Shared.Guesses[s]
		start, end = startOf(m), endOf(m)
	}
	switch {
	case !given:
		return model.Bad
	case !guess.Line:
		return guess.ID
	}
	return g.Add(guess.ID, g.Mul(g.Div(g.Sub(m.Time, start), g.Sub(end, start)), g.Sub(guess.To, guess.ID)))
}

// Guess returns a table of guesses for the problem as one for the relaxation.
func (r *Relaxation) Guess(table *ocp.Guess) *ocp.Guess {
	if table == nil {
		return nil
	}
	m, out := r.Model, &ocp.Guess{Time: table.Time, Values: maps.Clone(table.Values)}
	for _, g := range r.groups {
		values, known := slices.Repeat([]sym.ID{model.Bad}, len(g.members)), false
		for j, i := range g.members {
			if s := r.choices[i]; len(table.Values[s.Name]) == len(table.Time) {
				values[j], known = s.ID, true
			}
		}
		weights := r.nearness(g, values)
		e := m.Graph.Evaluator(weights...)
		for row := 0; row < len(table.Time) && known; row++ {
			e.Run(func(id sym.ID) float64 { return table.Values[m.Symbol(id).Name][row] })
			for k, weight := range g.weights[1:] {
				name := m.Symbol(weight).Name
				out.Values[name] = append(out.Values[name], e.Values[weights[k+1]])
			}
		}
	}
	return out
}

// Mixed returns a solution of the relaxation in the problem's terms, with each control at the mean of its values.
func (r *Relaxation) Mixed(s *ocp.Solution) *ocp.Solution {
	out, a := *s, newAlong(r.Model, s)
	out.Phases = slices.Clone(s.Phases)
	for k := range out.Phases {
		curves := slices.DeleteFunc(slices.Clone(s.Phases[k].Curves), func(c ocp.Curve) bool {
			own := r.model.Lookup(c.Name)
			return own == nil || own.Choice != nil
		})
		for _, choice := range r.choices {
			levels := levelsOf(r.model, choice)
			curves = append(curves, ocp.Curve{Name: choice.Name, Kind: ocp.Control, Lower: slices.Min(levels), Upper: slices.Max(levels), Values: a.samples(k, r.mean(choice.ID))})
		}
		out.Phases[k].Curves = curves
	}
	r.complete(&out)
	return &out
}
