// Package trajectory holds functions of time on a mesh, as solutions and guesses are.
package trajectory

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
)

// Trajectory is a continuous solution or guess, in the model's units, for the
// problem in its minimising form. All multipliers have the sign of nlp's y.
type Trajectory struct {
	Params []float64
	Arcs   []Arc
	// Widths holds that of the rounding of each kink, or is nil.
	Widths []float64
	// Modes holds, for each kink that was exact, its mode in each interval of its phase. It is nil if none was.
	Modes [][]Mode
	// Objective is the program's. Gap is how much of it may be due to the
	// barrier and to rows that are not met exactly.
	Objective, Gap float64
	// Conditions holds a multiplier for each condition, and is nil for a guess.
	Conditions []float64
}

// Mode says which piece of a kink holds.
type Mode int8

// The modes.
const (
	Below Mode = iota
	Above
	// Sliding mixes the two so as to stay on the surface, in Filippov's sense.
	Sliding
)

// Arc is one phase of a Trajectory. Each curve has a value at each of Tau, and
// is the polynomial through the values from Offsets[k] to Offsets[k+1]-1 in
// interval k. A guess has Signals alone.
type Arc struct {
	Mesh    scheme.Mesh
	Tau     []float64
	Offsets []int

	Signals, Costates [][]float64
	// Paths and Bounds hold the multipliers of the path constraints and of the
	// signals' ranges, per unit of tau. A signal with no bounds has nil.
	Paths, Bounds [][]float64
	// Smoothing holds for each signal the multiplier of the row that lowers its
	// degree, or nil.
	Smoothing [][]float64
	// Affine marks the controls that the program took to enter linearly.
	Affine []bool
	// Costs holds the integral of the cost over each interval, by the scheme.
	Costs []float64
}

// NewArc returns an arc with the samples of a mesh, and no curves.
func NewArc(s *scheme.Scheme, mesh scheme.Mesh) Arc {
	a := Arc{Mesh: mesh, Offsets: make([]int, len(mesh.Breaks))}
	for k, degree := range mesh.Degrees {
		a.Offsets[k+1] = a.Offsets[k] + len(s.Rule(degree).Samples)
	}
	a.Tau = make([]float64, a.Offsets[len(mesh.Degrees)])
	for k, degree := range mesh.Degrees {
		times := a.In(a.Tau, k)
		for i, c := range s.Rule(degree).Samples {
			times[i] = mesh.At(k, c)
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
	arc   *Arc
	k     int
	first int // sample of interval k
	basis poly.Basis
}

// Seek moves to the time tau of an arc. At a mesh point it takes the interval
// on the side of the time toward.
func (c *Cursor) Seek(a *Arc, tau, toward float64) {
	breaks := a.Mesh.Breaks
	nudged := tau + 1e-6*(toward-tau)
	if c.arc != a || !(breaks[c.k] <= nudged && nudged <= breaks[c.k+1]) {
		k, _ := slices.BinarySearch(breaks, nudged)
		c.arc, c.k = a, min(max(k-1, 0), len(breaks)-2)
		c.first = a.Offsets[c.k]
		c.basis.Reset(a.In(a.Tau, c.k))
	}
	c.basis.Move(tau)
}

// Interval returns the one that the cursor is in.
func (c *Cursor) Interval() int { return c.k }

// Value returns that of a curve, or 0 for nil.
func (c *Cursor) Value(curve []float64) float64 {
	if curve == nil {
		return 0
	}
	return poly.Dot(c.basis.Values, curve[c.first:])
}

// Meshes returns the mesh of each phase.
func (t *Trajectory) Meshes() []scheme.Mesh {
	meshes := make([]scheme.Mesh, len(t.Arcs))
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

// Size returns the largest magnitude of a signal.
func (t *Trajectory) Size(signal int) float64 {
	lo, hi := t.Range(signal)
	return max(-lo, hi)
}

// Range returns the least and the largest finite value of a signal.
func (t *Trajectory) Range(signal int) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for i := range t.Arcs {
		curve := t.Arcs[i].Signals[signal]
		least, most := vector.Extremes(curve)
		if finite.Not(most - least) {
			least, most = vector.Extremes(slices.DeleteFunc(slices.Clone(curve), finite.Not))
		}
		lo, hi = min(lo, least), max(hi, most)
	}
	if lo > hi {
		return 0, 0
	}
	return lo, hi
}

// MeshesLike returns the mesh of each phase, with the free points of the meshes that it was solved on.
func (t *Trajectory) MeshesLike(solvedOn []scheme.Mesh) []scheme.Mesh {
	meshes := t.Meshes()
	for phase := range meshes {
		meshes[phase].Free, meshes[phase].Held, meshes[phase].Rests = solvedOn[phase].Free, solvedOn[phase].Held, solvedOn[phase].Rests
	}
	return meshes
}

// WithoutMultipliers returns a trajectory that shares the signals alone.
func (t *Trajectory) WithoutMultipliers() *Trajectory {
	bare := &Trajectory{Params: t.Params, Widths: t.Widths, Objective: t.Objective}
	for _, a := range t.Arcs {
		bare.Arcs = append(bare.Arcs, Arc{Mesh: a.Mesh, Tau: a.Tau, Offsets: a.Offsets, Signals: a.Signals})
	}
	return bare
}

// Resampled returns the signals of an arc on another mesh.
func (a *Arc) Resampled(s *scheme.Scheme, mesh scheme.Mesh) Arc {
	out := NewArc(s, mesh)
	out.Signals = out.NewCurves(len(a.Signals))
	var cursor Cursor
	for k := range mesh.Degrees {
		for sample := out.Offsets[k]; sample < out.Offsets[k+1]; sample++ {
			cursor.Seek(a, out.Tau[sample], mesh.At(k, 0.5))
			for i, curve := range a.Signals {
				out.Signals[i][sample] = cursor.Value(curve)
			}
		}
	}
	return out
}
