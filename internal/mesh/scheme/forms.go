package scheme

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

// Bernstein relates N of Bernstein's coefficients to values at the points.
type Bernstein struct {
	N int
	// Fit is by least squares, and so undoes Values.
	Values, Fit mat.Dense
}

func (b *Bernstein) init(n int, points, weights []float64) {
	b.N = n
	b.Values.ReuseAs(len(points), n)
	b.Values.Apply(func(j, r int, _ float64) float64 {
		return float64(combin.Binomial(n-1, r)) * math.Pow(points[j], float64(r)) * math.Pow(1-points[j], float64(n-1-r))
	}, &b.Values)
	var weighted, gram mat.Dense
	weighted.Mul(b.Values.T(), mat.NewDiagDense(len(weights), weights))
	gram.Mul(&weighted, &b.Values)
	if err := b.Fit.Solve(&gram, &weighted); err != nil {
		panic(err) // the points are distinct
	}
}

// bends returns the quadratic form, in the values at the points, that sums the
// squares of Legendre's coefficients from degree two on. It is nil if there are none.
func bends(points []float64) (form [][]float64) {
	if len(points) < 3 {
		return nil
	}
	moments := Moments(points)
	for j := range points {
		row := make([]float64, len(points))
		for _, moment := range moments[2:] {
			floats.AddScaled(row, moment[j], moment)
		}
		form = append(form, row)
	}
	return form
}

// The kinds of Bernstein form: of a control's full degree, and of one less. A limit on
// affine controls alone has their lowered degree, or its multiplier would not be unique.
const (
	Full = iota
	Lowered
	BernsteinKinds
)
