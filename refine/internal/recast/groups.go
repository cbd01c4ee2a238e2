package recast

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// mostModes bounds those of a group, and mostCombinations those that are looked at.
const mostModes, mostCombinations = 256, 1 << 16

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
				return r.model.ValueOf(s.Choice.Values[mode[k]])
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
