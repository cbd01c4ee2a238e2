package flow

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// The implicit step is Radau IIA of three stages, which has order five and damps any stiff
// mode (Hairer and Wanner, 1996, table IV.5.6). Its weights are its last row, and are
// positive, so a convex integrand stays convex. The increments of the stages solve
//
//	Z[i] = h Σ a[i][j] f(x + Z[j], v),
//
// whose matrix is M = I - h a ⊗ f_x. The stages lie in the first three lanes of a machine.
const stages = 3

var (
	root6  = math.Sqrt(6)
	radauC = [stages]float64{(4 - root6) / 10, (4 + root6) / 10, 1}
	radauA = [stages][stages]float64{
		{(88 - 7*root6) / 360, (296 - 169*root6) / 1800, (-2 + 3*root6) / 225},
		{(296 + 169*root6) / 1800, (88 + 7*root6) / 360, (-2 - 3*root6) / 225},
		{(16 - root6) / 36, (16 + root6) / 36, 1. / 9},
	}
	radauB = radauA[stages-1]
)

// implicit is the memory of the implicit steps.
type implicit struct {
	substeps []*substep
	// The sample in hand.
	start, h float64
	count    int

	residual, correction, before, scratch, adjoint []float64
	chain, product                                 dense.Mat
}

// substep is one step, as last taken.
type substep struct {
	z, increments []float64
	// system holds the factors of M, and then the derivatives of the increments in z. They
	// are for the step size and the slopes given, and serve for as long as those stay the same.
	system dense.Mat
	swaps  []int32
	h      float64
	slopes []float64 // by entry, and then by stage
	// tangents holds the derivatives of each stage's node in the node of the sample.
	tangents [stages]dense.Mat
}

func matrix(rows, cols int) dense.Mat {
	return dense.Mat{Data: make([]float64, rows*cols), Stride: cols}
}

func (f *Flow) prepare(start, h float64, count int) {
	size := stages * f.n
	if f.residual == nil {
		f.needSlopes()
		vector := func(n int) []float64 { return make([]float64, n) }
		f.residual, f.correction, f.before, f.scratch, f.adjoint = vector(size), vector(size), vector(size), vector(2*size), vector(f.n)
		f.chain, f.product = matrix(f.w, f.w), matrix(f.w, f.w)
	}
	for len(f.substeps) < count {
		s := &substep{z: make([]float64, f.w), increments: make([]float64, size), slopes: make([]float64, stages*len(f.slopeEntries))}
		s.system, s.swaps = matrix(size, size+f.w), make([]int32, size)
		f.substeps = append(f.substeps, s)
	}
	f.start, f.h, f.count = start, h, count
}

// Step sets next to the states a sample after the node z, by so many implicit steps, and returns
// the integral of the cost. Both are NaN if a step cannot be solved.
func (f *Flow) Step(next, z []float64, start, h float64, substeps int) (cost float64) {
	f.prepare(start, h, substeps)
	copy(next, z[:f.n])
	for k, s := range f.substeps[:substeps] {
		copy(s.z[copy(s.z, next[:f.n]):], z[f.n:])
		if !f.solve(k) {
			for i := range f.n {
				next[i] = math.NaN()
			}
			return math.NaN()
		}
		dense.Axpy(next[:f.n], 1, s.increments[(stages-1)*f.n:])
		cost += f.length() * dense.Dot(radauB[:], f.values.Out(f.n)[:])
	}
	return cost
}

func (f *Flow) length() float64 { return f.h / float64(f.count) }

// load gives a machine the stages of substep k.
func (f *Flow) load(m *tape.Machine, k int) {
	s := f.substeps[k]
	for j := range stages {
		for i, x := range s.z {
			m.In(i)[j] = x
		}
		for i, increment := range s.increments[j*f.n:][:f.n] {
			m.In(i)[j] += increment
		}
		m.In(f.w)[j] = timeOf(f.start, f.h, (float64(k)+radauC[j])/float64(f.count))
	}
}

// correct sets the Newton correction of substep k, with the factors as they are. It returns
// its size, relative to the state and its increments.
func (f *Flow) correct(k int) (size float64) {
	s := f.substeps[k]
	f.load(f.values, k)
	f.values.Run(stages)
	for i := range f.n {
		rates := f.values.Out(i)
		for j, a := range radauA {
			f.residual[j*f.n+i] = f.length()*(a[0]*rates[0]+a[1]*rates[1]+a[2]*rates[2]) - s.increments[j*f.n+i]
		}
	}
	dense.SolveLU(f.residual, s.system, s.swaps)
	for at, d := range f.residual {
		if d != 0 {
			size = max(size, math.Abs(d)/(math.Abs(s.z[at%f.n])+math.Abs(s.increments[at])+math.Abs(d)+f.floors[at%f.n]))
		}
	}
	return size
}

// solve is Newton's method. It keeps old factors for as long as they converge fast, and damps a
// step that leads where the rates have no value, or that makes the next one longer.
func (f *Flow) solve(k int) bool {
	const mostSteps, tol, rounding, fast, shortest = 60, 1e-15, 1e-11, 0.05, 1e-4
	s := f.substeps[k]
	clear(s.increments)
	exact := s.h != f.length()
	if exact && !f.factor(k) {
		return false
	}
	size := f.correct(k)
	for range mostSteps {
		if size <= tol {
			return true
		}
		copy(f.before, s.increments)
		copy(f.correction, f.residual)
		length, next := f.norm(f.correction), math.NaN()
		for share := 1.0; share >= shortest; share /= 2 {
			dense.Axpy(s.increments, share, f.correction)
			next = f.correct(k)
			if f.norm(f.residual) < length {
				break
			}
			copy(s.increments, f.before)
			next = math.NaN()
			if !exact || size <= rounding {
				break
			}
		}
		switch {
		case f.norm(f.residual) <= fast*length && !math.IsNaN(next):
			size, exact = next, false
		case size <= rounding:
			return !math.IsNaN(f.correct(k))
		case exact && math.IsNaN(next), !f.factor(k):
			return false
		default:
			size, exact = f.correct(k), true
		}
	}
	return false
}

// norm measures increments against the sizes of the states.
func (f *Flow) norm(increments []float64) (square float64) {
	for at, d := range increments {
		d /= f.floors[at%f.n]
		square += d * d
	}
	return math.Sqrt(square)
}

// factor brings the system of substep k up to date with its stages.
func (f *Flow) factor(k int) bool {
	s, size, h := f.substeps[k], stages*f.n, f.length()
	f.load(f.slopes, k)
	f.slopes.Run(stages)
	same := s.h == h
	for at, e := range f.slopeEntries {
		kept, now := s.slopes[at*stages:][:stages], f.slopes.Out(at)[:stages]
		same = same && (int(e.Row) == f.n || slices.Equal(kept, now))
		copy(kept, now)
	}
	if same {
		return true
	}
	clear(s.system.Data)
	for at, e := range f.slopeEntries {
		row, col := int(e.Row), int(e.Col)
		for i := 0; i < stages && row < f.n; i++ {
			to := s.system.Row(i*f.n+row, size+f.w)
			for j, slope := range s.slopes[at*stages:][:stages] {
				to[size+col] -= h * radauA[i][j] * slope
				if col < f.n {
					to[j*f.n+col] -= h * radauA[i][j] * slope
				}
			}
		}
	}
	for i := range size {
		s.system.Data[i*s.system.Stride+i]++
	}
	s.h = 0
	if dense.LU(s.system, size, size+f.w, s.swaps, f.scratch) && !math.IsNaN(dense.Dot(s.system.Data, s.system.Data)) {
		s.h = h
	}
	return s.h == h
}

// Jacobian sets dst, by rows, to the derivatives in z of the states and then the cost that the last
// Step gave. It reports whether there are any.
func (f *Flow) Jacobian(dst []float64) bool {
	n, w, cost := f.n, f.w, dst[f.n*f.w:][:f.w]
	clear(cost)
	clear(f.chain.Data)
	for i := range w {
		f.chain.Data[i*w+i] = 1
	}
	for k, s := range f.substeps[:f.count] {
		if !f.factor(k) {
			return false
		}
		for j := range stages {
			if s.tangents[j].Data == nil {
				s.tangents[j] = matrix(w, w)
			}
			copy(s.tangents[j].Data, f.chain.Data)
			dense.Gemm(n, w, w, s.tangents[j], 1, s.system.From(j*n, stages*n), f.chain)
		}
		for at, e := range f.slopeEntries {
			for j := 0; j < stages && int(e.Row) == n; j++ {
				dense.Axpy(cost, f.length()*radauB[j]*s.slopes[at*stages+j], s.tangents[j].Row(int(e.Col), w))
			}
		}
		copy(f.chain.Data, s.tangents[stages-1].Data)
	}
	copy(dst, f.chain.Data[:n*w])
	return true
}

// Hessian sets the upper triangle of dst to the second derivatives of y·states + sigma cost. It
// follows Jacobian, and goes back through the substeps with their adjoints.
func (f *Flow) Hessian(dst dense.Mat, y []float64, sigma float64) {
	f.needCurvatures()
	clear(dst.Data)
	copy(f.adjoint, y)
	for k, s := range slices.Backward(f.substeps[:f.count]) {
		f.weigh(s, sigma)
		f.load(f.curvatures, k)
		f.curvatures.Run(stages)
		for j, tangents := range s.tangents {
			clear(f.product.Data)
			for at, e := range f.curvatureEntries {
				value := f.curvatures.Out(at)[j]
				dense.Axpy(f.product.Row(int(e.Row), f.w), value, tangents.Row(int(e.Col), f.w))
				if e.Row != e.Col {
					dense.Axpy(f.product.Row(int(e.Col), f.w), value, tangents.Row(int(e.Row), f.w))
				}
			}
			dense.GemmTUpper(f.w, f.w, f.w, dst, 1, tangents, f.product)
		}
	}
}

// weigh gives the curvatures the weight of each row at each stage, and takes the adjoint back
// to the start of the substep.
func (f *Flow) weigh(s *substep, sigma float64) {
	n, h, mu := f.n, f.length(), f.residual
	weight := func(row int) *tape.Lanes { return f.curvatures.In(f.w + 1 + row) }
	clear(mu)
	copy(mu[(stages-1)*n:], f.adjoint)
	for j, b := range radauB {
		weight(n)[j] = sigma * h * b
	}
	for at, e := range f.slopeEntries {
		for j := 0; j < stages && int(e.Row) == n && int(e.Col) < n; j++ {
			mu[j*n+int(e.Col)] += weight(n)[j] * s.slopes[at*stages+j]
		}
	}
	dense.SolveLUT(mu, s.system, s.swaps)
	for i := range n {
		for j := range stages {
			weight(i)[j] = h * (radauA[0][j]*mu[i] + radauA[1][j]*mu[n+i] + radauA[2][j]*mu[2*n+i])
		}
	}
	for at, e := range f.slopeEntries {
		if int(e.Col) < n {
			f.adjoint[e.Col] += dense.Dot(s.slopes[at*stages:][:stages], weight(int(e.Row))[:])
		}
	}
}
