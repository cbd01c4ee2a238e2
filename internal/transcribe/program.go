package transcribe

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/assemble"
	"github.com/ocpsolve/ocpsolve/internal/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Program is a problem on one mesh, as an nlp.Problem. Its variables are the
// params, the shifts of loose mesh points and then the signals at each node, each divided by its scale. A
// control at a node that is no point of the rule is fixed and unused, unless a
// condition mentions it.
type Program struct {
	*assemble.Sum
	*Compiled
	Meshes []Mesh
	Scales Scales
	// Give widens the negotiable equations by this share of their scales, from
	// the next Update on. Conditions that follow from the others and the
	// dynamics need that, as no scheme keeps them exactly.
	Give float64

	shape   nlp.Shape
	stages  nlp.Stages
	globals int // the variables before the first node
	nodes   []node
	layout  []layout
	// points holds the variable of each Point, and conditions the row of the
	// first condition that is not a bound.
	points     []int32
	conditions int

	groups            []assemble.Group // only while building
	linear, quadratic assemble.Linear
}

type node struct {
	tau float64
	// share is the part of the phase that the node stands for, and weight the
	// same but never tiny, so that tiny intervals do not make the barrier steep.
	share, weight float64
	interval      int32 // the first that has it as a point, else the one that it lies in
	point         bool
	bounded       bool // a point or an end; any other node only supports the polynomial
}

// layout says where a phase lies in the program.
type layout struct {
	*phaseKernels
	shifts int // the variable of the first loose point
	// starts holds the first node of each interval, and then the last node.
	starts []int
	// defects holds the first row of the dynamics in each interval.
	defects  []int
	group    int // of the dynamics
	rows     [2]pathRows
	hullRows [hullKinds]int // the first row of each kind
	// smoothing holds the row, or -1, that lowers the degree of each control in
	// each interval.
	smoothing []int32
}

type pathRows struct {
	first int
	nodes []int
}

// Shape implements nlp.Problem.
func (p *Program) Shape() *nlp.Shape { return &p.shape }

// variable returns the index of a signal at a node.
func (p *Program) variable(node, signal int) int { return p.globals + node*len(p.Signals) + signal }

func (p *Program) rule(phase, k int) *Rule { return p.Scheme.Rule(p.Meshes[phase].Degrees[k]) }

// On lays the problem out on one mesh for each phase. The meshes must have the
// phases' Breaks. The program's Start is zero until Load.
func (c *Compiled) On(meshes []Mesh, scales Scales) *Program {
	p := &Program{Compiled: c, Meshes: meshes, Scales: scales, layout: make([]layout, len(meshes))}
	for phase := range meshes {
		p.layout[phase].phaseKernels = c.kernelsFor(phase, meshes[phase])
		p.placeNodes(phase)
	}
	p.placeShifts()
	n := p.variable(len(p.nodes), 0)
	p.shape = nlp.Shape{Start: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n), Stages: &p.stages}
	p.assignStages(n)
	p.reserve()
	for phase := range meshes {
		p.addDynamics(phase)
		p.addPaths(phase)
		p.addHulls(phase, fullHull)
		p.addHulls(phase, loweredHull)
		p.addSmoothing(phase)
		p.addRoughness(phase)
		p.addTethers(phase)
	}
	p.addConditions()
	rows := len(p.stages.Defines)
	p.shape.RowLower, p.shape.RowUpper = make([]float64, rows), make([]float64, rows)
	p.Sum = assemble.NewSum(p.groups, p.linear, p.quadratic, c.ConstValues, c.threads)
	p.shape.Jacobian, p.shape.Hessian = p.Sum.Jacobian, p.Sum.Hessian
	p.groups, p.linear, p.quadratic = nil, assemble.Linear{}, assemble.Linear{}
	p.Update()
	return p
}

func (p *Program) placeNodes(phase int) {
	mesh, l, first := p.Meshes[phase], &p.layout[phase], len(p.nodes)
	l.starts = make([]int, 0, len(mesh.Breaks))
	p.nodes = append(slices.Grow(p.nodes, len(mesh.Breaks)*(len(p.rule(phase, 0).nodes)-1)), node{bounded: true})
	for k := range mesh.Degrees {
		rule, start := p.rule(phase, k), len(p.nodes)-1
		l.starts = append(l.starts, start)
		for _, c := range rule.nodes[1:] {
			p.nodes = append(p.nodes, node{tau: mesh.At(k, c), interval: int32(k), bounded: c == 1})
		}
		for j, at := range rule.points {
			n := &p.nodes[start+at]
			if !n.point {
				n.interval = int32(k)
			}
			n.point, n.bounded, n.share = true, true, n.share+rule.Weights[j]*mesh.Width(k)
		}
	}
	l.starts = append(l.starts, len(p.nodes)-1)
	nodes := p.nodes[first:]
	least := 0.01 / float64(len(nodes))
	for i := range nodes {
		n := &nodes[i]
		if !n.point { // it borrows the share of a neighbour
			n.share = nodes[max(i-1, 1-i)].share
		}
		n.weight = max(n.share, least)
	}
}

// assignStages gives the params a stage, and each phase one for its first node
// and one for each interval.
func (p *Program) assignStages(n int) {
	s, stage := &p.stages, int32(0)
	s.Of, s.Weight = make([]int32, n), make([]float64, n)
	for j := range p.globals {
		s.Weight[j] = 1
	}
	for _, l := range p.layout {
		k := 0
		for at := l.starts[0]; at <= l.starts[len(l.starts)-1]; at++ {
			if at == l.starts[0] || at == l.starts[k-1]+1 {
				stage++
			}
			for i := range p.Signals {
				j := p.variable(at, i)
				if s.Of[j], s.Weight[j] = stage, p.nodes[at].weight; i >= p.States && p.Scheme.Explicit() {
					s.Of[j]++ // the control drives the next interval
				}
			}
			if at == l.starts[k] {
				k++
			}
		}
		if p.Scheme.Explicit() {
			stage++
		}
	}
	for j := range s.Of { // where there are no states, stages may be empty
		s.Of[j] = min(s.Of[j], int32(n))
	}
}

// reserve makes room for the rows and the linear entries that are certain.
func (p *Program) reserve() {
	rows, entries := len(p.free), 0
	for phase, mesh := range p.Meshes {
		for k := range mesh.Degrees {
			rule := p.rule(phase, k)
			rows += len(rule.points) * (p.States + len(p.Phases[phase].Paths))
			entries += len(rule.points) * len(rule.nodes) * p.States
		}
	}
	p.stages.Defines, p.stages.RowWeight = make([]int32, 0, rows), make([]float64, 0, rows)
	p.linear = assemble.Linear{Entries: make([]nlp.Entry, 0, entries), Values: make([]float64, 0, entries)}
}

func (p *Program) addRow(defines int, weight float64) int {
	s := &p.stages
	s.Defines, s.RowWeight = append(s.Defines, int32(defines)), append(s.RowWeight, weight)
	return len(s.Defines) - 1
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
		Kernel: k, Vars: make([]int32, 0, count*len(k.Vars)), Rows: make([]int32, 0, count*len(k.Rows)), Data: make([]float64, 0, 2*count),
		VarScale: slices.Concat(p.Scales.Params, p.Scales.Signals, []float64{1, 1}), Origin: slices.Concat(make([]float64, len(p.Params)), p.Scales.Origins),
		RowScale: reciprocals(rowScales), CostScale: 1 / p.Scales.Cost,
	}
}

// addInstance adds one that takes the params, and the signals at a node from the
// given one on. The caller adds its rows.
func (p *Program) addInstance(g *assemble.Group, node, from int, data ...float64) {
	for j := range p.Params {
		g.Vars = append(g.Vars, int32(j))
	}
	for i := from; i < len(p.Signals); i++ {
		g.Vars = append(g.Vars, int32(p.variable(node, i)))
	}
	g.Data, g.Count = append(g.Data, data...), g.Count+1
}

func (p *Program) addDynamics(phase int) {
	mesh, l := p.Meshes[phase], &p.layout[phase]
	g := p.newGroup(l.dynamics, l.starts[len(l.starts)-1]-l.starts[0], p.Scales.Signals[:p.States])
	l.defects = make([]int, len(mesh.Degrees))
	for k := range mesh.Degrees {
		rule, start := p.rule(phase, k), l.starts[k]
		l.defects[k] = len(p.stages.Defines)
		for j, at := range rule.points {
			p.addInstance(&g, start+at, 0, Inside(p.Phases[phase].Phase, mesh, k, rule.nodes[at]), rule.Weights[j]*mesh.Width(k))
			p.addStretch(&g, phase, k, rule.nodes[at], rule.Weights[j])
			first := len(p.stages.Defines)
			for i := range p.States {
				g.Rows = append(g.Rows, int32(p.addRow(p.variable(start+j+1, i), p.nodes[start+at].weight)))
			}
			for node, slope := range rule.slopes[j] {
				for i := range p.States {
					p.linear.Add(first+i, p.variable(start+node, i), -slope)
				}
			}
		}
	}
	l.group, p.groups = len(p.groups), append(p.groups, g)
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
			p.addInstance(&g, at, 0, Inside(p.Phases[phase].Phase, mesh, interval, passed), n.weight)
			p.addStretch(&g, phase, interval, passed, 0)
			rows.nodes = append(rows.nodes, at)
			for range k.paths {
				g.Rows = append(g.Rows, int32(p.addRow(-1, n.weight)))
			}
		}
		p.groups = append(p.groups, g)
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
	ph, l := p.Phases[phase], &p.layout[phase]
	if !p.Scheme.Adaptive() || !slices.Contains(ph.Affine, true) {
		return
	}
	for k := range p.Meshes[phase].Degrees {
		rule, start := p.rule(phase, k), l.starts[k]
		for i := p.States; i < len(p.Signals); i++ {
			row := -1
			if ph.Affine[i] && len(rule.points) > 1 {
				middle := start + rule.points[slices.IndexFunc(rule.roughness, func(r float64) bool { return math.Abs(r) > 1-1e-9 })]
				row = p.addRow(p.variable(middle, i), p.nodes[middle].weight)
				for j, at := range rule.points {
					p.linear.Add(row, p.variable(start+at, i), rule.roughness[j])
				}
			}
			l.smoothing = append(l.smoothing, int32(row))
		}
	}
}

// nodeAt returns the node at a place, which is a mesh point, and an interval beside it.
func (p *Program) nodeAt(at canon.Place) (node, interval int) {
	breaks := p.Meshes[at.Phase].Breaks
	k, _ := slices.BinarySearch(breaks, at.Tau)
	return p.layout[at.Phase].starts[k], min(k, len(breaks)-2)
}

func (p *Program) addConditions() {
	g := assemble.Group{Kernel: p.boundary, Count: 1, VarScale: slices.Clone(p.Scales.Params), Origin: make([]float64, len(p.Params)), CostScale: 1 / p.Scales.Cost}
	for j := range p.Params {
		g.Vars = append(g.Vars, int32(j))
	}
	for _, point := range p.Points {
		node, k := p.nodeAt(point.Place)
		j := p.variable(node, point.Signal)
		if point.Signal >= p.States && !p.nodes[node].point {
			p.extrapolate(j, point, k, node)
		}
		g.Vars, g.VarScale = append(g.Vars, int32(j)), append(g.VarScale, p.Scales.Signals[point.Signal])
		g.Origin = append(g.Origin, p.Scales.origin(point.Signal))
	}
	p.points, p.conditions = g.Vars[len(p.Params):], len(p.stages.Defines)
	for _, i := range p.free {
		defines := -1
		if point := p.Conditions[i].Defines; point >= 0 {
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
	weights := rule.spread[0]
	if node != start {
		weights = rule.spread[len(rule.spread)-1]
	}
	row := p.addRow(-1, 1)
	p.linear.Add(row, j, -1)
	for i, at := range rule.points {
		p.linear.Add(row, p.variable(start+at, point.Signal), weights[i])
	}
}

// Update takes over the present values of the consts, without allocating.
func (p *Program) Update() {
	p.SetConsts(p.ConstValues)
	s := &p.shape
	bound := func(j, signal int, r *canon.Range) {
		s.Lower[j], s.Upper[j] = p.Scales.variable(signal, r.Lo), p.Scales.variable(signal, r.Hi)
	}
	for j, scale := range p.Scales.Params {
		s.Lower[j], s.Upper[j] = p.ParamRanges[j].Lo/scale, p.ParamRanges[j].Hi/scale
	}
	whole, unused := canon.Range{Lo: math.Inf(-1), Hi: math.Inf(1)}, canon.Range{}
	for phase, l := range p.layout {
		ph := p.Phases[phase]
		for at := l.starts[0]; at <= l.starts[len(l.starts)-1]; at++ {
			for i := range p.Signals {
				r := &ph.Ranges[i]
				if n := &p.nodes[at]; i >= p.States && !n.point {
					r = &unused
				} else if !n.bounded {
					r = &whole
				}
				bound(p.variable(at, i), i, r)
			}
		}
		p.eachPathRow(phase, func(row, node, path int) {
			factor := p.nodes[node].weight / p.Scales.Paths[phase][path]
			s.RowLower[row], s.RowUpper[row] = factor*ph.Paths[path].Lo, factor*ph.Paths[path].Hi
		})
		p.boundHulls(phase)
		p.boundShifts(phase)
	}
	for i := range p.Points {
		j, point := int(p.points[i]), &p.Points[i]
		if bound(j, point.Signal, &point.Range); point.Lo == point.Hi && point.ByLo.Negotiable {
			outer := &p.Phases[point.Phase].Ranges[point.Signal]
			s.Lower[j], s.Upper[j] = max(s.Lower[j]-p.Give, p.Scales.variable(point.Signal, outer.Lo)), min(s.Upper[j]+p.Give, p.Scales.variable(point.Signal, outer.Hi))
		}
	}
	for row, i := range p.free {
		c, scale, give := p.Conditions[i], p.Scales.Conditions[i], 0.0
		if c.Negotiable && c.Lo == c.Hi {
			give = p.Give
		} else if c.Tangent {
			give = p.Leeway
		}
		s.RowLower[p.conditions+row], s.RowUpper[p.conditions+row] = c.Lo/scale-give, c.Hi/scale+give
	}
}

func (p *Program) eachPathRow(phase int, f func(row, node, path int)) {
	for kind, rows := range p.layout[phase].rows {
		row := rows.first
		for _, node := range rows.nodes {
			for _, path := range p.layout[phase].paths[kind].paths {
				f(row, node, path)
				row++
			}
		}
	}
}
