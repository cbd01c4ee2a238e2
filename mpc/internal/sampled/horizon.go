package sampled

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Options say how to sample.
type Options struct {
	Steps, Substeps, Threads int
	// SampledCost takes the integrand at the samples alone.
	SampledCost bool
}

// Horizon is a form transcribed by the classical Runge-Kutta method. Its variables
// are the params and then Steps + 1 nodes, each divided by its scale. A node holds
// the states, the inputs and the slacks of lifted kinks. The first rows are the
// dynamics, F(x, u) - x⁺. Once it is made, its methods do not allocate.
type Horizon struct {
	*program.Program
	Form  *Form
	Steps int
	// Guess is the model's own, with no multipliers.
	Guess *nlp.Point
	// Polytope holds the limits that join several inputs.
	Polytope Polytope

	compiled *program.Compiled
	probes   *probe.Set
	first    *trajectory.Trajectory // the guess
	// stepper takes a node, tau and the share of an interval. It gives the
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

// New transcribes a form.
func New(f *Form, opts Options) (*Horizon, error) {
	mesh := scheme.Uniform(opts.Steps, 1, nil)
	f.Phase.Breaks = mesh.Breaks[1:] // a formula of time may jump at any sample
	h := &Horizon{Form: f, Steps: opts.Steps, start: slices.Clone(f.Start), probes: probe.New(f.Problem, scheme.RK4)}
	h.compiled = program.Compile(f.Problem, scheme.RK4, program.Options{Substeps: opts.Substeps, Threads: opts.Threads, SampledCost: opts.SampledCost})
	h.first = guess.New(h.probes).On([]scheme.Mesh{mesh}, guess.Hint{})
	h.Program = h.compiled.On(h.probes, program.Settings{Meshes: h.first.Meshes(), Scales: scaling.ForGuess(h.probes, h.first, false)})
	h.Guess = h.Sample(h.first)
	copy(h.Shape().Start, h.Guess.X)
	h.compileStepper()
	h.linkRows()
	h.roomy = h.isRoomy()
	h.Polytope.find(h)
	f.ForgetStart()
	_, err := h.Update(0)
	return h, err
}

// Node returns the variables of sample k.
func (h *Horizon) Node(x []float64, k int) []float64 {
	return x[len(h.Form.Params)+k*len(h.Form.Signals):][:len(h.Form.Signals)]
}

// Inputs returns the number of the model's own controls.
func (h *Horizon) Inputs() int { return len(h.Form.InputNames) }

func (h *Horizon) compileStepper() {
	f, stated := h.compiled.Increments(0), h.Form.Unlift()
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
	h.EachPathRow(0, func(row, _, path int) {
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
		if !moving && h.RowOrigin(i).Tau == 0 {
			h.given = append(h.given, int32(i))
		}
	}
}

// isRoomy reports whether every constraint is a bound, a side of a lifted kink or
// linear in the inputs, and the cost is a sum over the nodes.
func (h *Horizon) isRoomy() bool {
	rows := h.Steps * h.Form.States
	h.EachPathRow(0, func(int, int, int) { rows++ })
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

// Update takes over the present values of the consts, and moves the horizon so far
// on from the model's time span. It reports whether the horizon still stands for
// the model; if not, New must make another.
func (h *Horizon) Update(elapsed float64) (current bool, err error) {
	if current, err = h.Form.Update(); !current || err != nil {
		return current, err
	}
	if h.Form.Phase.Timed {
		h.Form.ConstValues[h.Form.clock] = elapsed
	}
	if slices.Equal(h.consts, h.Form.ConstValues) {
		return true, nil
	}
	h.probes.Load(h.first) // nothing that is probed depends on the params
	if err := h.Form.CheckSpan(h.probes.Phases[0]); err != nil {
		return true, err
	}
	h.consts = append(h.consts[:0], h.Form.ConstValues...)
	h.Program.Update()
	h.Polytope.update(h)
	h.soft = h.isSoft()
	shape := h.Shape()
	for _, i := range h.given {
		shape.RowLower[i], shape.RowUpper[i] = math.Inf(-1), math.Inf(1)
	}
	return true, nil
}

// SampleTime returns the length of a step.
func (h *Horizon) SampleTime() float64 {
	_, length := h.probes.Phases[0].Span()
	return length / float64(h.Steps)
}

// Fix makes the horizon start from the given values of the model's own states.
func (h *Horizon) Fix(x []float64) {
	copy(h.start, x)
	lower, upper := h.Node(h.Shape().Lower, 0), h.Node(h.Shape().Upper, 0)
	for i, value := range h.start {
		lower[i] = value / h.Scales.Signals[i]
		upper[i] = lower[i]
	}
}

// Restrain brings the first inputs, in the model's units, within their bounds.
func (h *Horizon) Restrain(u []float64) {
	for i := range u {
		u[i] = h.Form.Phase.Ranges[h.Form.States+i].Clip(u[i])
	}
}

// Advance sets the slacks of node k of x, and the states of the next node.
func (h *Horizon) Advance(x []float64, k int) {
	m, scales, node, next := h.stepper, h.Scales.Signals, h.Node(x, k), h.Node(x, k+1)
	for i, value := range node {
		m.In(i)[0] = value * scales[i]
	}
	m.In(len(node))[0], m.In(len(node) + 1)[0] = probe.Inside(h.Form.Phase, h.Meshes[0], k, 0), h.Meshes[0].Width(k)
	m.Run(1)
	for i := range h.Form.States {
		next[i] = node[i] + m.Out(i)[0]/scales[i]
	}
	for i := h.Form.States + h.Inputs(); i < len(node); i++ {
		node[i] = m.Out(i - h.Inputs())[0] / scales[i]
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
			return h.RowOrigin(row).Text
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
