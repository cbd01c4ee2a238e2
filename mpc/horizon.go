package mpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc/internal/riccati"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// HorizonOptions control ChooseHorizon. The zero value is a good default.
type HorizonOptions struct {
	// Tol bounds the gap, relative to the upper bound. Zero means 1e-6.
	Tol float64
	// MinSteps is the first horizon to try, and MaxSteps the last. Zero means 1
	// and 4096. Make them equal for the bounds of one horizon.
	MinSteps, MaxSteps int
}

// Horizon is a finite problem that stands for an endless one, from one state.
type Horizon struct {
	// Status is Optimal if the Gap meets the tolerance, Infeasible if no input
	// meets the limits, and Limit if the steps or the time ran out.
	Status nlp.Status
	// Lower and Upper bound the least cost of the endless problem, and Gap is their
	// difference. Upper is infinite until some plan is known to meet the limits for ever.
	Lower, Upper, Gap float64
	// Problem is the one whose cost is Upper. Its Steps are the horizon.
	Problem *Linear
}

// ChooseHorizon finds how many steps are as good as an endless horizon, for a stage
// that is to be regulated from x to zero. It doubles the steps until two problems
// agree (Pannocchia, Wright and Rawlings, 2003). The lower one drops the limits
// after its horizon. The upper one keeps, from then on, to those limits on the
// inputs that zero lies on, such as a valve that is fully open at the setpoint.
//
// Zero must lie within the limits, and strictly so where they involve the states.
// The stage may have no Drift, S or Rates.
func ChooseHorizon(ctx context.Context, s Stage, x []float64, opts HorizonOptions) (Horizon, error) {
	opts.Tol, opts.MinSteps = cmp.Or(opts.Tol, 1e-6), cmp.Or(opts.MinSteps, 1)
	opts.MaxSteps = cmp.Or(opts.MaxSteps, max(4096, opts.MinSteps))
	b, err := newBracket(&s)
	if err != nil {
		return Horizon{}, err
	}
	n, m := s.B.Dims()
	if err := cmp.Or(checkEffort(opts.Tol, 0, 0), checkHorizon(opts.MinSteps, n+m), checkHorizon(opts.MaxSteps, n+m), requireVector("x", x, n)); err != nil {
		return Horizon{}, err
	}
	if opts.MinSteps > opts.MaxSteps {
		return Horizon{}, fmt.Errorf("MinSteps is %d, above MaxSteps, which is %d", opts.MinSteps, opts.MaxSteps)
	}
	for steps := opts.MinSteps; ; steps = min(2*steps, opts.MaxSteps) {
		h, err := b.at(ctx, steps, x)
		switch {
		case err != nil || h.Status != nlp.Optimal || (finite(h.Gap) && h.Gap <= opts.Tol*h.Upper):
			return h, err
		case steps == opts.MaxSteps:
			h.Status = nlp.Limit
			return h, nil
		}
	}
}

// bracket holds the two problems, and the feedback that follows the upper one.
type bracket struct {
	lower, upper Linear
	// closed takes a state of the tail to the next, and gain to its input.
	closed, gain *mat.Dense
	// loose lists the limits that the tail must still be shown to meet.
	loose []Limit
}

func newBracket(s *Stage) (*bracket, error) {
	system, err := s.system()
	if err != nil {
		return nil, err
	}
	n, m := s.B.Dims()
	if err := (&checker{n: n, m: m}).stage(s); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(s.Drift, nonzero) || given(s.S) || s.Rates.given() {
		return nil, errors.New("the choice of horizon takes no Drift, S or Rates; make the last input a state")
	}
	b := &bracket{lower: Linear{Stages: []Stage{*s}}, upper: Linear{Stages: []Stage{*s}}}
	if b.lower.P, _, err = system.Steady(); err != nil {
		return nil, err
	}
	tight, err := b.sortLimits(s)
	if err != nil {
		return nil, err
	}
	// The tail's inputs, and then its states, are projected onto what is left to them.
	inputs := tight.Complement(m)
	system.B, system.M = riccati.Product(system.B, inputs), riccati.Product(system.M, inputs)
	system.R = riccati.Sum(riccati.Product(inputs, system.R, inputs), system.R.Norm(1), riccati.Sum(riccati.Identity(m), -1, inputs))
	rest, _ := system.Unreachable()
	states := rest.Complement(n)
	system.A, system.Q, system.M = riccati.Product(states, system.A, states), riccati.Product(states, system.Q, states), riccati.Product(states, system.M)
	weight, gain, err := system.Steady()
	if err != nil {
		return nil, err
	}
	b.upper.P, b.gain, b.closed = weight, gain, system.Closed(gain)
	for _, row := range rest {
		b.upper.Terminal = append(b.upper.Terminal, Limit{X: row})
	}
	return b, nil
}

// sortLimits lists the loose limits, and returns the span of those that zero lies on.
func (b *bracket) sortLimits(s *Stage) (tight riccati.Basis, err error) {
	n, m := s.B.Dims()
	sort := func(list string, i int, l Limit) {
		switch onStates := slices.ContainsFunc(l.X, nonzero); {
		case l.Lower < 0 && l.Upper > 0:
			b.loose = append(b.loose, l)
		case l.Lower > 0 || l.Upper < 0:
			err = cmp.Or(err, fmt.Errorf("%s[%d] does not allow zero, where the endless problem ends", list, i))
		case onStates:
			err = cmp.Or(err, fmt.Errorf("%s[%d] involves the states, so zero must lie strictly within it", list, i))
		default:
			tight.Add(l.U)
		}
	}
	for i, one := 0, riccati.Identity(m); i < m; i++ {
		lo, hi := s.Inputs.at(i)
		sort("Inputs", i, Limit{U: one.RawRowView(i), Lower: lo, Upper: hi})
	}
	for i, one := 0, riccati.Identity(n); i < n; i++ {
		lo, hi := s.States.at(i)
		sort("States", i, Limit{X: one.RawRowView(i), Lower: lo, Upper: hi})
	}
	for i, l := range s.Limits {
		sort(limits, i, l)
	}
	return tight, err
}

// at solves both problems. The status is that of the lower one.
func (b *bracket) at(ctx context.Context, steps int, x []float64) (Horizon, error) {
	solve := func(p *Linear) (r Result, end []float64, err error) {
		p.Steps = steps
		c, err := NewLinear(p, LinearOptions{Tol: 1e-10})
		if err != nil {
			return r, nil, err
		}
		r, err = c.Step(ctx, make([]float64, len(c.last)), x)
		return r, c.plan.x[steps], err
	}
	h := Horizon{Upper: math.Inf(1), Gap: math.Inf(1), Problem: &b.upper}
	lower, _, err := solve(&b.lower)
	h.Status, b.upper.Steps = lower.Status, steps
	if err != nil || h.Status != nlp.Optimal {
		return h, err
	}
	h.Lower = lower.Objective
	upper, end, err := solve(&b.upper)
	if upper.Status == nlp.Optimal && b.tailHolds(end) {
		h.Upper, h.Gap = upper.Objective, max(0, upper.Objective-h.Lower)
	}
	return h, err
}

// tailHolds reports whether the feedback meets the loose limits for ever from x.
// It follows the state until that lies in an invariant ellipsoid within them.
func (b *bracket) tailHolds(x []float64) bool {
	const longest = 1 << 20
	n := len(x)
	level, stable := riccati.Lyapunov(b.closed, riccati.Identity(n))
	var inverse mat.Dense
	if !stable || inverse.Inverse(level) != nil {
		return false
	}
	rows, room := make([]*mat.VecDense, len(b.loose)), math.Inf(1)
	for i, l := range b.loose {
		rows[i] = mat.NewVecDense(n, nil)
		if l.U != nil {
			rows[i].MulVec(b.gain.T(), mat.NewVecDense(len(l.U), l.U))
		}
		floats.Add(rows[i].RawVector().Data[:len(l.X)], l.X)
		nearest := min(-l.Lower, l.Upper)
		room = min(room, nearest*nearest/math.Abs(mat.Inner(rows[i], &inverse, rows[i])))
	}
	state, next := mat.NewVecDense(n, slices.Clone(x)), mat.NewVecDense(n, nil)
	for range longest {
		if mat.Inner(state, level, state) <= room {
			return true
		}
		for i, l := range b.loose {
			if value := mat.Dot(rows[i], state); value < l.Lower*(1+1e-9) || value > l.Upper*(1+1e-9) {
				return false
			}
		}
		next.MulVec(b.closed, state)
		state, next = next, state
	}
	return false
}
