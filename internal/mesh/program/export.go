package program

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/nlfile"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Formulas writes out a program whose scales are ones, in the model's own sense.
// It leaves out the variables that the scheme does not use.
func (p *Program) Formulas() *nlfile.Program {
	g, s := sym.New(), &p.shape
	out := &nlfile.Program{Graph: g, Maximize: p.form.Sign < 0, RowLower: s.RowLower, RowUpper: s.RowUpper, ObjectiveName: "objective"}
	vars := make([]sym.ID, len(s.Start))
	add := func(j int, name string) {
		vars[j] = g.Var()
		out.Vars, out.VarNames = append(out.Vars, vars[j]), append(out.VarNames, name)
		out.Lower, out.Start, out.Upper = append(out.Lower, s.Lower[j]), append(out.Start, s.Start[j]), append(out.Upper, s.Upper[j])
	}
	for j, v := range p.form.Params {
		add(j, v.Name)
	}
	for node := range p.nodes {
		for i, v := range p.form.Signals {
			if p.uses(node, i) {
				add(p.variable(node, i), fmt.Sprintf("%s[%d]", v.Name, node))
			}
		}
	}
	out.Rows = make([]sym.ID, len(s.RowLower))
	out.Objective = g.Scale(p.form.Sign, p.sum.Formulas(g, out.Rows, vars))
	numbers := g.Rewriter(g) // a datum, or a table at a fixed place, is a number
	numbers.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if n.Op != sym.OpPick || len(g.Inputs(old)) > 0 {
			return 0, false
		}
		return g.Num(g.Value(old, nil)), true
	}
	out.Objective, out.Rows = numbers.Apply(out.Objective), numbers.ApplyAll(out.Rows)
	count := map[string]int{}
	for _, o := range p.origins() {
		name := o.Text
		if o.Timed || count[o.Text] > 0 {
			name = fmt.Sprintf("%s [%d]", o.Text, count[o.Text])
		}
		out.RowNames = append(out.RowNames, name)
		count[o.Text]++
	}
	return out
}

// uses reports whether a signal has a variable that matters at a node.
func (p *Program) uses(node, signal int) bool {
	return signal < p.form.States || p.nodes[node].point || slices.Contains(p.points, int32(p.variable(node, signal)))
}

// Nodes returns the share of a phase at each of its nodes, or nil if there is no such phase.
func (p *Program) Nodes(phase int) (shares []float64) {
	if phase < 0 || phase >= len(p.layout) {
		return nil
	}
	starts := p.layout[phase].starts
	for _, n := range p.nodes[starts[0] : starts[len(starts)-1]+1] {
		shares = append(shares, n.tau)
	}
	return shares
}

// Find returns the variable of a param, or of a signal at a node of a phase, and
// what takes its value to the model's units.
func (p *Program) Find(name string, phase, node int) (j int, origin, scale float64, err error) {
	named := func(v canon.Variable) bool { return v.Name == name }
	if j := slices.IndexFunc(p.form.Params, named); j >= 0 {
		return j, p.Scales.ParamOrigin(j), p.Scales.Params[j], nil
	}
	i := slices.IndexFunc(p.form.Signals, named)
	if i < 0 {
		var known []string
		for _, v := range slices.Concat(p.form.Params, p.form.Signals) {
			known = append(known, v.Name)
		}
		return 0, 0, 0, fmt.Errorf("there is no variable %q%s", name, spell.Suggest(name, known))
	}
	if phase < 0 || phase >= len(p.layout) {
		return 0, 0, 0, fmt.Errorf("there is no phase %d, only 0 to %d", phase, len(p.layout)-1)
	}
	starts := p.layout[phase].starts
	if last := starts[len(starts)-1] - starts[0]; node < 0 || node > last {
		return 0, 0, 0, fmt.Errorf("%s has no node %d, only 0 to %d", p.form.PhaseName(phase), node, last)
	}
	if !p.uses(starts[0]+node, i) {
		return 0, 0, 0, fmt.Errorf("the scheme %s has no value of %s at node %d", p.scheme.Name, name, node)
	}
	j, scale = p.variable(starts[0]+node, i), p.Scales.Signals[i]
	if p.outer != nil {
		scale *= p.outer.shares[j]
	}
	return j, p.Scales.Origin(i), scale, nil
}

// Complete checks the sizes of a point from outside. If it has Y but no Z, it gets
// the Z that makes it stationary.
func (p *Program) Complete(at *nlp.Point) error {
	n, m := len(p.shape.Start), len(p.shape.RowLower)
	switch {
	case len(at.X) != n:
		return fmt.Errorf("the point has %d values for %d variables", len(at.X), n)
	case len(at.Y) != 0 && len(at.Y) != m:
		return fmt.Errorf("the point has %d multipliers for %d rows", len(at.Y), m)
	case len(at.Z) != 0 && len(at.Z) != n:
		return fmt.Errorf("the point has %d multipliers for the bounds of %d variables", len(at.Z), n)
	case len(at.Z) == n || len(at.Y) != m:
		return nil
	}
	d := nlp.Derivatives{Gradient: make([]float64, n), Jacobian: make([]float64, len(p.shape.Jacobian))}
	p.Derivatives(d, at.X, 1, at.Y)
	for k, e := range p.shape.Jacobian {
		d.Gradient[e.Col] += d.Jacobian[k] * at.Y[e.Row]
	}
	at.Z = d.Gradient
	return nil
}
