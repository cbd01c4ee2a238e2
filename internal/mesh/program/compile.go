// Package program turns a continuous problem into a nonlinear program on a
// mesh, and takes trajectories to that program's points and back.
//
// [Compile] differentiates one stage, once. [Compiled.On] then lays out any mesh,
// at a cost of filling in indices.
package program

import (
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
)

// Compiled is a problem with the kernels of one scheme. Nothing that is done with
// it changes what it gives: all that varies between solves is in Settings. It and
// all that is made from it serve one goroutine at a time.
type Compiled struct {
	form   *canon.Problem
	scheme *scheme.Scheme
	opts   Options

	// kernels holds those of each phase for a mesh with no free switching times,
	// and for one with some. The latter are compiled when first needed.
	kernels    [][2]func() *phaseKernels
	bernsteins map[bernsteinKey]bernsteinKernel
	// boundary has a row for each of free, the conditions that are not bounds.
	boundary *assemble.Kernel
	free     []int
}

// Options say how to compile.
type Options struct {
	// Substeps is the number of steps that an explicit scheme takes in an interval.
	Substeps int
	Threads  int
	// SampledCost makes an explicit scheme take the integrand at the start of each
	// interval alone.
	SampledCost bool
	// Unchained keeps the derivatives of each interval together, for a solver that knows no chains.
	Unchained bool
}

// phaseKernels take the params and the signals at a node. Their data are tau and
// the share of the phase that the node stands for.
type phaseKernels struct {
	dynamics *assemble.Kernel
	paths    [2]pathKernel // for constraints with controls, and without
}

type pathKernel struct {
	*assemble.Kernel
	paths []int
}

// Compile differentiates and compiles a problem.
func Compile(p *canon.Problem, s *scheme.Scheme, opts Options) *Compiled {
	c := &Compiled{form: p, scheme: s, opts: opts, bernsteins: map[bernsteinKey]bernsteinKernel{}}
	for _, ph := range p.Phases {
		fixed := c.compilePhase(ph, false)
		c.kernels = append(c.kernels, [2]func() *phaseKernels{
			func() *phaseKernels { return fixed },
			sync.OnceValue(func() *phaseKernels { return c.compilePhase(ph, true) }),
		})
	}
	f := assemble.Function{Graph: p.Graph, Vars: slices.Concat(canon.IDs(p.Params), p.PointIDs()), Consts: p.Uniforms(), Cost: p.Cost.Smooth}
	for i, condition := range p.Conditions {
		if condition.Folded == nil {
			c.free, f.Rows = append(c.free, i), append(f.Rows, condition.Body.Smooth)
		}
	}
	c.boundary = assemble.Compile(f, f.Differentiate())
	return c
}

func (c *Compiled) kernelsFor(phase int, mesh scheme.Mesh) *phaseKernels {
	return c.kernels[phase][min(len(mesh.Free), 1)]()
}

func (c *Compiled) compilePhase(ph *canon.Phase, stretches bool) *phaseKernels {
	g, k := c.form.Graph, new(phaseKernels)
	tau, share := g.Var(), g.Var()
	base := assemble.Function{Graph: g, Vars: canon.IDs(slices.Concat(c.form.Params, c.form.Signals)), Data: []sym.ID{tau, share}, Consts: c.form.Uniforms()}
	stretched := share
	if stretches {
		tau, stretched = stretch(&base, tau, share)
	}
	now := g.Rewriter(g)
	now.Set(c.form.Time, ph.TimeAt(g, tau))
	var rates []sym.ID
	for _, f := range append(slices.Clip(ph.Rates), ph.Cost) {
		rates = append(rates, f.Smooth)
	}

	f := base
	if t := c.scheme.Tableau; t != nil {
		k.dynamics = assemble.Compile(c.rungeKutta(f, ph, rates, t))
	} else {
		h := g.Mul(stretched, ph.Duration(g))
		for _, rate := range rates {
			f.Rows = append(f.Rows, g.Mul(h, now.Apply(rate)))
		}
		f.Rows, f.Cost = f.Rows[:c.form.States], f.Rows[c.form.States]
		k.dynamics = assemble.Compile(f, f.Differentiate())
	}

	for kind, onStates := range []bool{false, true} {
		f := base
		for i, path := range ph.Paths {
			if path.OnStates == onStates && !path.Implied && !path.Split && !c.OnBernstein(path) {
				k.paths[kind].paths, f.Rows = append(k.paths[kind].paths, i), append(f.Rows, g.Mul(share, now.Apply(path.Body.Smooth)))
			}
		}
		if len(f.Rows) > 0 {
			k.paths[kind].Kernel = assemble.Compile(f, f.Differentiate())
		}
	}
	return k
}

// rungeKutta makes f the increments of the states and of the cost over an interval.
func (c *Compiled) rungeKutta(f assemble.Function, ph *canon.Phase, rates []sym.ID, t *scheme.Tableau) (assemble.Function, assemble.Derivatives) {
	substeps := c.opts.Substeps
	g, states := c.form.Graph, canon.IDs(c.form.Signals[:c.form.States])
	share := g.Scale(1/float64(substeps), f.Data[1])
	h := g.Mul(share, ph.Duration(g))
	total := make([]sym.ID, len(rates))
	for step := range substeps {
		var slopes [][]sym.ID
		advance := func(i int, weights []float64) sym.ID {
			sum := total[i]
			for stage, weight := range weights {
				sum = g.Add(sum, g.Mul(g.Scale(weight, h), slopes[stage][i]))
			}
			return sum
		}
		for stage, weights := range t.A {
			r := g.Rewriter(g)
			passed := (float64(step) + t.C[stage]) * (1 - 2*probe.Inset(ph))
			r.Set(c.form.Time, ph.TimeAt(g, g.Add(f.Data[0], g.Scale(passed, share))))
			for i, x := range states {
				r.Set(x, g.Add(x, advance(i, weights)))
			}
			slopes = append(slopes, r.ApplyAll(rates))
		}
		for i := range total {
			total[i] = advance(i, t.B)
		}
	}
	f.Rows, f.Cost = total[:c.form.States], total[c.form.States]
	if c.opts.SampledCost {
		now := g.Rewriter(g)
		now.Set(c.form.Time, ph.TimeAt(g, f.Data[0]))
		f.Cost = g.Mul(g.Mul(f.Data[1], ph.Duration(g)), now.Apply(ph.Cost.Smooth))
	}
	return f, f.Differentiate()
}

// Increments returns what an explicit scheme adds to the states and to the cost
// over one interval of a phase. It takes the params and the signals at the start
// of the interval. Its data are tau there, and the share of the phase that the
// interval takes.
func (c *Compiled) Increments(phase int) assemble.Function {
	return c.kernels[phase][0]().dynamics.Function
}
