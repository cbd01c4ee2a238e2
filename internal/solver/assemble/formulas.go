package assemble

import (
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
)

// Formulas writes the sum out in a graph, for the given formulas of its variables.
// It adds the rows to dst, and returns the objective without its quadratic part.
func (s *Sum) Formulas(g *sym.Graph, dst, vars []sym.ID) (objective sym.ID) {
	for k, e := range s.linear.Entries {
		dst[e.Row] = g.Add(dst[e.Row], g.Scale(s.linear.Values[k], vars[e.Col]))
	}
	for _, group := range s.groups {
		f := group.Kernel.alone()
		for _, slot := range group.slots {
			batch, lane := int(slot)/tape.Width, slot%tape.Width
			r := f.Graph.Rewriter(g)
			for j, id := range f.Consts {
				r.Set(id, g.Num(s.consts[j]))
			}
			for j, id := range f.Data {
				r.Set(id, g.Num(group.data[batch*len(f.Data)+j][lane]))
			}
			for j, id := range f.Vars {
				value := g.Scale(scaleOf(group.VarScale, int32(j)), vars[group.vars[batch*len(f.Vars)+j][lane]])
				if j < len(group.Origin) {
					value = g.Add(value, g.Num(group.Origin[j]))
				}
				r.Set(id, value)
			}
			for i, id := range f.Rows {
				row := &dst[group.rows[batch*len(f.Rows)+i][lane]]
				*row = g.Add(*row, g.Scale(group.valueFactors[i], r.Apply(id)))
			}
			objective = g.Add(objective, g.Scale(group.valueFactors[len(f.Rows)], r.Apply(f.Cost)))
		}
	}
	return objective
}

// alone returns f in a graph that holds nothing else, so that it is cheap to copy.
func (f *Function) alone() Function {
	g := sym.New()
	r := f.Graph.Rewriter(g)
	return Function{Graph: g, Vars: r.ApplyAll(f.Vars), Data: r.ApplyAll(f.Data), Consts: r.ApplyAll(f.Consts), Cost: r.Apply(f.Cost), Rows: r.ApplyAll(f.Rows)}
}
