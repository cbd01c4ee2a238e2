package scheme

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
)

// Rule is a scheme on the interval [0, 1].
//
// The states are unknowns at the nodes, and the controls at the points, which
// are some of the nodes. Point j gives one equation for each state,
//
//	Weights[j] h F(point j) = Σ Slopes[j][l] x(node l),
//
// where F is the rate for a collocation and the mean slope of the step for an
// explicit scheme. So written, the equation's multiplier is the costate at the
// point (Hager, 2000), and the same weights integrate the cost.
type Rule struct {
	Nodes   []float64
	Points  []int // indices of nodes
	Weights []float64
	Slopes  [][]float64

	// Samples are where a solution holds its curves, and AtPoints which of
	// them are the points. For a collocation they are the nodes.
	Samples  []float64
	AtPoints []int
	// Spread takes values at the points to their polynomial at the samples.
	Spread [][]float64
	// ToCostate takes the multipliers of the points, and then the costates at
	// the two ends, to the costate at the samples. FromCostate takes those back
	// to the multipliers.
	ToCostate, FromCostate [][]float64
	// TopForm takes values at the points to their top coefficient.
	TopForm []float64
	// TopShare takes masses at the points to the multiple of TopForm in them.
	TopShare []float64
	// Bends is the form of the penalty on a control that is not straight.
	Bends      [][]float64
	Bernsteins [BernsteinKinds]Bernstein
}

// Top returns a multiple of the top coefficient of a control, given its samples.
func (r *Rule) Top(samples []float64) (top float64) {
	for j, s := range r.AtPoints {
		top += r.TopForm[j] * samples[s]
	}
	return top
}

func explicitRule(order int) *Rule {
	r := &Rule{
		Nodes: []float64{0, 1}, Points: []int{0}, Weights: []float64{1}, Slopes: [][]float64{{-1, 1}},
		Samples: []float64{0, 1}, AtPoints: []int{0},
	}
	if order > 2 { // the states are Hermite's cubic
		r.Samples = []float64{0, 1. / 3, 2. / 3, 1}
	}
	r.FromCostate = [][]float64{make([]float64, len(r.Samples))}
	r.FromCostate[0][len(r.Samples)-1] = 1
	for _, c := range r.Samples {
		r.Spread, r.ToCostate = append(r.Spread, []float64{1}), append(r.ToCostate, []float64{0, 1 - c, c})
	}
	return r
}

// radauPoints returns the points of Radau IIA: the eigenvalues of the Jacobi
// matrix of Legendre's polynomials, altered so that one of them is 1 (Golub, 1973).
func radauPoints(n int) []float64 {
	diagonal, beside := make([]float64, n), make([]float64, n)
	for k := 1; k < n; k++ {
		beside[k-1] = float64(k) / math.Sqrt(float64(4*k*k-1))
	}
	diagonal[n-1] = float64(n) / float64(2*n-1)
	gonum.Implementation{}.Dsteqr(lapack.EVCompNone, n, diagonal, beside, nil, 1, nil)
	for i, x := range diagonal {
		diagonal[i] = (x + 1) / 2
	}
	diagonal[n-1] = 1
	return diagonal
}

func basis(nodes []float64, x float64) []float64 {
	b := make([]float64, len(nodes))
	poly.Lagrange(b, nodes, x)
	return b
}

// barycentric returns the top coefficient of each of Lagrange's polynomials.
func barycentric(nodes []float64) []float64 {
	weights := slices.Repeat([]float64{1}, len(nodes))
	for i, a := range nodes {
		for j, b := range nodes {
			if i != j {
				weights[i] /= a - b
			}
		}
	}
	return weights
}

// Legendre returns Legendre's polynomial of degree n, moved to [0, 1], at x.
func Legendre(n int, x float64) float64 {
	before, p := 0.0, 1.0
	for k := range n {
		before, p = p, (float64(2*k+1)*(2*x-1)*p-float64(k)*before)/float64(k+1)
	}
	return p
}

// Moments returns the weights that take values at the nodes to the coefficient
// of Legendre's polynomial of each degree, in the polynomial through them.
func Moments(nodes []float64) [][]float64 {
	n := len(nodes)
	x, w := make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(x, w, 0, 1)
	moments := make([][]float64, n)
	for degree := range moments {
		moments[degree] = make([]float64, n)
		for q := range x {
			floats.AddScaled(moments[degree], float64(2*degree+1)*w[q]*Legendre(degree, x[q]), basis(nodes, x[q]))
		}
	}
	return moments
}

// collocationRule returns the rule whose state polynomial obeys the dynamics at
// the points, of which the last is 1. The polynomial needs one node more: 0, or
// if that is a point, the middle of the first gap.
func collocationRule(points []float64) *Rule {
	extra := 0.0
	if points[0] == 0 {
		extra = points[1] / 2
	}
	r := &Rule{Nodes: append(slices.Clone(points), extra), Weights: Moments(points)[0], TopForm: barycentric(points)}
	slices.Sort(r.Nodes)
	floats.Scale(1/floats.Norm(r.TopForm, math.Inf(1)), r.TopForm)
	r.TopShare = floats.DivTo(make([]float64, len(points)), r.TopForm, r.Weights)
	floats.Scale(1/floats.Dot(r.TopShare, r.TopForm), r.TopShare)
	tops := barycentric(r.Nodes)
	for j, c := range points {
		at, row := slices.Index(r.Nodes, c), make([]float64, len(r.Nodes))
		for l, node := range r.Nodes {
			if l != at {
				row[l] = r.Weights[j] * tops[l] / tops[at] / (c - node)
				row[at] -= row[l]
			}
		}
		r.Points, r.Slopes = append(r.Points, at), append(r.Slopes, row)
	}
	r.Samples, r.AtPoints = r.Nodes, r.Points
	for _, c := range r.Samples {
		r.Spread = append(r.Spread, basis(points, c))
	}
	r.mapCostates(points)
	r.Bends = bends(points)
	r.Bernsteins[Full].init(len(points), points, r.Weights)
	r.Bernsteins[Lowered].init(max(len(points)-1, 1), points, r.Weights)
	return r
}

// mapCostates defines the costate as the polynomial, of the state's degree q,
// that has the right values at both ends and the same moments below degree q-1
// as the multipliers. It is continuous and as accurate as the state, and the
// multipliers can be had back from it exactly.
func (r *Rule) mapCostates(points []float64) {
	q, ofPoints, ofSamples := len(points), Moments(points), Moments(r.Samples)
	low := func(moments [][]float64, x float64) []float64 {
		sum := make([]float64, len(moments))
		for degree := range q - 1 {
			floats.AddScaled(sum, Legendre(degree, x), moments[degree])
		}
		return sum
	}
	for _, c := range r.Samples {
		// The two top polynomials, combined to be 1 at one end and 0 at the other.
		atEnd := (Legendre(q, c) + Legendre(q-1, c)) / 2
		atStart := (Legendre(q, c) - Legendre(q-1, c)) / 2 * Legendre(q, 0)
		row := low(ofPoints, c)
		floats.AddScaled(row, -atStart, low(ofPoints, 0))
		floats.AddScaled(row, -atEnd, low(ofPoints, 1))
		r.ToCostate = append(r.ToCostate, append(row, atStart, atEnd))
	}
	for _, c := range points {
		row := low(ofSamples, c)
		if points[0] != 0 { // the multipliers' own polynomial meets the costate at 0
			top := Legendre(q-1, c) / Legendre(q-1, 0)
			floats.AddScaled(row, -top, low(ofSamples, 0))
			row[0] += top
		}
		r.FromCostate = append(r.FromCostate, row)
	}
}
