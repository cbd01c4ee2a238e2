// Package guess makes the trajectory that a solve starts from.
package guess

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Guesser makes the guesses of one problem.
type Guesser struct {
	// Feed, if not nil, is called before a simulation takes an interval. It may set the controls there.
	Feed func(phase, interval int)

	form   *canon.Problem
	probes *probe.Set
	// guesses evaluates those that are formulas, for each phase. It takes the
	// signals, since a lifted kink is guessed from the others.
	guesses []*tape.Machine
	// lengths holds the slopes of each phase's duration in the params.
	lengths [][]sym.Entry
}

// New returns a Guesser.
func New(probes *probe.Set) *Guesser {
	c := &Guesser{form: probes.Form, probes: probes}
	for _, ph := range c.form.Phases {
		c.guesses = append(c.guesses, c.compileGuess(ph))
		c.lengths = append(c.lengths, c.form.Graph.Jacobian([]sym.ID{ph.Duration(c.form.Graph)}, canon.IDs(c.form.Params)))
	}
	return c
}

func (c *Guesser) compileGuess(ph *canon.Phase) *tape.Machine {
	g := c.form.Graph
	tau, r := g.Var(), g.Rewriter(g)
	r.Set(c.form.Time, ph.TimeAt(g, tau))
	outputs := make([]sym.ID, len(ph.Guesses))
	for i, guess := range ph.Guesses {
		if guess != canon.NoGuess {
			outputs[i] = r.Apply(guess)
		}
	}
	return c.probes.Compile(append(canon.IDs(c.form.Signals), tau), outputs)
}

// Hint overrides the model's guesses. Either function may be nil.
type Hint struct {
	// Param returns the guess for a param, if it has one.
	Param func(j int) (float64, bool)
	// Forget lists params whose guesses are to be passed over.
	Forget []int
	// Signal returns the guess for a signal in a phase as a function of time, or nil.
	Signal func(phase, i int) func(time float64) float64
}

// On returns the model's guess on the meshes.
func (c *Guesser) On(meshes []scheme.Mesh, hint Hint) *trajectory.Trajectory {
	return c.from(meshes, hint, c.findDefaults(hint))
}

func (c *Guesser) from(meshes []scheme.Mesh, hint Hint, d defaults) *trajectory.Trajectory {
	t := &trajectory.Trajectory{Params: c.guessParams(hint, d), Arcs: make([]trajectory.Arc, len(meshes))}
	for phase, mesh := range meshes {
		a := &t.Arcs[phase]
		*a = trajectory.NewArc(c.probes.Scheme, mesh)
		a.Signals = a.NewCurves(len(c.form.Signals))
		c.guessSignals(a, phase, hint, d)
		c.avoidObstacles(a, phase)
		c.matchVelocities(t, phase)
	}
	c.avoidPoles(t)
	c.guessInternals(t)
	return t
}

// avoidPoles shrinks the guess for a state that would cross a pole. It shrinks towards a
// value that a condition gives it, until it goes only halfway to the pole.
func (c *Guesser) avoidPoles(t *trajectory.Trajectory) {
	avoided := map[[2]int]bool{} // by phase and state
	for _, point := range c.form.Points {
		if point.Lo != point.Hi || point.Signal >= c.form.States || avoided[[2]int{point.Phase, point.Signal}] {
			continue
		}
		avoided[[2]int{point.Phase, point.Signal}] = true
		curve := t.Arcs[point.Phase].Signals[point.Signal]
		lo, hi := c.form.Domain(point.Phase, point.Signal, point.Lo)
		least, most := vector.Extremes(curve)
		over := max((most-point.Lo)/(hi-point.Lo), (least-point.Lo)/(lo-point.Lo))
		for s := 0; s < len(curve) && over > 1 && finite.Is(over); s++ {
			curve[s] = point.Lo + (curve[s]-point.Lo)/(2*over)
		}
	}
}

// valueOf evaluates a formula of the consts, the params and the Points.
func (c *Guesser) valueOf(f sym.ID, t *trajectory.Trajectory) float64 {
	return c.form.Graph.Value(f, func(id sym.ID) float64 {
		if i := slices.Index(c.form.Consts, id); i >= 0 {
			return c.form.ConstValues[i]
		}
		if j := slices.IndexFunc(c.form.Params, func(v canon.Variable) bool { return v.ID == id }); j >= 0 {
			return t.Params[j]
		}
		return c.probes.PointValue(t, slices.IndexFunc(c.form.Points, func(p canon.Point) bool { return p.ID == id }))
	})
}

// guessParams also loads the probes with them.
func (c *Guesser) guessParams(hint Hint, d defaults) []float64 {
	t, given := &trajectory.Trajectory{Params: make([]float64, len(c.form.Params))}, c.given(hint)
	for j := range t.Params {
		t.Params[j] = d.of(&c.form.ParamRanges[j], j)
	}
	for range 2 { // a guess may mention a later param
		for j, guess := range c.form.ParamGuesses {
			if !given[j] {
				continue
			}
			value, hinted := 0.0, false
			if hint.Param != nil {
				value, hinted = hint.Param(j)
			}
			if !hinted {
				value = c.valueOf(guess, t)
			}
			t.Params[j] = c.form.ParamRanges[j].Clip(value)
		}
		c.openPhases(t, given, d)
	}
	c.probes.Load(t)
	return t.Params
}

// knot is a value that a signal is known to have at a time.
type knot struct{ time, value float64 }

// knots returns the values that conditions and readings give to a signal in the branch of a phase, in order of time.
func (c *Guesser) knots(phase, signal int) (knots []knot) {
	bears := func(point *canon.Point) bool {
		return point.Signal == signal && c.form.Model.InLine(phase, point.Phase)
	}
	for i := range c.form.Points {
		if point := &c.form.Points[i]; point.Lo == point.Hi && bears(point) {
			start, duration := c.probes.Phases[point.Phase].Span()
			knots = append(knots, knot{start + point.Tau*duration, point.Lo})
		}
	}
	for _, r := range c.form.Readings {
		if point := &c.form.Points[r.Point]; point.Lo < point.Hi && bears(point) {
			start, duration := c.probes.Phases[point.Phase].Span()
			knots = append(knots, knot{start + point.Tau*duration, c.form.Datum(r)})
		}
	}
	slices.SortStableFunc(knots, func(a, b knot) int { return cmp.Compare(a.time, b.time) })
	return knots
}

func through(knots []knot, time float64) float64 {
	const decades = 100 // a ratio beyond which it is taken to grow or decay
	i := sort.Search(len(knots), func(i int) bool { return knots[i].time > time })
	switch i {
	case len(knots):
		return knots[len(knots)-1].value
	case 0:
		return knots[0].value
	}
	a, b := knots[i-1], knots[i]
	passed := (time - a.time) / (b.time - a.time)
	if ratio := b.value / a.value; ratio > 0 && finite.Is(ratio) && (ratio > decades || ratio < 1./decades) {
		return a.value * math.Pow(ratio, passed)
	}
	return a.value + (b.value-a.value)*passed
}

func (c *Guesser) guessSignals(a *trajectory.Arc, phase int, hint Hint, d defaults) {
	ph, m := c.probes.Phases[phase], c.guesses[phase]
	start, duration := ph.Span()
	formula := make([]bool, len(c.form.Signals))
	for i, curve := range a.Signals {
		var hinted func(time float64) float64
		if hint.Signal != nil {
			hinted = hint.Signal(phase, i)
		}
		knots := c.knots(phase, i)
		formula[i] = hinted == nil && ph.Form.Guesses[i] != canon.NoGuess
		r := &ph.Form.Ranges[i]
		value := d.of(r, len(c.form.Params)+i)
		for s, tau := range a.Tau {
			if hinted != nil {
				value = hinted(start + tau*duration)
			} else if len(knots) > 0 {
				value = through(knots, start+tau*duration)
			}
			curve[s] = r.Clip(value)
		}
	}
	for _, internal := range []bool{false, true} {
		if !slices.Contains(formula, true) {
			break
		}
		c.probes.Sweep(m, phase, a, func(first, n int) {
			for i, curve := range a.Signals {
				for lane := 0; lane < n && formula[i] && c.form.Signals[i].Internal == internal; lane++ {
					if value := m.Out(i)[lane]; value-value == 0 {
						curve[first+lane] = ph.Form.Ranges[i].Clip(value)
					}
				}
			}
		})
	}
}

// guessInternals makes the running integrals and the internal params agree with
// the rest of a guess.
func (c *Guesser) guessInternals(t *trajectory.Trajectory) {
	for i, v := range c.form.Signals[:c.form.States] {
		if !v.Internal {
			continue
		}
		var sum float64
		for phase, ph := range c.probes.Phases {
			a := &t.Arcs[phase]
			_, duration := ph.Span()
			c.probes.Sweep(ph.Rates, phase, a, func(first, n int) {
				for s := first; s < first+n; s++ {
					sum += finite.Or(ph.Rates.Out(i)[s-first]*duration*(a.Tau[s]-a.Tau[max(s-1, 0)]), 0)
					a.Signals[i][s] = sum
				}
			})
		}
	}
	for j, v := range c.form.Params {
		if v.Internal {
			t.Params[j] = finite.Or(c.valueOf(c.form.ParamGuesses[j], t), 0)
		}
	}
	c.probes.Load(t)
}

// Insists reports whether the guess for the states is meant to pick an optimum: it comes
// from a hint or from data, or no control has a guess that could make it.
func (c *Guesser) Insists(hint Hint) bool {
	var states, controls bool
	for i, v := range c.form.Signals {
		hinted := hint.Signal != nil && hint.Signal(0, i) != nil
		if hinted && i < c.form.States {
			return true
		}
		given := hinted || !v.Internal && slices.ContainsFunc(c.form.Phases, func(ph *canon.Phase) bool { return ph.Guesses[i] != canon.NoGuess })
		states, controls = states || given && i < c.form.States, controls || given && v.Kind == model.Control
	}
	return states && !controls || len(c.form.Readings) > 0
}
