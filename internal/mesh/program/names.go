package program

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Origin says what a row of the program stands for.
type Origin struct {
	Text string
	// Place is where it applies, if Timed.
	canon.Place
	Timed bool
}

func (p *Program) placeOf(node int) canon.Place {
	phase := slices.IndexFunc(p.layout, func(l layout) bool { return node <= l.starts[len(l.starts)-1] })
	return canon.Place{Phase: phase, Tau: p.nodes[node].tau}
}

// RowOrigin returns the origin of a row.
func (p *Program) RowOrigin(row int) Origin { return p.origins()[row] }

// listOrigins returns that of every row.
func (p *Program) listOrigins() []Origin {
	origins := make([]Origin, len(p.stages.Defines))
	for row, j := range p.stages.Defines {
		origins[row].Text = "a control's value at a point"
		if j >= 0 {
			node, signal := p.nodeOf(int(j))
			text := "the smoothness of "
			if signal < p.form.States {
				text = "the rate of "
			}
			origins[row] = Origin{text + p.form.Signals[signal].Name, p.placeOf(node), true}
		}
	}
	for row, i := range p.compiled.free {
		origins[p.conditions+row] = Origin{Text: p.form.Conditions[i].Text}
	}
	for phase, ph := range p.form.Phases {
		for _, s := range p.layout[phase].segments {
			origins[s.row].Text = "the order of the switches"
		}
		p.EachPathRow(phase, func(row, node, path int) { origins[row] = Origin{ph.Paths[path].Text, p.placeOf(node), true} })
		p.eachBernstein(phase, func(h bernsteinBound) {
			o := Origin{Place: p.placeOf(p.layout[phase].starts[h.interval+1]), Timed: true}
			if h.path >= 0 {
				o.Text = ph.Paths[h.path].Text
			} else {
				o.Text = ph.Ranges[h.signal].ByLo.Text
			}
			for r := range h.N {
				origins[h.row(r)] = o
			}
		})
	}
	return origins
}

func (p *Program) name(o Origin) string {
	if !o.Timed {
		return o.Text
	}
	return fmt.Sprintf("%s at %.4g%% of %s", o.Text, 100*o.Tau, p.form.PhaseName(o.Phase))
}

// RowName implements nlp.Namer.
func (p *Program) RowName(row int) string { return p.name(p.RowOrigin(row)) }

// VariableName implements nlp.Namer.
func (p *Program) VariableName(j int) string {
	if j < len(p.form.Params) {
		return p.form.Params[j].Name
	}
	node, signal := p.nodeOf(j)
	if signal < 0 || signal >= len(p.form.Signals) {
		return "the time of a switch"
	}
	return p.name(Origin{p.form.Signals[signal].Name, p.placeOf(node), true})
}

// Unknowns returns the number of variables that are in use.
func (p *Program) Unknowns() int {
	unknowns := len(p.form.Params)
	for _, n := range p.nodes {
		unknowns += p.form.States
		if n.point {
			unknowns += len(p.form.Signals) - p.form.States
		}
	}
	return unknowns
}

// Lagrangian returns the objective plus each multiplier times the distance from
// the bound that it presses on, in the model's units. Its slope in a const, at
// a fixed solution, is that of the best objective.
func (p *Program) Lagrangian(at *nlp.Point, rows []float64) float64 {
	at = p.inward(at)
	objective := p.sum.Values(rows, at.X)
	work, _ := p.pressures(at, rows)
	return (objective + work) * p.Scales.Cost
}

// pressures returns the sum of the terms that the multipliers add to the Lagrangian, and that of their magnitudes.
func (p *Program) pressures(at *nlp.Point, rows []float64) (sum, magnitude float64) {
	add := func(sign float64, multipliers, values, lower, upper []float64) {
		var net, gross float64
		for i, y := range multipliers {
			if y == 0 {
				continue
			}
			bound := lower[i]
			if bound != upper[i] && sign*y > 0 {
				bound = upper[i]
			}
			if work := y * (values[i] - bound); finite.Is(bound) {
				net, gross = net+work, gross+math.Abs(work)
			}
		}
		sum, magnitude = sum+sign*net, magnitude+gross
	}
	add(-1, at.Z, at.X, p.shape.Lower, p.shape.Upper)
	add(1, at.Y, rows, p.shape.RowLower, p.shape.RowUpper)
	return sum, magnitude
}
