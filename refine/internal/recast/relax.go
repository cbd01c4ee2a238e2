package recast

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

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
			settings[j] = fmt.Sprintf("%s = %g", names[j], m.ValueOf(value))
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
		if m.Fixed(body) && allows(m, c, m.ValueOf(body)) || isIdle(m, c, body) {
			continue
		}
		for side, room := range []sym.ID{m.Graph.Sub(body, c.Lower), m.Graph.Sub(c.Upper, body)} {
			if !math.IsInf(m.ValueOf([]sym.ID{c.Lower, c.Upper}[side]), 0) {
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
