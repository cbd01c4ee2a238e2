package sampled

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Polytope is the set that the linear constraints on the inputs of a node allow,
// in scaled variables.
type Polytope struct {
	faces  []face
	wanted []float64
}

// face is lower ≤ normal·u ≤ upper, where the normal has unit length.
type face struct {
	path         int
	normal       []float64
	lower, upper float64
	multiplier   float64
}

func (p *Polytope) find(h *Horizon) {
	p.wanted = make([]float64, h.Inputs())
	for i, c := range h.Form.Phase.Paths {
		if !c.Internal && h.roomy {
			p.faces = append(p.faces, face{path: i, normal: make([]float64, h.Inputs())})
		}
	}
}

func (p *Polytope) update(h *Horizon) {
	if len(p.faces) == 0 {
		return
	}
	ph := h.probes.Phases[0]
	ph.Limits.Run(1) // the faces are linear, so any point will do
	ph.Jacobian.Run(1)
	for i := range p.faces {
		f := &p.faces[i]
		offset := ph.Limits.Out(f.path)[0]
		for k, e := range ph.Slopes {
			if int(e.Row) == h.Form.States+1+f.path {
				slope := ph.Jacobian.Out(k)[0]
				f.normal[int(e.Col)-h.Form.States], offset = slope*h.Scales.Signals[e.Col], offset-slope*ph.Limits.In(int(e.Col))[0]
			}
		}
		length := max(floats.Norm(f.normal, 2), 1e-300)
		floats.Scale(1/length, f.normal)
		f.lower, f.upper = (ph.Form.Paths[f.path].Lo-offset)/length, (ph.Form.Paths[f.path].Hi-offset)/length
	}
}

// Project moves u to the nearest point of the polytope within the given bounds,
// with the squared distance in each input weighted by metric. It reports whether
// it got there.
//
// The method is Hildreth's (1957): each face in turn gets the multiplier that
// meets it, while clipping takes care of the bounds.
func (p *Polytope) Project(u, lower, upper, metric []float64) bool {
	const mostPasses, tol = 2000, 1e-13
	copy(p.wanted, u)
	clip := func() {
		for j, wanted := range p.wanted {
			u[j] = min(max(wanted, lower[j]), upper[j])
		}
	}
	clip()
	for i := range p.faces {
		p.faces[i].multiplier = 0
	}
	for range mostPasses {
		var worst float64
		for i := range p.faces {
			f, compliance := &p.faces[i], 1e-300
			for j, a := range f.normal {
				compliance += a * a / metric[j]
			}
			freed := floats.Dot(f.normal, u) + compliance*f.multiplier
			change := (freed-min(max(freed, f.lower), f.upper))/compliance - f.multiplier
			for j, a := range f.normal {
				p.wanted[j] -= change * a / metric[j]
			}
			f.multiplier, worst = f.multiplier+change, max(worst, math.Abs(change)*compliance)
			clip()
		}
		if !(worst > tol) {
			return !slices.ContainsFunc(u, math.IsNaN)
		}
	}
	return !slices.ContainsFunc(p.faces, func(f face) bool {
		value := floats.Dot(f.normal, u)
		return value < f.lower-tol || value > f.upper+tol
	})
}
