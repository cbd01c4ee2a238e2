package program

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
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
	if p.rows == nil {
		p.rows, p.atNodes = simd.Floats(len(p.shape.RowLower)), simd.Floats(len(p.nodes))
	}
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
	_, gap := p.pressures(at, p.rows)
	t.Gap = gap * p.Scales.Cost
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

// spread fills the samples of an interval from values at its points.
func spread(samples []float64, rule *scheme.Rule, values []float64) {
	if len(rule.Points) == 1 {
		for s := range samples {
			samples[s] = values[0]
		}
		return
	}
	for s, weights := range rule.Spread {
		samples[s] = poly.Dot(weights, values)
	}
}

// fill sets a curve to the polynomials through the values at the points. There is one for each node of the phase.
func (l *layout) fill(curve []float64, a *trajectory.Arc, values []float64) {
	var atPoints [scheme.MaxDegree]float64
	for k, rule := range l.rules {
		own := values[l.starts[k]-l.starts[0]:]
		for j, node := range rule.Points {
			atPoints[j] = own[node]
		}
		spread(a.In(curve, k), rule, atPoints[:])
	}
}

// nodesOf returns those of a phase.
func (p *Program) nodesOf(phase int) []node {
	starts := p.layout[phase].starts
	return p.nodes[starts[0] : starts[len(starts)-1]+1]
}

func (p *Program) extractSignals(a *trajectory.Arc, phase int, x []float64) {
	l, nodes := &p.layout[phase], p.nodesOf(phase)
	a.Signals = a.NewCurves(len(p.form.Signals))
	values := p.atNodes[:len(nodes)]
	for i, curve := range a.Signals {
		origin, scale := p.Scales.Origin(i), p.Scales.Signals[i]
		for n := range nodes {
			values[n] = origin + scale*x[int(nodes[n].first)+i]
		}
		switch {
		case i >= p.form.States:
			l.fill(curve, a, values)
		case p.scheme.Explicit():
			for k, end := range a.Offsets[1:] {
				curve[a.Offsets[k]], curve[end-1] = values[k], values[k+1]
			}
		default:
			for k, start := range l.starts[:len(l.rules)] {
				copy(a.In(curve, k), values[start-l.starts[0]:])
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
		var samples [tape.Width]int // idle lanes take the first
		for lane := range 2 * n {
			k := first + lane/2
			sample := a.Offsets[k+lane%2] - lane%2
			samples[lane] = sample
			m.In(len(a.Signals))[lane] = probe.Inside(p.form.Phases[phase], a.Mesh, k, float64(lane%2))
			if more != nil {
				more(lane, k, sample)
			}
		}
		for i, curve := range a.Signals {
			in := m.In(i)
			for lane, sample := range &samples {
				in[lane] = curve[sample]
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
		var lengths [tape.Half]float64
		for b := range n {
			lengths[b] = duration * a.Mesh.Width(first+b)
		}
		for i, curve := range a.Signals[:p.form.States] {
			rates, samples := ph.Rates.Out(i), curve[a.Offsets[first]:]
			for b, h := range lengths[:n] {
				x := (*[4]float64)(samples[4*b:])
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

// fillDensity sets a curve from a multiplier's values at the nodes of the phase. An end of
// that which is no point keeps its own value if own says that it has one.
func (p *Program) fillDensity(curve []float64, a *trajectory.Arc, phase int, own bool, values []float64) {
	p.layout[phase].fill(curve, a, values)
	for k := 0; k < len(a.Mesh.Degrees) && len(p.Meshes[phase].Free) > 0; k++ {
		if nominal := p.Meshes[phase].Width(k); nominal != a.Mesh.Width(k) {
			floats.Scale(nominal/a.Mesh.Width(k), a.In(curve, k))
		}
	}
	nodes := p.nodesOf(phase)
	if own && !nodes[0].point {
		curve[0] = values[0]
	}
	if last := len(nodes) - 1; own && !nodes[last].point {
		curve[len(curve)-1] = values[last]
	}
}

func (p *Program) extractMultipliers(a *trajectory.Arc, phase int, at *nlp.Point) {
	ph, l := p.form.Phases[phase], &p.layout[phase]
	a.Bounds, a.Smoothing, a.Paths = make([][]float64, len(p.form.Signals)), make([][]float64, len(p.form.Signals)), a.NewCurves(len(ph.Paths))
	nodes := p.nodesOf(phase)
	values := p.atNodes[:len(nodes)]
	for i, scale := range p.Scales.Signals {
		if !ph.Ranges[i].Bounded() {
			continue
		}
		a.Bounds[i] = make([]float64, len(a.Tau))
		unit := -p.Scales.Cost / scale
		for n := range nodes {
			values[n] = 0
			if j := int(nodes[n].first) + i; p.shape.Lower[j] < p.shape.Upper[j] || i >= p.form.States {
				values[n] = at.Z[j] * unit / nodes[n].share
			}
		}
		p.fillDensity(a.Bounds[i], a, phase, i < p.form.States, values)
	}
	for kind, rows := range l.rows {
		paths := p.layout[phase].paths[kind].paths
		for i, path := range paths {
			for instance, node := range rows.nodes {
				values[node-l.starts[0]] = at.Y[rows.first+instance*len(paths)+i] * p.pathUnit(phase, node, path)
			}
			p.fillDensity(a.Paths[path], a, phase, kind == 1, values)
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
