package transcribe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// A polynomial that obeys a limit at the points overshoots it between them
// wherever the control jumps, however short the interval. But a polynomial lies
// in the hull of its Bernstein coefficients. So an adaptive scheme imposes the
// linear limits on controls upon those coefficients, and they hold at all times.
// A jump then costs the objective a little, and the states nothing.

// hullKernel gives the values of the limits, times its one datum. It takes the
// params and the controls.
type hullKernel struct {
	*assemble.Kernel
	limits []hullLimit
}

// The kinds of hull. A limit on affine controls alone has their lowered degree,
// or its multiplier would not be unique.
const fullHull, loweredHull, hullKinds = 0, 1, 2

// hullLimit is the range of a signal or else a path constraint; the other is -1.
type hullLimit struct{ signal, path int }

// Hulled reports whether a path constraint is imposed on Bernstein's coefficients.
func (c *Compiled) Hulled(path *canon.Constraint) bool { return c.Scheme.Adaptive() && path.Linear }

func (c *Compiled) compileHull(ph *canon.Phase, kind int) (k hullKernel) {
	g, factor := c.Graph, c.Graph.Var()
	f := assemble.Function{Graph: g, Vars: canon.IDs(slices.Concat(c.Params, c.Signals[c.States:])), Data: []sym.ID{factor}, Consts: c.Consts}
	add := func(limit hullLimit, body sym.ID) {
		inputs, lowered := g.Inputs(body), true
		for i, v := range c.Signals {
			lowered = lowered && (ph.Affine[i] || !slices.Contains(inputs, v.ID))
		}
		if lowered == (kind == loweredHull) {
			k.limits, f.Rows = append(k.limits, limit), append(f.Rows, g.Mul(factor, body))
		}
	}
	for i, r := range ph.Ranges {
		if c.Scheme.Adaptive() && ph.Affine[i] && r.ByLo != nil {
			add(hullLimit{i, -1}, c.Signals[i].ID)
		}
	}
	for i, path := range ph.Paths {
		if c.Hulled(path) {
			add(hullLimit{-1, i}, path.Body.Smooth)
		}
	}
	if len(f.Rows) > 0 {
		k.Kernel = assemble.Compile(f, f.Differentiate())
	}
	return k
}

// bernstein relates n of Bernstein's coefficients to values at the points.
type bernstein struct {
	n int
	// fit is by least squares, and so undoes values.
	values, fit mat.Dense
}

func (b *bernstein) init(n int, points, weights []float64) {
	b.n = n
	b.values.ReuseAs(len(points), n)
	b.values.Apply(func(j, r int, _ float64) float64 {
		return float64(combin.Binomial(n-1, r)) * math.Pow(points[j], float64(r)) * math.Pow(1-points[j], float64(n-1-r))
	}, &b.values)
	var weighted, gram mat.Dense
	weighted.Mul(b.values.T(), mat.NewDiagDense(len(weights), weights))
	gram.Mul(&weighted, &b.values)
	if err := b.fit.Solve(&gram, &weighted); err != nil {
		panic(err) // the points are distinct
	}
}

func (p *Program) hullScale(phase int, limit hullLimit) float64 {
	if limit.path >= 0 {
		return p.Scales.Paths[phase][limit.path]
	}
	return p.Scales.Signals[limit.signal]
}

// addHulls adds a row for each interval, coefficient and limit, in that order.
func (p *Program) addHulls(phase, kind int) {
	k, l := p.layout[phase].hulls[kind], &p.layout[phase]
	l.hullRows[kind] = len(p.stages.Defines)
	if k.Kernel == nil {
		return
	}
	g := assemble.Group{Kernel: k.Kernel, VarScale: slices.Concat(p.Scales.Params, p.Scales.Signals[p.States:])}
	for _, limit := range k.limits {
		g.RowScale = append(g.RowScale, 1/p.hullScale(phase, limit))
	}
	for interval := range p.Meshes[phase].Degrees {
		rule, start := p.rule(phase, interval), l.starts[interval]
		b := &rule.hulls[kind]
		weight := max(p.Meshes[phase].Width(interval)/float64(b.n), p.nodes[start+1].weight)
		for r := range b.n {
			first := len(p.stages.Defines)
			for range k.limits {
				p.addRow(-1, weight)
			}
			for j, at := range rule.points {
				p.addInstance(&g, start+at, p.States, weight*b.fit.At(r, j))
				for i := range k.limits {
					g.Rows = append(g.Rows, int32(first+i))
				}
			}
		}
	}
	p.groups = append(p.groups, g)
}

// hull is one limit in one interval. Coefficient r has the row first + r*stride.
type hull struct {
	hullLimit
	*bernstein
	interval, first, stride int
}

func (h *hull) row(r int) int { return h.first + r*h.stride }

func (p *Program) eachHull(phase int, f func(h hull)) {
	for kind, k := range p.layout[phase].hulls {
		first := p.layout[phase].hullRows[kind]
		for interval := 0; interval < len(p.Meshes[phase].Degrees) && k.Kernel != nil; interval++ {
			b := &p.rule(phase, interval).hulls[kind]
			for i, limit := range k.limits {
				f(hull{limit, b, interval, first + i, len(k.limits)})
			}
			first += b.n * len(k.limits)
		}
	}
}

func (p *Program) boundHulls(phase int) {
	ph := p.Phases[phase]
	p.eachHull(phase, func(h hull) {
		limit := h.hullLimit
		lo, hi := math.Inf(-1), math.Inf(1)
		if limit.path >= 0 {
			lo, hi = ph.Paths[limit.path].Lo, ph.Paths[limit.path].Hi
		} else if r := &ph.Ranges[limit.signal]; r.Bounded() {
			lo, hi = r.Lo, r.Hi
		}
		for r := range h.n {
			row := h.row(r)
			factor := p.stages.RowWeight[row] / p.hullScale(phase, limit)
			p.shape.RowLower[row], p.shape.RowUpper[row] = factor*lo, factor*hi
		}
	})
}

func (a *Arc) hullMultiplier(limit hullLimit) []float64 {
	if limit.path >= 0 {
		return a.Paths[limit.path]
	}
	return a.Bounds[limit.signal]
}

// extractHulls adds the rows' multipliers to the densities of their limits.
func (p *Program) extractHulls(a *Arc, phase int, y []float64) {
	p.eachHull(phase, func(h hull) {
		k, limit := h.interval, h.hullLimit
		curve, rule := a.hullMultiplier(limit), p.rule(phase, k)
		if curve == nil {
			return
		}
		var density [MaxDegree]float64
		for j, w := range rule.Weights {
			for r := range h.n {
				row := h.row(r)
				density[j] += y[row] * p.stages.RowWeight[row] * h.fit.At(r, j)
			}
			density[j] *= p.Scales.Cost / p.hullScale(phase, limit) / (w * a.Mesh.Width(k))
		}
		for s, weights := range rule.spread {
			a.In(curve, k)[s] += dot(weights, density[:])
		}
	})
}

// sampleHulls undoes extractHulls, once the nodes have been sampled. A control
// that rests on a bound shares its multiplier between the nodes and the rows.
// Otherwise the rows take it all, as they imply the bounds at the nodes.
func (p *Program) sampleHulls(at *nlp.Point, phase int, a *Arc) {
	var c Cursor
	p.eachHull(phase, func(h hull) {
		k, limit := h.interval, h.hullLimit
		rule, start, part := p.rule(phase, k), p.layout[phase].starts[k], 1.0
		if limit.signal >= 0 {
			if p.rests(at, phase, k, limit.signal) {
				part = 0.5
			}
			for _, node := range rule.points {
				at.Z[p.variable(start+node, limit.signal)] *= 1 - part
			}
		}
		var top float64 // the part of the multiplier that a lowered hull cannot take
		for j, node := range rule.points {
			p.seekNode(&c, a, phase, start+node)
			mass := part * c.Value(a.hullMultiplier(limit)) * p.nodes[start+node].share * p.hullScale(phase, limit) / p.Scales.Cost
			for r := range h.n {
				row := h.row(r)
				at.Y[row] += h.values.At(j, r) * mass / p.stages.RowWeight[row]
			}
			top += mass * rule.topShare[j]
		}
		if limit.signal >= 0 && h.n < len(rule.points) {
			at.Y[p.layout[phase].smoothing[k*(len(p.Signals)-p.States)+limit.signal-p.States]] += top
		}
	})
}

// rests reports whether a control presses on one of its bounds all through interval k.
func (p *Program) rests(at *nlp.Point, phase, k, signal int) bool {
	const near = 1e-4
	lower, upper := true, true
	for _, node := range p.rule(phase, k).points {
		j := p.variable(p.layout[phase].starts[k]+node, signal)
		lower = lower && at.X[j]-p.shape.Lower[j] < near && at.Z[j] > 0
		upper = upper && p.shape.Upper[j]-at.X[j] < near && at.Z[j] < 0
	}
	return lower || upper
}
