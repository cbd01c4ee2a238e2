package mpc

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// scaleAudit keeps the scale of the objective near the largest objective so far. At first that scale
// comes from the guess, and may be so large that any plan looks converged.
//
// An objective may also be small since the plant is at rest. Then it is nothing beside what the
// plan's own sizes could make of it or, if those are zero too, it falls with every new scale.
type scaleAudit struct {
	// largest is that of the objectives that were found in a scale which fits, or zero.
	largest float64
	search  scaleSearch
	// noise is an objective that has proved to be no more than the solver's error.
	noise   float64
	x, rows []float64 // scratch for a point of the horizon
}

// scaleSearch is the record of the new scales of one step.
type scaleSearch struct {
	// weight and first are the weight and the objective before them, and last the latest objective.
	weight, first, last float64
	falls               int
}

// confirmScale reports whether the step must be solved again, in a scale that it has set.
func (c *Controller) confirmScale(r *Result, mayRevise bool) (revised bool) {
	const (
		loose     = 1e3  // how far a scale may be off
		resolved  = 1e-7 // a little above what a solver can tell from zero
		stride    = 1e10 // the most that a scale changes at once
		mostFalls = 2
	)
	a, h := &c.audit.scale, c.horizon
	search, objective := a.search, math.Abs(r.Objective)
	a.search = scaleSearch{}
	if objective*loose < search.last {
		search.falls++
	}
	if r.Status != nlp.Optimal || c.prepared.done { // a plan that is only prepared has no objective yet
		return false
	}
	switch size := max(a.largest, objective) / h.CostScale(); {
	case size >= 1/loose:
		a.largest = max(a.largest, objective)
		if size > loose {
			c.reweigh(1 / size)
		}
	case search.falls == mostFalls || objective == 0 && search.first > 0:
		a.noise = search.first
		c.reweigh(search.weight / h.Weight)
	case objective <= loose*a.noise || size <= resolved*c.potentialCost():
	case !mayRevise:
		r.Status, r.Message = nlp.Inaccurate, "the plan could not be confirmed in a scale that fits its objective"
	default:
		search.weight, search.first, search.last = cmp.Or(search.weight, h.Weight), cmp.Or(search.first, objective), objective
		a.search = search
		c.reweigh(min(1/size, stride))
		return true
	}
	return false
}

// reweigh multiplies the scaled objective by a factor.
func (c *Controller) reweigh(factor float64) {
	c.horizon.Weight *= factor
	floats.Scale(factor, c.point.Y)
	floats.Scale(factor, c.point.Z)
	if c.feasible != nil {
		c.feasible.Rescale(factor)
	}
}

// potentialCost returns what the scaled objective would be, as a square, if all of the plan were off by
// its own magnitude. It tries a small share of that, at which the model is likely to have a value.
func (c *Controller) potentialCost() float64 {
	const share = 1e-2
	a := &c.audit.scale
	base := c.horizon.Values(a.rows, c.point.X)
	above := c.horizon.Values(a.rows, floats.ScaleTo(a.x, 1+share, c.point.X))
	below := c.horizon.Values(a.rows, floats.ScaleTo(a.x, 1-share, c.point.X))
	return math.Abs(above-2*base+below) / (2 * share * share)
}
