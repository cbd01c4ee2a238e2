package guess

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// A variable with no guess starts from the value nearest zero that its bounds allow.
// The model's behaviour there then says how far it must move to matter. If its bounds
// are of that order it goes to their middle; if they are far wider they say nothing.

// wide is how many times that reach the middle of the bounds may be away.
const wide = 10

// middle returns the default for a variable, given its reach, which is zero if unknown.
func middle(r *canon.Range, reach float64) float64 {
	const vast = 1e6 // with no other clue, a bound beyond this stands for none
	anchor, centre := r.Clip(0), (r.Lo+r.Hi)/2
	far := math.Abs(centre - anchor)
	switch {
	case finite.Not(centre):
		return anchor
	case far <= wide*reach, reach == 0 && far < vast:
		return centre
	case anchor == r.Lo:
		return r.Clip(anchor + cmp.Or(reach, 1))
	case anchor == r.Hi:
		return r.Clip(anchor - cmp.Or(reach, 1))
	}
	return anchor
}

// undecided reports whether the default in a range depends on the reach.
func undecided(r *canon.Range) bool {
	return r.Lo < r.Hi && finite.Is(r.Hi-r.Lo) && (r.Lo+r.Hi)/2 != r.Clip(0)
}

// defaults is what the guesses that the model leaves out are made from.
type defaults struct {
	// reaches holds that of the params and then the signals. Nil leaves each nearest zero.
	reaches []float64
	// durations holds that of each phase whose end has no guess. Nil or zero means 1.
	durations []float64
}

func (d *defaults) of(r *canon.Range, j int) float64 {
	if d.reaches == nil {
		return r.Clip(0)
	}
	return middle(r, d.reaches[j])
}

// findDefaults looks at the model's behaviour, if it needs to.
func (c *Guesser) findDefaults(hint Hint) (d defaults) {
	const intervals, margin = 8, 2 // a time that is too long does less harm than one too short
	open, given := false, c.given(hint)
	for j := range c.form.Params {
		open = open || !given[j] && undecided(&c.form.ParamRanges[j])
	}
	meshes := make([]scheme.Mesh, len(c.form.Phases))
	for k, ph := range c.form.Phases {
		meshes[k] = scheme.Uniform(intervals, 2, nil)
		for i := range ph.Ranges {
			open = open || ph.Guesses[i] == canon.NoGuess && undecided(&ph.Ranges[i]) && (i >= c.form.States || len(c.knots(k, i)) == 0)
		}
	}
	timeFreePhases := func() {
		var t *trajectory.Trajectory
		durations := make([]float64, len(meshes))
		for k := range durations {
			if c.freeEnd(k, given) < 0 {
				continue
			}
			if t == nil {
				t = c.from(meshes, hint, d)
			}
			durations[k] = margin * scaling.Duration(c.probes, t, k)
		}
		d.durations = durations
	}
	timeFreePhases()
	if open {
		d.reaches = scaling.Reaches(c.probes, c.from(meshes, hint, d))
		timeFreePhases()
	}
	return d
}

// given marks the params that have a guess.
func (c *Guesser) given(hint Hint) []bool {
	given := make([]bool, len(c.form.Params))
	for j, guess := range c.form.ParamGuesses {
		given[j] = guess != canon.NoGuess && !c.form.Params[j].Internal
		if hint.Param != nil {
			_, hinted := hint.Param(j)
			given[j] = given[j] || hinted
		}
		given[j] = given[j] && !slices.Contains(hint.Forget, j)
	}
	return given
}

// freeEnd returns the last param with no guess that lengthens a phase, or -1.
func (c *Guesser) freeEnd(phase int, given []bool) int {
	for _, e := range slices.Backward(c.lengths[phase]) {
		if !given[e.Col] && c.valueOf(e.Value, &trajectory.Trajectory{Params: slices.Repeat([]float64{1}, len(given))}) > 0 {
			return int(e.Col)
		}
	}
	return -1
}

// openPhases moves the params that have no guess until each phase has its duration.
// Bounds on a time that are of that order are taken at their middle. A phase leaves
// room for those that follow it before a fixed end.
func (c *Guesser) openPhases(t *trajectory.Trajectory, given []bool, d defaults) {
	for k, ph := range c.form.Phases {
		j := c.freeEnd(k, given)
		if j < 0 {
			continue
		}
		slope, r := c.lengthSlope(k, j, t), c.form.ParamRanges[j]
		closed := t.Params[j] - c.valueOf(ph.Duration(c.form.Graph), t)/slope
		reach := 0.0
		if d.durations != nil {
			reach = d.durations[k] / slope
		}
		r.Lo = max(r.Lo, closed)
		for later := k + 1; later < len(c.form.Phases); later++ {
			if c.freeEnd(later, given) < 0 && c.form.Model.InLine(k, later) {
				end := c.valueOf(c.form.Phases[later].End, t) - c.valueOf(ph.Start, t)
				r.Hi = min(r.Hi, closed+2*end/slope/float64(later-k+1))
				break
			}
		}
		value := closed + cmp.Or(reach, 1/slope)
		if centre := (r.Lo + r.Hi) / 2; centre-closed <= wide*reach || reach == 0 && finite.Is(centre) || value < r.Lo && finite.Is(centre) && r.Hi-r.Lo < wide*(r.Lo-closed) {
			value = centre
		}
		t.Params[j] = c.form.ParamRanges[j].Clip(value)
	}
}

// Lengthened returns a trajectory whose free phases last so many times as long, as far
// as their bounds allow, or nil if those allow nothing.
func (c *Guesser) Lengthened(t *trajectory.Trajectory, times float64) *trajectory.Trajectory {
	longer, given := *t, make([]bool, len(t.Params))
	longer.Params = slices.Clone(t.Params)
	for k, ph := range c.form.Phases {
		if j := c.freeEnd(k, given); j >= 0 {
			duration := ph.Duration(c.form.Graph)
			more := (times*c.valueOf(duration, t) - c.valueOf(duration, &longer)) / c.lengthSlope(k, j, t)
			longer.Params[j] = c.form.ParamRanges[j].Clip(longer.Params[j] + more)
		}
	}
	if floats.EqualApprox(longer.Params, t.Params, 1e-14) {
		return nil
	}
	return &longer
}

// lengthSlope returns that of a phase's duration in a param that it depends on.
func (c *Guesser) lengthSlope(phase, param int, t *trajectory.Trajectory) float64 {
	entries := c.lengths[phase]
	return c.valueOf(entries[slices.IndexFunc(entries, func(e sym.Entry) bool { return int(e.Col) == param })].Value, t)
}
