package transcribe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/ocpsolve/ocpsolve/internal/assemble"
	"github.com/ocpsolve/ocpsolve/internal/canon"
	"github.com/ocpsolve/ocpsolve/internal/sym"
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

// hullLimit is the range of a signal or else a path constraint; the other is -1.
type hullLimit struct{ signal, path int }

// Hulled reports whether a path constraint is imposed on Bernstein's coefficients.
func (c *Compiled) Hulled(path *canon.Constraint) bool { return c.Scheme.Adaptive() && path.Linear }

func (c *Compiled) compileHull(ph *canon.Phase) (k hullKernel) {
	g, factor := c.Graph, c.Graph.Var()
	f := assemble.Function{Graph: g, Vars: canon.IDs(slices.Concat(c.Params, c.Signals[c.States:])), Data: []sym.ID{factor}, Consts: c.Consts}
	for i, r := range ph.Ranges {
		if c.Scheme.Adaptive() && ph.Free[i] && r.ByLo != nil && (tHull == 1 || (tHull == 2 && ph.Affine[i])) {
			k.limits, f.Rows = append(k.limits, hullLimit{i, -1}), append(f.Rows, g.Mul(factor, c.Signals[i].ID))
		}
	}
	for i, path := range ph.Paths {
		if c.Hulled(path) {
			k.limits, f.Rows = append(k.limits, hullLimit{-1, i}), append(f.Rows, g.Mul(factor, path.Body.Smooth))
		}
	}
	if len(f.Rows) > 0 {
		k.Kernel = assemble.Compile(f, f.Differentiate())
	}
	return k
}

// bernstein returns the matrix that takes Bernstein's coefficients to the values
// at the points, and its inverse.
func bernstein(points []float64) (toValues, toCoefficients *mat.Dense) {
	n := len(points)
	toValues, toCoefficients = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	toValues.Apply(func(j, r int, _ float64) float64 {
		return float64(combin.Binomial(n-1, r)) * math.Pow(points[j], float64(r)) * math.Pow(1-points[j], float64(n-1-r))
	}, toValues)
	if err := toCoefficients.Inverse(toValues); err != nil {
		panic(err) // the points are distinct
	}
	return toValues, toCoefficients
}

func (p *Program) hullScale(phase int, limit hullLimit) float64 {
	if limit.path >= 0 {
		return p.Scales.Paths[phase][limit.path]
	}
	return p.Scales.Signals[limit.signal]
}

// addHulls adds a row for each interval, coefficient and limit, in that order.
func (p *Program) addHulls(phase int) {
	k, l := p.kernels[phase].hull, &p.layout[phase]
	if l.hulls = len(p.stages.Defines); k.Kernel == nil {
		return
	}
	g := assemble.Group{Kernel: k.Kernel, VarScale: slices.Concat(p.Scales.Params, p.Scales.Signals[p.States:])}
	for _, limit := range k.limits {
		g.RowScale = append(g.RowScale, 1/p.hullScale(phase, limit))
	}
	for interval := range p.Meshes[phase].Degrees {
		rule, start := p.rule(phase, interval), l.starts[interval]
		for r, at := range rule.points {
			weight, first := p.nodes[start+at].weight, len(p.stages.Defines)
			for range k.limits {
				p.addRow(-1, weight)
			}
			for j, at := range rule.points {
				p.addInstance(&g, start+at, p.States, weight*rule.toBernstein.At(r, j))
				for i := range k.limits {
					g.Rows = append(g.Rows, int32(first+i))
				}
			}
		}
	}
	p.groups = append(p.groups, g)
}

// eachHull calls f for each interval and limit, with the rows of its coefficients.
func (p *Program) eachHull(phase int, f func(interval int, limit hullLimit, rows []int)) {
	limits, first := p.kernels[phase].hull.limits, p.layout[phase].hulls
	for interval := 0; interval < len(p.Meshes[phase].Degrees) && len(limits) > 0; interval++ {
		rows := p.hullRows[:len(p.rule(phase, interval).points)]
		for i, limit := range limits {
			for r := range rows {
				rows[r] = first + r*len(limits) + i
			}
			f(interval, limit, rows)
		}
		first += len(rows) * len(limits)
	}
}

func (p *Program) boundHulls(phase int) {
	ph := p.Phases[phase]
	p.eachHull(phase, func(_ int, limit hullLimit, rows []int) {
		lo, hi := math.Inf(-1), math.Inf(1)
		if limit.path >= 0 {
			lo, hi = ph.Paths[limit.path].Lo, ph.Paths[limit.path].Hi
		} else if r := &ph.Ranges[limit.signal]; r.Bounded() {
			lo, hi = r.Lo, r.Hi
		}
		for _, row := range rows {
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
	p.eachHull(phase, func(k int, limit hullLimit, rows []int) {
		curve, rule := a.hullMultiplier(limit), p.rule(phase, k)
		if curve == nil {
			return
		}
		var density [MaxDegree]float64
		for j, w := range rule.Weights {
			for r, row := range rows {
				density[j] += y[row] * p.stages.RowWeight[row] * rule.toBernstein.At(r, j)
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
	p.eachHull(phase, func(k int, limit hullLimit, rows []int) {
		rule, start, part := p.rule(phase, k), p.layout[phase].starts[k], 1.0
		if limit.signal >= 0 {
			if p.rests(at.X, phase, k, limit.signal) {
				part = 0.5
			}
			for _, node := range rule.points {
				at.Z[p.variable(start+node, limit.signal)] *= 1 - part
			}
		}
		for j, node := range rule.points {
			p.seekNode(&c, a, phase, start+node)
			mass := part * c.Value(a.hullMultiplier(limit)) * p.nodes[start+node].share * p.hullScale(phase, limit) / p.Scales.Cost
			for r, row := range rows {
				at.Y[row] += rule.fromBernstein.At(j, r) * mass / p.stages.RowWeight[row]
			}
		}
	})
}

// rests reports whether a control is on one of its bounds all through interval k.
func (p *Program) rests(x []float64, phase, k, signal int) bool {
	const near = 1e-4
	var fromLower, fromUpper float64
	for _, node := range p.rule(phase, k).points {
		j := p.variable(p.layout[phase].starts[k]+node, signal)
		fromLower, fromUpper = max(fromLower, x[j]-p.shape.Lower[j]), max(fromUpper, p.shape.Upper[j]-x[j])
	}
	return min(fromLower, fromUpper) < near
}
