package program

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Sample returns the program's point for a trajectory on any mesh. It undoes
// Trajectory exactly. A guess gives a point with no multipliers.
func (p *Program) Sample(t *trajectory.Trajectory) *nlp.Point {
	at := &nlp.Point{X: make([]float64, len(p.shape.Start))}
	for j, value := range t.Params {
		at.X[j] = p.Scales.ParamVariable(j, value)
	}
	if t.Conditions != nil {
		at.Y, at.Z = make([]float64, len(p.shape.RowLower)), make([]float64, len(at.X))
		p.sampleConditions(at, t)
	}
	for phase := range p.layout {
		p.sampleNodes(at, phase, &t.Arcs[phase])
		if at.Y != nil {
			p.sampleRows(at.Y, phase, &t.Arcs[phase])
			p.sampleBernsteinRows(at, phase, &t.Arcs[phase])
		}
	}
	p.outward(at)
	return at
}

// seekNode moves a cursor to a node, on the side of the node's own interval.
func (p *Program) seekNode(c *trajectory.Cursor, a *trajectory.Arc, phase, node int) {
	n := &p.nodes[node]
	c.Seek(a, n.tau, p.Meshes[phase].At(int(n.interval), 0.5))
}

func (p *Program) sampleNodes(at *nlp.Point, phase int, a *trajectory.Arc) {
	var c trajectory.Cursor
	starts, scales := p.layout[phase].starts, &p.Scales
	smooth := len(a.Signals) // so many signals are taken at the nodes
	if p.scheme.Explicit() {
		smooth = p.form.States
	}
	for node := starts[0]; node <= starts[len(starts)-1]; node++ {
		x, mass := atNode(p, at.X, node), p.nodes[node].share/scales.Cost
		sample := func(from, to int) {
			for i := from; i < to; i++ {
				x[i] = scales.Variable(i, c.Value(a.Signals[i]))
				if at.Z != nil && a.Bounds[i] != nil {
					at.Z[p.variable(node, i)] = -c.Value(a.Bounds[i]) * mass * scales.Signals[i]
				}
			}
		}
		p.seekNode(&c, a, phase, node)
		sample(0, smooth)
		if smooth == len(x) {
			continue
		}
		middle := p.Meshes[phase].At(int(p.nodes[node].interval), 0.5) // a constant control is best taken there
		c.Seek(a, middle, middle)
		sample(smooth, len(x))
		offset := middle - a.Mesh.At(c.Interval(), 0.5)
		for i := smooth; i < len(x); i++ {
			x[i] += tilt(a, a.Signals[i], c.Interval()) * offset / scales.Signals[i]
		}
	}
}

// tilt returns the slope that a control would have in interval k if it were not
// held constant, limited so as to keep jumps sharp (van Leer, 1977).
func tilt(a *trajectory.Arc, curve []float64, k int) float64 {
	from, to := a.Offsets[k], a.Offsets[k+1]
	if k == 0 || to == len(curve) || curve[from] != curve[to-1] {
		return 0
	}
	rise, next := curve[from]-curve[from-1], curve[to]-curve[from]
	if rise*next <= 0 {
		return 0
	}
	return math.Copysign(min(2*math.Abs(rise), 2*math.Abs(next), math.Abs(rise+next)/2), rise) / a.Mesh.Width(k)
}

func (p *Program) sampleRows(y []float64, phase int, a *trajectory.Arc) {
	var c trajectory.Cursor
	mesh, l := p.Meshes[phase], &p.layout[phase]
	costates := make([]float64, p.form.States)
	for k, rule := range l.rules {
		first := 0
		if p.scheme.Explicit() { // its multipliers are the costates at the end
			first = len(rule.Samples) - 1
		}
		for s := first; s < len(rule.Samples); s++ {
			c.Seek(a, mesh.At(k, rule.Samples[s]), mesh.At(k, 0.5))
			for i, curve := range a.Costates {
				costates[i] = c.Value(curve) * p.Scales.Signals[i] / p.Scales.Cost
			}
			for j, row := range rule.FromCostate {
				rows, weight := y[l.defects[k]+j*len(costates):][:len(costates)], row[s]
				for i, costate := range costates {
					rows[i] += weight * costate
				}
			}
		}
	}
	p.EachPathRow(phase, func(row, node, path int) {
		p.seekNode(&c, a, phase, node)
		y[row] = c.Value(a.Paths[path]) / p.pathUnit(phase, node, path)
	})
	if a.Mesh.Equal(mesh) {
		p.eachSmoothingRow(phase, func(row, k, signal int) {
			if curve := a.Smoothing[signal]; curve != nil {
				y[row] = curve[a.Offsets[k]] * p.Scales.Signals[signal] / p.Scales.Cost
			}
		})
	}
}

// pathUnit takes the multiplier of a path's row to the density of a Trajectory.
func (p *Program) pathUnit(phase, node, path int) float64 {
	n := &p.nodes[node]
	return n.weight / n.share * p.Scales.Cost / p.Scales.Paths[phase][path]
}

func (p *Program) eachSmoothingRow(phase int, f func(row, interval, signal int)) {
	controls := len(p.form.Signals) - p.form.States
	for i, row := range p.layout[phase].smoothing {
		if row >= 0 {
			f(int(row), i/controls, p.form.States+i%controls)
		}
	}
}

func (p *Program) sampleConditions(at *nlp.Point, t *trajectory.Trajectory) {
	for row, i := range p.compiled.free {
		at.Y[p.conditions+row] = t.Conditions[i] * p.Scales.Conditions[i] / p.Scales.Cost
	}
	for i, c := range p.form.Conditions {
		for j := range p.form.Params {
			if c.Folded == &p.form.ParamRanges[j] {
				at.Z[j] -= t.Conditions[i] * p.form.Slope(c) * p.Scales.Params[j] / p.Scales.Cost
			}
		}
	}
}
