package adapt

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// highestDegree keeps the dense blocks of an interval, which grow as the cube
// of its degree times the states, from costing more than further intervals would.
// Those of a wide, sparse model grow far more slowly.
func (p *planner) highestDegree() int {
	if p.sparse {
		return 7
	}
	return min(max(64/max(p.form.States, 1), 4), scheme.MaxDegree)
}

var radauMoments = sync.OnceValue(func() (moments [scheme.MaxDegree + 1][][]float64) {
	for degree := 1; degree < len(moments); degree++ {
		moments[degree] = scheme.Moments(scheme.Radau.Rule(degree).Samples)
	}
	return moments
})

// decay returns the factor by which Legendre's coefficients of the states fall
// from one degree to the next. It is small where they are smooth.
func (p *planner) decay(k int) float64 {
	degree := p.arc.Mesh.Degrees[k]
	if degree < 3 {
		return 0.1
	}
	size := func(n int) (sum float64) {
		for i, curve := range p.arc.Signals[:p.form.States] {
			sum += math.Abs(floats.Dot(radauMoments()[degree][n], p.arc.In(curve, k))) / p.scales.Signals[i]
		}
		return sum
	}
	span := min(degree-2, 3)
	top, below := size(degree)+size(degree-1)/3, size(degree-span)+size(degree-span-1)/3
	return math.Pow(top/(below+1e-300), 1/float64(span))
}

// planDegrees raises the degree or splits, by how smooth each interval is.
func (p *planner) planDegrees(tol float64) {
	const smooth, mostPieces = 0.3, 5
	highest := p.highestDegree()
	for k, excess := range p.excess {
		if excess <= 1 {
			continue
		}
		degree, decay := p.arc.Mesh.Degrees[k], max(p.decay(k), 0.08)
		width := p.arc.Mesh.Width(k)
		split := func(excess float64, order int) int {
			return min(max(int(math.Ceil(math.Pow(excess, 1/float64(order)))), 2), mostPieces)
		}
		switch more := int(math.Ceil(-math.Log(excess) / math.Log(decay))); {
		case width*width < 4*tol && excess*tol > 1e-3 && p.leaps(k):
			p.plans[k] = plan{mostPieces, 1} // only a constant control obeys every limit across a jump
		case decay > smooth:
			p.plans[k] = plan{split(excess, 3), min(degree, 4)}
		case degree+more <= min(highest, degree+3) && !(p.cautious && excess > 10):
			p.plans[k].degree += more
		default:
			raised := min(degree+1, max(highest-2, 4))
			p.plans[k] = plan{split(excess*math.Pow(decay, float64(raised-degree)), raised+1), raised}
		}
	}
}

// leaps reports whether a control under a path constraint changes much within interval k.
func (p *planner) leaps(k int) bool {
	if !slices.ContainsFunc(p.ph.Paths, func(c *canon.Constraint) bool { return !c.OnStates && !c.Linear }) {
		return false
	}
	for i := p.form.States; i < len(p.form.Signals); i++ {
		if samples := p.arc.In(p.arc.Signals[i], k); slices.Max(samples)-slices.Min(samples) > 0.1*p.scales.Signals[i] {
			return true
		}
	}
	return false
}

// merge joins runs of intervals that are far more accurate than they need be, if
// one polynomial fits them.
func (p *planner) merge(tol float64) {
	idle := func(k int) bool {
		mesh := p.arc.Mesh
		return p.excess[k] < 0.05 && !slices.ContainsFunc(p.zones, func(z zone) bool {
			return mesh.Breaks[k] <= z.centre+z.radius && z.centre-z.radius <= mesh.Breaks[k+1]
		})
	}
	const widest = 0.26 // so that a change in the solution still finds freedom
	mesh := p.arc.Mesh
	for first := 0; first < len(p.plans); {
		last, degree := first, max(mesh.Degrees[first], 3)
		for idle(first) && last+1 < len(p.plans) && idle(last+1) && mesh.Breaks[last+2]-mesh.Breaks[first] < widest &&
			!slices.Contains(p.ph.Breaks, mesh.Breaks[last+1]) && !slices.Contains(p.switches, mesh.Breaks[last+1]) && p.fits(first, last+1, max(degree, mesh.Degrees[last+1]), tol/20) {
			last++
			degree, p.plans[last].pieces = max(degree, mesh.Degrees[last]), 0
		}
		for k := first; k <= last && last > first; k++ {
			p.plans[k].degree = degree
		}
		first = last + 1
	}
}

// fits reports whether one interval of a degree would hold the signals of a run.
func (p *planner) fits(first, last, degree int, tol float64) bool {
	a, rule := p.arc, scheme.Radau.Rule(degree)
	from, to := a.Mesh.Breaks[first], a.Mesh.Breaks[last+1]
	nodes, cursors := make([]float64, len(rule.Samples)), make([]trajectory.Cursor, len(rule.Samples))
	for s, c := range rule.Samples {
		nodes[s] = from + c*(to-from)
		cursors[s].Seek(a, nodes[s], (from+to)/2)
	}
	values := make([]float64, len(nodes))
	for i, curve := range a.Signals {
		for s := range values {
			values[s] = cursors[s].Value(curve)
		}
		allowed := tol * p.scales.Signals[i]
		if i >= p.form.States { // its error reaches the states only through an integral
			allowed *= 100
		}
		for s := a.Offsets[first]; s < a.Offsets[last+1]; s++ {
			if !(math.Abs(poly.Interpolate(nodes, values, a.Tau[s])-curve[s]) <= allowed) {
				return false
			}
		}
	}
	return true
}

// grade replaces the equal pieces of an interval by ones that shrink geometrically, if it
// lies beside an end, a break or a switch and has far more error than the next. That is
// a boundary layer or a singularity, which equal pieces would take many rounds to reach.
func (p *planner) grade() {
	const ratio, dominant, mostLevels = 4, 10, 6
	mesh, last := p.arc.Mesh, len(p.plans)-1
	anchored := func(k int) bool {
		return k == 0 || k > last || slices.Contains(mesh.Switches, k) || slices.Contains(p.ph.Breaks, mesh.Breaks[k])
	}
	for k, excess := range p.excess {
		for side, further := range [2]int{k + 1, k - 1} {
			if p.plans[k].pieces < 2 || further < 0 || further > last || !anchored(k+side) || excess < dominant*p.excess[further] || !p.steepensTowards(k, side) {
				continue
			}
			share := 1.0
			for range min(int(math.Log(excess)/math.Log(2*ratio))+1, mostLevels) {
				share /= ratio
				if share*mesh.Width(k) > narrowest {
					p.graded = append(p.graded, mesh.At(k, math.Abs(float64(side)-share)))
				}
			}
			p.plans[k] = plan{1, min(max(mesh.Degrees[k], p.plans[k].degree)+1, max(p.highestDegree()-2, zoneDegree))}
			p.graded = append(p.graded, mesh.At(k, 0.5))
		}
	}
}

// steepensTowards reports whether the signals bend mostly at the start (0) or the end (1) of interval k.
func (p *planner) steepensTowards(k, side int) bool {
	tau, bends := p.arc.In(p.arc.Tau, k), [2]float64{}
	if len(tau) < 4 {
		return false
	}
	for i, curve := range p.arc.Signals {
		x := p.arc.In(curve, k)
		for end, s := range [2]int{1, len(x) - 2} {
			bend := ((x[s+1]-x[s])/(tau[s+1]-tau[s]) - (x[s]-x[s-1])/(tau[s]-tau[s-1])) / (tau[s+1] - tau[s-1])
			bends[end] += math.Abs(bend) / p.scales.Signals[i]
		}
	}
	return bends[side] > 2*bends[1-side]
}
