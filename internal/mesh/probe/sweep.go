package probe

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Sweep runs a probe's machine at every sample of an arc, in batches. After each
// it calls use with the first sample of the batch and their number.
func (c *Set) Sweep(m *tape.Machine, phase int, a *trajectory.Arc, use func(first, n int)) {
	ph, k := c.Form.Phases[phase], 0
	for first := 0; first < len(a.Tau); first += tape.Width {
		n := min(tape.Width, len(a.Tau)-first)
		for i, curve := range a.Signals {
			copy(m.In(i)[:n], curve[first:])
		}
		for i := c.Form.States; i < len(a.Signals); i++ {
			for lane, u := range m.In(i)[:n] {
				m.In(i)[lane] = ph.Ranges[i].Clip(u)
			}
		}
		times := m.In(len(a.Signals))
		copy(times[:n], a.Tau[first:])
		for lane := 0; lane < n && Inset(ph) > 0; lane++ {
			for first+lane >= a.Offsets[k+1] {
				k++
			}
			times[lane] = Inside(ph, a.Mesh, k, (times[lane]-a.Mesh.Breaks[k])/a.Mesh.Width(k))
		}
		m.Run(n)
		use(first, n)
	}
}

// PointValue returns the value of a Point on a trajectory.
func (c *Set) PointValue(t *trajectory.Trajectory, i int) float64 {
	point, toward := c.Form.Points[i], 0.0
	if c.Scheme.Explicit() {
		toward = 1
	}
	var at trajectory.Cursor
	a := &t.Arcs[point.Phase]
	at.Seek(a, point.Tau, toward)
	return at.Value(a.Signals[point.Signal])
}

// RunBoundary runs the probe of the boundary on a trajectory, in lane 0.
func (c *Set) RunBoundary(t *trajectory.Trajectory) {
	c.Load(t)
	for i := range c.Form.Points {
		c.Boundary.In(i)[0] = c.PointValue(t, i)
	}
	c.Boundary.Run(1)
}

// SweepHamiltonian is Sweep for the probe of the Hamiltonian, with the multipliers loaded.
func (c *Set) SweepHamiltonian(phase int, a *trajectory.Arc, use func(first, n int)) {
	m, inputs := c.Phases[phase].Hamiltonian, len(c.Form.Signals)+1
	load := func(first int) {
		n := min(tape.Width, len(a.Tau)-first)
		for i, curve := range a.Costates {
			copy(m.In(inputs + i)[:n], curve[first:])
		}
		for i, curve := range a.Paths {
			path, in := c.Form.Phases[phase].Paths[i], m.In(inputs+c.Form.States+i)
			for lane, y := range curve[first:][:n] { // its polynomial may stray to a sign that has no bound
				in[lane] = y
				if (y > 0 && math.IsInf(path.Hi, 0)) || (y < 0 && math.IsInf(path.Lo, 0)) {
					in[lane] = 0
				}
			}
		}
	}
	load(0)
	c.Sweep(m, phase, a, func(first, n int) {
		use(first, n)
		load(first + n)
	})
}

// Inset is how far, as a share of an interval, its ends are evaluated inside it,
// so that a formula which jumps at a break is taken on the right side.
func Inset(ph *canon.Phase) float64 {
	if len(ph.Breaks) > 0 && ph.Timed {
		return 1e-9
	}
	return 0
}

// Inside returns the share of a phase at which to evaluate the share c of interval k.
func Inside(ph *canon.Phase, m scheme.Mesh, k int, c float64) float64 {
	return m.At(k, min(max(c, Inset(ph)), 1-Inset(ph)))
}

// Fill loads one sample of an arc into all lanes of a phase's probe.
func Fill(m *tape.Machine, a *trajectory.Arc, sample int) {
	for i, curve := range a.Signals {
		m.In(i).Fill(curve[sample])
	}
	m.In(len(a.Signals)).Fill(a.Tau[sample])
}
