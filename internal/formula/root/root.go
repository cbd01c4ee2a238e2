// Package root solves algebraic equations for some of their variables.
package root

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// Func is the sym.Func z(a) that solves g(z, a) = 0. Newton's method finds it from the last
// root, and so stays on one branch. The implicit function theorem gives its derivatives:
//
//	g_z z_a = -g_a,   g_z z_ab = -W_aᵀ g'' W_b,   where W = [z_a; I].
type Func struct {
	name  string
	n, m  int // the unknowns and the arguments
	spans []Span

	// first gives g and then the slopes, and second the curvatures of each residual.
	first, second *tape.Machine
	slopes        []sym.Entry
	curvatures    [][]sym.Entry
	revision      *int // of the tables, which the machines have read as of seen
	seen          int

	args, z, last, trial, step, column, scratch []float64
	solved                                      bool      // z is the root at args
	system                                      dense.Mat // [g_z g_a] and, once factored, z_a
	swaps                                       []int32
}

// Span is where to look for an unknown. Guess may be NaN.
type Span struct{ Lo, Guess, Hi float64 }

// New returns the unknowns at which the residuals vanish, as a function of all their other variables.
// revision must rise whenever a table in them gets new values.
func New(g *sym.Graph, name string, residuals, unknowns, args []sym.ID, spans []Span, revision *int) *Func {
	vars, n, m := slices.Concat(unknowns, args), len(unknowns), len(args)
	vector := func(n int) []float64 { return make([]float64, n) }
	r := &Func{
		name: name, n: n, m: m, spans: spans, slopes: g.Jacobian(residuals, vars), revision: revision, seen: *revision,
		args: vector(m), z: vector(n), trial: vector(n), step: vector(n), column: vector(n), scratch: vector(2 * n),
		last: make([]float64, 0, n), system: dense.Mat{Data: vector(n * (n + m)), Stride: n + m}, swaps: make([]int32, n),
	}
	firsts := slices.Concat(residuals, sym.ValuesOf(r.slopes))
	var seconds []sym.ID
	for _, residual := range residuals {
		entries := g.Hessian(residual, vars)
		r.curvatures = append(r.curvatures, entries)
		seconds = append(seconds, sym.ValuesOf(entries)...)
	}
	r.first, r.second = tape.Compile(g, nil, vars, firsts).NewMachine(nil), tape.Compile(g, nil, vars, seconds).NewMachine(nil)
	return r
}

// Name implements sym.Func.
func (r *Func) Name() string { return r.name }

// Size implements sym.Func.
func (r *Func) Size() (args, results int) { return r.m, r.n }

// Serial implements sym.Func. All evaluators share the last root.
func (r *Func) Serial() bool { return true }

// Evaluator implements sym.Func, up to the second order.
func (r *Func) Evaluator(order int) func(dst, args []float64) {
	return func(dst, args []float64) {
		switch {
		case order > 2 || !r.solve(args):
			for i := range dst {
				dst[i] = math.NaN()
			}
		case order == 0:
			copy(dst, r.z)
		case order == 1:
			for i := range r.n {
				copy(dst[i*r.m:], r.system.From(i, r.n).Data[:r.m])
			}
		default:
			r.curve(dst)
		}
	}
}

// solve tries the last root, the guess, and then some plain values.
func (r *Func) solve(args []float64) bool {
	if r.seen != *r.revision {
		r.first.SetUniforms(nil)
		r.second.SetUniforms(nil)
		r.seen, r.solved = *r.revision, false
	}
	if r.solved && slices.Equal(args, r.args) {
		return true
	}
	copy(r.args, args)
	r.solved = copy(r.z, r.last) > 0 && r.newton()
	for _, plain := range [...]float64{1, 0.1, -1} {
		if r.solved {
			break
		}
		for i, s := range r.spans {
			r.z[i] = s.start(plain)
		}
		r.solved = r.newton()
	}
	if r.solved {
		r.last = append(r.last[:0], r.z...)
	}
	return r.solved
}

// start returns the guess or else a plain value, moved strictly within the bounds.
func (s Span) start(plain float64) float64 {
	switch {
	case !math.IsNaN(s.Guess) && plain == 1:
		return s.Guess
	case s.Lo < plain && plain < s.Hi:
		return plain
	case s.Hi-s.Lo < math.Inf(1):
		return s.Lo + (s.Hi-s.Lo)*(2+plain)/4
	case math.IsInf(s.Hi, 1):
		return s.Lo + max(1, math.Abs(s.Lo))*math.Abs(plain)
	}
	return s.Hi - max(1, math.Abs(s.Hi))*math.Abs(plain)
}

func (r *Func) run(m *tape.Machine, z []float64) {
	for i, x := range z {
		m.In(i)[0] = x
	}
	for j, x := range r.args {
		m.In(r.n + j)[0] = x
	}
	m.Run(1)
}

// correction sets dst to g_z⁻¹ g, for the last residuals and the last factors.
func (r *Func) correction(dst []float64) float64 {
	for i := range dst {
		dst[i] = r.first.Out(i)[0]
	}
	dense.SolveLU(dst, r.system, r.swaps)
	return floats.Norm(dst, 2)
}

// newton damps its steps by the natural test of monotonicity (Deuflhard, 2004), which does not
// depend on the scales of the equations. It ends with the factors at the root.
func (r *Func) newton() bool {
	const mostSteps, shortest, tol, rounding = 100, 1e-10, 1e-15, 1e-9
	r.run(r.first, r.z)
	for range mostSteps {
		clear(r.system.Data)
		for k, e := range r.slopes {
			r.system.Data[int(e.Row)*r.system.Stride+int(e.Col)] = r.first.Out(r.n + k)[0]
		}
		if !dense.LU(r.system, r.n, r.n+r.m, r.swaps, r.scratch) {
			return false
		}
		length, size := r.correction(r.step), r.size()
		if !(length > tol*size) {
			return !math.IsNaN(length)
		}
		for share := 1.0; ; share /= 2 {
			floats.AddScaledTo(r.trial, r.z, -share, r.step)
			r.run(r.first, r.trial)
			if r.correction(r.column) <= (1-share/4)*length {
				break
			}
			if length <= rounding*size || share < shortest {
				return length <= rounding*size
			}
		}
		copy(r.z, r.trial)
	}
	return false
}

// size is that of the root or, where that is zero, of the terms that cancel in it.
func (r *Func) size() float64 {
	size := floats.Norm(r.z, 2)
	for i := range r.n {
		for j, a := range r.args {
			if term := math.Abs(a * r.tangent(i, j)); term < math.Inf(1) {
				size = max(size, term)
			}
		}
	}
	return size
}

// tangent returns an entry of W.
func (r *Func) tangent(variable, arg int) float64 {
	switch {
	case variable < r.n:
		return r.system.Data[variable*r.system.Stride+r.n+arg]
	case variable-r.n == arg:
		return 1
	}
	return 0
}

func (r *Func) curve(dst []float64) {
	r.run(r.second, r.z)
	for a := range r.m {
		for b := a; b < r.m; b++ {
			out := 0
			for i, entries := range r.curvatures {
				r.column[i] = 0
				for _, e := range entries {
					weight := r.tangent(int(e.Row), a) * r.tangent(int(e.Col), b)
					if e.Row != e.Col {
						weight += r.tangent(int(e.Col), a) * r.tangent(int(e.Row), b)
					}
					r.column[i] -= weight * r.second.Out(out)[0]
					out++
				}
			}
			dense.SolveLU(r.column, r.system, r.swaps)
			for i, x := range r.column {
				dst[(i*r.m+a)*r.m+b] = x
			}
		}
	}
}
