package transcribe

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
)

// SweepHamiltonian is Sweep for the probe of the Hamiltonian, with the multipliers loaded.
func (c *Compiled) SweepHamiltonian(phase int, a *Arc, use func(first, n int)) {
	m, inputs := c.Phases[phase].Hamiltonian, len(c.Signals)+1
	load := func(first int) {
		n := min(tape.Width, len(a.Tau)-first)
		for i, curve := range a.Costates {
			copy(m.In(inputs + i)[:n], curve[first:])
		}
		for i, curve := range a.Paths {
			path, in := c.Phases[phase].Paths[i], m.In(inputs+c.States+i)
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

// Calm treats as affine, from now on, each bounded control in which the
// Hamiltonian of a solution barely curves, as when a tiny penalty has been added
// to a singular problem. Such a control would chatter just as an affine one does.
func (c *Compiled) Calm(t *Trajectory, scales *Scales) {
	const barely = 3e-3 // of the control's effect through the dynamics
	c.Load(t.Params)
	for phase, ph := range c.Phases {
		a, signals, changed := &t.Arcs[phase], len(c.Signals), false
		for i := c.States; i < signals && c.Scheme.Adaptive(); i++ {
			if !ph.Free[i] || ph.Affine[i] || !ph.Ranges[i].Bounded() {
				continue
			}
			var curvature, effect float64
			c.SweepHamiltonian(phase, a, func(first, n int) {
				curvatures := ph.Hamiltonian.Out(signals + i - c.States)[:n]
				curvature = max(curvature, slices.Max(curvatures), -slices.Min(curvatures))
				for j, e := range ph.Leverage {
					for lane := 0; lane < n && int(e.Col) == i; lane++ {
						effect = max(effect, math.Abs(a.Costates[e.Row][first+lane]*ph.Hamiltonian.Out(2*signals - c.States + j)[lane]))
					}
				}
			})
			if curvature*scales.Signals[i] < barely*effect {
				ph.Affine[i], changed = true, true
			}
		}
		if changed {
			c.kernels[phase], c.loose[phase] = c.compilePhase(ph.Phase, 1, false), nil
		}
	}
}
