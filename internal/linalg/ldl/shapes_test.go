package ldl

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A system is a symmetric matrix in triplet form.
type system struct {
	rows, cols []int32
	values     []float64
	weak       []bool
}

func (s *system) order() int { return len(s.weak) }

func (s *system) add(i, j int, value float64) {
	s.rows, s.cols, s.values = append(s.rows, int32(i)), append(s.cols, int32(j)), append(s.values, value)
}

// grow adds count variables with the given diagonal, and returns the first.
func (s *system) grow(count int, diagonal float64, weak bool) int {
	first := s.order()
	for i := range count {
		s.weak = append(s.weak, weak)
		s.add(first+i, first+i, diagonal)
	}
	return first
}

func (s *system) analyze() *Factorization { return s.analyzeWith(Options{Typical: s.values}) }

func (s *system) analyzeWith(opts Options) *Factorization {
	return Analyze(Pattern{s.order(), s.rows, s.cols, s.weak}, opts)
}

func (s *system) times(x []float64) []float64 {
	y := make([]float64, len(x))
	for t, v := range s.values {
		i, j := s.rows[t], s.cols[t]
		y[i] += v * x[j]
		if i != j {
			y[j] += v * x[i]
		}
	}
	return y
}

func (s *system) dense() *mat.SymDense {
	a := mat.NewSymDense(s.order(), nil)
	for t, v := range s.values {
		i, j := int(s.rows[t]), int(s.cols[t])
		a.SetSym(i, j, a.At(i, j)+v)
	}
	return a
}

// residual solves a consistent system with f, and returns ‖b - A x‖ / ‖b‖.
func (s *system) residual(f *Factorization, rng *rand.Rand) float64 {
	return s.refinedResidual(f, rng, 0)
}

// refinedResidual is residual after some steps of iterative refinement.
func (s *system) refinedResidual(f *Factorization, rng *rand.Rand, steps int) float64 {
	x := make([]float64, s.order())
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	b := s.times(x)
	r := slices.Clone(b)
	clear(x)
	for range steps + 1 {
		f.Solve(r)
		floats.Add(x, r)
		floats.SubTo(r, b, s.times(x))
	}
	return floats.Norm(r, 2) / max(floats.Norm(b, 2), math.SmallestNonzeroFloat64)
}

func decades(rng *rand.Rand, low, high float64) float64 {
	return math.Pow(10, low+(high-low)*rng.Float64())
}

// dyadic returns a number in (-1, 1) so short that products and sums are exact.
func dyadic(rng *rand.Rand) float64 { return float64(2*rng.IntN(1024)-1023) / 1024 }

// randomSymmetric has zeros on part of its diagonal, duplicates, entries in both
// triangles, and weak flags that mean nothing.
func randomSymmetric(rng *rand.Rand, n int) *system {
	s, filled := &system{}, rng.Float64()
	for range n {
		if i := s.grow(1, 0, rng.IntN(3) == 0); rng.Float64() < filled {
			s.add(i, i, rng.NormFloat64())
		}
	}
	for range rng.IntN(n * (2 + rng.IntN(8))) {
		s.add(rng.IntN(n), rng.IntN(n), rng.NormFloat64())
	}
	return s
}

// randomKKT has n variables and m ≤ n independent equality rows, and then extra
// rows that combine those. The reduced Hessian is positive definite, but if
// linear is set, m variables have no curvature of their own.
func randomKKT(rng *rand.Rand, n, m, extra int, linear bool) *system {
	s := &system{}
	s.grow(n, 0, false)
	for i := range n {
		if i >= m || !linear {
			s.add(i, i, decades(rng, -1, 1))
		}
	}
	jacobian := make([][]float64, m+extra)
	for r := range jacobian {
		row := make([]float64, n)
		for range 3 {
			if r < m {
				row[rng.IntN(n)] = dyadic(rng)
			} else {
				floats.AddScaled(row, dyadic(rng), jacobian[rng.IntN(m)])
			}
		}
		if r < m {
			row[r] = 4 + dyadic(rng)
		}
		jacobian[r] = row
		i := s.grow(1, 0, true)
		for j, v := range row {
			if v != 0 {
				s.add(i, j, v)
			}
		}
	}
	return s
}

// secondDifferences constrains the curvature of m+2 variables.
func secondDifferences(m int, hessian float64) *system {
	s := &system{}
	s.grow(m+2, hessian, false)
	for j := range m {
		i := s.grow(1, 0, true)
		s.add(i, j, 1)
		s.add(i, j+1, -2)
		s.add(i, j+2, 1)
	}
	return s
}

// stencil calls visit for the pairs of neighbours in a cubic grid.
func stencil(side, dimensions int, visit func(i, j int)) {
	n := int(math.Pow(float64(side), float64(dimensions)))
	for i := range n {
		for step := 1; step < n; step *= side {
			if i/step%side > 0 {
				visit(i, i-step)
			}
		}
	}
}

// laplacian is singular if shift is zero.
func laplacian(side, dimensions int, shift float64) *system {
	s := &system{}
	s.grow(int(math.Pow(float64(side), float64(dimensions))), shift, false)
	stencil(side, dimensions, func(i, j int) {
		s.add(i, j, -1)
		s.values[i]++
		s.values[j]++
	})
	return s
}

// poissonControl has a state, a control and an equation at each point of a square.
func poissonControl(side int) *system {
	s, n := &system{}, side*side
	state, control, row := s.grow(n, 1, false), s.grow(n, 0.01, false), s.grow(n, 0, true)
	for i := range n {
		s.add(row+i, state+i, 4)
		s.add(row+i, control+i, -1)
	}
	stencil(side, 2, func(i, j int) {
		s.add(row+i, state+j, -1)
		s.add(row+j, state+i, -1)
	})
	return s
}

// denseJacobian has n variables and m rows that each use them all.
func denseJacobian(rng *rand.Rand, n, m int, diagonal float64) *system {
	s := &system{}
	s.grow(n, 1, false)
	for range m {
		i := s.grow(1, diagonal, diagonal == 0)
		for j := range n {
			s.add(i, j, rng.NormFloat64())
		}
	}
	return s
}

func denseSymmetric(rng *rand.Rand, n int, diagonal float64) *system {
	s := &system{}
	s.grow(n, diagonal, false)
	for i := range n {
		for j := range i {
			s.add(i, j, rng.NormFloat64())
		}
	}
	return s
}

// collocation is the trapezoidal rule for a linear system with a fixed start.
// Odd states have no curvature, and the controls have barrier terms of all sizes.
func collocation(rng *rand.Rand, steps, states, controls int) *system {
	s, width, h := &system{}, states+controls, 1/float64(steps)
	s.grow((steps+1)*width, 0, false)
	for i := range s.order() {
		if k := i % width; k >= states {
			s.values[i] = h * decades(rng, -4, 10)
		} else if k%2 == 0 {
			s.values[i] = h
		}
	}
	for k := range states {
		s.add(s.grow(1, 0, true), k, 1)
	}
	for step := range steps {
		for k := range states {
			i := s.grow(1, 0, true)
			for j := range 2 * width {
				s.add(i, step*width+j, h*rng.NormFloat64())
			}
			s.add(i, step*width+k, -1)
			s.add(i, (step+1)*width+k, 1)
		}
	}
	return s
}
