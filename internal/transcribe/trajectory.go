package transcribe

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
)

// Trajectory is a continuous solution or guess, in the model's units, for the
// problem in its minimising form. All multipliers have the sign of nlp's y.
type Trajectory struct {
	Params []float64
	Arcs   []Arc
	// Objective is the program's. Gap is how much of it may be due to the
	// barrier and to rows that are not met exactly.
	Objective, Gap float64
	// Conditions holds a multiplier for each condition, and is nil for a guess.
	Conditions []float64
}

// Arc is one phase of a Trajectory. Each curve has a value at each of Tau, and
// is the polynomial through the values from Offsets[k] to Offsets[k+1]-1 in
// interval k. A guess has Signals alone.
type Arc struct {
	Mesh    Mesh
	Tau     []float64
	Offsets []int

	Signals, Costates [][]float64
	// Paths and Bounds hold the multipliers of the path constraints and of the
	// signals' ranges, per unit of tau. A signal with no bounds has nil.
	Paths, Bounds [][]float64
	// Smoothing holds for each signal the multiplier of the row that lowers its
	// degree, or nil.
	Smoothing [][]float64
	// Costs holds the integral of the cost over each interval, by the scheme.
	Costs []float64
}

// newArc returns an arc with the samples of a mesh, and no curves.
func (s *Scheme) newArc(mesh Mesh) Arc {
	a := Arc{Mesh: mesh, Offsets: make([]int, len(mesh.Breaks))}
	for k, degree := range mesh.Degrees {
		a.Offsets[k+1] = a.Offsets[k] + len(s.Rule(degree).Samples)
	}
	a.Tau = make([]float64, 0, a.Offsets[len(mesh.Degrees)])
	for k, degree := range mesh.Degrees {
		for _, c := range s.Rule(degree).Samples {
			a.Tau = append(a.Tau, mesh.At(k, c))
		}
	}
	return a
}

// NewCurves returns n curves of zeros.
func (a *Arc) NewCurves(n int) [][]float64 {
	curves, memory := make([][]float64, n), make([]float64, n*len(a.Tau))
	for i := range curves {
		curves[i] = memory[i*len(a.Tau):][:len(a.Tau):len(a.Tau)]
	}
	return curves
}

// In returns the samples of a curve in interval k.
func (a *Arc) In(curve []float64, k int) []float64 { return curve[a.Offsets[k]:a.Offsets[k+1]] }

// Cursor evaluates the curves of an arc at one time.
type Cursor struct {
	arc     *Arc
	k       int
	weights []float64
}

// Seek moves to the time tau of an arc. At a mesh point it takes the interval
// on the side of the time toward.
func (c *Cursor) Seek(a *Arc, tau, toward float64) {
	breaks := a.Mesh.Breaks
	nudged := tau + 1e-6*(toward-tau)
	if c.arc != a || !(breaks[c.k] <= nudged && nudged <= breaks[c.k+1]) {
		k, _ := slices.BinarySearch(breaks, nudged)
		c.arc, c.k = a, min(max(k-1, 0), len(breaks)-2)
	}
	nodes := a.In(a.Tau, c.k)
	c.weights = slices.Grow(c.weights[:0], len(nodes))[:len(nodes)]
	poly.Lagrange(c.weights, nodes, tau)
}

// Value returns that of a curve, or 0 for nil.
func (c *Cursor) Value(curve []float64) float64 {
	if curve == nil {
		return 0
	}
	return dot(c.weights, curve[c.arc.Offsets[c.k]:])
}

func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

// Sweep runs a probe's machine at every sample of an arc, in batches. After each
// it calls use with the first sample of the batch and their number.
func (c *Compiled) Sweep(m *tape.Machine, phase int, a *Arc, use func(first, n int)) {
	ph, k := c.Phases[phase].Phase, 0
	for first := 0; first < len(a.Tau); first += tape.Width {
		n := min(tape.Width, len(a.Tau)-first)
		for i, curve := range a.Signals {
			copy(m.In(i)[:n], curve[first:])
		}
		for i := c.States; i < len(a.Signals); i++ {
			for lane, u := range m.In(i)[:n] {
				m.In(i)[lane] = ph.Ranges[i].Clip(u)
			}
		}
		times := m.In(len(a.Signals))
		copy(times[:n], a.Tau[first:])
		for lane := 0; lane < n && inset(ph) > 0; lane++ {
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
func (c *Compiled) PointValue(t *Trajectory, i int) float64 {
	point, toward := c.Points[i], 0.0
	if c.Scheme.Explicit() {
		toward = 1
	}
	var at Cursor
	a := &t.Arcs[point.Phase]
	at.Seek(a, point.Tau, toward)
	return at.Value(a.Signals[point.Signal])
}

// RunBoundary runs the probe of the boundary on a trajectory, in lane 0.
func (c *Compiled) RunBoundary(t *Trajectory) {
	c.Load(t.Params)
	for i := range c.Points {
		c.Boundary.In(i)[0] = c.PointValue(t, i)
	}
	c.Boundary.Run(1)
}

// Meshes returns the mesh of each phase.
func (t *Trajectory) Meshes() []Mesh {
	meshes := make([]Mesh, len(t.Arcs))
	for phase := range meshes {
		meshes[phase] = t.Arcs[phase].Mesh
	}
	return meshes
}

// WithOwnControls returns a copy whose signals after the states may be changed.
func (t *Trajectory) WithOwnControls(states int) *Trajectory {
	own := *t
	own.Arcs = slices.Clone(t.Arcs)
	for phase := range own.Arcs {
		a := &own.Arcs[phase]
		a.Signals = slices.Clone(a.Signals)
		for i := states; i < len(a.Signals); i++ {
			a.Signals[i] = slices.Clone(a.Signals[i])
		}
	}
	return &own
}
