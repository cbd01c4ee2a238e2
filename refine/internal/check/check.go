// Package check estimates the error of a trajectory by means that the
// transcription has no part in.
//
// Three questions are put to each interval. Does an adaptive integrator, driven
// by the trajectory's own control curve, reproduce the states and the cost? Do
// the path constraints hold between the nodes? Would a richer control do
// better? The answers, weighted by the multipliers, also bound the error of the
// objective to first order.
package check

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Report is what the check found. Errors are relative.
type Report struct {
	// Error is the largest of the Findings'.
	Error float64
	// Findings has the objective, each state, and each constraint that is missed.
	Findings []Finding
	// Intervals holds for each phase and interval an error such that, if none
	// exceeds a tolerance, then neither does Error by much.
	Intervals [][]float64
	// Unexplained is the part of the objective's error that no interval causes: it
	// comes from the barrier, and from conditions that are not met exactly.
	Unexplained float64
	// Size is what the objective is measured against. Vanishes says that the
	// objective cannot be told from zero, so that Size is that of its terms.
	Size     float64
	Vanishes bool
}

// Finding is the error in one respect, and the time at which most of it arises.
type Finding struct {
	Subject     string
	Error, Time float64
}

// Worst returns the finding with the largest error.
func (r *Report) Worst() Finding {
	return r.Findings[slices.IndexFunc(r.Findings, func(f Finding) bool { return f.Error == r.Error })]
}

// Checker checks trajectories of one compiled problem, and keeps its memory.
type Checker struct {
	form     *canon.Problem
	scheme   *scheme.Scheme
	probes   *probe.Set
	replayer *replayer
	bases    map[basisKey][]float64
	limits   []limit
	freedom  []float64 // how far each control may be off, in the present interval

	t      *trajectory.Trajectory
	scales *scaling.Scales
	tol    float64
	sizes  []float64 // of the signals
	report *Report

	// A state's error is the sum of those at the ends of intervals, plus the
	// largest inside one. The objective's is a sum.
	states    []tally
	objective tally
	// costs and ends hold each interval's part of those sums.
	costs, ends [][]float64
}

// tally adds up errors, and remembers where the largest arose.
type tally struct{ sum, inside, largest, time float64 }

func (t *tally) note(err, time float64) {
	if err > t.largest {
		t.largest, t.time = err, time
	}
}

func (t *tally) add(err, time float64) {
	t.sum += err
	t.note(err, time)
}

func (t *tally) reach(err, time float64) {
	t.inside = max(t.inside, err)
	t.note(err, time)
}

// New returns a Checker.
func New(c *probe.Set) *Checker {
	k := &Checker{
		form: c.Form, scheme: c.Scheme, probes: c, bases: map[basisKey][]float64{}, sizes: make([]float64, len(c.Form.Signals)), states: make([]tally, c.Form.States),
		costs: make([][]float64, len(c.Phases)), ends: make([][]float64, len(c.Phases)),
	}
	k.replayer = newReplayer(k)
	return k
}

func zeros(v []float64, n int) []float64 {
	v = slices.Grow(v[:0], n)[:n]
	clear(v)
	return v
}

// relative returns |x| / size, and 1 where that is larger or has no value.
func relative(x, size float64) float64 {
	if r := math.Abs(x) / size; r < 1 {
		return r
	} else if x == 0 {
		return 0
	}
	return 1
}

// Check estimates the errors of a solution, finely enough to judge them against tol.
func (c *Checker) Check(t *trajectory.Trajectory, scales *scaling.Scales, tol float64) *Report {
	c.t, c.scales, c.tol = t, scales, tol
	c.report = &Report{Intervals: make([][]float64, len(t.Arcs)), Findings: make([]Finding, 1+c.form.States)}
	c.probes.Load(t)
	for i, scale := range scales.Signals {
		c.sizes[i] = t.Size(i)
		if c.sizes[i] < scaling.Negligible*scale {
			c.sizes[i] = scale
		}
	}
	clear(c.states)
	c.objective = tally{sum: t.Gap}
	for phase := range t.Arcs {
		n := len(t.Arcs[phase].Mesh.Degrees)
		c.report.Intervals[phase], c.costs[phase], c.ends[phase] = make([]float64, n), zeros(c.costs[phase], n), zeros(c.ends[phase], n)
		c.replayer.replay(phase)
		c.searchLimits(phase)
		c.judgeControls(phase)
		c.judgeHulls(phase)
	}
	c.checkConditions()
	c.conclude()
	return c.report
}

// time returns the time at the share tau of a phase.
func (c *Checker) time(phase int, tau float64) float64 {
	start, duration := c.probes.Phases[phase].Span()
	return start + tau*duration
}

// blame raises the error of an interval.
func (c *Checker) blame(phase, k int, err float64) {
	if errors := c.report.Intervals[phase]; err > errors[k] {
		errors[k] = err
	}
}

// charge adds to the error that an interval causes in the objective.
func (c *Checker) charge(phase, k int, amount float64) {
	amount = math.Abs(amount)
	if !(amount < c.scales.Cost) {
		amount = c.scales.Cost
	}
	c.costs[phase][k] += amount
}

// checkConditions holds the conditions and the cost to their stated formulas.
func (c *Checker) checkConditions() {
	c.probes.RunBoundary(c.t)
	rows, end := 1+len(c.form.Conditions), c.time(len(c.probes.Phases)-1, 1)
	bias := func(i int) float64 { return c.probes.Boundary.Out(i)[0] - c.probes.Boundary.Out(rows + i)[0] }
	c.objective.add(math.Abs(bias(0)), end)
	for i, condition := range c.form.Conditions {
		value := c.probes.Boundary.Out(1 + i)[0]
		miss := max(condition.Lo-value, value-condition.Hi, 0)
		c.objective.add(max(math.Abs(bias(1+i)), miss)*math.Abs(c.t.Conditions[i]), end)
		miss = relative(miss, c.scales.Conditions[i])
		if miss > c.tol/10 {
			c.report.Findings = append(c.report.Findings, Finding{condition.Text, miss, end})
		}
	}
}

// conclude turns the sums into relative errors, and shares them out.
func (c *Checker) conclude() {
	const margin = 1.5 // since what a richer control would gain is only estimated
	r, intervals := c.report, 0
	unexplained := c.objective.sum
	for phase, costs := range c.costs {
		intervals += len(costs)
		for k, cost := range costs {
			c.objective.add(cost, c.time(phase, c.t.Arcs[phase].Mesh.At(k, 0.5)))
		}
	}
	// An objective that is lost in its own error, and tiny beside its terms,
	// tends to zero.
	r.Size = math.Abs(c.t.Objective)
	if terms := c.scales.Terms; r.Size <= 10*c.objective.sum+1e-14*terms && r.Size <= c.tol/10*terms {
		r.Size, r.Vanishes = terms, true
	}
	r.Unexplained = relative(margin*unexplained, r.Size)
	r.Findings[0] = Finding{"objective", relative(margin*c.objective.sum, r.Size), c.objective.time}
	for i, t := range c.states {
		r.Findings[1+i] = Finding{c.form.Signals[i].Name, min(t.sum+t.inside, 1), t.time}
	}
	for _, f := range r.Findings {
		r.Error = max(r.Error, f.Error)
	}
	for phase, costs := range c.costs {
		for k, cost := range costs {
			allowance := (1/float64(intervals) + c.t.Arcs[phase].Mesh.Width(k)/float64(len(c.costs))) / 2
			c.blame(phase, k, max(relative(margin*cost, r.Size), c.ends[phase][k])/allowance)
		}
	}
}
