package guess

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/ode"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Breakdown is where a simulation could go no further.
type Breakdown struct {
	canon.Place
	// Exhausted says that it ran out of steps or of time, and that nothing blew up.
	Exhausted bool
}

// simulation integrates the states and the cost across one interval at a time, in
// which time runs from 0 to 1.
type simulation struct {
	probes   *probe.Set
	t        *trajectory.Trajectory
	ode      *ode.Integrator
	phase, k int
	cursor   trajectory.Cursor
	// algebraics is that of the phase, or nil, and signals holds those at one time.
	algebraics *algebraics
	signals    []float64
}

// Simulate replaces the states of a trajectory, after their first values, and its algebraic
// variables by those that its controls produce, and sets its Objective. It takes at most so many steps in all. If
// the integration breaks down it reports where, and leaves NaN from there on.
func (c *Guesser) Simulate(ctx context.Context, t *trajectory.Trajectory, tol float64, steps int) *Breakdown {
	const absolute = 1e-3 // of the relative tolerance, times a state's size or its first value
	n, scales := c.form.States, scaling.ForGuess(c.probes, t, true)
	s := &simulation{probes: c.probes, t: t, signals: make([]float64, len(c.form.Signals))}
	s.ode = ode.New(n+1, s.rates)
	for i, size := range scales.Signals[:n] {
		const vanishing = 1e-200 // of its size: so that the tolerance does not underflow
		s.ode.Tolerance[i] = absolute * tol * min(size, max(cmp.Or(math.Abs(t.Arcs[0].Signals[i][0]), size), vanishing*size))
		s.ode.Origins = append(s.ode.Origins, scales.Origin(i))
	}
	s.ode.Tolerance[n], s.ode.Relative, t.Objective = absolute*tol*scales.Terms, tol, 0
	var failure *Breakdown
	for phase := range t.Arcs {
		s.enter(phase)
		s.algebraics = c.algebraicsOf(t, phase)
		for k := range t.Arcs[phase].Mesh.Degrees {
			if c.Feed != nil {
				c.Feed(phase, k)
			}
			s.ode.MostSteps = max(steps, 1)
			whole := s.carry(phase, k, failure != nil || ctx.Err() != nil)
			steps -= s.ode.Steps()
			if !whole && failure == nil {
				failure = &Breakdown{canon.Place{Phase: phase, Tau: t.Arcs[phase].Mesh.At(k, s.ode.T[0])}, steps <= 0 || ctx.Err() != nil}
			}
		}
	}
	c.probes.RunBoundary(t)
	t.Objective += c.probes.Boundary.Out(0)[0]
	return failure
}

// enter sets the states at the start of a phase from the conditions that link it
// to the one before.
func (s *simulation) enter(phase int) {
	if phase == 0 {
		return
	}
	form := s.probes.Form
	s.probes.RunBoundary(s.t)
	for i, condition := range form.Conditions {
		if condition.Defines >= 0 && form.Points[condition.Defines].Phase == phase {
			s.t.Arcs[phase].Signals[form.Points[condition.Defines].Signal][0] += s.probes.Boundary.Out(1 + i)[0]
		}
	}
}

// gather sets the signals at a share of the interval, given the states, and returns that time as a share of the phase.
func (s *simulation) gather(x []float64, passed float64) (tau float64) {
	ph, a := s.probes.Phases[s.phase], &s.t.Arcs[s.phase]
	s.cursor.Seek(a, a.Mesh.At(s.k, passed), a.Mesh.At(s.k, 0.5))
	for i, curve := range a.Signals {
		if i < s.probes.Form.States {
			s.signals[i] = x[i*tape.Width]
		} else {
			s.signals[i] = ph.Form.Ranges[i].Clip(s.cursor.Value(curve))
		}
	}
	tau = probe.Inside(ph.Form, a.Mesh, s.k, passed)
	if s.algebraics != nil {
		start, duration := ph.Span()
		s.algebraics.complete(s.signals, start+tau*duration)
	}
	return tau
}

// keepAlgebraics records those at the integrator's present time, which is that of a sample.
func (s *simulation) keepAlgebraics(sample int) {
	if s.algebraics == nil {
		return
	}
	s.gather(s.ode.X, s.ode.T[0])
	for _, i := range s.algebraics.unknowns {
		s.t.Arcs[s.phase].Signals[i][sample] = s.signals[i]
		if s.ode.Failed[0] {
			s.t.Arcs[s.phase].Signals[i][sample] = math.NaN()
		}
	}
}

func (s *simulation) rates(dst, x []float64, passed *tape.Lanes) {
	ph, a, n := s.probes.Phases[s.phase], &s.t.Arcs[s.phase], s.probes.Form.States
	ph.Rates.In(len(a.Signals))[0] = s.gather(x, passed[0])
	for i, value := range s.signals {
		ph.Rates.In(i)[0] = value
	}
	ph.Rates.Run(1)
	_, duration := ph.Span()
	for i := range n + 1 {
		dst[i*tape.Width] = duration * a.Mesh.Width(s.k) * ph.Rates.Out(i)[0]
	}
}

// carry integrates across an interval, and reports whether it could.
func (s *simulation) carry(phase, k int, broken bool) bool {
	a, n := &s.t.Arcs[phase], s.probes.Form.States
	s.phase, s.k = phase, k
	steps := 32.0 // at least, over the phase, so that no narrow feature goes unseen
	if s.probes.Form.Phases[phase].Timed {
		steps = 512
	}
	clear(s.ode.X)
	s.ode.T, s.ode.Longest[0] = tape.Lanes{}, 1/(steps*a.Mesh.Width(k))
	for i, curve := range a.Signals[:n] {
		s.ode.X[i*tape.Width] = curve[a.Offsets[k]]
	}
	s.ode.Restart()
	s.ode.Failed[0] = broken
	s.keepAlgebraics(a.Offsets[k])
	for sample := a.Offsets[k] + 1; sample < a.Offsets[k+1]; sample++ {
		s.ode.Advance(&tape.Lanes{min((a.Tau[sample]-a.Mesh.Breaks[k])/a.Mesh.Width(k), 1)})
		s.keepAlgebraics(sample)
		for i, curve := range a.Signals[:n] {
			curve[sample] = s.ode.X[i*tape.Width]
			if s.ode.Failed[0] {
				curve[sample] = math.NaN()
			}
			if sample+1 == a.Offsets[k+1] && sample+1 < len(curve) {
				curve[sample+1] = curve[sample]
			}
		}
	}
	s.t.Objective += s.ode.X[n*tape.Width]
	return !s.ode.Failed[0] && !slices.ContainsFunc(s.ode.X, math.IsNaN)
}
