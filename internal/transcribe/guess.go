package transcribe

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// guesser evaluates the guesses that are formulas, for one phase. It takes the
// signals, since a lifted kink is guessed from the others.
type guesser struct{ *tape.Machine }

func (c *Compiled) compileGuess(ph *canon.Phase) guesser {
	g := c.Graph
	tau, r := g.Var(), g.Rewriter(g)
	r.Set(c.Time, ph.TimeAt(g, tau))
	outputs := make([]sym.ID, len(ph.Guesses))
	for i, guess := range ph.Guesses {
		if guess != canon.NoGuess {
			outputs[i] = r.Apply(guess)
		}
	}
	return guesser{c.Compile(append(canon.IDs(c.Signals), tau), outputs)}
}

// Hint overrides the model's guesses. Either function may be nil.
type Hint struct {
	// Param returns the guess for a param, if it has one.
	Param func(j int) (float64, bool)
	// Signal returns the guess for a signal as a function of time, or nil.
	Signal func(i int) func(time float64) float64
}

// Guess returns the model's guess on the meshes.
func (c *Compiled) Guess(meshes []Mesh, hint Hint) *Trajectory {
	t := &Trajectory{Params: c.guessParams(hint), Arcs: make([]Arc, len(meshes))}
	for phase, mesh := range meshes {
		a := &t.Arcs[phase]
		*a = c.Scheme.newArc(mesh)
		a.Signals = a.NewCurves(len(c.Signals))
		c.guessSignals(a, phase, hint)
	}
	c.guessInternals(t)
	return t
}

// middle is the guess for a value of which only its range is known.
func middle(r *canon.Range) float64 {
	if !math.IsInf(r.Hi-r.Lo, 0) {
		return (r.Lo + r.Hi) / 2
	}
	return r.Clip(0)
}

// valueOf evaluates a formula of the consts, the params and the Points.
func (c *Compiled) valueOf(f sym.ID, t *Trajectory) float64 {
	return c.Graph.Value(f, func(id sym.ID) float64 {
		if i := slices.Index(c.Consts, id); i >= 0 {
			return c.ConstValues[i]
		}
		if j := slices.IndexFunc(c.Params, func(v canon.Variable) bool { return v.ID == id }); j >= 0 {
			return t.Params[j]
		}
		return c.PointValue(t, slices.IndexFunc(c.Points, func(p canon.Point) bool { return p.ID == id }))
	})
}

// guessParams also loads the probes with them.
func (c *Compiled) guessParams(hint Hint) []float64 {
	t, given := &Trajectory{Params: make([]float64, len(c.Params))}, make([]bool, len(c.Params))
	for j := range t.Params {
		t.Params[j] = middle(&c.ParamRanges[j])
	}
	for range 2 { // a guess may mention a later param
		for j, guess := range c.ParamGuesses {
			if guess != canon.NoGuess && !c.Params[j].Internal {
				t.Params[j], given[j] = c.ParamRanges[j].Clip(c.valueOf(guess, t)), true
			}
			if hint.Param != nil {
				if value, ok := hint.Param(j); ok {
					t.Params[j], given[j] = c.ParamRanges[j].Clip(value), true
				}
			}
		}
	}
	c.openPhases(t, given)
	c.Load(t.Params)
	return t.Params
}

// openPhases moves params that were given no guess until each phase has some
// length, since a phase of none has no dynamics to learn from.
func (c *Compiled) openPhases(t *Trajectory, given []bool) {
	ids := canon.IDs(c.Params)
	for _, ph := range c.Phases {
		duration := ph.Duration(c.Graph)
		length := c.valueOf(duration, t)
		if length > 0 {
			continue
		}
		for _, e := range slices.Backward(c.Graph.Jacobian([]sym.ID{duration}, ids)) {
			if slope := c.valueOf(e.Value, t); !given[e.Col] && slope > 0 {
				r := &c.ParamRanges[e.Col]
				closed := t.Params[e.Col] - length/slope
				t.Params[e.Col] = r.Clip(min(closed+max(1, math.Abs(closed))/slope, (closed+r.Hi)/2))
				break
			}
		}
	}
}

// knot is a value that a signal is known to have at a time.
type knot struct{ time, value float64 }

// knots returns the values that conditions give to a signal, in order of time.
func (c *Compiled) knots(signal int) (knots []knot) {
	for i := range c.Points {
		if point := &c.Points[i]; point.Signal == signal && point.Lo == point.Hi {
			start, duration := c.Phases[point.Phase].Span()
			knots = append(knots, knot{start + point.Tau*duration, point.Lo})
		}
	}
	slices.SortStableFunc(knots, func(a, b knot) int { return cmp.Compare(a.time, b.time) })
	return knots
}

func through(knots []knot, time float64) float64 {
	i := slices.IndexFunc(knots, func(k knot) bool { return k.time > time })
	switch i {
	case -1:
		return knots[len(knots)-1].value
	case 0:
		return knots[0].value
	}
	a, b := knots[i-1], knots[i]
	return a.value + (b.value-a.value)*(time-a.time)/(b.time-a.time)
}

func (c *Compiled) guessSignals(a *Arc, phase int, hint Hint) {
	ph, m := c.Phases[phase], c.guesses[phase]
	start, duration := ph.Span()
	formula := make([]bool, len(c.Signals))
	for i, curve := range a.Signals {
		var hinted func(time float64) float64
		if hint.Signal != nil {
			hinted = hint.Signal(i)
		}
		knots := c.knots(i)
		formula[i] = hinted == nil && ph.Guesses[i] != canon.NoGuess
		for s, tau := range a.Tau {
			switch {
			case hinted != nil:
				curve[s] = hinted(start + tau*duration)
			case len(knots) > 0:
				curve[s] = through(knots, start+tau*duration)
			default:
				curve[s] = middle(&ph.Ranges[i])
			}
			curve[s] = ph.Ranges[i].Clip(curve[s])
		}
	}
	for _, internal := range []bool{false, true} {
		if !slices.Contains(formula, true) {
			break
		}
		c.Sweep(m.Machine, phase, a, func(first, n int) {
			for i, curve := range a.Signals {
				for lane := 0; lane < n && formula[i] && c.Signals[i].Internal == internal; lane++ {
					if value := m.Out(i)[lane]; value-value == 0 {
						curve[first+lane] = ph.Ranges[i].Clip(value)
					}
				}
			}
		})
	}
}

// guessInternals makes the running integrals and the internal params agree with
// the rest of a guess.
func (c *Compiled) guessInternals(t *Trajectory) {
	for i, v := range c.Signals[:c.States] {
		if !v.Internal {
			continue
		}
		var sum float64
		for phase, ph := range c.Phases {
			a := &t.Arcs[phase]
			_, duration := ph.Span()
			c.Sweep(ph.Rates, phase, a, func(first, n int) {
				for s := first; s < first+n; s++ {
					sum += finiteOrZero(ph.Rates.Out(i)[s-first] * duration * (a.Tau[s] - a.Tau[max(s-1, 0)]))
					a.Signals[i][s] = sum
				}
			})
		}
	}
	for j, v := range c.Params {
		if v.Internal {
			t.Params[j] = finiteOrZero(c.valueOf(c.ParamGuesses[j], t))
		}
	}
	c.Load(t.Params)
}
