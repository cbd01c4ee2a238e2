// Package adapt chooses the next mesh from a solution and its errors.
//
// A scheme of fixed order splits intervals. For Radau collocation it raises the
// degree where the solution is smooth and splits where it is not (Patterson,
// Hager and Rao, 2015), puts mesh points on switches and on the entries to
// constraints, and merges what is needlessly fine.
package adapt

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Goal says what the next mesh is to achieve.
type Goal struct {
	// Errors holds the error of each interval of each phase, and Tol what is allowed.
	Errors [][]float64
	Tol    float64
	// Cautious merges nothing and splits what is far off, so that refinement cannot cycle.
	Cautious bool
	// Close says that little is missing. Nothing is merged then, as that could only undo it.
	Close bool
	// Rough says that the solution is still far off. Its switches then stay where they are
	// put, since a solver would move them to exploit the errors.
	Rough bool
	// Sparse says that the states are many, and each rate depends on few.
	Sparse bool
	// Switching marks the controls of each phase that jump from one value to another.
	Switching [][]bool
}

// narrowest is the least share of its phase that an interval may take.
const narrowest = 1e-12

// planner plans the mesh of one phase.
type planner struct {
	form      *canon.Problem
	scheme    *scheme.Scheme
	switching []bool
	phase     int
	ph        *canon.Phase
	arc       *trajectory.Arc
	scales    *scaling.Scales
	// excess is each interval's error over what the next mesh aims at.
	excess   []float64
	cautious bool
	sparse   bool

	plans []plan
	zones []zone
	// graded holds further mesh points, which grade into a layer.
	graded []float64
	// switches are the times at which a control jumps.
	switches []float64
	sides    []side
}

// plan is what becomes of an interval: so many equal pieces of a degree. With no
// pieces it becomes part of the interval before.
type plan struct{ pieces, degree int }

// zone is a pair of short intervals about a point where the solution is not smooth.
type zone struct {
	centre, radius float64
	touch          bool // a limit on the states binds at that one time
}

// zoneDegree is the highest degree of a zone's intervals.
const zoneDegree = 4

// Next returns the next meshes.
func Next(form *canon.Problem, s *scheme.Scheme, t *trajectory.Trajectory, scales *scaling.Scales, goal Goal) []scheme.Mesh {
	const aim = 0.4 // of the tolerance, since the errors of the next mesh are a guess
	meshes := make([]scheme.Mesh, len(t.Arcs))
	for phase := range meshes {
		p := planner{form: form, scheme: s, switching: goal.Switching[phase], phase: phase, ph: form.Phases[phase], arc: &t.Arcs[phase], scales: scales, cautious: goal.Cautious, sparse: goal.Sparse}
		for k, err := range goal.Errors[phase] {
			p.excess, p.plans = append(p.excess, err/(aim*goal.Tol)), append(p.plans, plan{1, p.arc.Mesh.Degrees[k]})
		}
		if s.Adaptive() {
			p.planDegrees(goal.Tol)
			p.findContacts()
			p.findSwitches()
			p.grade()
			if !p.cautious && !goal.Close {
				p.merge(goal.Tol)
			}
		} else {
			p.planSplits()
		}
		meshes[phase] = p.build()
		if !goal.Rough {
			meshes[phase].Free, meshes[phase].Rests = meshes[phase].Switches, p.rests(meshes[phase])
		}
	}
	return meshes
}

// planSplits serves a scheme of fixed order. A constant control limits the
// order to two, whatever that of the dynamics.
func (p *planner) planSplits() {
	const mostPieces = 12
	order := p.scheme.Order
	if p.scheme.Explicit() && len(p.form.Signals) > p.form.States {
		order = min(order, 2)
	}
	for k, excess := range p.excess {
		if excess > 1 {
			p.plans[k].pieces = min(int(math.Ceil(math.Pow(excess, 1/float64(order)))), mostPieces)
		}
	}
}

// build turns the plans and the zones into a mesh.
func (p *planner) build() scheme.Mesh {
	old := p.arc.Mesh
	var breaks []float64
	for k, plan := range p.plans {
		pieces := min(plan.pieces, max(1, int(old.Width(k)/narrowest)))
		for piece := range pieces {
			breaks = append(breaks, old.At(k, float64(piece)/float64(pieces)))
		}
	}
	breaks = slices.Concat(breaks, p.graded, []float64{1})
	slices.Sort(breaks)
	breaks = slices.Compact(breaks)
	pinned := slices.Concat([]float64{0, 1}, p.ph.Breaks)
	var free []float64
	for _, tau := range p.switches {
		k, _ := slices.BinarySearch(breaks, tau)
		reach := 0.3 * (breaks[k] - breaks[k-1])
		if beside(pinned, tau, reach) {
			reach /= 30
		}
		breaks = place(breaks, tau, reach, pinned)
		if slices.Contains(breaks, tau) && !slices.Contains(pinned, tau) {
			pinned, free = append(pinned, tau), append(free, tau)
		}
	}
	if !p.cautious {
		p.zones = slices.DeleteFunc(p.zones, func(z zone) bool { return beside(free, z.centre, 4*z.radius) })
	}
	for i := range p.zones {
		z := &p.zones[i]
		z.radius = max(z.radius, 2*narrowest)
		breaks = place(breaks, z.centre, 0.3*z.radius, pinned)
		pinned = append(pinned, z.centre)
	}
	for _, z := range p.zones {
		breaks = place(breaks, z.centre-z.radius, 0.5*z.radius, breaks)
		breaks = place(breaks, z.centre+z.radius, 0.5*z.radius, breaks)
	}
	mesh := scheme.Mesh{Breaks: breaks, Degrees: make([]int, len(breaks)-1)}
	for k := range mesh.Degrees {
		if slices.Contains(free, breaks[k]) {
			mesh.Switches = append(mesh.Switches, k)
		} else if slices.ContainsFunc(p.zones, func(z zone) bool { return z.touch && z.centre == breaks[k] }) {
			mesh.Held = append(mesh.Held, k)
		}
		from, _ := slices.BinarySearch(old.Breaks, mesh.At(k, 0.5))
		mesh.Degrees[k] = p.plans[from-1].degree
		for _, z := range p.zones {
			if math.Abs(mesh.At(k, 0.5)-z.centre) < z.radius && mesh.Width(k) < 2*z.radius {
				mesh.Degrees[k] = min(mesh.Degrees[k], zoneDegree)
			}
		}
	}
	return mesh
}

// beside reports whether any of the times lies within reach of tau.
func beside(times []float64, tau, reach float64) bool {
	return slices.ContainsFunc(times, func(other float64) bool { return math.Abs(other-tau) <= reach })
}

// place puts a break at tau. If one lies within reach it moves there instead,
// or stays and does if it is pinned.
func place(breaks []float64, tau, reach float64, pinned []float64) []float64 {
	if !(tau > 0 && tau < 1) {
		return breaks
	}
	i, _ := slices.BinarySearch(breaks, tau)
	nearest := i
	if tau-breaks[i-1] < breaks[i]-tau {
		nearest = i - 1
	}
	switch {
	case math.Abs(breaks[nearest]-tau) > reach:
		return slices.Insert(breaks, i, tau)
	case !slices.Contains(pinned, breaks[nearest]):
		breaks[nearest] = tau
	}
	return breaks
}
