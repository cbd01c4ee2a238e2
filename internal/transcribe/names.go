package transcribe

import (
	"fmt"
	"math"
	"slices"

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
func (p *Program) RowOrigin(row int) (o Origin) {
	if row >= p.conditions {
		return Origin{Text: p.Conditions[p.free[row-p.conditions]].Text}
	}
	if j := int(p.stages.Defines[row]) - p.globals; j >= 0 {
		signal, text := j%len(p.Signals), "the smoothness of "
		if signal < p.States {
			text = "the rate of "
		}
		return Origin{text + p.Signals[signal].Name, p.placeOf(j / len(p.Signals)), true}
	}
	o.Text = "a control's value at a point"
	for phase, ph := range p.Phases {
		p.eachPathRow(phase, func(at, node, path int) {
			if at == row {
				o = Origin{ph.Paths[path].Text, p.placeOf(node), true}
			}
		})
		p.eachHull(phase, func(h hull) {
			if row < h.first || row >= h.row(h.n) || (row-h.first)%h.stride != 0 {
				return
			}
			o = (Origin{Place: p.placeOf(p.layout[phase].starts[h.interval+1]), Timed: true})
			if h.path >= 0 {
				o.Text = ph.Paths[h.path].Text
			} else {
				o.Text = ph.Ranges[h.signal].ByLo.Text
			}
		})
	}
	return o
}

func (p *Program) name(o Origin) string {
	if !o.Timed {
		return o.Text
	}
	return fmt.Sprintf("%s at %.4g%% of %s", o.Text, 100*o.Tau, p.PhaseName(o.Phase))
}

// RowName implements nlp.Namer.
func (p *Program) RowName(row int) string { return p.name(p.RowOrigin(row)) }

// VariableName implements nlp.Namer.
func (p *Program) VariableName(j int) string {
	if j < len(p.Params) {
		return p.Params[j].Name
	}
	j -= p.globals
	if j < 0 {
		return "the time of a switch"
	}
	return p.name(Origin{p.Signals[j%len(p.Signals)].Name, p.placeOf(j / len(p.Signals)), true})
}

// Unknowns returns the number of variables that are in use.
func (p *Program) Unknowns() int {
	unknowns := len(p.Params)
	for _, n := range p.nodes {
		unknowns += p.States
		if n.point {
			unknowns += len(p.Signals) - p.States
		}
	}
	return unknowns
}

// Lagrangian returns the objective plus each multiplier times the distance from
// the bound that it presses on, in the model's units. Its slope in a const, at
// a fixed solution, is that of the best objective.
func (p *Program) Lagrangian(at *nlp.Point, rows []float64) float64 {
	sum := p.Values(rows, at.X)
	p.eachPressure(at, rows, func(work float64) { sum += work })
	return sum * p.Scales.Cost
}

// eachPressure calls f with each term that a multiplier adds to the Lagrangian.
func (p *Program) eachPressure(at *nlp.Point, rows []float64, f func(work float64)) {
	add := func(y, value, lo, hi float64) {
		if y > 0 {
			lo = hi
		}
		if y != 0 && !math.IsInf(lo, 0) {
			f(y * (value - lo))
		}
	}
	for j, z := range at.Z {
		add(-z, at.X[j], p.shape.Lower[j], p.shape.Upper[j])
	}
	for i, y := range at.Y {
		add(y, rows[i], p.shape.RowLower[i], p.shape.RowUpper[i])
	}
}
