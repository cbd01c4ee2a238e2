package transcribe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Trajectory returns the continuous solution for a result of the program.
func (p *Program) Trajectory(r *nlp.Result) *Trajectory {
	t := &Trajectory{Params: make([]float64, len(p.Params)), Arcs: make([]Arc, len(p.layout)), Conditions: make([]float64, len(p.Conditions))}
	for j := range t.Params {
		t.Params[j] = p.ParamRanges[j].Clip(r.X[j] * p.Scales.Params[j])
	}
	p.Load(t.Params)
	p.unwind(r.X)
	t.Objective = (p.Values(r.Rows, r.X) - p.Quadratic(r.X)) * p.Scales.Cost
	p.eachPressure(&r.Point, r.Rows, func(work float64) { t.Gap += math.Abs(work) * p.Scales.Cost })
	for phase := range t.Arcs {
		a := &t.Arcs[phase]
		*a = p.Scheme.newArc(p.moved(phase, r.X))
		p.extractSignals(a, phase, r.X)
		p.extractMultipliers(a, phase, &r.Point)
		p.extractHulls(a, phase, r.Y)
		p.extractCostates(a, phase, r.Y)
		p.extractCosts(a, phase)
	}
	p.extractConditions(t, &r.Point)
	return t
}

// unwind takes needless full turns out of the angles, as far as their bounds
// allow. They mean nothing at the points, but spoil the polynomials between.
func (p *Program) unwind(x []float64) {
	for phase, l := range p.layout {
		for i, angle := range p.Phases[phase].Angle {
			turn, before := 2*math.Pi/p.Scales.Signals[i], math.NaN()
			for node := l.starts[len(l.starts)-1]; angle && node >= l.starts[0]; node-- {
				if j := p.variable(node, i); p.nodes[node].point {
					if near := x[j] - turn*math.Round((x[j]-before)/turn); p.shape.Lower[j] < near && near < p.shape.Upper[j] {
						x[j] = near
					}
					before = x[j]
				}
			}
		}
	}
}

// spread fills the samples of interval k from values at its points.
func (p *Program) spread(samples []float64, phase, k int, value func(node int) float64) {
	rule, start := p.rule(phase, k), p.layout[phase].starts[k]
	var at [MaxDegree]float64
	for j, node := range rule.points {
		at[j] = value(start + node)
	}
	for s, weights := range rule.spread {
		samples[s] = dot(weights, at[:])
	}
}

func (p *Program) extractSignals(a *Arc, phase int, x []float64) {
	starts := p.layout[phase].starts
	a.Signals = a.NewCurves(len(p.Signals))
	for k := range a.Mesh.Degrees {
		for i, scale := range p.Scales.Signals {
			samples := a.In(a.Signals[i], k)
			switch last := len(samples) - 1; {
			case i >= p.States:
				p.spread(samples, phase, k, func(node int) float64 { return scale * x[p.variable(node, i)] })
			case p.Scheme.Explicit():
				samples[0], samples[last] = p.Scales.value(i, x[p.variable(starts[k], i)]), p.Scales.value(i, x[p.variable(starts[k+1], i)])
			default:
				for s := range samples {
					samples[s] = p.Scales.value(i, x[p.variable(starts[k]+s, i)])
				}
			}
		}
	}
	if p.Scheme.Explicit() && len(p.rule(phase, 0).Samples) > 2 {
		p.fillHermite(a, phase)
	}
}

// ends runs a machine at both ends of every interval: lane 2i has the start of
// interval first+i, and lane 2i+1 its end. The function more sets further inputs.
func (p *Program) ends(m *tape.Machine, a *Arc, phase, from, to int, more func(lane, k, sample int), use func(first, n int)) {
	for first := from; first < to; first += tape.Width / 2 {
		n := min(tape.Width/2, to-first)
		for lane := range 2 * n {
			k := first + lane/2
			sample := a.Offsets[k+lane%2] - lane%2
			for i, curve := range a.Signals {
				m.In(i)[lane] = curve[sample]
			}
			m.In(len(a.Signals))[lane] = Inside(p.Phases[phase].Phase, a.Mesh, k, float64(lane%2))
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
func (p *Program) fillHermite(a *Arc, phase int) {
	ph := p.Phases[phase]
	_, duration := ph.Span()
	p.ends(ph.Rates, a, phase, 0, len(a.Mesh.Degrees), nil, func(first, n int) {
		for i := range p.States {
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
func (p *Program) fillDensity(curve []float64, a *Arc, phase int, own bool, value func(node int) float64) {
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

func (p *Program) extractMultipliers(a *Arc, phase int, at *nlp.Point) {
	ph, l := p.Phases[phase], &p.layout[phase]
	a.Bounds, a.Smoothing, a.Paths = make([][]float64, len(p.Signals)), make([][]float64, len(p.Signals)), a.NewCurves(len(ph.Paths))
	for i, scale := range p.Scales.Signals {
		if !ph.Ranges[i].Bounded() {
			continue
		}
		a.Bounds[i] = make([]float64, len(a.Tau))
		p.fillDensity(a.Bounds[i], a, phase, i < p.States, func(node int) float64 {
			if j := p.variable(node, i); p.shape.Lower[j] < p.shape.Upper[j] {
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

func finiteOrZero(x float64) float64 {
	if x-x != 0 {
		return 0
	}
	return x
}

func (p *Program) extractCosts(a *Arc, phase int) {
	a.Costs = make([]float64, len(a.Mesh.Degrees))
	instance := 0
	for k := range a.Costs {
		for range p.rule(phase, k).points {
			a.Costs[k] += p.InstanceCost(p.layout[phase].group, instance) * p.Scales.Cost
			instance++
		}
	}
}

func (p *Program) extractConditions(t *Trajectory, at *nlp.Point) {
	for row, i := range p.free {
		t.Conditions[i] = at.Y[p.conditions+row] * p.Scales.Cost / p.Scales.Conditions[i]
	}
	charge := func(r *canon.Range, z, scale float64) {
		by := r.ByLo
		if z < 0 {
			by = r.ByHi
		}
		if i := slices.Index(p.Conditions, by); i >= 0 {
			t.Conditions[i] = -z * p.Scales.Cost / scale / p.Slope(by)
		}
	}
	for j := range p.Params {
		charge(&p.ParamRanges[j], at.Z[j], p.Scales.Params[j])
	}
	for i := range p.Points {
		charge(&p.Points[i].Range, at.Z[p.points[i]], p.Scales.Signals[p.Points[i].Signal])
	}
}
