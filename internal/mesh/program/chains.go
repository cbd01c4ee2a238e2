package program

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
)

// Under an explicit scheme all intervals are alike, but for free points and envelopes. Their
// derivatives then stay in the evaluator's lanes, where the solver factors them.

// spans returns the runs of a phase's intervals that become chains. Conditions may hold
// at the ends and the breaks of a phase, so the intervals beside those are left out.
func (p *Program) spans(phase int) (spans []assemble.Span) {
	mesh := p.Meshes[phase]
	if !p.scheme.Explicit() || p.compiled.opts.Unchained || len(mesh.Free) > 0 || len(p.Scales.Envelopes) > 0 {
		return nil
	}
	first := 1
	for _, tau := range append(slices.Clip(p.form.Phases[phase].Breaks), 1) {
		k, _ := slices.BinarySearch(mesh.Breaks, tau)
		if cut := kkt.NewCut(k-1-first, p.form.States); cut.Len() > 0 {
			spans = append(spans, assemble.Span{First: first, Cut: cut})
		}
		first = k + 1
	}
	return spans
}

// addChained adds a group that has an instance for each of the first nodes of a phase.
func (p *Program) addChained(phase int, g assemble.Group) {
	l := &p.layout[phase]
	g.Spans = l.spans
	l.chained, p.groups = append(l.chained, len(p.groups)), append(p.groups, g)
}

// Chains implements kkt.Chained.
func (p *Program) Chains() (chains []kkt.Chain) {
	for _, l := range p.layout {
		for i, span := range l.spans {
			c := kkt.Chain{
				Cut: span.Cut, First: p.variable(l.starts[span.First], 0),
				Params: len(p.form.Params), States: p.form.States, Controls: len(p.form.Signals) - p.form.States,
			}
			for _, group := range l.chained {
				c.Terms = append(c.Terms, p.sum.Term(group, i))
			}
			chains = append(chains, c)
		}
	}
	return chains
}
