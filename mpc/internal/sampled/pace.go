package sampled

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// findPaces finds the limits that join inputs to the last ones, and to no other unknown.
func (g *Grid) findPaces() {
	f, stated := g.Form, g.Form.Unlift()
	signals := canon.IDs(f.Signals)
	lasts, inputs := signals[f.Last(0):f.Last(len(f.Stated.Moves))], signals[f.States:][:len(f.InputNames)]
	var bodies []sym.ID
	add := func(formula sym.ID, limit paceLimit) {
		body, others := []sym.ID{stated.Apply(formula)}, slices.Concat(inputs, f.Consts, []sym.ID{f.Time})
		if f.mentionsOnly(body, lasts, others) && !f.mentionsOnly(body, others) {
			bodies, g.paceLimits = append(bodies, body[0]), append(g.paceLimits, limit)
		}
	}
	for _, c := range f.Phase.Paths {
		if !c.Internal || stated.Apply(c.Body.Exact) == c.Body.Exact { // the sides of a kink hold by themselves
			add(c.Body.Exact, paceLimit{&c.Lo, &c.Hi})
		}
	}
	for i := f.States + len(inputs); i < len(signals); i++ {
		add(signals[i], paceLimit{&f.Phase.Ranges[i].Lo, &f.Phase.Ranges[i].Hi})
	}
	g.paces = g.Compile(bodies)
}

// Restrain brings the first inputs, in the model's units, within their bounds. Then it shortens
// their moves from the last inputs until those meet their limits, if that can be done.
func (g *Grid) Restrain(u, last []float64) {
	const halvings = 50
	f := g.Form
	for i := range u {
		u[i] = f.Phase.Ranges[f.States+i].Clip(u[i])
	}
	if len(g.paceLimits) == 0 || g.keepsPace(u, last, 1) || !g.keepsPace(u, last, 0) {
		return
	}
	good, bad := 0.0, 1.0
	for range halvings {
		if middle := (good + bad) / 2; g.keepsPace(u, last, middle) {
			good = middle
		} else {
			bad = middle
		}
	}
	for _, move := range f.Stated.Moves {
		u[move.Input] = g.partWay(u, last, move.Input, good)
	}
}

func (g *Grid) partWay(u, last []float64, i int, share float64) float64 {
	return g.Form.Phase.Ranges[g.Form.States+i].Clip(last[i] + share*(u[i]-last[i]))
}

func (g *Grid) keepsPace(u, last []float64, share float64) bool {
	f, m := g.Form, g.paces
	for i, x := range u {
		m.In(f.States + i)[0] = x
	}
	for i, move := range f.Stated.Moves {
		m.In(f.Last(i))[0], m.In(f.States + move.Input)[0] = last[move.Input], g.partWay(u, last, move.Input, share)
	}
	m.In(len(f.Signals))[0] = g.Time(0)
	m.Run(1)
	for i, c := range g.paceLimits {
		if value := m.Out(i)[0]; value < *c.lo || value > *c.hi {
			return false
		}
	}
	return true
}
