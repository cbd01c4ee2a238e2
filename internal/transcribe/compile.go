// Package transcribe turns a continuous problem into a nonlinear program on a
// mesh, and takes trajectories to that program's points and back.
//
// [Compile] differentiates one stage, once. [Compiled.On] then lays out any mesh,
// at a cost of filling in indices.
package transcribe

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/model/probe"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
)

// Compiled is a problem with the kernels of one scheme. It and all that is made
// from it serve one goroutine at a time.
type Compiled struct {
	*probe.Model
	Scheme *Scheme
	// Penalties hold for the programs that are laid out next.
	Penalties
	// Leeway widens the Tangent conditions by this share of their scales, since
	// two of them may leave no interior.
	Leeway float64
	// Centred lets ScalesFor choose Origins.
	Centred bool
	threads int

	kernels []*phaseKernels
	// loose holds the kernels for meshes with loose points, once they are needed.
	loose []*phaseKernels
	// boundary has a row for each of free, the conditions that are not bounds.
	boundary *assemble.Kernel
	free     []int
	guesses  []guesser
}

// phaseKernels take the params and the signals at a node. Their data are tau and
// the share of the phase that the node stands for.
type phaseKernels struct {
	dynamics *assemble.Kernel
	paths    [2]pathKernel // for constraints with controls, and without
	hulls    [hullKinds]hullKernel
}

type pathKernel struct {
	*assemble.Kernel
	paths []int
}

// Compile differentiates and compiles a problem. An explicit scheme takes the
// given number of substeps in each interval.
func Compile(p *canon.Problem, scheme *Scheme, substeps, threads int) *Compiled {
	c := &Compiled{Model: probe.New(p), Scheme: scheme, threads: threads, loose: make([]*phaseKernels, len(p.Phases))}
	for _, ph := range p.Phases {
		c.kernels = append(c.kernels, c.compilePhase(ph, substeps, false))
		c.guesses = append(c.guesses, c.compileGuess(ph))
	}
	f := assemble.Function{Graph: p.Graph, Vars: slices.Concat(canon.IDs(p.Params), p.PointIDs()), Consts: p.Consts, Cost: p.Cost.Smooth}
	for i, condition := range p.Conditions {
		if condition.Folded == nil {
			c.free, f.Rows = append(c.free, i), append(f.Rows, condition.Body.Smooth)
		}
	}
	c.boundary = assemble.Compile(f, f.Differentiate())
	return c
}

func (c *Compiled) kernelsFor(phase int, mesh Mesh) *phaseKernels {
	if len(mesh.Loose) == 0 {
		return c.kernels[phase]
	}
	if c.loose[phase] == nil {
		c.loose[phase] = c.compilePhase(c.Phases[phase].Phase, 1, true)
	}
	return c.loose[phase]
}

func (c *Compiled) compilePhase(ph *canon.Phase, substeps int, loose bool) *phaseKernels {
	g, k := c.Graph, new(phaseKernels)
	tau, share := g.Var(), g.Var()
	base := assemble.Function{Graph: g, Vars: canon.IDs(slices.Concat(c.Params, c.Signals)), Data: []sym.ID{tau, share}, Consts: c.Consts}
	stretched := share
	if loose {
		tau, stretched = stretch(&base, tau, share)
	}
	now := g.Rewriter(g)
	now.Set(c.Time, ph.TimeAt(g, tau))
	var rates []sym.ID
	for _, f := range append(slices.Clip(ph.Rates), ph.Cost) {
		rates = append(rates, f.Smooth)
	}

	f := base
	if t := c.Scheme.tableau; t != nil {
		k.dynamics = assemble.Compile(c.rungeKutta(f, ph, rates, t, substeps))
	} else {
		h := g.Mul(stretched, ph.Duration(g))
		for _, rate := range rates {
			f.Rows = append(f.Rows, g.Mul(h, now.Apply(rate)))
		}
		f.Rows, f.Cost = f.Rows[:c.States], f.Rows[c.States]
		k.dynamics = assemble.Compile(f, f.Differentiate())
	}

	for kind, onStates := range []bool{false, true} {
		f := base
		for i, path := range ph.Paths {
			if path.OnStates == onStates && !path.Implied && !c.Hulled(path) {
				k.paths[kind].paths, f.Rows = append(k.paths[kind].paths, i), append(f.Rows, g.Mul(share, now.Apply(path.Body.Smooth)))
			}
		}
		if len(f.Rows) > 0 {
			k.paths[kind].Kernel = assemble.Compile(f, f.Differentiate())
		}
	}
	for kind := range k.hulls {
		k.hulls[kind] = c.compileHull(ph, kind)
	}
	return k
}

// rungeKutta makes f the increments of the states and of the cost over an interval.
func (c *Compiled) rungeKutta(f assemble.Function, ph *canon.Phase, rates []sym.ID, t *tableau, substeps int) (assemble.Function, assemble.Derivatives) {
	g, states := c.Graph, canon.IDs(c.Signals[:c.States])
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
		for stage, weights := range t.a {
			r := g.Rewriter(g)
			passed := (float64(step) + t.c[stage]) * (1 - 2*inset(ph))
			r.Set(c.Time, ph.TimeAt(g, g.Add(f.Data[0], g.Scale(passed, share))))
			for i, x := range states {
				r.Set(x, g.Add(x, advance(i, weights)))
			}
			slopes = append(slopes, r.ApplyAll(rates))
		}
		for i := range total {
			total[i] = advance(i, t.b)
		}
	}
	f.Rows, f.Cost = total[:c.States], total[c.States]
	return f, f.Differentiate()
}

// inset is how far, as a share of an interval, its ends are evaluated inside it,
// so that a formula which jumps at a break is taken on the right side.
func inset(ph *canon.Phase) float64 {
	if len(ph.Breaks) > 0 && ph.Timed {
		return 1e-9
	}
	return 0
}

// Inside returns the share of a phase at which to evaluate the share c of interval k.
func Inside(ph *canon.Phase, m Mesh, k int, c float64) float64 {
	return m.At(k, min(max(c, inset(ph)), 1-inset(ph)))
}
