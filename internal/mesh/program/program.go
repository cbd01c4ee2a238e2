package program

import (
	"slices"
	"sort"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Settings are all that a Program depends on, beside the problem and its consts.
type Settings struct {
	// Meshes has one for each phase, with that phase's Breaks.
	Meshes []scheme.Mesh
	Scales scaling.Scales
	// Affine marks, for each phase, the controls to treat as entering linearly. Nil
	// means those that do.
	Affine [][]bool
	// Widths holds that of the rounding of each kink.
	Widths []float64
	// Modes holds, for each kink whose width is zero, its mode in each interval of its phase.
	Modes [][]trajectory.Mode
	// Durations, if not nil, holds a trust region for the length of each phase.
	Durations []interval.Interval
	// Centre, if not nil, is a trajectory that the objective keeps the solution near, with the weight Nearness.
	Centre   *trajectory.Trajectory
	Nearness float64
	// Implied, which may be nil, marks for each phase the bounds that are eased a little. A
	// scheme overshoots them where a state decays fast, and would distort the controls to keep them.
	Implied [][]canon.Implied
	// Guarded keeps each state on the side of its Poles on which the Centre starts.
	Guarded bool
	// Error is the estimate for the solution that the program starts from, or zero if the mesh is final.
	Error float64
	// Relaxation widens the negotiable equations by this share of their scales.
	// Conditions that follow from the others and the dynamics need that, as no
	// scheme keeps them exactly.
	Relaxation float64
	// TangentRelaxation does so for the Tangent conditions, since two of them may
	// leave no interior.
	TangentRelaxation float64
	// Proximal is what it costs to shift a free switching time by its move limit,
	// and Regularisation the weight on the roughness of affine controls. See penalty.go.
	Proximal, Regularisation float64
	// Saturation is the weight that holds a control where it has no effect.
	Saturation float64
}

// Program is a problem on one mesh, as an nlp.Problem. Its variables are the
// params, and then the signals at each node and the shifts of free switching times,
// each divided by its scale. A control at a node that is no point of the rule is
// fixed and unused, unless a condition mentions it.
type Program struct {
	Settings
	compiled      *Compiled
	form          *canon.Problem
	scheme        *scheme.Scheme
	probes        *probe.Set
	sum           *assemble.Sum
	uniforms      []float64
	rows, atNodes []float64 // scratch for Trajectory
	origins       func() []Origin

	shape    nlp.Shape
	stages   nlp.Stages
	outer    *enveloped // or nil
	proximal []proximalTerm
	nodes    []node
	layout   []layout
	// points holds the variable of each Point, and conditions the row of the
	// first condition that is not a bound.
	points     []int32
	conditions int

	groups            []assemble.Group // only while building
	linear, quadratic assemble.Linear
	links             assemble.Linear // those of the chains fill the start of linear
}

type node struct {
	tau float64
	// share is the part of the phase that the node stands for, and weight the
	// same but never tiny, so that tiny intervals do not make the barrier steep.
	share, weight float64
	first         int32 // variable
	interval      int32 // the first that has it as a point, else the one that it lies in
	point         bool
	bounded       bool // a point or an end; any other node only supports the polynomial
}

// layout says where a phase lies in the program.
type layout struct {
	*phaseKernels
	bernsteins [scheme.BernsteinKinds]bernsteinKernel
	anchors    []anchor // nil without free points
	segments   []segment
	rules      []*scheme.Rule // of each interval
	// starts holds the first node of each interval, and then the last node.
	starts []int
	// defects holds the first row of the dynamics in each interval.
	defects       []int
	group         int // of the dynamics
	rows          [2]pathRows
	bernsteinRows [scheme.BernsteinKinds]int // the first row of each kind
	// smoothing holds the row, or -1, that lowers the degree of each control in
	// each interval.
	smoothing []int32
	// spans are the intervals in chains, and chained the groups of their terms.
	spans   []assemble.Span
	chained []int
}

type pathRows struct {
	first int
	nodes []int
}

// variable returns the index of a signal at a node.
func (p *Program) variable(node, signal int) int { return int(p.nodes[node].first) + signal }

// atNode returns the signals' part of a vector that has an element for each variable.
func atNode[T any](p *Program, v []T, node int) []T {
	return v[p.nodes[node].first:][:len(p.form.Signals)]
}

// nodeOf undoes variable. The signal is out of range for any other variable.
func (p *Program) nodeOf(j int) (node, signal int) {
	node = max(sort.Search(len(p.nodes), func(node int) bool { return int(p.nodes[node].first) > j })-1, 0)
	return node, j - int(p.nodes[node].first)
}

func (p *Program) rule(phase, k int) *scheme.Rule { return p.layout[phase].rules[k] }

// Doubt tells the solver how much precision is of use.
func (p *Program) Doubt() float64 { return p.Error }

// Form returns the problem that the program stands for.
func (p *Program) Form() *canon.Problem { return p.form }

// On lays the problem out. The program uses the probes, which must be of the same
// problem, to make trajectories. Its Start is zero.
func (c *Compiled) On(probes *probe.Set, s Settings) *Program {
	meshes := s.Meshes
	if s.Affine == nil {
		s.Affine = c.form.Affine()
	}
	p := &Program{Settings: s, compiled: c, form: c.form, scheme: c.scheme, probes: probes, layout: make([]layout, len(meshes))}
	for phase := range meshes {
		p.layout[phase].phaseKernels = c.kernelsFor(phase, meshes[phase])
		for kind := range scheme.BernsteinKinds {
			p.layout[phase].bernsteins[kind] = c.bernsteinFor(phase, kind, s.Affine[phase])
		}
		p.placeNodes(phase)
		p.layout[phase].spans = p.spans(phase)
	}
	p.origins = sync.OnceValue(p.listOrigins)
	n := p.numberVariables()
	p.shape = nlp.Shape{Start: simd.Floats(n), Lower: simd.Floats(n), Upper: simd.Floats(n), Stages: &p.stages}
	p.assignStages(n)
	p.reserve()
	for phase := range meshes {
		p.addDynamics(phase)
		p.addPaths(phase)
		p.addBernsteinRows(phase, scheme.Full)
		p.addBernsteinRows(phase, scheme.Lowered)
		p.addSmoothing(phase)
		p.addRegularisation(phase)
		p.holdSaturated(phase)
		p.holdShifts(phase)
		p.addSegments(phase)
	}
	p.addConditions()
	rows := len(p.stages.Defines)
	p.shape.RowLower, p.shape.RowUpper = simd.Floats(rows), simd.Floats(rows)
	p.sum = assemble.NewSum(p.groups, p.linear, p.quadratic, nil, c.opts.Threads)
	p.shape.Jacobian, p.shape.Hessian = p.sum.Jacobian, p.sum.Hessian
	p.groups, p.linear, p.links, p.quadratic = nil, assemble.Linear{}, assemble.Linear{}, assemble.Linear{}
	p.listProximal()
	p.applyEnvelopes()
	p.Update()
	p.centreProximal()
	return p
}

func (p *Program) placeNodes(phase int) {
	mesh, l, first := p.Meshes[phase], &p.layout[phase], len(p.nodes)
	l.starts, l.rules = simd.Aligned[int](len(mesh.Breaks))[:0], make([]*scheme.Rule, len(mesh.Degrees))
	for k, degree := range mesh.Degrees {
		l.rules[k] = p.scheme.Rule(degree)
	}
	p.nodes = append(slices.Grow(p.nodes, len(mesh.Breaks)*(len(p.rule(phase, 0).Nodes)-1)), node{bounded: true})
	for k := range mesh.Degrees {
		rule, start := p.rule(phase, k), len(p.nodes)-1
		l.starts = append(l.starts, start)
		for _, c := range rule.Nodes[1:] {
			p.nodes = append(p.nodes, node{tau: mesh.At(k, c), interval: int32(k), bounded: c == 1})
		}
		for j, at := range rule.Points {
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
	s.Of, s.Weight = simd.Aligned[int32](n), simd.Floats(n)
	for j := range int(p.nodes[0].first) {
		s.Weight[j] = 1
	}
	for _, l := range p.layout {
		k := 0
		for at := l.starts[0]; at <= l.starts[len(l.starts)-1]; at++ {
			if at == l.starts[0] || at == l.starts[k-1]+1 {
				stage++
			}
			of, weights, weight := atNode(p, s.Of, at), atNode(p, s.Weight, at), p.nodes[at].weight
			for i := range of {
				of[i], weights[i] = stage, weight
			}
			for i := p.form.States; i < len(of) && p.scheme.Explicit(); i++ {
				of[i]++ // the control drives the next interval
			}
			if shift := p.variable(at, len(p.form.Signals)); at+1 < len(p.nodes) && shift < int(p.nodes[at+1].first) {
				s.Of[shift] = stage
			}
			if at == l.starts[k] {
				k++
			}
		}
		if p.scheme.Explicit() {
			stage++
		}
	}
	for j := n - 1; j >= 0 && s.Of[j] > int32(n); j-- { // where there are no states, stages may be empty
		s.Of[j] = int32(n)
	}
}
