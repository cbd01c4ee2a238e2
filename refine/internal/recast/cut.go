package recast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// stretch is the part of a phase of a solution that a piece covers.
type stretch struct {
	*ocp.Phase
	lo, hi float64
}

func (s stretch) at(share float64) float64 { return (1-share)*s.lo + share*s.hi }

// breaks returns the mesh points within it, as shares of it. It leaves out any that
// would cut less than a part off an interval.
func (s stretch) breaks(part float64) (shares []float64) {
	for k := intervalAt(s.Phase, s.lo) + 1; k < intervals(s.Phase) && nodesOf(s.Phase, k)[0] < s.hi; k++ {
		before, nodes := nodesOf(s.Phase, k-1)[0], nodesOf(s.Phase, k)
		if point, after := nodes[0], nodes[len(nodes)-1]; point-s.lo > part*(point-before) && s.hi-point > part*(after-point) {
			shares = append(shares, (point-s.lo)/(s.hi-s.lo))
		}
	}
	return shares
}

// stretchesOf returns those of a solution in one phase of the form, by step.
func (f *Form) stretchesOf(s *ocp.Solution, phase int) (all []stretch) {
	for piece := phase; piece < f.pieces(); piece += f.perStep() {
		k := f.within(f.ends, piece)
		first, end := f.after(f.ends[k]), f.after(f.ends[k+1])
		from, length := &s.Phases[k], f.times[end]-f.times[first]
		share := func(piece int) float64 {
			if length <= f.close {
				return float64(piece-first) / float64(end-first)
			}
			share := (f.times[piece] - f.times[first]) / length
			nodes := nodesOf(from, intervalAt(from, share))
			ends := []float64{nodes[0], nodes[len(nodes)-1]}
			if point := ends[nearest(ends, share)]; math.Abs(point-share)*length <= f.close/2 {
				return point
			}
			return share
		}
		all = append(all, stretch{from, share(piece), share(piece + 1)})
	}
	return all
}

// Cut undoes Glue: it takes a solution of the problem, with the form's timing, into the form. The curves
// stay the same polynomials, on a mesh that has the points of all the steps.
func (f *Form) Cut(s *ocp.Solution) *ocp.Solution {
	return f.cut(s, func(stretches []stretch) (breaks []float64) {
		for _, st := range stretches {
			breaks = append(breaks, st.breaks(0)...)
		}
		const rounding = 1024 * epsilon
		slices.Sort(breaks)
		return spaced(breaks, rounding/(stretches[0].hi-stretches[0].lo))
	})
}

// spaced returns those of some rising shares that are more than a distance from each other, from 0 and from 1.
func spaced(shares []float64, distance float64) (kept []float64) {
	var last float64
	for _, share := range shares {
		if min(share-last, 1-share) > distance {
			kept, last = append(kept, share), share
		}
	}
	return kept
}

// Start is Cut for a solution that is only near, whose phases are stretched to fit. Its mesh is that of
// the step with the most intervals, without slivers. A rough one, of another problem, keeps only some of those.
func (f *Form) Start(s *ocp.Solution, rough bool) *ocp.Solution {
	const sliver, narrowest, roughIntervals = 0.3, 1e-5, 24
	return f.cut(s, func(stretches []stretch) (breaks []float64) {
		var most float64
		for _, st := range stretches {
			most = max(most, roughIntervals*(st.hi-st.lo))
			if own := st.breaks(sliver); len(own) > len(breaks) {
				breaks = own
			}
		}
		if rough && float64(len(breaks)) > most {
			ends := floats.Span(make([]float64, int(most)+2), 0, 1)
			return ends[1 : len(ends)-1]
		}
		return spaced(breaks, narrowest)
	})
}

func (f *Form) cut(s *ocp.Solution, mesh func([]stretch) []float64) *ocp.Solution {
	out := &ocp.Solution{
		Scheme: s.Scheme, Objective: s.Objective, ObjectiveFloor: s.ObjectiveFloor, Maximize: s.Maximize,
		Params: f.values, Consts: s.Consts, Conditions: slices.Clone(s.Conditions),
	}
	for j, phase := range f.Model.Phases {
		stretches := f.stretchesOf(s, j)
		own := meshOn(stretches, slices.Concat([]float64{0}, mesh(stretches), []float64{1}))
		start := f.value(phase.Start)
		duration := max(f.value(phase.End)-start, 0)
		for _, share := range own.Fraction {
			own.Time = append(own.Time, start+share*duration)
		}
		for step, st := range stretches {
			own.Curves = append(own.Curves, f.resampled(st, &own, step)...)
		}
		if len(stretches) < f.steps() {
			own.Curves = append(own.Curves, f.resting(&out.Phases[j-1], len(own.Time))...)
		}
		out.Phases = append(out.Phases, own)
	}
	for _, c := range out.Phases[0].Curves {
		if text := c.Name + " on entry"; c.Kind == ocp.Costate && f.links[text] != nil {
			out.Conditions = append(out.Conditions, ocp.Condition{Text: text, Multiplier: -c.Values[0]})
		}
	}
	return out
}

// meshOn returns a phase with some mesh points. Each interval has the nodes of the step that has most there.
func meshOn(stretches []stretch, breaks []float64) ocp.Phase {
	p := ocp.Phase{Offsets: []int{0}}
	for k, lo := range breaks[:len(breaks)-1] {
		hi := breaks[k+1]
		var nodes []float64
		for _, st := range stretches {
			if own := nodesOf(st.Phase, intervalAt(st.Phase, st.at((lo+hi)/2))); len(own) > len(nodes) {
				nodes = own
			}
		}
		for _, node := range nodes {
			share := (node - nodes[0]) / (nodes[len(nodes)-1] - nodes[0])
			p.Fraction = append(p.Fraction, (1-share)*lo+share*hi)
		}
		p.Offsets = append(p.Offsets, len(p.Fraction))
	}
	return p
}

// resampled returns the curves of a stretch that have values there, on a mesh and under the names of a step.
func (f *Form) resampled(st stretch, mesh *ocp.Phase, step int) (curves []ocp.Curve) {
	weights, firsts := make([][]float64, 0, len(mesh.Fraction)), make([]int, 0, len(mesh.Fraction))
	for k := range intervals(mesh) {
		nodes := nodesOf(mesh, k)
		middle := (nodes[0] + nodes[len(nodes)-1]) / 2
		for _, node := range nodes {
			const inset = 0.01 // so that a mesh point is seen from within
			from := intervalAt(st.Phase, st.at(node+inset*(middle-node)))
			own := make([]float64, len(nodesOf(st.Phase, from)))
			poly.Lagrange(own, nodesOf(st.Phase, from), st.at(node))
			weights, firsts = append(weights, own), append(firsts, st.Offsets[from])
		}
	}
	for _, c := range st.Curves {
		if c.Kind == ocp.Constraint || c.Kind == ocp.Output || c.Kind == ocp.Hamiltonian || c.Internal && math.IsNaN(c.Values[firsts[0]]) {
			continue
		}
		values := make([]float64, len(weights))
		for i := range values {
			values[i] = poly.Dot(weights[i], c.Values[firsts[i]:])
		}
		c.Name, c.Values = stepName(c.Name, step), values
		curves = append(curves, c)
	}
	return curves
}

// resting returns the curves of the last step in a phase after the end, given the phase before.
func (f *Form) resting(before *ocp.Phase, samples int) (curves []ocp.Curve) {
	for _, s := range f.signals() {
		name := stepName(s.Name, f.steps()-1)
		switch last := signalOf(before, name); {
		case s.Kind != model.State:
			rest := f.restOf(s)
			curves = append(curves, ocp.Curve{Name: name, Kind: ocp.Control, Lower: rest, Upper: rest, Values: slices.Repeat([]float64{rest}, samples)})
		case last != nil:
			values := slices.Repeat(last.Values[len(last.Values)-1:], samples)
			curves = append(curves, unbounded(name, ocp.State, values), unbounded(name, ocp.Costate, make([]float64, samples)))
		}
	}
	return curves
}

// Table returns, as a guess, the signals of a model that a solution has values for throughout. It is nil if there are none.
func Table(m *model.Model, s *ocp.Solution) *ocp.Guess {
	g, reached := &ocp.Guess{Values: map[string][]float64{}}, math.Inf(-1)
	for _, phase := range s.Phases {
		for _, time := range phase.Time {
			reached = max(reached, time)
			g.Time = append(g.Time, reached)
		}
		for _, c := range phase.Curves {
			if isSignal(c.Kind) {
				g.Values[c.Name] = append(g.Values[c.Name], c.Values...)
			}
		}
	}
	known := map[string][]float64{}
	for _, s := range m.Symbols {
		if values := g.Values[s.Name]; len(values) == len(g.Time) && !slices.ContainsFunc(values, finite.Not) {
			known[s.Name] = values
		}
	}
	if len(known) == 0 {
		return nil
	}
	return &ocp.Guess{Time: g.Time, Values: known}
}

// Intervals returns how many each phase of the form needs, if each of the problem's is to have at least so many.
func (f *Form) Intervals(each int) []int {
	const rounding = 1e-6
	counts := slices.Repeat([]int{1}, f.phases())
	for piece := range f.pieces() {
		k := f.within(f.ends, piece)
		share := (f.times[piece+1] - f.times[piece]) / (f.times[f.after(f.ends[k+1])] - f.times[f.after(f.ends[k])])
		counts[piece%f.perStep()] = max(counts[piece%f.perStep()], int(math.Ceil(finite.Or(share, 0)*float64(each)-rounding)))
	}
	return counts
}
