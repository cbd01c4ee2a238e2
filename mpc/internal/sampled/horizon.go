package sampled

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Options say how to sample.
type Options struct {
	flow.Method
	Threads int
	// SampledCost takes the integrand at the samples alone.
	SampledCost bool
}

// Horizon is a form as an nlp.Problem. Its variables are the params and then Steps + 1
// nodes, each divided by its scale. A node holds the states, the inputs and the slacks of
// lifted kinks. The first rows are the dynamics, F(x, u) - x⁺. Once it is made, its
// methods do not allocate.
type Horizon struct {
	*Grid
	Options
	// Guess is the model's own, with no multipliers.
	Guess *nlp.Point
	// Weight multiplies the objective, which the Scales have divided. It may be changed between solves.
	Weight float64
	// Polytope holds the limits that join several inputs.
	Polytope Polytope

	// program has all but the moves and the implicit steps, whose entries follow its own in shape.
	program *program.Program
	shape   nlp.Shape
	steps   *implicitSteps // or nil
	// stepper takes a node, tau and the share of an interval. It gives the program's
	// increments of the states, and then the slacks.
	stepper *tape.Machine
	// later gives for each row the like one a sample later, or else itself.
	later []int32
	// given lists the rows that depend on the first state alone.
	given []int32
	// roomy says that no hard limit but a bound could involve the states, and soft
	// that no bound does so either.
	roomy, soft bool

	consts []float64 // as of the last Update
	start  []float64
}

// New transcribes the form of a grid, in its present scales.
func New(g *Grid, opts Options) *Horizon {
	h := &Horizon{Grid: g, Options: opts, Weight: 1, start: slices.Clone(g.Form.Start)}
	compiled := program.Compile(h.explicitPart(), scheme.RK4, program.Options{Substeps: h.explicitSubsteps(), Threads: opts.Threads, SampledCost: opts.SampledCost, Unchained: true})
	h.program = compiled.On(g.probes, program.Settings{Meshes: g.first.Meshes(), Scales: g.Scales})
	h.Guess = h.program.Sample(g.first)
	h.completeShape()
	h.compileStepper(compiled.Increments(0))
	h.linkRows()
	h.roomy = h.isRoomy()
	h.Polytope.find(h)
	h.Update()
	return h
}

// Node returns the variables of sample k.
func (h *Horizon) Node(x []float64, k int) []float64 {
	return x[len(h.Form.Params)+k*len(h.Form.Signals):][:len(h.Form.Signals)]
}

// Inputs returns the number of the model's own controls.
func (h *Horizon) Inputs() int { return len(h.Form.InputNames) }

func (h *Horizon) compileStepper(f assemble.Function) {
	stated := h.Form.Unlift()
	now, slacks := h.Form.Graph.Rewriter(h.Form.Graph), canon.IDs(h.Form.Signals[h.Form.States+h.Inputs():])
	now.Set(h.Form.Time, h.Form.Phase.TimeAt(h.Form.Graph, f.Data[0]))
	outputs := now.ApplyAll(stated.ApplyAll(slices.Concat(f.Rows, slacks)))
	h.stepper = h.probes.Compile(slices.Concat(canon.IDs(h.Form.Signals), f.Data), outputs)
}

// linkRows fills later and given.
func (h *Horizon) linkRows() {
	shape := h.Shape()
	h.later = make([]int32, len(shape.RowLower))
	for i := range h.later {
		h.later[i] = int32(i)
		if i < (h.Steps-1)*h.Form.States {
			h.later[i] += int32(h.Form.States)
		}
	}
	before := slices.Repeat([]int{-1}, len(h.Form.Phase.Paths))
	h.program.EachPathRow(0, func(row, _, path int) {
		if before[path] >= 0 {
			h.later[before[path]] = int32(row)
		}
		before[path] = row
	})
	moves := make([]bool, len(h.later))
	for _, e := range shape.Jacobian {
		j := int(e.Col) - len(h.Form.Params)
		moves[e.Row] = moves[e.Row] || j < 0 || j >= h.Form.States
	}
	for i, moving := range moves {
		if !moving && h.program.RowOrigin(i).Tau == 0 {
			h.given = append(h.given, int32(i))
		}
	}
}

// isRoomy reports whether every constraint is a bound, a side of a lifted kink or
// linear in the inputs, and the cost is a sum over the nodes.
func (h *Horizon) isRoomy() bool {
	rows := h.Steps * h.Form.States
	h.program.EachPathRow(0, func(int, int, int) { rows++ })
	if len(h.Form.Params) > 0 || rows != len(h.later) {
		return false
	}
	width, slacks := int32(len(h.Form.Signals)), canon.IDs(h.Form.Signals[h.Form.States+h.Inputs():])
	joins := func(e nlp.Entry) bool { return e.Row/width != e.Col/width && min(e.Row, e.Col) >= int32(h.Form.States) }
	hard := func(c *canon.Constraint) bool {
		lifted := slices.ContainsFunc(h.Form.Graph.Inputs(c.Body.Exact), func(id sym.ID) bool { return slices.Contains(slacks, id) })
		return !c.Internal && (!c.Linear || lifted)
	}
	return !slices.ContainsFunc(h.Shape().Hessian, joins) && !slices.ContainsFunc(h.Form.Phase.Paths, hard)
}

// Soft reports whether every plan whose inputs meet their limits is feasible.
func (h *Horizon) Soft() bool { return h.soft }

func (h *Horizon) isSoft() bool {
	stated := func(by *canon.Constraint, bound float64) bool {
		return by != nil && !by.Internal && !math.IsInf(bound, 0)
	}
	bounded := func(r *canon.Range, signal int) bool {
		input := signal >= h.Form.States && signal < h.Form.States+h.Inputs()
		return !input && (stated(r.ByLo, r.Lo) || stated(r.ByHi, r.Hi))
	}
	for i := range h.Form.Signals {
		if bounded(&h.Form.Phase.Ranges[i], i) {
			return false
		}
	}
	for i := range h.Form.Points {
		if point := &h.Form.Points[i]; bounded(&point.Range, point.Signal) {
			return false
		}
	}
	return h.roomy
}

// Update takes over the consts, as the grid's Update has left them.
func (h *Horizon) Update() {
	if h.consts != nil && slices.Equal(h.consts, h.Form.ConstValues) {
		return
	}
	h.consts = append(h.consts[:0], h.Form.ConstValues...)
	h.program.Update()
	h.Polytope.update(h)
	h.soft = h.isSoft()
	shape := h.Shape()
	for _, i := range h.given {
		shape.RowLower[i], shape.RowUpper[i] = math.Inf(-1), math.Inf(1)
	}
}

// Fix makes the horizon start from the given values of the first states.
func (h *Horizon) Fix(x []float64) {
	copy(h.start, x)
	lower, upper := h.Node(h.Shape().Lower, 0), h.Node(h.Shape().Upper, 0)
	for i, value := range h.start {
		lower[i] = value / h.Scales.Signals[i]
		upper[i] = lower[i]
	}
}

// Advance sets the slacks of node k of x, and the states of the next node.
func (h *Horizon) Advance(x []float64, k int) {
	m, scales, node, next := h.stepper, h.Scales.Signals, h.Node(x, k), h.Node(x, k+1)
	for i, value := range node {
		m.In(i)[0] = value * scales[i]
	}
	m.In(len(node))[0], m.In(len(node) + 1)[0] = probe.Inside(h.Form.Phase, h.program.Meshes[0], k, 0), h.program.Meshes[0].Width(k)
	m.Run(1)
	for i := range h.Form.States {
		next[i] = node[i] + m.Out(i)[0]/scales[i]
	}
	for i := h.Form.States + h.Inputs(); i < len(node); i++ {
		node[i] = m.Out(i - h.Inputs())[0] / scales[i]
	}
	if h.steps != nil {
		h.steps.addIncrements(next, x, k)
	}
	for i, move := range h.Form.Stated.Moves {
		next[h.Form.Last(i)] = node[h.Form.States+move.Input]
	}
}

// Shift moves a point on by a sample, and holds its end.
func (h *Horizon) Shift(at *nlp.Point) {
	first, width := len(h.Form.Params), len(h.Form.Signals)
	copy(at.X[first:], at.X[first+width:first+h.Steps*width+h.Form.States])
	if len(at.Y) == 0 {
		return
	}
	copy(at.Z[first:], at.Z[first+width:first+h.Steps*width]) // terminal conditions stay at the end
	for i, later := range h.later {
		at.Y[i] = at.Y[later]
	}
}

// Blame returns the text of the limit that does most to make a result infeasible, or "".
func (h *Horizon) Blame(r *nlp.Result) (text string) {
	for _, row := range r.Faults {
		if row >= h.Steps*h.Form.States {
			return h.program.RowOrigin(row).Text
		}
	}
	var most float64
	for k := 1; k <= h.Steps; k++ {
		for i, z := range h.Node(r.Z, k)[:h.Form.States] {
			bounds := &h.Form.Phase.Ranges[i]
			if j := slices.IndexFunc(h.Form.Points, func(p canon.Point) bool { return p.Signal == i && p.Tau == 1 }); j >= 0 && k == h.Steps {
				bounds = &h.Form.Points[j].Range
			}
			by := bounds.ByLo
			if z < 0 {
				by = bounds.ByHi
			}
			if math.Abs(z) > most && by != nil {
				text, most = by.Text, math.Abs(z)
			}
		}
	}
	return text
}
