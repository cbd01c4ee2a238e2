// Package flow takes a system over one sample, with its inputs held: by classical Runge-Kutta
// steps, or by implicit ones with exact derivatives. A [Judge] says how many of which it takes.
//
// A node z holds the states and then the held variables. After the first call of each kind,
// nothing here allocates.
package flow

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
)

// System is x' = Rates, with the integrand Cost.
type System struct {
	Graph                *sym.Graph
	Consts, States, Held []sym.ID
	Time                 sym.ID
	Rates                []sym.ID
	Cost                 sym.ID
}

// Method is a way over a sample.
type Method struct {
	Implicit bool
	Substeps int
}

// inset is how far, as a share of a sample, its ends are evaluated inside it, so that a
// formula which jumps there is taken on the right side.
const inset = 1e-9

// Flow is a compiled System.
type Flow struct {
	system System
	n, w   int
	consts []float64
	// floors holds for each state the size below which it counts as at rest.
	floors []float64

	// Each machine takes a node and the time. values gives the rates and the integrand, and
	// slopes their derivatives. curvatures also takes a weight for each of those rows.
	values, slopes, curvatures     *tape.Machine
	slopeEntries, curvatureEntries []sym.Entry

	implicit
}

// New compiles a system, given the values of its consts and the typical sizes of its states.
func New(s System, consts, sizes []float64) *Flow {
	const rest = 1e-5 // of a size
	f := &Flow{system: s, n: len(s.States), w: len(s.States) + len(s.Held), consts: slices.Clone(consts)}
	for _, size := range sizes[:f.n] {
		f.floors = append(f.floors, rest*size)
	}
	f.values = f.compile(nil, f.rows())
	return f
}

func (f *Flow) rows() []sym.ID { return append(slices.Clip(f.system.Rates), f.system.Cost) }
func (f *Flow) vars() []sym.ID { return slices.Concat(f.system.States, f.system.Held) }

func (f *Flow) compile(weights, outputs []sym.ID) *tape.Machine {
	s := &f.system
	return tape.Compile(s.Graph, s.Consts, slices.Concat(f.vars(), []sym.ID{s.Time}, weights), outputs).NewMachine(f.consts)
}

func (f *Flow) needSlopes() {
	if f.slopes == nil {
		f.slopeEntries = f.system.Graph.Jacobian(f.rows(), f.vars())
		f.slopes = f.compile(nil, sym.ValuesOf(f.slopeEntries))
	}
}

func (f *Flow) needCurvatures() {
	if f.curvatures == nil {
		g := f.system.Graph
		weights := g.Vars(f.n + 1)
		f.curvatureEntries = g.Hessian(g.Dot(weights, f.rows()), f.vars())
		f.curvatures = f.compile(weights, sym.ValuesOf(f.curvatureEntries))
	}
}

// SetConsts gives the consts new values, and reads any tables anew.
func (f *Flow) SetConsts(values []float64) {
	copy(f.consts, values)
	for _, m := range [...]*tape.Machine{f.values, f.slopes, f.curvatures} {
		if m != nil {
			m.SetUniforms(f.consts)
		}
	}
}

func (f *Flow) runAt(m *tape.Machine, z []float64, t float64) {
	for i, x := range z {
		m.In(i)[0] = x
	}
	m.In(f.w)[0] = t
	m.Run(1)
}

// Rates sets dst to those at a node.
func (f *Flow) Rates(dst, z []float64, t float64) {
	f.runAt(f.values, z, t)
	for i := range f.n {
		dst[i] = f.values.Out(i)[0]
	}
}

// Slopes sets dst, by rows, to the derivatives of the rates in a node.
func (f *Flow) Slopes(dst, z []float64, t float64) {
	f.needSlopes()
	f.runAt(f.slopes, z, t)
	clear(dst)
	for k, e := range f.slopeEntries {
		if int(e.Row) < f.n {
			dst[int(e.Row)*f.w+int(e.Col)] = f.slopes.Out(k)[0]
		}
	}
}

// Mentions reports whether any rate depends on an element of the node.
func (f *Flow) Mentions(j int) bool {
	return slices.Contains(f.system.Graph.Inputs(f.system.Rates...), f.vars()[j])
}

// timeOf returns the time at a share of a sample.
func timeOf(start, h, share float64) float64 { return start + h*(inset+share*(1-2*inset)) }
