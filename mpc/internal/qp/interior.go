package qp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// interior is the state of the interior-point method.
type interior struct {
	point
	sides []side
	// mu is the mean of t l, and miss the largest error in a t or an equation.
	mu, miss float64
	jammed   int // consecutive steps that were very short
}

// side is one bound of an item: t = sign (v - bound) ≥ 0, with the multiplier l ≥ 0.
type side struct {
	item                    int32
	sign, bound, relaxation float64
	t, l, dt, dl            float64
	miss                    float64 // what t should be, less what it is
	// compliance caps the weight l/t, which keeps rounding out of the recursion.
	compliance, inverse float64
	free                float64 // dl if the item does not move
}

// mehrotra solves from a cold start, and returns its last point.
func (s *Solver) mehrotra(ctx context.Context) (*point, nlp.Status) {
	const crossAt, crossAgain, crossGuesses, mostJammed = 1e-6, 1e-3, 2, 5
	p := &s.interior
	if s.halted(ctx) {
		return &s.active.point, nlp.Limit
	}
	if !s.startInterior() {
		return &p.point, nlp.Failed
	}
	for cross := crossAt; ; {
		solved := s.assess()
		s.log("interior", &p.point, "mu", p.mu)
		if math.IsNaN(p.size + p.dual + p.mu) {
			return &p.point, nlp.Failed
		}
		square := p.size*p.size + 1e-16*s.steepest*s.steepest
		solved = solved && p.mu*float64(len(p.sides)) <= s.opts.Tol*square/100
		if solved || (p.mu <= cross*square && p.miss <= math.Sqrt(cross)*p.size) {
			cross = crossAgain * p.mu / square
			s.crossOver()
			if s.guess(ctx, crossGuesses) == nlp.Optimal {
				return &s.active.point, nlp.Optimal
			}
		}
		switch {
		case solved:
			s.dropSlack()
			return &p.point, nlp.Optimal
		case s.halted(ctx):
			return &p.point, nlp.Limit
		case !s.predictAndCorrect():
			return &p.point, nlp.Failed
		case s.refuted():
			return &p.point, nlp.Infeasible
		case p.jammed >= mostJammed:
			p.unjam()
		}
	}
}

// startInterior minimises the cost plus the squared distance of each limited item
// from its allowed value nearest zero. How far that strays sets the first slacks
// and multipliers.
func (s *Solver) startInterior() bool {
	p := &s.interior
	s.Iterations++
	s.origin(&p.point)
	clear(s.weight)
	clear(s.push)
	for _, j := range s.limited {
		s.weight[j], s.push[j] = 1, p.v[j]-min(max(0, s.lower[j]), s.upper[j])
	}
	if !s.factor() {
		return false
	}
	s.findStep(&p.point)
	s.advance(&p.point, 1)
	unit := 1e-100
	for _, j := range s.limited {
		unit = max(unit, math.Abs(s.push[j]+s.step[j]))
	}
	unit *= 0.3
	p.sides, p.jammed = p.sides[:0], 0
	for _, j := range s.limited {
		for i, bound := range [2]float64{s.lower[j], s.upper[j]} {
			if math.IsInf(bound, 0) || s.lower[j] == s.upper[j] {
				continue
			}
			d := side{item: j, sign: float64(1 - 2*i), bound: bound, relaxation: s.relaxation(j)}
			if s.kinds[j] != control {
				d.compliance = 1e-11
			}
			d.t = max(d.sign*(p.v[j]-bound), unit)
			d.l = unit * unit / d.t
			p.y[j] -= d.sign * d.l
			p.sides = append(p.sides, d)
		}
	}
	return true
}

// assess evaluates the iterate, and reports whether it meets all the conditions
// but complementarity.
func (s *Solver) assess() bool {
	p := &s.interior
	s.evaluate(&p.point)
	var products, worst float64
	for i := range p.sides {
		d := &p.sides[i]
		gap := d.sign*(p.v[d.item]-d.bound) + d.relaxation*d.l
		d.miss, products = gap-d.t, products+d.t*d.l
		if miss := math.Abs(d.miss) - 1e-15*d.t; miss > worst {
			worst = miss
		}
	}
	for _, j := range s.equations {
		worst = max(worst, math.Abs(p.v[j]-s.lower[j]-s.relaxation(j)*p.y[j]))
	}
	p.mu, p.miss = products/float64(max(len(p.sides), 1)), worst
	return s.measure(&p.point) && p.miss <= p.primalTol
}

// predictAndCorrect takes one step of Mehrotra (1992).
func (s *Solver) predictAndCorrect() bool {
	const toBoundary = 0.995
	p := &s.interior
	s.Iterations++
	clear(s.weight)
	for i := range p.sides {
		d := &p.sides[i]
		d.inverse, d.dt, d.dl = 1/(d.t+(d.relaxation+d.compliance)*d.l), 0, 0
		s.weight[d.item] += d.l * d.inverse
	}
	for _, j := range s.equations {
		s.hold(&p.point, j, s.lower[j])
	}
	if !s.factor() {
		return false
	}
	share := min(1, s.aim(0))
	if len(p.sides) > 0 {
		fall := p.fall(share)
		share = min(1, toBoundary*s.aim(fall*fall*fall*p.mu))
		// The corrector may undo the progress, and then the method can cycle.
		if p.miss*p.miss < p.mu/100 && p.fall(share) > 1-share/10 {
			for i := range p.sides {
				p.sides[i].dt = 0
			}
			share = min(1, 0.9*s.aim(p.mu/5))
			for p.fall(share) > 1-share/10 && share > 1e-3 {
				share *= 0.7
			}
		}
	}
	s.advance(&p.point, share)
	// From here on, push holds the step in the multipliers.
	for i := range p.sides {
		s.push[p.sides[i].item] = 0
	}
	for _, j := range s.equations {
		s.push[j] += s.weight[j] * s.step[j]
	}
	for i := range p.sides {
		d := &p.sides[i]
		d.t, d.l = d.t+share*d.dt, d.l+share*d.dl
		s.push[d.item] -= d.sign * d.dl
	}
	dense.Axpy(p.y[:len(s.push)], share, s.push)
	p.jammed++
	if share > 0.05 {
		p.jammed = 0
	}
	return true
}

// unjam moves away from the boundary, and raises the multipliers. They must be
// large to pull the iterate to a distant feasible point, or to show there is none.
func (p *interior) unjam() {
	p.jammed = 0
	for i := range p.sides {
		d := &p.sides[i]
		d.t = max(d.t, p.miss)
		more := max(0, 100*p.mu/d.t-d.l)
		d.l, p.y[d.item] = d.l+more, p.y[d.item]-d.sign*more
	}
}

// fall returns the factor by which a share of the step changes mu.
func (p *interior) fall(share float64) float64 {
	var products float64
	for i := range p.sides {
		d := &p.sides[i]
		products += (d.t + share*d.dt) * (d.l + share*d.dl)
	}
	return products / float64(len(p.sides)) / p.mu
}

// aim finds the step that takes each t l to the target, allowing for the product
// of the last dt and dl. It returns the share of it that reaches the boundary.
func (s *Solver) aim(target float64) float64 {
	p := &s.interior
	clear(s.push)
	for i := range p.sides {
		d := &p.sides[i]
		d.free = (target - d.dt*d.dl - d.l*(d.t+d.miss)) * d.inverse
		s.push[d.item] -= d.sign * d.free
	}
	for _, j := range s.equations {
		s.hold(&p.point, j, s.lower[j])
	}
	s.findStep(&p.point)
	share := 2.0
	for i := range p.sides {
		d := &p.sides[i]
		dv := d.sign * s.step[d.item]
		d.dl = d.free - d.l*d.inverse*dv
		d.dt = d.miss + dv + (d.relaxation+d.compliance)*d.dl
		if d.t+share*d.dt < 0 {
			share = -d.t / d.dt
		}
		if d.l+share*d.dl < 0 {
			share = -d.l / d.dl
		}
	}
	return share
}

// refuted reports whether the last step in the multipliers proves that the limits
// cannot be met. By Farkas's lemma, that is a combination of the constraints
// which is violated here, and whose gradient all but vanishes.
func (s *Solver) refuted() bool {
	const far = 1e6 // no point within this multiple of the iterate's size is feasible
	p, items := &s.interior, s.Items()
	if p.miss <= p.primalTol || largest(s.push) < 10*p.size {
		return false
	}
	// The combination is taken at the origin, where only the first state counts.
	costates, ray := s.step[items:], s.push
	violation := dense.Dot(s.drift, costates)
	for _, j := range s.limited {
		bound := s.upper[j]
		if ray[j] < 0 {
			bound = s.lower[j]
		}
		if math.IsInf(bound, 0) || s.relaxation(j) > 0 || math.Abs(bound) > far*p.size {
			ray[j], bound = 0, 0
		}
		violation -= ray[j] * bound
	}
	gradient := s.rhs[:s.Variables()]
	clear(gradient)
	s.addPull(gradient, 1, ray)
	dense.GemvT(gradient[:s.States], 1, s.Stage(s.matrices.Dynamics, 0), costates[:s.States])
	violation += dense.Dot(gradient[:s.States], p.v)
	s.addCostates(gradient, costates)
	return violation > far*p.size*largest(gradient)
}

// dropSlack clears the multipliers of the limits that do not bind.
func (s *Solver) dropSlack() {
	p := &s.interior
	for i := range p.sides {
		p.y[p.sides[i].item] = 0
	}
	for i := range p.sides {
		if d := &p.sides[i]; d.l > d.t {
			p.y[d.item] -= d.sign * d.l
		}
	}
}

// crossOver starts the active-set method from the iterate. A limit is taken to
// bind if its slack is falling faster than its multiplier.
func (s *Solver) crossOver() {
	p, a := &s.interior, &s.active
	copy(a.v, p.v)
	copy(a.y, p.y)
	copy(a.residual, p.residual)
	clear(a.sides)
	for i := range p.sides {
		if d := &p.sides[i]; d.dt*d.l < d.dl*d.t && d.t < 1e3*d.l {
			a.sides[d.item] = -int8(d.sign)
		}
	}
}
