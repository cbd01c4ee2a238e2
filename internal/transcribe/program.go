package transcribe

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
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
	p.shape.Jacobian, p.shape.Hessian = p.Jacobian, p.Hessian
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
				s.Of[j], s.Weight[j] = stage, p.nodes[at].weight
				if i >= p.States && p.Scheme.Explicit() {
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
