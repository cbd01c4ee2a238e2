package sampled

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// explicitPart returns the form without what the implicit steps integrate.
func (h *Horizon) explicitPart() *canon.Problem {
	p, ph := *h.Form.Problem, *h.Form.Phase
	p.Phases, ph.Rates = []*canon.Phase{&ph}, make([]canon.Formula, p.States)
	if h.Implicit && !h.SampledCost {
		ph.Cost = canon.Formula{}
	}
	for i, rate := range h.rates(Predicting) {
		if !h.Implicit {
			ph.Rates[i] = canon.Formula{Smooth: rate, Exact: rate}
		}
	}
	return &p
}

func (h *Horizon) explicitSubsteps() int {
	if h.Implicit {
		return 1
	}
	return h.Substeps
}

// Predictor returns the flow of all the states. It holds the other signals, and then the params.
func (g *Grid) Predictor(sampledCost bool) *flow.Flow {
	f := g.Form
	s := flow.System{
		Graph: f.Graph, Consts: f.Consts, Time: f.Time, Rates: g.rates(Predicting), Cost: f.Phase.Cost.Exact,
		States: canon.IDs(f.Signals[:f.States]), Held: canon.IDs(slices.Concat(f.Signals[f.States:], f.Params)),
	}
	if sampledCost {
		s.Cost = sym.Zero
	}
	return g.NewFlow(s)
}

// Unscale sets z to node k of x and the params, in the model's units.
func (g *Grid) Unscale(z, x []float64, k int) {
	params, width := len(g.Scales.Params), len(g.Scales.Signals)
	floats.MulTo(z[:width], x[params+k*width:][:width], g.Scales.Signals)
	floats.MulTo(z[width:], x[:params], g.Scales.Params)
}

// completeShape adds to the program's the entries of the moves, and then those of any implicit steps.
func (h *Horizon) completeShape() {
	f := h.Form
	h.shape = *h.program.Shape()
	copy(h.shape.Start, h.Guess.X)
	h.shape.Jacobian, h.shape.Hessian = slices.Clone(h.shape.Jacobian), append([]nlp.Entry{}, h.shape.Hessian...)
	for k := range h.Steps {
		for i, move := range f.Stated.Moves {
			row := int32(k*f.States + f.Last(i))
			h.shape.Jacobian = append(h.shape.Jacobian, nlp.Entry{Row: row, Col: h.variable(k, f.States+move.Input)}, nlp.Entry{Row: row, Col: h.variable(k, f.Last(i))})
		}
	}
	if h.Implicit {
		h.steps = newImplicitSteps(h)
	}
}

// variable returns that of an element of a flow's node at sample k.
func (h *Horizon) variable(k, i int) int32 {
	if width := len(h.Form.Signals); i >= width {
		return int32(i - width)
	}
	return int32(len(h.Form.Params) + k*len(h.Form.Signals) + i)
}

// Shape implements nlp.Problem.
func (h *Horizon) Shape() *nlp.Shape { return &h.shape }

// VariableName implements nlp.Namer.
func (h *Horizon) VariableName(j int) string { return h.program.VariableName(j) }

// RowName implements nlp.Namer.
func (h *Horizon) RowName(i int) string { return h.program.RowName(i) }

// Values implements nlp.Problem.
func (h *Horizon) Values(c, x []float64) float64 {
	objective, own := h.program.Values(c, x), len(h.program.Shape().Jacobian)
	for i, e := range h.shape.Jacobian[own:][:2*h.Steps*len(h.Form.Stated.Moves)] {
		c[e.Row] += moveSlopes[i%2] * x[e.Col]
	}
	for k := 0; k < h.Steps && h.steps != nil; k++ {
		objective += h.steps.addIncrements(c[k*h.Form.States:], x, k)
	}
	return h.Weight * objective
}

// CostScale returns what the objective is divided by.
func (h *Horizon) CostScale() float64 { return h.Scales.Cost / h.Weight }

// moveSlopes are those of the increment of a last input, in the input and in itself. The two have one scale.
var moveSlopes = [2]float64{1, -1}

// Derivatives implements nlp.Problem.
func (h *Horizon) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	own, rest := dst, dst
	sigma *= h.Weight
	shape, moves := h.program.Shape(), 2*h.Steps*len(h.Form.Stated.Moves)
	own.Jacobian, rest.Jacobian = dst.Jacobian[:len(shape.Jacobian)], dst.Jacobian[len(shape.Jacobian)+moves:]
	if dst.Hessian != nil {
		own.Hessian, rest.Hessian = dst.Hessian[:len(shape.Hessian)], dst.Hessian[len(shape.Hessian):]
	}
	h.program.Derivatives(own, x, sigma, y)
	for i := range moves {
		dst.Jacobian[len(own.Jacobian)+i] = moveSlopes[i%2]
	}
	if h.steps != nil {
		h.steps.differentiate(rest, x, sigma, y)
	}
	floats.Scale(h.Weight, dst.Gradient)
}

// implicitSteps is the part of a horizon that a flow computes. Each sample has a dense Jacobian,
// by rows, and a dense upper triangle of the Hessian.
type implicitSteps struct {
	h    *Horizon
	flow *flow.Flow
	// scales holds those of a node, and z one in the model's units.
	scales, z, next, weights, jacobian []float64
	hessian                            dense.Mat
}

func newImplicitSteps(h *Horizon) *implicitSteps {
	n, scales := h.Form.States, slices.Concat(h.Scales.Signals, h.Scales.Params)
	w := len(scales)
	for k := range h.Steps {
		for i := range w {
			for j := range w {
				a, b := h.variable(k, i), h.variable(k, j)
				if i < n {
					h.shape.Jacobian = append(h.shape.Jacobian, nlp.Entry{Row: int32(k*n + i), Col: b})
				}
				if j >= i {
					h.shape.Hessian = append(h.shape.Hessian, nlp.Entry{Row: max(a, b), Col: min(a, b)})
				}
			}
		}
	}
	vector := func(n int) []float64 { return make([]float64, n) }
	return &implicitSteps{h, h.Predictor(h.SampledCost), scales, vector(w), vector(n), vector(n), vector((n + 1) * w), dense.Mat{Data: vector(w * w), Stride: w}}
}

// step takes sample k of x, and returns its cost as the program scales it.
func (s *implicitSteps) step(x []float64, k int) float64 {
	s.h.Unscale(s.z, x, k)
	return s.flow.Step(s.next, s.z, s.h.Time(k), s.h.SampleTime(), s.h.Substeps) / s.h.Scales.Cost
}

// addIncrements adds those of sample k to dst, and returns its cost.
func (s *implicitSteps) addIncrements(dst, x []float64, k int) (cost float64) {
	cost = s.step(x, k)
	for i, next := range s.next {
		dst[i] += (next - s.z[i]) / s.scales[i]
	}
	return cost
}

// differentiate adds to the gradient, and sets the rest.
func (s *implicitSteps) differentiate(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	h, n, w := s.h, len(s.next), len(s.z)
	for k := range h.Steps {
		if math.IsNaN(s.step(x, k)) || !s.flow.Jacobian(s.jacobian) {
			dst.Gradient[h.variable(k, w-1)] = math.NaN()
			return
		}
		for i := range n {
			row := dst.Jacobian[(k*n+i)*w:][:w]
			floats.Scale(1/s.scales[i], floats.MulTo(row, s.jacobian[i*w:][:w], s.scales))
			row[i]--
		}
		for j, slope := range s.jacobian[n*w:] {
			dst.Gradient[h.variable(k, j)] += slope * s.scales[j] / h.Scales.Cost
		}
		if dst.Hessian == nil {
			continue
		}
		s.flow.Hessian(s.hessian, floats.DivTo(s.weights, y[k*n:][:n], s.scales[:n]), sigma/h.Scales.Cost)
		to := dst.Hessian[k*w*(w+1)/2:]
		for i, scale := range s.scales {
			floats.Scale(scale, floats.MulTo(to[:w-i], s.hessian.Row(i, w)[i:], s.scales[i:]))
			to = to[w-i:]
		}
	}
}
