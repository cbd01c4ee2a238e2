package mpc

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/mpc/internal/riccati"
)

// Sample returns the A and B of x⁺ = A x + B u for the continuous system
// dx/dt = a x + b u, with each input held for the time h. They are exact.
func Sample(a, b mat.Matrix, h float64) (sampledA, sampledB *mat.Dense, err error) {
	var c checker
	if err := c.size(&Stage{A: a, B: b}); err != nil {
		return nil, nil, err
	}
	n, w := c.n, c.n+c.m
	if err := cmp.Or(checkMatrix("A", a, n, n), checkMatrix("B", b, n, c.m)); err != nil {
		return nil, nil, err
	}
	if !(h > 0 && finite(h)) {
		return nil, nil, fmt.Errorf("the sample time is %g; it must be positive", h)
	}
	// The exponential of h [a b; 0 0] is [A B; 0 I] (Van Loan, 1978). It is accurate
	// only if b is no larger than a, so each input is scaled for it.
	joined, units := mat.NewDense(w, w, nil), make([]float64, c.m)
	joined.Slice(0, n, 0, n).(*mat.Dense).Scale(h, a)
	for j := range units {
		column := mat.NewVecDense(n, mat.Col(nil, j, b))
		units[j] = cmp.Or(column.Norm(1), 1)
		joined.Slice(0, n, n+j, n+j+1).(*mat.Dense).Scale(1/units[j], column)
	}
	var e mat.Dense
	if mat.Norm(joined, 1) < 1e100 {
		e.Exp(joined)
	}
	if e.IsEmpty() || !finite(e.Norm(1)) {
		return nil, nil, fmt.Errorf("the system overflows within the sample time %g", h)
	}
	sampledB = riccati.Product(e.Slice(0, n, n, w), mat.NewDiagDense(c.m, units))
	sampledB.Scale(h, sampledB)
	return mat.DenseCopyOf(e.Slice(0, n, 0, n)), sampledB, nil
}

// LQR returns the weight P and the gain K of the linear-quadratic regulator, for a
// stage that is repeated for ever: u = K x is the best input that stabilises it, and
// costs ½ xᵀP x from x. It heeds A, B, Q, R and M alone. The error says so if there
// is no such input.
func LQR(s Stage) (weight, gain *mat.Dense, err error) {
	system, err := s.system()
	if err != nil {
		return nil, nil, err
	}
	return system.Steady()
}

// system checks and copies what a regulator heeds.
func (s *Stage) system() (riccati.System, error) {
	var c checker
	err := c.size(s)
	if err == nil {
		err = c.stage(&Stage{A: s.A, B: s.B, Q: s.Q, R: s.R, M: s.M})
	}
	if errors.Is(err, errFreeInput) {
		err = errors.New("the weight R must be positive definite, so that every input has a cost")
	}
	if err != nil {
		return riccati.System{}, err
	}
	n, m := c.n, c.m
	return riccati.System{A: denseOf(s.A, n, n), B: denseOf(s.B, n, m), Q: denseOf(s.Q, n, n), R: denseOf(s.R, m, m), M: denseOf(s.M, n, m)}, nil
}

func denseOf(a mat.Matrix, rows, cols int) *mat.Dense {
	if !given(a) {
		return mat.NewDense(rows, cols, nil)
	}
	return mat.DenseCopyOf(a)
}

// terminalWeight returns P, or its default.
func (p *Linear) terminalWeight() (mat.Matrix, error) {
	if given(p.P) {
		return p.P, nil
	}
	weight, _, err := LQR(*p.stage(p.Steps))
	if err != nil {
		return nil, fmt.Errorf("the weight P is nil, and there is no LQR to take it from: %w", err)
	}
	return weight, nil
}

// FiniteLQR returns the weights P and the gains K for a finite horizon: u = K[k] x
// is the best input at step k, and the rest of the horizon then costs ½ xᵀP[k] x. P
// has a further element for the end. Of the stages it heeds A, B, Q, R and M alone.
func FiniteLQR(p *Linear) (weights, gains []*mat.Dense, err error) {
	var c checker
	if err := c.problem(p); err != nil {
		return nil, nil, err
	}
	last, err := p.terminalWeight()
	if err != nil {
		return nil, nil, err
	}
	n, m, w := c.n, c.m, c.n+c.m
	sweep, ab := riccati.NewSweep(p.Steps, n, m), dense.Mat{Data: make([]float64, n*w), Stride: w}
	for k := range p.Steps + 1 {
		s := &Stage{Q: last}
		if k < p.Steps {
			s = p.stage(k)
			s.dynamics(ab)
			sweep.SetDynamics(k, ab)
		}
		for i := range w {
			for j := range i + 1 {
				sweep.Hessians[sweep.Place(k, i, j)] = s.weight(n, i, j)
			}
		}
	}
	failed := sweep.Factor(p.Steps)
	weights, gains = make([]*mat.Dense, p.Steps+1), make([]*mat.Dense, p.Steps)
	for k := p.Steps; k >= 0; k-- {
		weights[k] = mat.NewDense(n, n, nil)
		for i := range n {
			weights[k].SetRow(i, sweep.Weight(k).Row(i, n))
		}
		if k == failed || !finite(weights[k].Norm(1)) {
			return nil, nil, fmt.Errorf("at step %d, R + BᵀPB is singular or overflows", k)
		}
		if k < p.Steps {
			gains[k] = mat.NewDense(m, n, nil)
			sweep.Gain(dense.Mat{Data: gains[k].RawMatrix().Data, Stride: n}, k)
		}
	}
	return weights, gains, nil
}

// dynamics sets the leading columns of dst to [A B].
func (s *Stage) dynamics(dst dense.Mat) {
	n, m := s.B.Dims()
	for i := range n {
		row := dst.Row(i, n+m)
		for j := range n {
			row[j] = s.A.At(i, j)
		}
		for j := range m {
			row[n+j] = s.B.At(i, j)
		}
	}
}
