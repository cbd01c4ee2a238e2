package verify

import (
	"math"
	"slices"
	"sort"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// grid is one phase cut into steps, with what the sweep found on each. A step runs
// from one sample to the next, or to a point value's time or a jump between them.
// Node j is the start of step j, and the last node is the end of the phase.
type grid struct {
	phase  *phase
	arc    *arc
	index  int
	memory *arena
	steps  []step
	// firstStep holds that of each interval, and then the number of steps.
	firstStep []int
	cuts      [][]cut

	// By step and state: the integral of the defect F - x', its first moment about
	// the middle, and the furthest that it strays within the step.
	defect, moment, excursion table
	// By step and state: the residual of the adjoint equation, tested against the hat
	// functions of the two nodes.
	adjoint [2]table
	// By step and control: the integral of the Lagrangian's slope, and its first moment.
	pull, pullMoment table
	// By step: the integrals of the Hamiltonian and of its slope in tau. hamiltonianSize
	// is that of the magnitudes of its terms.
	hamiltonian     table
	hamiltonianSize float64
	// By step: the rates and integrands, and the controls, at its two ends.
	flowsAt, controlsAt [2]table
	// By site and limit. The site is a node for a limit on states, and else a step.
	// work is the multiplier's mass times the value.
	value, spread, mass, work table
	// By interval and limit: the largest miss.
	missed table
	// The inputs of the machines in the middle of each step, and at each node.
	middles, nodes table
	// By step: the entries of the phase's jacobian and hessian, in its middle.
	slopes, curvatures table

	// integrals, their magnitudes, and the Lagrangian's slope in each column beyond tau.
	integrals, magnitudes, slotPull []float64
	// weighted is the defects times the costates.
	weighted float64
	worst    []miss // by limit

	// By interval: its part of the objective's bias and gain; the error that it leaves
	// in later states; and its error in all.
	bias, gain, lasting, blame []float64
}

// The columns of a grid's hamiltonian. lateDrift is drift weighted by the share of the step that has passed.
const level, drift, lateDrift, hamiltonianColumns = 0, 1, 2, 3

type step struct {
	interval int
	from, to float64 // shares of the interval
	h        float64 // share of the phase
	// sample is the one of its interval at which it ends, or -1.
	sample int
	// pinned says that its start is a time that the model fixes.
	pinned bool
}

func (t *trial) newGrid(phase int) *grid {
	p, a := t.statement.phases[phase], t.arcs[phase]
	g := &grid{phase: p, arc: a, index: phase, memory: t.memory, cuts: p.resolver.resolve(a, t.tol)}
	var waypoints []float64
	for i, slot := range t.statement.slots {
		if slot.kind == model.Point && t.places[i].phase == phase {
			waypoints = append(waypoints, t.places[i].tau)
		}
	}
	slices.Sort(waypoints)
	const fine = 200 // intervals, which one step each resolves well enough for an estimate
	coarse := t.scope > Refinement && (t.holdsControls || a.intervals() >= fine)
	g.steps, g.firstStep = p.steps[:0], p.firstStep[:0]
	for k := range a.intervals() {
		from, _ := slices.BinarySearch(waypoints, a.start(k)-sameTime)
		to, _ := slices.BinarySearch(waypoints, a.tauAt(k, 1)-sameTime)
		g.firstStep = append(g.firstStep, len(g.steps))
		g.addSteps(k, waypoints[from:max(from, to)], coarse)
	}
	g.firstStep = append(g.firstStep, len(g.steps))
	p.steps, p.firstStep = g.steps, g.firstStep
	return g
}

// addSteps cuts interval k. A coarse one is not cut at its samples.
func (g *grid) addSteps(k int, waypoints []float64, coarse bool) {
	nodes, width := g.arc.basis(k).nodes, g.arc.width(k)
	first := len(g.steps)
	add := func(from, to float64, sample int) {
		g.steps = append(g.steps, step{interval: k, from: from, to: to, h: (to - from) * width, sample: sample})
	}
	switch {
	case coarse:
		add(0, 1, len(nodes)-1)
	case len(nodes) == 2: // a Newton step needs more freedom than the solution had
		add(0, 0.5, -1)
		add(0.5, 1, 1)
	default:
		for s := 1; s < len(nodes); s++ {
			add(nodes[s-1], nodes[s], s)
		}
	}
	split := func(at float64) {
		near := sameTime / width
		j := first + sort.Search(len(g.steps)-first-1, func(j int) bool { return at < g.steps[first+j].to-near })
		old := g.steps[j]
		if at > old.from+near && at < old.to-near {
			g.steps = slices.Insert(g.steps, j, step{k, old.from, at, (at - old.from) * width, -1, old.pinned})
			j++
			g.steps[j].from, g.steps[j].h = at, (old.to-at)*width
		}
		g.steps[j].pinned = g.steps[j].pinned || at < old.to-near
	}
	for _, tau := range waypoints {
		split((tau - g.arc.start(k)) / width)
	}
	for _, c := range g.cuts[k] {
		if c.jump {
			split(c.at)
		}
	}
}

// allocate makes the tables, full of zeros.
func (g *grid) allocate() {
	p, steps, intervals := g.phase, len(g.steps), g.arc.intervals()
	tables := func(rows, width int, all ...*table) {
		for _, t := range all {
			*t = g.memory.table(rows, width)
		}
	}
	tables(steps, p.states, &g.defect, &g.moment, &g.excursion, &g.adjoint[0], &g.adjoint[1])
	tables(steps, p.signals-p.states, &g.pull, &g.pullMoment, &g.controlsAt[0], &g.controlsAt[1])
	tables(steps, hamiltonianColumns, &g.hamiltonian)
	tables(steps, p.flows(), &g.flowsAt[0], &g.flowsAt[1])
	tables(steps+1, len(p.limits), &g.value, &g.spread, &g.mass, &g.work)
	tables(intervals, len(p.limits), &g.missed)
	tables(steps+1, p.inputs(), &g.middles, &g.nodes)
	g.integrals, g.magnitudes, g.slotPull = make([]float64, len(p.integrals)), make([]float64, len(p.integrals)), make([]float64, len(p.scope.slots))
	g.bias, g.gain, g.lasting, g.blame = g.memory.zeros(intervals), g.memory.zeros(intervals), g.memory.zeros(intervals), make([]float64, intervals)
	g.weighted, g.hamiltonianSize, g.worst = 0, 0, make([]miss, len(p.limits))
}

// evaluate runs a machine on the first rows of a table of inputs. An output that has no value is zero.
func (g *grid) evaluate(m *tape.Machine, inputs table, rows, outputs int) table {
	out := g.memory.table(rows, outputs)
	for first := 0; first < rows && outputs > 0; first += tape.Width {
		n := min(tape.Width, rows-first)
		for lane := range n {
			for i, x := range inputs.row(first + lane) {
				m.In(i)[lane] = x
			}
		}
		m.Run(n)
		for e := range outputs {
			for lane, x := range m.Out(e)[:n] {
				out.data[(first+lane)*outputs+e] = finite.Or(x, 0)
			}
		}
	}
	return out
}

// pinStairs pins each node at which a whole number or a table of steps changes.
func (g *grid) pinStairs() {
	stairs := g.evaluate(g.phase.stairs, g.middles, len(g.steps), g.phase.stairCount)
	for j := 1; j < len(g.steps); j++ {
		g.steps[j].pinned = g.steps[j].pinned || !slices.Equal(stairs.row(j), stairs.row(j-1))
	}
}

// time returns that at the share c of interval k.
func (g *grid) time(k int, c float64) float64 {
	start, duration := g.phase.span()
	return start + g.arc.tauAt(k, c)*duration
}

// raise raises the error of interval k.
func (g *grid) raise(k int, err float64) {
	if err > g.blame[k] {
		g.blame[k] = err
	}
}

// nodeAt returns the node nearest a share of the phase.
func (g *grid) nodeAt(tau float64) int {
	return sort.Search(len(g.steps), func(j int) bool {
		s := &g.steps[j]
		return tau < g.arc.tauAt(s.interval, (s.from+s.to)/2)
	})
}

// intervalOf returns the interval of a site.
func (g *grid) intervalOf(site int) int { return g.steps[min(site, len(g.steps)-1)].interval }

// sites returns the number of those of a limit.
func (g *grid) sites(l int) int {
	if g.phase.limits[l].onStates {
		return len(g.steps) + 1
	}
	return len(g.steps)
}

// density returns the multiplier that is claimed for a limit at a node after the first, or 0 if no sample stands there.
func (g *grid) density(node, l int) float64 {
	s, claimed := &g.steps[node-1], g.arc.multipliers[l]
	if claimed == nil || s.sample < 0 {
		return 0
	}
	return g.arc.in(claimed, s.interval)[s.sample]
}

// activeShare is the share of its spread within which a limit counts as active.
const activeShare = 1e-5

// active reports whether a limit binds at a site, and returns the bound that it is nearer to.
func (g *grid) active(site, l int) (bound float64, active bool) {
	lo, hi := g.phase.bounds(l)
	value := g.value.row(site)[l]
	return nearer(lo, value, hi), min(value-lo, hi-value) <= activeShare*g.spread.row(site)[l]
}

// weighLimits returns the multipliers times the misses of the active limits, and
// adds it to the intervals' bias.
func (g *grid) weighLimits() (sum float64) {
	for l, limit := range g.phase.limits {
		for site := 0; site < g.sites(l) && limit.kind != onSurface; site++ {
			if bound, active := g.active(site, l); active {
				work := finite.Or(g.work.row(site)[l]-bound*g.mass.row(site)[l], 0)
				sum += work
				g.bias[g.intervalOf(site)] += work
			}
		}
	}
	return sum
}

// implicitness returns where in a step a state that changes at a rate of z per step
// is best taken: the weight of its end that makes the theta method exact for x' = zx.
func implicitness(z float64) float64 {
	if math.Abs(z) < 0.3 {
		return 0.5 - z/12
	}
	return 1/z - 1/math.Expm1(min(z, 30))
}

// decay returns how fast a state forgets in step j, per step.
func (g *grid) decay(j, state int) float64 {
	p := g.phase
	for k := p.rowStart[state]; k < p.rowStart[state+1]; k++ {
		if int(p.jacobian[k].Col) == state {
			return max(-g.steps[j].h*g.slopes.row(j)[k], 0)
		}
	}
	return 0
}

// implicitness sets that of each state in step j.
func (g *grid) implicitness(dst []float64, j int) {
	for i := range dst {
		dst[i] = 0.5
	}
	slopes := g.slopes.row(j)
	for k, e := range g.phase.jacobian[:g.phase.rowStart[g.phase.states]] {
		if e.Row == e.Col {
			dst[e.Row] = implicitness(g.steps[j].h * slopes[k])
		}
	}
}
