package recast

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// An algebraic variable follows a control from a set if equations tie them. It then has another
// value in each mode, as the flow through a valve has. Where all formulas are linear in such
// variables, their means will do. Otherwise each mode has its own, with its own equations.

// isEquation reports whether a path constraint is one that may fix an algebraic variable.
func isEquation(c model.Constraint) bool {
	return c.Lower == c.Upper && (c.Role == model.Imposed || c.Role == model.Derived)
}

// findFollowers marks the nodes that depend on the mode, and finds the followers that need a value for each.
func (r *Relaxation) findFollowers() {
	m := r.model
	mark := func() {
		var ids []sym.ID
		for _, s := range slices.Concat(r.choices, r.followers) {
			ids = append(ids, s.ID)
		}
		r.chosen = m.Graph.Dependents(ids...)
	}
	for known := -1; known < len(r.followers); {
		known = len(r.followers)
		mark()
		for _, phase := range m.Phases {
			for _, c := range phase.Paths {
				if isEquation(c) && r.chosen[c.Body] {
					r.follow(c.Body)
				}
			}
		}
	}
	curved := func(term sym.ID) bool { return m.Symbol(term) == nil && mentions(m, term, r.isFollower) }
	if !slices.ContainsFunc(r.terms(timedFormulas(m)), curved) {
		r.followers, r.leaders = nil, nil
		mark()
	}
}

// follow makes the algebraic variables of an equation follow its controls from a set.
func (r *Relaxation) follow(equation sym.ID) {
	members := r.membersOf(equation)
	for _, id := range r.model.Graph.Inputs(equation) {
		if s := r.model.Symbol(id); s != nil && s.Kind == model.Algebraic && !r.isFollower(s) {
			r.followers, r.leaders = append(r.followers, s), append(r.leaders, members[0])
		}
	}
}

func (r *Relaxation) isFollower(s *model.Symbol) bool { return slices.Contains(r.followers, s) }

// fixesFollower reports whether a path constraint holds in each mode, for that mode's followers.
func (r *Relaxation) fixesFollower(c model.Constraint) bool {
	return isEquation(c) && mentions(r.model, c.Body, r.isFollower)
}

func modeName(name string, mode int) string { return fmt.Sprintf("%s in mode %d", name, mode+1) }

// copyFollowers gives each mode of a group its own.
func (r *Relaxation) copyFollowers(g *group) {
	m := r.Model
	for i, s := range r.followers {
		for k := 0; k < len(g.modes) && slices.Contains(g.members, r.leaders[i]); k++ {
			own := m.AddSymbol(s.Pos, modeName(s.Name, k), model.Algebraic)
			own.Lower, own.Upper = s.Lower, s.Upper
			g.into[k].Set(s.ID, own.ID)
			for _, phase := range m.Phases {
				if guess := guessOf(m, phase, m.Symbol(s.ID)); guess != model.Bad {
					phase.Guesses[own] = model.Guess{Formula: model.Formula{ID: guess, Pos: s.Pos}}
				}
			}
		}
	}
}

// inEachMode returns an equation for each mode of its group.
func (r *Relaxation) inEachMode(c model.Constraint) (equations []model.Constraint) {
	for k, into := range r.groupOfFormula(c.Body).into {
		own := c
		own.Text, own.Body = modeName(c.Text, k), into.Apply(c.Body)
		equations = append(equations, own)
	}
	return equations
}

// AddFollowers gives a solution of the relaxation the means of the algebraic variables that it has only by mode.
func (r *Relaxation) AddFollowers(s *ocp.Solution) {
	for _, follower := range r.followers {
		for k := range s.Phases {
			if phase := &s.Phases[k]; signalOf(phase, follower.Name) == nil {
				phase.Curves = append(phase.Curves, unbounded(follower.Name, ocp.Algebraic, newAlong(r.Model, s).samples(k, r.mean(follower.ID))))
			}
		}
	}
}
