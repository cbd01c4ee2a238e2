package program

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// reserve makes room for the rows and the linear entries that are certain. An explicit scheme
// adds no other entries before its last link.
func (p *Program) reserve() {
	rows, entries, links := len(p.compiled.free), 0, 0
	for phase, mesh := range p.Meshes {
		for _, span := range p.layout[phase].spans {
			links += 2 * span.Len() * p.form.States
		}
		for k := range mesh.Degrees {
			rule := p.rule(phase, k)
			rows += len(rule.Points) * (p.form.States + len(p.form.Phases[phase].Paths))
			entries += len(rule.Points) * len(rule.Nodes) * p.form.States
		}
	}
	p.stages.Defines, p.stages.RowWeight = simd.Aligned[int32](rows)[:0], simd.Floats(rows)[:0]
	p.linear = assemble.Linear{Entries: simd.Aligned[nlp.Entry](entries)[:links], Values: simd.Floats(entries)[:links]}
	p.links = assemble.Linear{Entries: p.linear.Entries[:0:links], Values: p.linear.Values[:0:links]}
}

func (p *Program) addRow(defines int, weight float64) int {
	s := &p.stages
	s.Defines, s.RowWeight = append(s.Defines, int32(defines)), append(s.RowWeight, weight)
	return len(s.Defines) - 1
}

// addDefiningRows adds one for each state at a node.
func (p *Program) addDefiningRows(node int, weight float64) {
	s, weights := &p.stages, p.stages.RowWeight
	for range p.form.States {
		weights = append(weights, weight)
	}
	s.Defines, s.RowWeight = appendRun(s.Defines, p.variable(node, 0), p.form.States), weights
}

func reciprocals(scales []float64) []float64 {
	r := make([]float64, len(scales))
	for i, scale := range scales {
		r[i] = 1 / scale
	}
	return r
}

// newGroup returns a group of a phase's kernel, with room for count instances.
func (p *Program) newGroup(k *assemble.Kernel, count int, rowScales []float64) assemble.Group {
	return assemble.Group{
		Kernel: k, Vars: simd.Aligned[int32](count * len(k.Vars))[:0], Rows: simd.Aligned[int32](count * len(k.Rows))[:0], Data: simd.Floats(2 * count)[:0],
		VarScale: slices.Concat(p.Scales.Params, p.Scales.Signals, []float64{1, 1}), Origin: slices.Concat(p.paramOrigins(), p.Scales.Origins),
		RowScale: reciprocals(rowScales), CostScale: 1 / p.Scales.Cost,
	}
}

// addInstance adds one that takes the params, and the signals at a node from the
// given one on. The caller adds its rows.
func (p *Program) addInstance(g *assemble.Group, node, from int, data ...float64) {
	g.Vars = appendRun(g.Vars, 0, len(p.form.Params))
	g.Vars = appendRun(g.Vars, p.variable(node, from), len(p.form.Signals)-from)
	g.Data, g.Count = append(g.Data, data...), g.Count+1
}

// appendRun appends n indices from first on.
func appendRun(list []int32, first, n int) []int32 {
	for i := range n {
		list = append(list, int32(first+i))
	}
	return list
}

func (p *Program) addDynamics(phase int) {
	mesh, l := p.Meshes[phase], &p.layout[phase]
	g := p.newGroup(l.dynamics, l.starts[len(l.starts)-1]-l.starts[0], p.Scales.Signals[:p.form.States])
	l.defects = simd.Aligned[int](len(mesh.Degrees))
	spans := l.spans
	for k := range mesh.Degrees {
		rule, start := p.rule(phase, k), l.starts[k]
		l.defects[k] = len(p.stages.Defines)
		if len(spans) > 0 && k == spans[0].First+spans[0].Len() {
			spans = spans[1:]
		}
		linear := &p.linear
		if len(spans) > 0 && k >= spans[0].First {
			linear = &p.links
		}
		for j, at := range rule.Points {
			p.addInstance(&g, start+at, 0, probe.Inside(p.form.Phases[phase], mesh, k, rule.Nodes[at]), rule.Weights[j]*mesh.Width(k))
			p.addStretch(&g, phase, k, rule.Nodes[at], rule.Weights[j])
			first := len(p.stages.Defines)
			g.Rows = appendRun(g.Rows, first, p.form.States)
			p.addDefiningRows(start+j+1, p.nodes[start+at].weight)
			for node, slope := range rule.Slopes[j] {
				linear.AddDiagonal(first, p.variable(start+node, 0), p.form.States, -slope)
			}
		}
	}
	l.group = len(p.groups)
	p.addChained(phase, g)
}

// addPaths imposes the constraints at the points, and those on states alone at
// the ends of the phase too.
func (p *Program) addPaths(phase int) {
	mesh, l := p.Meshes[phase], &p.layout[phase]
	first, last := l.starts[0], l.starts[len(l.starts)-1]
	for kind, k := range l.paths {
		if k.Kernel == nil {
			continue
		}
		scales := make([]float64, len(k.paths))
		for i, path := range k.paths {
			scales[i] = p.Scales.Paths[phase][path]
		}
		g, rows := p.newGroup(k.Kernel, last-first+1, scales), &l.rows[kind]
		rows.first = len(p.stages.Defines)
		for at := first; at <= last; at++ {
			n := p.nodes[at]
			if !n.point && (kind == 0 || !n.bounded) {
				continue
			}
			interval := int(n.interval)
			passed := (n.tau - mesh.Breaks[interval]) / mesh.Width(interval)
			p.addInstance(&g, at, 0, probe.Inside(p.form.Phases[phase], mesh, interval, passed), n.weight)
			p.addStretch(&g, phase, interval, passed, 0)
			rows.nodes = append(rows.nodes, at)
			for range k.paths {
				g.Rows = append(g.Rows, int32(p.addRow(-1, n.weight)))
			}
		}
		p.addChained(phase, g)
	}
}

// addSmoothing lowers the degree of each affine control by one.
//
// On a singular arc the cost curves only through the states. A control with as
// many coefficients as there are points moves them in a way that the quadrature
// does not integrate exactly, and the optimiser profits from that error by
// chattering. With one fewer, the second variation is integrated exactly to
// leading order. In an interval of degree two the control is then constant.
func (p *Program) addSmoothing(phase int) {
	l := &p.layout[phase]
	if !p.scheme.Adaptive() || !slices.Contains(p.Affine[phase], true) {
		return
	}
	for k := range p.Meshes[phase].Degrees {
		rule, start := p.rule(phase, k), l.starts[k]
		for i := p.form.States; i < len(p.form.Signals); i++ {
			row := -1
			if p.Affine[phase][i] && len(rule.Points) > 1 && !p.rides(phase, k, i) {
				middle := start + rule.Points[slices.IndexFunc(rule.TopForm, func(r float64) bool { return math.Abs(r) > 1-1e-9 })]
				row = p.addRow(p.variable(middle, i), p.nodes[middle].weight)
				for j, at := range rule.Points {
					p.linear.Add(row, p.variable(start+at, i), rule.TopForm[j])
				}
			}
			l.smoothing = append(l.smoothing, int32(row))
		}
	}
}

// rides reports whether a control may follow a curved limit in interval k, as the
// multipliers of the Centre show under refinement. It then needs all its coefficients, and cannot chatter.
func (p *Program) rides(phase, k, control int) bool {
	const pressing = 1e-4 // of the objective, for a move by the limit's scale
	var at trajectory.Cursor
	for i, c := range p.form.Phases[phase].Paths {
		if !slices.Contains(c.Steers, control) {
			continue
		}
		if p.Error == 0 || p.Centre.Arcs[phase].Paths == nil {
			return true
		}
		a, middle := &p.Centre.Arcs[phase], p.Meshes[phase].At(k, 0.5)
		at.Seek(a, middle, middle)
		if math.Abs(at.Value(a.Paths[i]))*p.Scales.Paths[phase][i] > pressing*p.Scales.Cost {
			return true
		}
	}
	return false
}

// nodeAt returns the node at a place, which is a mesh point, and an interval beside it.
func (p *Program) nodeAt(at canon.Place) (node, interval int) {
	breaks := p.Meshes[at.Phase].Breaks
	k, _ := slices.BinarySearch(breaks, at.Tau)
	return p.layout[at.Phase].starts[k], min(k, len(breaks)-2)
}

func (p *Program) addConditions() {
	g := assemble.Group{Kernel: p.compiled.boundary, Count: 1, VarScale: slices.Clone(p.Scales.Params), Origin: p.paramOrigins(), CostScale: 1 / p.Scales.Cost}
	for j := range p.form.Params {
		g.Vars = append(g.Vars, int32(j))
	}
	for _, point := range p.form.Points {
		node, k := p.nodeAt(point.Place)
		j := p.variable(node, point.Signal)
		if point.Signal >= p.form.States && !p.nodes[node].point {
			p.extrapolate(j, point, k, node)
		}
		g.Vars, g.VarScale = append(g.Vars, int32(j)), append(g.VarScale, p.Scales.Signals[point.Signal])
		g.Origin = append(g.Origin, p.Scales.Origin(point.Signal))
	}
	p.points, p.conditions = g.Vars[len(p.form.Params):], len(p.stages.Defines)
	for _, i := range p.compiled.free {
		defines := -1
		if point := p.form.Conditions[i].Defines; point >= 0 {
			defines = int(p.points[point])
		}
		g.Rows, g.RowScale = append(g.Rows, int32(p.addRow(defines, 1))), append(g.RowScale, 1/p.Scales.Conditions[i])
	}
	p.groups = append(p.groups, g)
}

// extrapolate ties the variable j, a control at an end of interval k where the
// rule has none, to the control's polynomial.
func (p *Program) extrapolate(j int, point canon.Point, k, node int) {
	rule, start := p.rule(point.Phase, k), p.layout[point.Phase].starts[k]
	weights := rule.Spread[0]
	if node != start {
		weights = rule.Spread[len(rule.Spread)-1]
	}
	row := p.addRow(-1, 1)
	p.linear.Add(row, j, -1)
	for i, at := range rule.Points {
		p.linear.Add(row, p.variable(start+at, point.Signal), weights[i])
	}
}

func (p *Program) paramOrigins() []float64 {
	origins := make([]float64, len(p.form.Params))
	copy(origins, p.Scales.ParamOrigins)
	return origins
}
