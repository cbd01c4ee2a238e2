package program

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Trajectory returns the continuous solution at a point of the program. Without
// multipliers the point gives a trajectory that has none. It may take whole turns
// out of the angles in X.
func (p *Program) Trajectory(at *nlp.Point) *trajectory.Trajectory {
	p.rows = slices.Grow(p.rows[:0], len(p.shape.RowLower))[:len(p.shape.RowLower)]
	at = p.inward(at)
	dual := len(at.Y) == len(p.rows) && len(at.Z) == len(at.X)
	t := &trajectory.Trajectory{Widths: p.Widths, Modes: p.Modes, Params: make([]float64, len(p.form.Params)), Arcs: make([]trajectory.Arc, len(p.layout))}
	for j := range t.Params {
		t.Params[j] = p.form.ParamRanges[j].Clip(p.Scales.ParamOrigin(j) + at.X[j]*p.Scales.Params[j])
	}
	p.probes.Load(t)
	p.unwind(at.X)
	t.Objective = (p.sum.Values(p.rows, at.X) - p.sum.Quadratic(at.X)) * p.Scales.Cost
	for phase := range t.Arcs {
		a := &t.Arcs[phase]
		*a = trajectory.NewArc(p.scheme, p.moved(phase, at.X))
		a.Affine = p.Affine[phase]
		p.extractSignals(a, phase, at.X)
		p.extractCosts(a, phase)
	}
	if !dual {
		return t
	}
	p.eachPressure(at, p.rows, func(work float64) { t.Gap += math.Abs(work) * p.Scales.Cost })
	for phase := range t.Arcs {
		a := &t.Arcs[phase]
		p.extractMultipliers(a, phase, at)
		p.extractBernsteinRows(a, phase, at.Y)
		p.extractCostates(a, phase, at.Y)
		paths := p.form.Phases[phase].Paths
		for i, part := range paths {
			if part.Whole != nil {
				floats.Add(a.Paths[slices.Index(paths, part.Whole)], a.Paths[i])
			}
		}
	}
	t.Conditions = make([]float64, len(p.form.Conditions))
	p.extractConditions(t, at)
	return t
}

// spread fills the samples of interval k from values at its points.
func (p *Program) spread(samples []float64, phase, k int, value func(node int) float64) {
	rule, start := p.rule(phase, k), p.layout[phase].starts[k]
	var at [scheme.MaxDegree]float64
	for j, node := range rule.Points {
		at[j] = value(start + node)
	}
	for s, weights := range rule.Spread {
		samples[s] = poly.Dot(weights, at[:])
	}
}

func (p *Program) extractSignals(a *trajectory.Arc, phase int, x []float64) {
	starts := p.layout[phase].starts
	a.Signals = a.NewCurves(len(p.form.Signals))
	for k := range a.Mesh.Degrees {
		for i, scale := range p.Scales.Signals {
			samples := a.In(a.Signals[i], k)
			switch last := len(samples) - 1; {
			case i >= p.form.States:
				p.spread(samples, phase, k, func(node int) float64 { return scale * x[p.variable(node, i)] })
			case p.scheme.Explicit():
				samples[0], samples[last] = p.Scales.Value(i, x[p.variable(starts[k], i)]), p.Scales.Value(i, x[p.variable(starts[k+1], i)])
			default:
				for s := range samples {
					samples[s] = p.Scales.Value(i, x[p.variable(starts[k]+s, i)])
				}
			}
		}
	}
	if p.scheme.Explicit() && len(p.rule(phase, 0).Samples) > 2 {
		p.fillHermite(a, phase)
	}
}

// ends runs a machine at both ends of every interval: lane 2i has the start of
// interval first+i, and lane 2i+1 its end. The function more sets further inputs.
func (p *Program) ends(m *tape.Machine, a *trajectory.Arc, phase, from, to int, more func(lane, k, sample int), use func(first, n int)) {
	for first := from; first < to; first += tape.Width / 2 {
		n := min(tape.Width/2, to-first)
		for lane := range 2 * n {
			k := first + lane/2
			sample := a.Offsets[k+lane%2] - lane%2
			for i, curve := range a.Signals {
				m.In(i)[lane] = curve[sample]
			}
			m.In(len(a.Signals))[lane] = probe.Inside(p.form.Phases[phase], a.Mesh, k, float64(lane%2))
			if more != nil {
				more(lane, k, sample)
			}
		}
		m.Run(2 * n)
		use(first, n)
	}
}

// fillHermite sets the inner samples, at a third and two thirds, of the cubic
// that has the states' values and rates at both ends.
func (p *Program) fillHermite(a *trajectory.Arc, phase int) {
	ph := p.probes.Phases[phase]
	_, duration := ph.Span()
	p.ends(ph.Rates, a, phase, 0, len(a.Mesh.Degrees), nil, func(first, n int) {
		for i := range p.form.States {
			rates := ph.Rates.Out(i)
			for b := range n {
				x, h := a.In(a.Signals[i], first+b), duration*a.Mesh.Width(first+b)
				start, end := h*rates[2*b], h*rates[2*b+1]
				if sum := start + end; sum-sum != 0 { // the rates have no value at a node, as where a ball stops
					start, end = x[3]-x[0], x[3]-x[0]
				}
				x[1] = (20*x[0] + 7*x[3] + 4*start - 2*end) / 27
				x[2] = (7*x[0] + 20*x[3] + 2*start - 4*end) / 27
			}
		}
	})
}

// fillDensity sets a curve from a multiplier's values at the nodes. An end of
// the phase that is no point keeps its own value if own says that it has one.
func (p *Program) fillDensity(curve []float64, a *trajectory.Arc, phase int, own bool, value func(node int) float64) {
	for k := range a.Mesh.Degrees {
		p.spread(a.In(curve, k), phase, k, value)
		if nominal := p.Meshes[phase].Width(k); nominal != a.Mesh.Width(k) {
			floats.Scale(nominal/a.Mesh.Width(k), a.In(curve, k))
		}
	}
	starts := p.layout[phase].starts
	if first := starts[0]; own && !p.nodes[first].point {
		curve[0] = value(first)
	}
	if last := starts[len(starts)-1]; own && !p.nodes[last].point {
		curve[len(curve)-1] = value(last)
	}
}

func (p *Program) extractMultipliers(a *trajectory.Arc, phase int, at *nlp.Point) {
	ph, l := p.form.Phases[phase], &p.layout[phase]
	a.Bounds, a.Smoothing, a.Paths = make([][]float64, len(p.form.Signals)), make([][]float64, len(p.form.Signals)), a.NewCurves(len(ph.Paths))
	for i, scale := range p.Scales.Signals {
		if !ph.Ranges[i].Bounded() {
			continue
		}
		a.Bounds[i] = make([]float64, len(a.Tau))
		p.fillDensity(a.Bounds[i], a, phase, i < p.form.States, func(node int) float64 {
			if j := p.variable(node, i); p.shape.Lower[j] < p.shape.Upper[j] || i >= p.form.States {
				return -at.Z[j] * p.Scales.Cost / scale / p.nodes[node].share
			}
			return 0
		})
	}
	for kind, rows := range l.rows {
		paths := p.layout[phase].paths[kind].paths
		for i, path := range paths {
			p.fillDensity(a.Paths[path], a, phase, kind == 1, func(node int) float64 {
				instance, _ := slices.BinarySearch(rows.nodes, node)
				return at.Y[rows.first+instance*len(paths)+i] * p.pathUnit(phase, node, path)
			})
		}
	}
	p.eachSmoothingRow(phase, func(row, k, signal int) {
		if a.Smoothing[signal] == nil {
			a.Smoothing[signal] = make([]float64, len(a.Tau))
		}
		for s := a.Offsets[k]; s < a.Offsets[k+1]; s++ {
			a.Smoothing[signal][s] = at.Y[row] * p.Scales.Cost / p.Scales.Signals[signal]
		}
	})
}

func (p *Program) extractCosts(a *trajectory.Arc, phase int) {
	a.Costs = make([]float64, len(a.Mesh.Degrees))
	instance := 0
	for k := range a.Costs {
		for range p.rule(phase, k).Points {
			a.Costs[k] += p.sum.InstanceCost(p.layout[phase].group, instance) * p.Scales.Cost
			instance++
		}
	}
}

func (p *Program) extractConditions(t *trajectory.Trajectory, at *nlp.Point) {
	for row, i := range p.compiled.free {
		t.Conditions[i] = at.Y[p.conditions+row] * p.Scales.Cost / p.Scales.Conditions[i]
	}
	charge := func(r *canon.Range, z, scale float64) {
		by := r.ByLo
		if z < 0 {
			by = r.ByHi
		}
		if i := slices.Index(p.form.Conditions, by); i >= 0 {
			t.Conditions[i] = -z * p.Scales.Cost / scale / p.form.Slope(by)
		}
	}
	for j := range p.form.Params {
		charge(&p.form.ParamRanges[j], at.Z[j], p.Scales.Params[j])
	}
	for i := range p.form.Points {
		charge(&p.form.Points[i].Range, at.Z[p.points[i]], p.Scales.Signals[p.form.Points[i].Signal])
	}
}
