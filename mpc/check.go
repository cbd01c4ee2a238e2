package mpc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

var errFreeInput = errors.New("the weight R + S must be positive definite, so that every input has a cost")

// checker finds the mistakes in linear problems. It allocates only to report one.
type checker struct {
	n, m  int
	block []float64
}

// within says in which element of a list a mistake lies.
func within(list string, i int, err error) error { return fmt.Errorf("%s[%d]: %w", list, i, err) }

// size takes the numbers of states and inputs from a stage.
func (c *checker) size(s *Stage) error {
	if !given(s.A) || !given(s.B) {
		return errors.New("the matrices A and B must be given")
	}
	c.n, _ = s.A.Dims()
	_, c.m = s.B.Dims()
	if c.n == 0 || c.m == 0 {
		return errors.New("the matrices A and B must not be empty")
	}
	return nil
}

func (c *checker) problem(p *Linear) error {
	switch {
	case p == nil || len(p.Stages) == 0:
		return errors.New("the problem has no stages")
	case len(p.Stages) > max(p.Steps, 1):
		return fmt.Errorf("there are %d stages, but only %d steps", len(p.Stages), p.Steps)
	}
	if err := c.size(&p.Stages[0]); err != nil {
		return within("Stages", 0, err)
	}
	if err := checkHorizon(p.Steps, c.n+c.m); err != nil {
		return err
	}
	for k := range p.Stages {
		if err := c.stage(&p.Stages[k]); err != nil {
			return within("Stages", k, err)
		}
	}
	for i := range p.Terminal {
		if p.Terminal[i].onInputs() {
			return within(terminal, i, errors.New("there is no input at the end of the horizon, so U must be nil"))
		}
	}
	return cmp.Or(c.weight("P", p.P, c.n), c.limits(terminal, p.Terminal))
}

func (c *checker) stage(s *Stage) error {
	n, m := c.n, c.m
	if !given(s.A) || !given(s.B) {
		return c.size(s)
	}
	if err := cmp.Or(
		checkMatrix("A", s.A, n, n), checkMatrix("B", s.B, n, m), checkMatrix("M", s.M, n, m), checkVector("Drift", s.Drift, n),
		c.weight("Q", s.Q, n), c.weight("R", s.R, m), c.weight("S", s.S, m),
		s.Inputs.check("Inputs", m), s.Rates.check("Rates", m), s.States.check("States", n), c.limits(limits, s.Limits),
	); err != nil {
		return err
	}
	if !c.positive(m, 0, func(i, j int) float64 { return entry(s.R, i, j) + entry(s.S, i, j) }) {
		return errFreeInput
	}
	if given(s.M) && !c.positive(n+m, semidefinite, func(i, j int) float64 { return s.weight(n, i, j) }) {
		return errors.New("the cost is not convex: M is too large for Q and R")
	}
	return nil
}

// semidefinite is how far a weight may fall short of that, relative to its diagonal.
const semidefinite = 1e-9

// positive reports whether a symmetric matrix is positive definite, once its
// diagonal is raised by the given share.
func (c *checker) positive(n int, share float64, at func(i, j int) float64) bool {
	c.block = zeroed(c.block, n*n)
	for i := range n {
		for j := i; j < n; j++ {
			c.block[i*n+j] = at(i, j)
		}
		c.block[i*n+i] *= 1 + share
		if share > 0 && c.block[i*n+i] == 0 {
			c.block[i*n+i] = 1e-100
		}
	}
	return dense.Cholesky(dense.Mat{Data: c.block, Stride: n}, n, n)
}

func (c *checker) weight(name string, a mat.Matrix, n int) error {
	if err := checkMatrix(name, a, n, n); err != nil || !given(a) {
		return err
	}
	for i := range n {
		for j := range i {
			if math.Abs(a.At(i, j)-a.At(j, i)) > semidefinite*math.Sqrt(math.Abs(a.At(i, i)*a.At(j, j))) {
				return fmt.Errorf("%s must be symmetric, but has %g at (%d, %d) and %g at (%d, %d)", name, a.At(i, j), i, j, a.At(j, i), j, i)
			}
		}
	}
	if !c.positive(n, semidefinite, a.At) {
		return fmt.Errorf("%s must be positive semidefinite", name)
	}
	return nil
}

func (c *checker) limits(name string, limits []Limit) error {
	for i := range limits {
		l := &limits[i]
		err := cmp.Or(checkVector("X", l.X, c.n), checkVector("U", l.U, c.m), checkRange(l.Lower, l.Upper))
		switch {
		case err != nil:
		case !l.onInputs() && !slices.ContainsFunc(l.X, nonzero):
			err = errors.New("the coefficients X and U are all zero")
		case !(min(l.Penalty, l.SquarePenalty) >= 0 && finite(l.Penalty+l.SquarePenalty)):
			err = fmt.Errorf("the penalties are %g and %g, but must be finite and not negative", l.Penalty, l.SquarePenalty)
		}
		if err != nil {
			return within(name, i, err)
		}
	}
	return nil
}

func (b *Bounds) check(name string, n int) error {
	for _, side := range [][]float64{b.Lower, b.Upper} {
		if side != nil && len(side) != n {
			return fmt.Errorf("%s has %d bounds on a side, but needs %d", name, len(side), n)
		}
	}
	for i := range n {
		if err := checkRange(b.at(i)); err != nil {
			return within(name, i, err)
		}
	}
	return nil
}

func checkRange(lo, hi float64) error {
	if !(lo <= hi) || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
		return fmt.Errorf("no value lies between the lower bound %g and the upper bound %g", lo, hi)
	}
	return nil
}

// checkMatrix accepts nil.
func checkMatrix(name string, a mat.Matrix, rows, cols int) error {
	if !given(a) {
		return nil
	}
	if r, c := a.Dims(); r != rows || c != cols {
		return fmt.Errorf("%s is %d×%d, but must be %d×%d", name, r, c, rows, cols)
	}
	for i := range rows {
		for j := range cols {
			if !finite(a.At(i, j)) {
				return fmt.Errorf("%s has %g at (%d, %d)", name, a.At(i, j), i, j)
			}
		}
	}
	return nil
}

// checkVector accepts nil.
func checkVector(name string, v []float64, n int) error {
	if v == nil {
		return nil
	}
	return requireVector(name, v, n)
}

func requireVector(name string, v []float64, n int) error {
	if len(v) != n {
		return fmt.Errorf("%s has the length %d, but needs %d", name, len(v), n)
	}
	for i, x := range v {
		if !finite(x) {
			return fmt.Errorf("%s[%d] is %g", name, i, x)
		}
	}
	return nil
}
