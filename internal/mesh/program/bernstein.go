package program

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// A polynomial that obeys a limit at the points overshoots it between them
// wherever the control jumps, however short the interval. But a polynomial lies
// in the hull of its Bernstein coefficients. So an adaptive scheme imposes the
// linear limits on controls upon those coefficients, and they hold at all times.
// A jump then costs the objective a little, and the states nothing.

// bernsteinKernel gives the values of the limits, times its one datum. It takes the
// params and the controls.
type bernsteinKernel struct {
	*assemble.Kernel
	limits []bernsteinLimit
}

// bernsteinLimit is the range of a signal or else a path constraint; the other is -1.
type bernsteinLimit struct{ signal, path int }

// OnBernstein reports whether a path constraint is imposed on Bernstein's coefficients.
func (c *Compiled) OnBernstein(path *canon.Constraint) bool {
	return c.scheme.Adaptive() && path.Linear
}

type bernsteinKey struct {
	phase, kind int
	affine      string
}

// bernsteinFor returns the kernel of a kind, given which controls are affine.
func (c *Compiled) bernsteinFor(phase, kind int, affine []bool) bernsteinKernel {
	if !c.scheme.Adaptive() {
		return bernsteinKernel{}
	}
	key := bernsteinKey{phase, kind, fmt.Sprint(affine)}
	k, ok := c.bernsteins[key]
	if !ok {
		k = c.compileBernstein(c.form.Phases[phase], kind, affine)
		c.bernsteins[key] = k
	}
	return k
}

func (c *Compiled) compileBernstein(ph *canon.Phase, kind int, affine []bool) (k bernsteinKernel) {
	g, factor := c.form.Graph, c.form.Graph.Var()
	f := assemble.Function{Graph: g, Vars: canon.IDs(slices.Concat(c.form.Params, c.form.Signals[c.form.States:])), Data: []sym.ID{factor}, Consts: c.form.Uniforms()}
	add := func(limit bernsteinLimit, body sym.ID) {
		inputs, lowered := g.Inputs(body), true
		for i, v := range c.form.Signals {
			lowered = lowered && (affine[i] || !slices.Contains(inputs, v.ID))
		}
		if lowered == (kind == scheme.Lowered) {
			k.limits, f.Rows = append(k.limits, limit), append(f.Rows, g.Mul(factor, body))
		}
	}
	for i, r := range ph.Ranges {
		if affine[i] && r.ByLo != nil {
			add(bernsteinLimit{i, -1}, c.form.Signals[i].ID)
		}
	}
	for i, path := range ph.Paths {
		if c.OnBernstein(path) {
			add(bernsteinLimit{-1, i}, path.Body.Smooth)
		}
	}
	if len(f.Rows) > 0 {
		k.Kernel = assemble.Compile(f, f.Differentiate())
	}
	return k
}

func (p *Program) bernsteinScale(phase int, limit bernsteinLimit) float64 {
	if limit.path >= 0 {
		return p.Scales.Paths[phase][limit.path]
	}
	return p.Scales.Signals[limit.signal]
}

// addBernsteinRows adds a row for each interval, coefficient and limit, in that order.
func (p *Program) addBernsteinRows(phase, kind int) {
	k, l := p.layout[phase].bernsteins[kind], &p.layout[phase]
	l.bernsteinRows[kind] = len(p.stages.Defines)
	if k.Kernel == nil {
		return
	}
	g := assemble.Group{Kernel: k.Kernel, Origin: p.paramOrigins(), VarScale: slices.Concat(p.Scales.Params, p.Scales.Signals[p.form.States:])}
	for _, limit := range k.limits {
		g.RowScale = append(g.RowScale, 1/p.bernsteinScale(phase, limit))
	}
	for interval := range p.Meshes[phase].Degrees {
		rule, start := p.rule(phase, interval), l.starts[interval]
		b := &rule.Bernsteins[kind]
		weight := max(p.Meshes[phase].Width(interval)/float64(b.N), p.nodes[start+1].weight)
		for r := range b.N {
			first := len(p.stages.Defines)
			for range k.limits {
				p.addRow(-1, weight)
			}
			for j, at := range rule.Points {
				p.addInstance(&g, start+at, p.form.States, weight*b.Fit.At(r, j))
				for i := range k.limits {
					g.Rows = append(g.Rows, int32(first+i))
				}
			}
		}
	}
	p.groups = append(p.groups, g)
}

// bernsteinBound is one limit in one interval. Coefficient r has the row first + r*stride.
type bernsteinBound struct {
	bernsteinLimit
	*scheme.Bernstein
	interval, first, stride int
}

func (h *bernsteinBound) row(r int) int { return h.first + r*h.stride }

func (p *Program) eachBernstein(phase int, f func(h bernsteinBound)) {
	for kind, k := range p.layout[phase].bernsteins {
		first := p.layout[phase].bernsteinRows[kind]
		for interval := 0; interval < len(p.Meshes[phase].Degrees) && k.Kernel != nil; interval++ {
			b := &p.rule(phase, interval).Bernsteins[kind]
			for i, limit := range k.limits {
				f(bernsteinBound{limit, b, interval, first + i, len(k.limits)})
			}
			first += b.N * len(k.limits)
		}
	}
}

func (p *Program) boundBernsteinRows(phase int) {
	ph := p.form.Phases[phase]
	p.eachBernstein(phase, func(h bernsteinBound) {
		limit := h.bernsteinLimit
		lo, hi := math.Inf(-1), math.Inf(1)
		if limit.path >= 0 && ph.Paths[limit.path].Kink >= 0 {
			lo, hi = p.heightBounds(h.interval, ph.Paths[limit.path], false)
		} else if limit.path >= 0 {
			lo, hi = ph.Paths[limit.path].Lo, ph.Paths[limit.path].Hi
		} else if r := &ph.Ranges[limit.signal]; r.Bounded() {
			lo, hi = r.Lo, r.Hi
		}
		for r := range h.N {
			row := h.row(r)
			factor := p.stages.RowWeight[row] / p.bernsteinScale(phase, limit)
			p.shape.RowLower[row], p.shape.RowUpper[row] = factor*lo, factor*hi
		}
	})
}

func bernsteinMultiplier(a *trajectory.Arc, limit bernsteinLimit) []float64 {
	if limit.path >= 0 {
		return a.Paths[limit.path]
	}
	return a.Bounds[limit.signal]
}

// extractBernsteinRows adds the rows' multipliers to the densities of their limits.
func (p *Program) extractBernsteinRows(a *trajectory.Arc, phase int, y []float64) {
	p.eachBernstein(phase, func(h bernsteinBound) {
		k, limit := h.interval, h.bernsteinLimit
		curve, rule := bernsteinMultiplier(a, limit), p.rule(phase, k)
		if curve == nil {
			return
		}
		var density [scheme.MaxDegree]float64
		for j, w := range rule.Weights {
			for r := range h.N {
				row := h.row(r)
				density[j] += y[row] * p.stages.RowWeight[row] * h.Fit.At(r, j)
			}
			density[j] *= p.Scales.Cost / p.bernsteinScale(phase, limit) / (w * a.Mesh.Width(k))
		}
		for s, weights := range rule.Spread {
			a.In(curve, k)[s] += poly.Dot(weights, density[:])
		}
	})
}

// sampleBernsteinRows undoes extractBernsteinRows, once the nodes have been sampled. A control
// that rests on a bound shares its multiplier between the nodes and the rows.
// Otherwise the rows take it all, as they imply the bounds at the nodes.
func (p *Program) sampleBernsteinRows(at *nlp.Point, phase int, a *trajectory.Arc) {
	var c trajectory.Cursor
	p.eachBernstein(phase, func(h bernsteinBound) {
		k, limit := h.interval, h.bernsteinLimit
		rule, start, part := p.rule(phase, k), p.layout[phase].starts[k], 1.0
		if limit.signal >= 0 {
			if p.rests(at, phase, k, limit.signal) {
				part = 0.5
			}
			for _, node := range rule.Points {
				at.Z[p.variable(start+node, limit.signal)] *= 1 - part
			}
		}
		var top float64 // the part of the multiplier that a lowered form cannot take
		for j, node := range rule.Points {
			p.seekNode(&c, a, phase, start+node)
			mass := part * c.Value(bernsteinMultiplier(a, limit)) * p.nodes[start+node].share * p.bernsteinScale(phase, limit) / p.Scales.Cost
			for r := range h.N {
				row := h.row(r)
				at.Y[row] += h.Values.At(j, r) * mass / p.stages.RowWeight[row]
			}
			top += mass * rule.TopShare[j]
		}
		if limit.signal < 0 || h.N == len(rule.Points) {
			return
		}
		if row := p.layout[phase].smoothing[k*(len(p.form.Signals)-p.form.States)+limit.signal-p.form.States]; row >= 0 {
			at.Y[row] += top
		}
	})
}

// rests reports whether a control presses on one of its bounds all through interval k.
func (p *Program) rests(at *nlp.Point, phase, k, signal int) bool {
	const near = 1e-4
	lower, upper := true, true
	for _, node := range p.rule(phase, k).Points {
		j := p.variable(p.layout[phase].starts[k]+node, signal)
		lower = lower && at.X[j]-p.shape.Lower[j] < near && at.Z[j] > 0
		upper = upper && p.shape.Upper[j]-at.X[j] < near && at.Z[j] < 0
	}
	return lower || upper
}
