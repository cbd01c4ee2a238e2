package sqp

import (
	"context"
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/sqp/internal/activeset"
)

// mostFreedom bounds the size of the dense reduced Hessian.
const mostFreedom = 4000

// reduced is the method of ReducedSolver: Eldersveld (1991), algorithm 2.3.1.
// The quadratic program and the model measure variables and rows in units of
// their own, in which the largest slope of each row is one.
type reduced struct {
	state
	qp    *activeset.QP
	model model
	merit lagrangian

	unit     []float64 // of the variables and then the rows
	jacobian []float64 // in those units
	// other is the last iterate, or a point nearby for a difference.
	other prep.Point
	quasiNewton
	linear []float64 // the rows after the step, to first order
	stride float64   // bounds the reach of a step
}

func (s *reduced) prepare(changed bool) error {
	if changed {
		s.state.allocate(false)
		s.qp, s.other = activeset.New(s.N, s.M, s.Jacobian), s.NewPoint(false)
		s.qp.Hessian = &s.model
		s.model.allocate(&s.Problem)
		s.merit.allocate(s.M)
		s.quasiNewton.allocate(s.N, s.M)
		allocate(s.N+s.M, &s.unit)
		allocate(len(s.Jacobian), &s.jacobian)
		allocate(s.M, &s.linear)
	}
	return nil
}

func (s *reduced) begin(ctx context.Context, warm bool) {
	s.line.heading = headings + "  freedom"
	s.model.system.Reset(ctx)
	s.model.gamma, s.stride = 1, leastStride
	s.merit.reset()
	s.merit.started = warm
	if warm {
		copy(s.merit.lambda, s.at.Y)
	} else {
		clear(s.at.Z)
		clear(s.at.Y)
	}
	s.restart(ctx)
}

// restart chooses the units, the working set and the basis afresh.
func (s *reduced) restart(ctx context.Context) {
	for j, x := range s.at.X {
		// A large value is only a hint that large changes are in order.
		s.unit[j] = 1
		if !s.Policy.Prescaled {
			s.unit[j] = math.Sqrt(s.size(j))
		}
		s.qp.State[j] = s.guessState(j, x, s.at.Z[j]/s.Weight[j], 1)
	}
	for i, c := range s.at.C {
		k := s.N + i
		s.qp.State[k] = s.guessState(k, c, -s.at.Y[i], s.Weight[k])
	}
	s.load()
	var defines []int32
	if s.Stages != nil {
		defines = s.Stages.Defines
	}
	s.qp.Crash(ctx, defines)
	s.model.informed = false
	s.analyse()
	copy(s.merit.mu, s.leastSquares)
}

// guessState holds a variable that is on a bound, and a variable or row whose gap
// to one, in the given unit, is small and less than the pressure on it.
func (s *reduced) guessState(i int, value, pressure, unit float64) activeset.State {
	const near = 1e-3
	pressure = min(max(pressure, -near), near) * unit
	below, above := value-s.Lower[i], s.Upper[i]-value
	switch {
	case s.Equation[i], pressure > max(below, 0), below == 0 && i < s.N:
		return activeset.AtLower
	case -pressure > max(above, 0), above == 0 && i < s.N:
		return activeset.AtUpper
	}
	return activeset.Superbasic
}

// load hands the linearisation at the present point to the quadratic program.
func (s *reduced) load() {
	q, at, rowUnit := s.qp, &s.at, s.unit[s.N:]
	clear(rowUnit)
	for k, e := range s.Jacobian {
		s.jacobian[k] = 0
		if !s.Absent[e.Col] && !s.Absent[s.N+int(e.Row)] {
			s.jacobian[k] = at.Jacobian[k] * s.unit[e.Col]
			rowUnit[e.Row] = max(rowUnit[e.Row], math.Abs(s.jacobian[k]))
		}
	}
	for i, c := range at.C {
		k := s.N + i
		rowUnit[i] = max(rowUnit[i], 1e-8*s.Weight[k])
		q.Lower[k], q.Upper[k], q.Weight[k] = (s.Lower[k]-c)/rowUnit[i], (s.Upper[k]-c)/rowUnit[i], min(rowUnit[i], 1)
	}
	for k, e := range s.Jacobian {
		s.jacobian[k] /= rowUnit[e.Row]
	}
	for j, x := range at.X {
		unit := s.unit[j]
		q.Lower[j], q.Upper[j], q.Weight[j] = (s.Lower[j]-x)/unit, (s.Upper[j]-x)/unit, s.Weight[j]*unit
		q.Gradient[j] = at.Gradient[j] * unit
		if s.Absent[j] {
			q.Gradient[j] = 0
		}
	}
	q.Load(s.jacobian)
}

// analyse follows a new factorisation of the basis. It gives the point the
// multipliers of its working set, by least squares.
func (s *reduced) analyse() {
	at, m := &s.at, &s.model
	s.line.own = float64(len(s.qp.Super))
	m.factor(s.qp.State, s.jacobian)
	// Those of the basis leave only the reduced gradient to be shared out, so
	// the accuracy of that is relative to a quantity that tends to zero.
	copy(s.full, s.qp.Gradient)
	s.qp.Multipliers(at.Y, s.full)
	for i := range at.Y {
		at.Y[i] /= s.unit[s.N+i]
	}
	s.Restate(at, 1)
	for j, r := range at.Stationarity {
		s.full[j] = r * s.unit[j]
	}
	for i, change := range m.solve(s.full[:s.N])[s.N:] {
		k := s.N + i
		at.Y[i] -= change / s.unit[k]
	}
	copy(s.leastSquares, at.Y)
	for i, y := range at.Y {
		at.Y[i] = -s.pressure(s.N+i, -y)
	}
	s.Restate(at, 1)
	for j, r := range at.Stationarity {
		at.Z[j] = s.pressure(j, r)
	}
}

// pressure returns a multiplier of variable or row i, which is positive on the
// lower bound, or zero if the working set does not allow it.
func (s *reduced) pressure(i int, multiplier float64) float64 {
	state := s.qp.State[i]
	if s.Equation[i] || (state.Held() && (multiplier > 0) == (state == activeset.AtLower)) {
		return multiplier
	}
	return 0
}

func (s *reduced) temper(ctx context.Context) {
	s.model.gamma = max(1, s.model.gamma) * math.Pow(10, float64(s.failures-1))
	s.merit.reset()
	clear(s.at.Z)
	s.restart(ctx)
}

// inform makes sure that there is a reduced Hessian, and reports whether it could.
func (s *reduced) inform(ctx context.Context) bool {
	if n := len(s.qp.Super); n > mostFreedom {
		s.verdict.Message = fmt.Sprintf("there are %d degrees of freedom, and a dense reduced Hessian serves for at most %d; use another solver", n, mostFreedom)
		return false
	}
	m := &s.model
	if !m.informed {
		m.plain, s.guessed = true, true
		m.informed = s.qp.Reset(ctx)
	}
	return m.informed
}

func (s *reduced) step(ctx context.Context, e prep.Errors) bool {
	if !s.inform(ctx) {
		return false
	}
	s.enrich()
	s.model.freeze(s.qp)
	s.placeSlacks()
	if !s.direction(ctx, e) || !s.search() {
		return false
	}
	s.arrive()
	return true
}

// direction solves the quadratic program, and reports whether its step brings
// the linearised rows well towards their bounds.
func (s *reduced) direction(ctx context.Context, e prep.Errors) bool {
	const mostReleases = 200
	opts := activeset.Options{Feasibility: 1, Tol: max(s.watch.Target/10, min(e.Dual, 1e-2)/100), Releases: mostReleases}
	for k := s.N; k < s.N+s.M; k++ {
		opts.Feasibility = min(opts.Feasibility, s.Weight[k]/s.unit[k])
	}
	opts.Feasibility = max(1e-15, opts.Feasibility*min(1e-9, s.watch.Target/100))
	outcome := s.qp.Solve(ctx, opts)
	s.line.minor = s.qp.Iterations
	switch outcome {
	case activeset.Failed:
		return false
	case activeset.Stationary:
		s.line.mark = 't'
	}
	for j, x := range s.at.X {
		if s.qp.State[j].Held() {
			s.d[j] = s.held(j, x) - x
		} else {
			s.d[j] = min(max(s.qp.P[j]*s.unit[j], s.Lower[j]-x), s.Upper[j]-x)
		}
	}
	s.linearise(s.linear)
	return s.feasible(e) || s.squares(s.linear) <= s.squares(s.at.C)/4
}

// gap returns how far the last step has left a variable or slack from its bounds.
func (s *reduced) gap(i int) float64 {
	var value float64
	if i < s.N {
		value = s.at.X[i]
	} else {
		value = s.merit.slack(i-s.N, s.line.alpha)
	}
	return min(value-s.Lower[i], s.Upper[i]-value)
}

// arrive follows a step. It frees what a short step has not brought to its
// bound, linearises, and updates the model.
func (s *reduced) arrive() {
	q := s.qp
	for i, state := range q.State {
		if state.Held() && !s.Equation[i] && s.line.alpha < 1 && s.gap(i) > 1e-12*s.unit[i] {
			q.Release(i)
		}
	}
	q.Settle()
	s.load()
	kept := q.Refactor()
	s.analyse()
	s.model.informed = kept
	if kept {
		s.learn()
	}
}
