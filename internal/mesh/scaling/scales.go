// Package scaling measures a problem along a trajectory: the sizes of its variables
// and rows, the pace of its dynamics, and how nearly linear its controls are.
package scaling

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Scales are the typical sizes by which a Program divides. Each changes with
// the units of its quantity and with nothing else, so that the program is the
// same in any units.
type Scales struct {
	Params, Signals []float64
	// Origins holds what is taken off each signal first, or is nil. It is zero
	// but for a state that varies little about a large value.
	Origins    []float64
	Paths      [][]float64
	Conditions []float64
	Cost       float64
	// Terms is the change that the variables can make in the objective. Cost
	// starts as that, and may be refined.
	Terms float64
}

// centre returns the origin for a state, and shrinks its size to match. The range
// of a guess counts only if it is very small, since it says less.
func centre(t *trajectory.Trajectory, state int, size *float64, solved bool) (origin float64) {
	const room, finest = 30, 1e-6
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, a := range t.Arcs {
		lo, hi = min(lo, slices.Min(a.Signals[state])), max(hi, slices.Max(a.Signals[state]))
	}
	span := room * (hi - lo)
	if !(span > finest**size && span < *size) || (!solved && room*span > *size) {
		return 0
	}
	*size = span
	return (lo + hi) / 2
}

// Origin returns what is taken off a signal before it is divided by its scale.
func (s *Scales) Origin(signal int) float64 {
	if s.Origins == nil {
		return 0
	}
	return s.Origins[signal]
}

// Variable returns the program's variable for a value of a signal.
func (s *Scales) Variable(signal int, value float64) float64 {
	return (value - s.Origin(signal)) / s.Signals[signal]
}

// Value undoes Variable.
func (s *Scales) Value(signal int, x float64) float64 { return s.Origin(signal) + s.Signals[signal]*x }

// Ones returns the scales that leave a problem in its own units.
func Ones(form *canon.Problem) Scales {
	ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }
	s := Scales{Params: ones(len(form.Params)), Signals: ones(len(form.Signals)), Conditions: ones(len(form.Conditions)), Cost: 1, Terms: 1}
	for _, ph := range form.Phases {
		s.Paths = append(s.Paths, ones(len(ph.Paths)))
	}
	return s
}

// Negligible is the share of its old scale below which a quantity is taken to
// be zero, and so says nothing of its size.
const Negligible = 1e-6

// For takes the scales from a trajectory. A variable that is zero all
// along it keeps its old scale if there is one, and otherwise gets the size at
// which it would matter to the dynamics.
func For(probes *probe.Set, t *trajectory.Trajectory, old *Scales, centred bool) Scales {
	e := estimator{form: probes.Form, probes: probes, t: t, sizes: make([]float64, len(probes.Form.Params)+len(probes.Form.Signals))}
	for j, value := range t.Params {
		e.sizes[j] = math.Abs(value)
	}
	for i := range probes.Form.Signals {
		e.sizes[len(probes.Form.Params)+i] = t.Size(i)
	}
	origins := make([]float64, len(probes.Form.Signals))
	for i := 0; i < probes.Form.States && centred; i++ {
		origins[i] = centre(t, i, &e.sizes[len(probes.Form.Params)+i], old != nil)
	}
	if old != nil {
		for j, scale := range slices.Concat(old.Params, old.Signals) {
			if e.sizes[j] < Negligible*scale {
				e.sizes[j] = scale
			}
		}
	}
	probes.Load(t)
	e.fillSizes()
	if old == nil {
		e.dropNoise()
	}
	s := Scales{Params: e.sizes[:len(probes.Form.Params)], Signals: e.sizes[len(probes.Form.Params):], Origins: origins}
	e.scaleRows(&s)
	if old != nil && s.Terms < Negligible*old.Terms && s.Terms < Negligible*math.Abs(t.Objective) { // its slopes vanish at the optimum
		s.Cost, s.Terms = old.Terms, old.Terms
	}
	return s
}

type estimator struct {
	form   *canon.Problem
	probes *probe.Set
	t      *trajectory.Trajectory
	sizes  []float64 // of the params and signals; zero while unknown
}

// survey is the magnitudes of a phase's rows and of their slopes, at typical points.
type survey struct {
	rows, slopes []float64
	duration     float64
}

// typical returns the upper quartile of the magnitudes that are finite, or the
// largest if that is zero.
func typical(values tape.Lanes) float64 {
	finite := values[:0]
	for _, x := range values {
		if x-x == 0 {
			finite = append(finite, math.Abs(x))
		}
	}
	slices.Sort(finite)
	if len(finite) == 0 {
		return 0
	}
	return cmp.Or(finite[3*len(finite)/4], finite[len(finite)-1])
}

// wobble is a fixed pattern of shifts in [-1, 1].
func wobble(lane, variable int) float64 {
	_, fraction := math.Modf(float64(lane+1)*0.618034 + float64(variable*(lane+3))*0.414214)
	return 2*fraction - 1
}

// survey looks at a phase with each signal shifted by up to the given share of its size.
func (e *estimator) survey(phase int, shift float64) survey {
	ph, a := e.probes.Phases[phase], &e.t.Arcs[phase]
	for _, m := range []*tape.Machine{ph.Rates, ph.Limits, ph.Jacobian} {
		for lane := range tape.Width {
			sample := lane * (len(a.Tau) - 1) / (tape.Width - 1)
			for i, curve := range a.Signals {
				m.In(i)[lane] = ph.Form.Ranges[i].Clip(curve[sample] + shift*e.sizes[len(e.form.Params)+i]*wobble(lane, i))
			}
			m.In(len(a.Signals))[lane] = a.Tau[sample]
		}
		m.Run(tape.Width)
	}
	s := survey{rows: make([]float64, e.form.States+1+len(ph.Form.Paths)), slopes: make([]float64, len(ph.Slopes))}
	_, s.duration = ph.Span()
	for i := range e.form.States + 1 {
		s.rows[i] = typical(*ph.Rates.Out(i))
	}
	for i, path := range ph.Form.Paths {
		s.rows[e.form.States+1+i] = max(typical(*ph.Limits.Out(len(ph.Form.Paths) + i)), finite.Or(math.Abs(path.Lo), 0), finite.Or(math.Abs(path.Hi), 0))
	}
	for k := range s.slopes {
		s.slopes[k] = typical(*ph.Jacobian.Out(k))
	}
	if ph.Form.Timed && len(ph.Form.Paths) > 0 && shift == 0 {
		e.scanPaths(phase, s.rows[e.form.States+1:])
	}
	return s
}

// scanPaths raises the sizes of the path constraints to their largest terms at
// many times, since a formula of time may be all but zero outside a narrow bump.
func (e *estimator) scanPaths(phase int, sizes []float64) {
	const batches = 64
	ph := e.probes.Phases[phase]
	for batch := range batches {
		for lane := range tape.Width {
			ph.Limits.In(len(e.form.Signals))[lane] = (float64(lane) + (float64(batch)+0.5)/batches) / tape.Width
		}
		ph.Limits.Run(tape.Width)
		for i := range sizes {
			for _, term := range ph.Limits.Out(len(sizes) + i) {
				sizes[i] = max(sizes[i], finite.Or(term, 0))
			}
		}
	}
}

// look surveys a phase on the trajectory, and beside it for what vanishes there.
func (e *estimator) look(phase int) survey {
	s := e.survey(phase, 0)
	if slices.Contains(s.slopes, 0) {
		beside := e.survey(phase, 0.5)
		for k, slope := range s.slopes {
			s.slopes[k] = cmp.Or(slope, beside.slopes[k])
		}
	}
	return s
}

// reach returns for each row of a phase the change that the variables of known
// size can make in it.
func (e *estimator) reach(phase int, s survey) []float64 {
	reach := make([]float64, len(s.rows))
	for k, entry := range e.probes.Phases[phase].Slopes {
		reach[entry.Row] += s.slopes[k] * e.sizes[entry.Col]
	}
	return reach
}

// width returns the larger bound of a variable that has two, else 0.
func (e *estimator) width(j int) (width float64) {
	of := func(r *canon.Range) float64 { return finite.Or(max(math.Abs(r.Lo), math.Abs(r.Hi)), 0) }
	if j < len(e.form.Params) {
		return of(&e.form.ParamRanges[j])
	}
	for _, ph := range e.form.Phases {
		width = max(width, of(&ph.Ranges[j-len(e.form.Params)]))
	}
	return width
}

// fillSizes spreads sizes through the dynamics, from the surest source to the least.
func (e *estimator) fillSizes() {
	for slices.Contains(e.sizes, 0) {
		surveys := make([]survey, len(e.probes.Phases))
		for phase := range surveys {
			surveys[phase] = e.look(phase)
		}
		if !e.adopt(e.fromEffects(surveys)) && !e.adopt(e.fromRates(surveys)) && !e.adopt(e.fromBounds()) {
			last := len(e.sizes) - 1 // a control, if there is one
			for e.sizes[last] != 0 {
				last--
			}
			e.sizes[last] = 1
		}
	}
}

// dropNoise estimates anew each size that is far too small to matter to the
// dynamics, as when a guess is the rounding error of a zero.
func (e *estimator) dropNoise() {
	const noise = 1e-10
	if len(e.sizes) == 0 || slices.Min(e.sizes) > noise*slices.Max(e.sizes) {
		return
	}
	given, largest := slices.Clone(e.sizes), slices.Max(e.sizes)
	for j, size := range given {
		if size <= noise*largest {
			e.sizes[j] = 0
		}
	}
	e.fillSizes()
	for j, size := range given {
		if size > noise*e.sizes[j] {
			e.sizes[j] = size
		}
	}
}

// adopt fills in unknown sizes, and reports whether there were any to fill.
func (e *estimator) adopt(offers []float64) (adopted bool) {
	for j, offer := range offers {
		if e.sizes[j] == 0 && offer > 0 && offer < math.Inf(1) {
			e.sizes[j], adopted = min(offer, cmp.Or(e.width(j), offer)), true
		}
	}
	return adopted
}

// fromEffects offers each variable the size at which it first matters to the
// rate of a state of known size, or to a path constraint.
func (e *estimator) fromEffects(surveys []survey) []float64 {
	const haste = 3 // a state is taken to cover its size in a third of the phase
	offers := slices.Repeat([]float64{math.Inf(1)}, len(e.sizes))
	for phase, s := range surveys {
		reach := e.reach(phase, s)
		for k, entry := range e.probes.Phases[phase].Slopes {
			need := max(s.rows[entry.Row], reach[entry.Row])
			switch row := int(entry.Row); {
			case row == e.form.States || (row < e.form.States && e.sizes[len(e.form.Params)+row] == 0):
				continue
			case row < e.form.States:
				need = max(need, haste*e.sizes[len(e.form.Params)+row]/s.duration)
			}
			if need > 0 {
				offers[entry.Col] = min(offers[entry.Col], need/s.slopes[k])
			}
		}
	}
	return offers
}

// fromRates offers each state the distance that its rate would take it.
func (e *estimator) fromRates(surveys []survey) []float64 {
	offers := make([]float64, len(e.sizes))
	for phase, s := range surveys {
		reach, decay := e.reach(phase, s), make([]float64, e.form.States)
		for k, entry := range e.probes.Phases[phase].Slopes {
			if int(entry.Row) < e.form.States && int(entry.Col-entry.Row) == len(e.form.Params) {
				decay[entry.Row] = s.slopes[k]
			}
		}
		for i := range e.form.States {
			offers[len(e.form.Params)+i] += max(s.rows[i], reach[i]) / (3/s.duration + decay[i])
		}
	}
	return offers
}

func (e *estimator) fromBounds() []float64 {
	offers := make([]float64, len(e.sizes))
	for j := range offers {
		offers[j] = e.width(j)
	}
	return offers
}

// scaleRows gives each constraint, and the objective, the change that the
// variables can make in it.
func (e *estimator) scaleRows(s *Scales) {
	var integral float64
	for phase := range e.probes.Phases {
		on := e.look(phase)
		reach, beside := e.reach(phase, on), e.survey(phase, 0.5)
		integral += max(reach[e.form.States], e.reach(phase, beside)[e.form.States]/4) * on.duration
		paths := reach[e.form.States+1:]
		for i := range paths {
			paths[i] = cmp.Or(paths[i], on.rows[e.form.States+1+i], 1)
		}
		s.Paths = append(s.Paths, paths)
	}
	reach := e.boundaryReach(s)
	s.Cost, s.Conditions = cmp.Or(reach[0]+integral, 1), reach[1:]
	s.Terms = s.Cost
	for i, c := range e.form.Conditions {
		s.Conditions[i] = cmp.Or(s.Conditions[i], 1)
		if c.Defines >= 0 {
			s.Conditions[i] = s.Signals[e.form.Points[c.Defines].Signal]
		}
	}
}

// boundaryReach is reach for the cost outside the phases and for the conditions.
func (e *estimator) boundaryReach(s *Scales) []float64 {
	m, sizes := e.probes.Boundary, slices.Clone(s.Params)
	for i, point := range e.form.Points {
		value, size := e.probes.PointValue(e.t, i), s.Signals[point.Signal]
		for lane := range tape.Width {
			m.In(i)[lane] = value + float64(min(lane, 1))*0.5*size*wobble(lane, i)
		}
		sizes = append(sizes, size)
	}
	m.Run(tape.Width)
	reach := make([]float64, 1+len(e.form.Conditions))
	first := 2*len(reach) + len(e.probes.KinksOf(-1))
	for k, entry := range e.probes.BoundarySlopes {
		slopes := m.Out(first + k)
		reach[entry.Row] += max(finite.Or(math.Abs(slopes[0]), 0), typical(*slopes)/4) * sizes[entry.Col]
	}
	return reach
}
