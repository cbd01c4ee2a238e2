package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
)

// basis is the polynomials through the samples of an interval, on [0, 1].
type basis struct {
	nodes []float64
	// weights integrate such a polynomial, from its samples.
	weights []float64
	// derivative and toBernstein take its samples to those of its slope, and to
	// Bernstein's coefficients.
	derivative, toBernstein dense.Mat
	// batches holds, for an interval that is not cut, the matrix that takes the
	// samples to each batch of points. It is by the number of steps.
	batches map[int][]float64
}

// bases remembers those that have been met, since most intervals share one.
type bases struct{ known []*basis }

// of returns the basis for samples at the given times.
func (b *bases) of(times []float64) *basis {
	const mostKnown = 64
	start, width := times[0], times[len(times)-1]-times[0]
	slack := 1e-12*width + 4*epsilon // the times are rounded as shares of the phase
	for _, known := range b.known {
		if slices.EqualFunc(known.nodes, times, func(c, time float64) bool { return math.Abs(start+c*width-time) <= slack }) {
			return known
		}
	}
	nodes := make([]float64, len(times))
	for i, time := range times {
		nodes[i] = (time - start) / width
	}
	made := newBasis(nodes)
	if len(b.known) < mostKnown && width > 1e-4 { // a narrower one has too few digits to stand for others
		b.known = append(b.known, made)
	}
	return made
}

func newBasis(nodes []float64) *basis {
	n := len(nodes)
	b := &basis{nodes: nodes, weights: make([]float64, n), derivative: dense.Mat{Data: make([]float64, n*n), Stride: n}, batches: map[int][]float64{}}
	values, leading := mat.NewDense(n, n, nil), slices.Repeat([]float64{1}, n)
	for i, c := range nodes {
		binomial := 1.0
		for j, other := range nodes {
			values.Set(i, j, binomial*math.Pow(c, float64(j))*math.Pow(1-c, float64(n-1-j)))
			binomial *= float64(n-1-j) / float64(j+1)
			if j != i {
				leading[i] /= c - other
			}
		}
	}
	for i, c := range nodes {
		row := b.derivative.Row(i, n)
		for j, other := range nodes {
			if j != i {
				row[j] = leading[j] / leading[i] / (c - other)
				row[i] -= row[j]
			}
		}
	}
	var inverse mat.Dense
	_ = inverse.Inverse(values) // the nodes are distinct, and at worst the bounds are poor
	b.toBernstein = dense.Mat{Data: inverse.RawMatrix().Data, Stride: n}
	for i := range n { // each of Bernstein's polynomials has the integral 1/n
		floats.AddScaled(b.weights, 1/float64(n), b.toBernstein.Row(i, n))
	}
	for i, w := range b.weights {
		if math.Abs(w) < 1e-9 { // as that of Radau's first sample, which must carry no multiplier
			b.weights[i] = 0
		}
	}
	return b
}

// bernstein sets dst to the coefficients of the polynomial through the samples.
func (b *basis) bernstein(dst, samples []float64) {
	for i := range dst {
		var sum float64
		for j, w := range b.toBernstein.Row(i, len(samples)) {
			sum += w * (samples[j] - samples[0])
		}
		dst[i] = samples[0] + sum
	}
}

// appendBatches appends, for each batch of points, the matrix with a row of lanes
// for each sample that takes the samples to the values there.
func (b *basis) appendBatches(dst []float64, points []point) []float64 {
	weights := make([]float64, len(b.nodes))
	for batch := range slices.Chunk(points, batchPoints) {
		at := len(dst)
		dst = append(dst, make([]float64, len(b.nodes)*tape.Width)...)
		for lane, pt := range batch {
			poly.Lagrange(weights, b.nodes, pt.at)
			for s, w := range weights {
				dst[at+s*tape.Width+lane] = w
			}
		}
	}
	return dst
}
