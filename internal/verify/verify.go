// Package verify judges a solution against a model as its author wrote it.
//
// It takes nothing else: no scheme, no scale, no status and no tolerance of a
// solver. The solution's costates and multipliers are claims, which it tests.
//
// # Method
//
// The solution's polynomials are put into the model's formulas, and the residuals of
// the dynamics and of the optimality conditions are integrated over short steps
// (sweep.go). Interval arithmetic makes sure that the quadrature steps over nothing
// (resolve.go). From those residuals come the answers:
//
//   - Do the states follow from the controls? The defects are carried through the
//     linearised dynamics, so that amplification counts (defects.go). Where controls
//     or conditions hold an unstable plant, the error is the distance to the nearest
//     true trajectory that they allow (shadow.go).
//   - Do the limits hold at all times (misses.go)?
//   - Could a nearby control, param or switching time do better, and are the costates
//     right? One Newton step on the continuous problem gives the gain, the correction
//     to the costates, and the sign of the curvature (newton.go).
//   - Could a far-off control do better? That is the test of the minimum principle
//     (pontryagin.go), which follows the path equations (follow.go).
//   - Does every param have an effect, and is the optimum zero (influence.go)?
//
// Every yardstick comes from the trajectory and the formulas (yardsticks.go), so the
// verdict is the same in any units, from any origin, and under any idle bounds.
package verify

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Verifier judges solutions of one model, for the present values of its consts. It
// serves one goroutine at a time.
type Verifier struct {
	statement *statement
	revision  int
	bases     bases
	memory    arena
}

// New compiles a model, which must have passed its Check.
func New(m *model.Model) *Verifier {
	return &Verifier{statement: newStatement(m), revision: m.Revision}
}

// Forget drops what is kept from earlier solutions, and shows in the last digits of later reports.
func (v *Verifier) Forget() { v.bases = bases{} }

// Scope says how much to ask of a solution.
type Scope int

// The scopes.
const (
	// Optimum asks every question.
	Optimum Scope = iota
	// Refinement asks them only of a solution that comes near to passing. One that does
	// not is judged as for Estimate, which is enough to choose the next mesh.
	Refinement
	// Estimate is for a solution whose error is only reported, and costs far less. It
	// takes what a richer control would gain from the Hamiltonian alone.
	Estimate
	// Trajectory asks only whether it follows the dynamics and keeps the limits. Its
	// states are judged at the mesh points.
	Trajectory
	// Dynamics asks the same of a solution whose optimality is judged in another form. Its
	// states are judged at all times, and what the dynamics amplify is left to that form.
	Dynamics
)

// Report is what the verifier found. Errors are relative, and at most 1.
type Report struct {
	// Error is the largest of the Findings'.
	Error float64
	// Findings has the objective, each state, and then each other claim that is off.
	Findings []ocp.Finding
	// Intervals holds for each phase and interval an error such that, if none
	// exceeds a tolerance, then neither does Error by much.
	Intervals [][]float64

	// Defect is the largest part of a state's error that comes from the dynamics.
	Defect float64

	// Objective is that of the trajectory, by the verifier's own quadrature.
	Objective float64
	// Size is what its error is measured against: its own size or, if Zero says
	// that the optimum is zero, the change that the controls and params can make.
	Size float64
	Zero bool

	// Better holds far-off values of the controls that would lower the objective, by FarGain in all.
	Better  []Control
	FarGain float64
	// Idle names a param on a plateau, and Drifting one that would gain by moving far.
	Idle, Drifting string
	// Endless names a control that gains ever less as it grows, so that no value is best.
	Endless string
	// Saddle says that the objective curves downwards along some feasible path.
	Saddle bool
	// Undefined says that a formula has no value somewhere along the trajectory.
	Undefined bool
}

// Control is a value for a control throughout an interval.
type Control struct {
	Phase, Interval int
	Name            string
	Value           float64
}

// Worst returns the finding with the largest error.
func (r *Report) Worst() ocp.Finding {
	return r.Findings[slices.IndexFunc(r.Findings, func(f ocp.Finding) bool { return f.Error == r.Error })]
}

// trial is the judging of one solution.
type trial struct {
	ctx       context.Context
	statement *statement
	solution  *ocp.Solution
	bases     *bases
	memory    *arena
	tol       float64
	scope     Scope
	// holdsControls says that the solution claims states at its mesh points alone.
	holdsControls bool
	hasCostates   bool

	// slots holds their values, places where the points are, and weights the slope
	// of the Lagrangian in each integral.
	slots, weights []float64
	places         []place
	// sides and multipliers are those of the boundary's surfaces and conditions.
	sides, multipliers []float64
	prices             []price

	arcs  []*arc
	sizes yardsticks
	grids []*grid

	states []tally
	// bias is the error of the objective to first order, with its sign. gain is what
	// a better solution would gain beyond that.
	bias, gain float64
	linear     *linearised
	report     *Report
}

// tally is an error, and the time at which most of it arises.
type tally struct{ error, largest, time float64 }

func (t *tally) note(part, time float64) {
	if part > t.largest {
		t.largest, t.time = part, time
	}
}

const epsilon = 0x1p-52

// Verify judges a solution, finely enough to hold it to tol. The error is for a
// solution that does not fit the model, or is that of ctx.
func (v *Verifier) Verify(ctx context.Context, s *ocp.Solution, tol float64, scope Scope) (*Report, error) {
	if m := v.statement.model; m.Revision != v.revision {
		*v = *New(m)
	}
	v.memory.reset()
	slots := len(v.statement.slots)
	t := &trial{
		ctx: ctx, statement: v.statement, solution: s, bases: &v.bases, memory: &v.memory, tol: tol, scope: scope, hasCostates: true,
		holdsControls: s.Scheme == "euler" || s.Scheme == "rk4" || scope == Trajectory,
		slots:         make([]float64, slots), weights: make([]float64, slots), places: make([]place, slots),
		multipliers: make([]float64, len(v.statement.ends.conditions)), states: make([]tally, v.statement.states),
		report: &Report{Findings: make([]ocp.Finding, 1+v.statement.states)},
	}
	if err := t.readClaims(); err != nil {
		return nil, err
	}
	stages := []func(){t.measure, t.integrate, t.findMisses, t.sizeObjective, t.carryDefects}
	switch {
	case scope >= Trajectory || t.statement.model.Objective == sym.Zero:
	case scope == Estimate:
		stages = append(stages, t.weighResiduals, t.estimateGain)
	default:
		stages = append(stages, t.weighResiduals, t.findGain, t.tryFarControls, t.findIdleParam, t.findEndlessControl)
	}
	for _, stage := range append(stages, t.conclude) {
		stage()
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return t.report, nil
}

// relative returns |x| / size, and 1 where that is larger or has no value.
func relative(x, size float64) float64 {
	if r := math.Abs(x) / size; r < 1 {
		return r
	}
	if x == 0 {
		return 0
	}
	return 1
}

// find adds a finding, unless it is far below the tolerance.
func (t *trial) find(subject string, err, time float64) {
	if !(err <= t.tol/10) {
		t.report.Findings = append(t.report.Findings, ocp.Finding{Subject: subject, Error: relative(err, 1), Time: time})
	}
}

// time returns that of a place.
func (t *trial) time(at place) float64 {
	start, duration := t.statement.phases[at.phase].span()
	return start + at.tau*duration
}

// weighResiduals finds the error of the objective to first order: its distance from
// the Lagrangian, which is stationary at the true solution.
func (t *trial) weighResiduals() {
	ends := t.statement.ends
	t.bias = t.statement.sign*t.solution.Objective - ends.objective()
	for i, nu := range t.multipliers {
		if lo, value, hi := ends.condition(i); nu != 0 {
			t.bias -= finite.Or(nu*(value-nearer(lo, value, hi)), 0)
		}
	}
	for _, g := range t.grids {
		t.bias -= g.weighLimits() + g.weighted
	}
}

// nearer returns the bound that is nearer to a value.
func nearer(lo, value, hi float64) float64 {
	if value-lo < hi-value {
		return lo
	}
	return hi
}

// conclude sums up the error of the objective, and shares the errors out among the intervals.
func (t *trial) conclude() {
	const margin = 1.5 // since the gains are estimates
	r, objective := t.report, tally{}
	var intervals int
	var explained, cubes float64
	for _, g := range t.grids {
		intervals += len(g.blame)
		explained += floats.Norm(g.bias, 1) + floats.Sum(g.gain)
		for k := range g.blame {
			cubes += math.Pow(g.arc.width(k), 3)
		}
	}
	total := margin * (math.Abs(t.bias) + t.gain)
	if t.scope >= Trajectory {
		total = 0
	}
	objective.error = relative(max(total-t.rounding(), 0), r.Size)
	unexplained := max(total-2*margin*explained, 0) // such as the error of the scheme's own quadrature
	for _, g := range t.grids {
		for k := range g.blame {
			cost := relative(margin*(math.Abs(g.bias[k])+g.gain[k])+unexplained*math.Pow(g.arc.width(k), 3)/cubes, r.Size)
			allowance := (1/float64(intervals) + g.arc.width(k)/float64(len(t.grids))) / 2
			objective.note(cost, g.time(k, 0.5))
			g.raise(k, max(min(cost, objective.error), g.lasting[k])/allowance)
		}
	}
	r.Findings[0] = ocp.Finding{Subject: "objective", Error: objective.error, Time: objective.time}
	for i, state := range t.states {
		r.Findings[1+i] = ocp.Finding{Subject: t.statement.signals[i].Name, Error: min(state.error, 1), Time: state.time}
	}
	worst := 0.0
	for _, f := range r.Findings {
		r.Error = max(r.Error, f.Error)
	}
	for _, g := range t.grids {
		r.Intervals, worst = append(r.Intervals, g.blame), max(worst, slices.Max(g.blame))
	}
	for _, errors := range r.Intervals {
		if worst > 0 && worst < r.Error {
			floats.Scale(r.Error/worst, errors)
		}
	}
	// The curvature means nothing unless the point is stationary, and no mesh is to blame for it.
	r.Saddle = r.Saddle && r.Error <= t.tol
	if r.Saddle {
		t.find("the curvature of the objective", 1, t.time(place{}))
		r.Error = 1
	}
}

// rounding returns the part of the objective's error that the rounding of the
// states explains.
func (t *trial) rounding() (sum float64) {
	for _, a := range t.arcs {
		for i, costate := range a.costates {
			var most float64
			for s, price := range costate {
				most = max(most, math.Abs(price*a.signals[i][s]))
			}
			sum += roundings * epsilon * most
		}
	}
	return sum + roundings*epsilon*math.Abs(t.solution.Objective)
}
