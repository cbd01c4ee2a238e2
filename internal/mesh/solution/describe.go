// Package solution takes trajectories to solutions in the model's own terms, and back.
package solution

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Describe returns a solution that holds a trajectory, and no record of a solve.
func Describe(c *probe.Set, t *trajectory.Trajectory) *ocp.Solution {
	c.RunBoundary(t)
	out := &ocp.Solution{
		Name: c.Form.Model.Name, Model: c.Form.Model.Source, Scheme: c.Scheme.Name, ErrorEstimate: math.NaN(),
		Objective: c.Form.Sign*t.Objective + 0, Maximize: c.Form.Model.Maximize,
		Params: map[string]float64{}, Consts: Consts(c.Form.Model),
	}
	for j, param := range c.Form.Params {
		out.Params[param.Name] = t.Params[j]
	}
	out.Conditions = make([]ocp.Condition, 0, len(c.Form.Conditions))
	for i, condition := range c.Form.Conditions {
		multiplier := math.NaN()
		if t.Conditions != nil {
			multiplier = -c.Form.Sign * t.Conditions[i]
		}
		if !condition.Internal || (condition.Defines < 0 && condition.Folded == nil) {
			out.Conditions = append(out.Conditions, ocp.Condition{
				Text: condition.Text, Lower: condition.Lo, Value: c.Boundary.Out(1 + i)[0], Upper: condition.Hi, Multiplier: multiplier,
			})
		}
	}
	for phase := range t.Arcs {
		p := describePhase(c, t, phase)
		if before := c.Form.Phases[phase].Before; before < phase-1 {
			p.After = c.Form.Phases[before].Name
		}
		if end := p.Time[len(p.Time)-1]; c.Form.Model.FirstBranch() == nil || phase == 0 || end > out.FinalTime {
			out.FinalTime = end
		}
		out.Phases = append(out.Phases, p)
	}
	if c.Form.Model.InPieces {
		joinBounds(c.Form, out)
	}
	for _, v := range c.Form.Views {
		out.Views = append(out.Views, ocp.View{X: v.XName, Y: v.YName, Surface: surface(c, t, v)})
	}
	return out
}

// joinBounds gives each control of a model in pieces the widest bounds that it has in any. Once
// the pieces are joined it will be held within those alone, so it must keep the others by itself.
func joinBounds(form *canon.Problem, s *ocp.Solution) {
	widest := map[string][2]float64{}
	for i, v := range form.Signals {
		whole := cmp.Or(v.StretchOf, v.Name)
		for _, ph := range form.Phases {
			lo, hi := ph.Ranges[i].Lo, ph.Ranges[i].Hi
			if old, known := widest[whole]; known {
				lo, hi = min(lo, old[0]), max(hi, old[1])
			}
			widest[whole] = [2]float64{lo, hi}
		}
	}
	for i, v := range form.Signals {
		for k := 0; k < len(s.Phases) && i >= form.States && !v.Internal; k++ {
			bounds := widest[cmp.Or(v.StretchOf, v.Name)]
			s.Phases[k].Curves[i].Lower, s.Phases[k].Curves[i].Upper = bounds[0], bounds[1]
		}
	}
}

// Finish adds what only users need, such as the lets, to a solution that will be returned.
func Finish(s *ocp.Solution, m *model.Model) { s.Attach((*ocp.Problem)(model.Wrap(m))) }

// Consts returns the present values of a model's consts.
func Consts(m *model.Model) map[string]float64 {
	consts := map[string]float64{}
	for _, symbol := range m.Symbols {
		if symbol.Kind == model.Const {
			consts[symbol.Name] = symbol.Value
		}
	}
	return consts
}

// scaled returns factor times the values, which it shares if the factor is one.
func scaled(factor float64, values []float64) []float64 {
	if factor == 1 {
		return values
	}
	return floats.ScaleTo(make([]float64, len(values)), factor, values)
}

func smoothingName(v canon.Variable) string { return "the smoothness of " + v.Name }

var kinds = map[model.Kind]ocp.Kind{model.State: ocp.State, model.Control: ocp.Control, model.Algebraic: ocp.Algebraic}

func free(name string, kind ocp.Kind, values []float64, internal bool) ocp.Curve {
	return ocp.Curve{Name: name, Kind: kind, Lower: math.Inf(-1), Upper: math.Inf(1), Values: values, Internal: internal}
}

func describePhase(c *probe.Set, t *trajectory.Trajectory, phase int) ocp.Phase {
	a := &t.Arcs[phase]
	ph := c.Phases[phase]
	start, duration := ph.Span()
	out := ocp.Phase{Name: ph.Form.Name, Fraction: a.Tau, Offsets: a.Offsets, Time: make([]float64, len(a.Tau))}
	for i, tau := range a.Tau {
		out.Time[i] = start + tau*max(duration, 0)
	}
	out.Curves = make([]ocp.Curve, 0, 3*len(c.Form.Signals)+len(ph.Form.Paths)+1)
	for i, v := range c.Form.Signals {
		r := &ph.Form.Ranges[i]
		if v.Smoothed {
			v.Kind = model.Control
		}
		out.Curves = append(out.Curves, ocp.Curve{Name: v.Name, Kind: kinds[v.Kind], Lower: r.Lo, Upper: r.Hi, Values: a.Signals[i], Internal: v.Internal || v.Rate})
	}
	out.Curves = appendFormulas(c, out.Curves, a, phase)
	if t.Conditions == nil {
		return out
	}
	for i, costate := range a.Costates {
		v := &c.Form.Signals[i]
		out.Curves = append(out.Curves, free(v.Name, ocp.Costate, scaled(c.Form.Sign, costate), v.Internal || v.Smoothed))
	}
	out.Curves = append(out.Curves, free("hamiltonian", ocp.Hamiltonian, hamiltonian(c, a, phase), false))
	density := finite.Or(-c.Form.Sign/duration, 0)
	for i, path := range ph.Form.Paths {
		out.Curves = append(out.Curves, free(path.Text, ocp.Multiplier, scaled(density, a.Paths[i]), path.Internal || path.Derived))
	}
	for i, v := range c.Form.Signals {
		if a.Bounds[i] != nil {
			out.Curves = append(out.Curves, free(v.Name, ocp.Multiplier, scaled(density, a.Bounds[i]), v.Internal))
		}
		if a.Smoothing[i] != nil {
			out.Curves = append(out.Curves, free(smoothingName(v), ocp.Multiplier, a.Smoothing[i], true))
		}
	}
	return out
}

// appendFormulas adds the curves of the path constraints and of the views.
func appendFormulas(c *probe.Set, curves []ocp.Curve, a *trajectory.Arc, phase int) []ocp.Curve {
	ph, first := c.Phases[phase], len(curves)
	var outputs []int
	for i, path := range ph.Form.Paths {
		curves, outputs = append(curves, ocp.Curve{Name: path.Text, Kind: ocp.Constraint, Lower: path.Lo, Upper: path.Hi, Internal: path.Internal || path.Derived}), append(outputs, i)
	}
	for i, v := range c.Form.Views {
		for axis, name := range []string{v.XName, v.YName} {
			if !slices.ContainsFunc(curves, func(c ocp.Curve) bool { return c.Name == name }) {
				curves, outputs = append(curves, free(name, ocp.Output, nil, false)), append(outputs, len(ph.Form.Paths)+len(ph.Kinks)+2*i+axis)
			}
		}
	}
	if len(outputs) == 0 {
		return curves
	}
	values := a.NewCurves(len(outputs))
	c.Sweep(ph.Limits, phase, a, func(sample, n int) {
		for i, output := range outputs {
			copy(values[i][sample:], ph.Limits.Out(output)[:n])
		}
	})
	for i := range outputs {
		curves[first+i].Values = values[i]
	}
	return curves
}

func hamiltonian(c *probe.Set, a *trajectory.Arc, phase int) []float64 {
	rates := c.Phases[phase].Rates
	h := make([]float64, len(a.Tau))
	c.Sweep(rates, phase, a, func(first, n int) {
		sum := h[first:][:n]
		copy(sum, rates.Out(c.Form.States)[:])
		for i, costate := range a.Costates {
			for lane, rate := range rates.Out(i)[:n] {
				sum[lane] += costate[first+lane] * rate
			}
		}
		floats.Scale(c.Form.Sign, sum)
	})
	return h
}

// surface samples a view's function about the path, on a square if the axes are alike.
func surface(c *probe.Set, t *trajectory.Trajectory, v model.View) *ocp.Surface {
	const side, margin = 6 * tape.Width, 0.75
	if !v.HasSurface {
		return nil
	}
	var middles, reaches [2]float64
	for axis, id := range []sym.ID{v.X, v.Y} {
		i, lo, hi := slices.Index(canon.IDs(c.Form.Signals), id), math.Inf(1), math.Inf(-1)
		for _, a := range t.Arcs {
			lo, hi = min(lo, slices.Min(a.Signals[i])), max(hi, slices.Max(a.Signals[i]))
		}
		middles[axis], reaches[axis] = (lo+hi)/2, margin*(hi-lo)
	}
	reach := max(reaches[0], reaches[1])
	if least := min(reaches[0], reaches[1]); least < 1e-6*reach || least > reach/30 { // otherwise their units differ
		reaches = [2]float64{reach, reach}
	}
	if !(reach > 0 && reach < math.Inf(1)) {
		return nil
	}
	axis := func(i int) []float64 {
		return floats.Span(make([]float64, side), middles[i]-reaches[i], middles[i]+reaches[i])
	}
	out := &ocp.Surface{Name: v.SurfaceName, X: axis(0), Y: axis(1), Z: make([]float64, 0, side*side)}
	uniforms := slices.Concat(c.Form.Consts, canon.IDs(c.Form.Params))
	m := tape.Compile(c.Form.Graph, uniforms, []sym.ID{v.X, v.Y}, []sym.ID{v.Surface}).NewMachine(slices.Concat(c.Form.ConstValues, t.Params))
	for _, y := range out.Y {
		for xs := range slices.Chunk(out.X, tape.Width) {
			*m.In(0) = tape.Lanes(xs)
			m.In(1).Fill(y)
			m.Run(tape.Width)
			out.Z = append(out.Z, m.Out(0)[:]...)
		}
	}
	return out
}
