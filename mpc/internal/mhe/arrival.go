package mhe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// arrival is a Kalman filter in square-root form: the covariance is S Sᵀ, so it cannot lose its
// sign however exact the sensors are.
type arrival struct {
	mean []float64
	root dense.Mat // S
	// wide is scratch for [A S, drift], and the others for a vector each.
	wide         dense.Mat
	spread, gain []float64
}

func newArrival(mean, deviations []float64) arrival {
	d := len(mean)
	a := arrival{
		mean: slices.Clone(mean), spread: make([]float64, d), gain: make([]float64, d),
		root: dense.Mat{Data: make([]float64, d*d), Stride: d}, wide: dense.Mat{Data: make([]float64, 2*d*d), Stride: 2 * d},
	}
	for i, deviation := range deviations {
		a.root.Data[i*d+i] = deviation
	}
	return a
}

// measure is Potter's update, for a measurement that exceeds its prediction at a point by a
// residual, and has the given slopes there. It passes over one that is not known.
func (a *arrival) measure(residual float64, slopes, at []float64, sigma float64) {
	innovation := residual - dense.Dot(slopes, floats.SubTo(a.gain, a.mean, at))
	if math.IsNaN(0 * innovation) {
		return
	}
	clear(a.spread)
	dense.GemvT(a.spread, 1, a.root, slopes)
	variance := dense.Dot(a.spread, a.spread) + sigma*sigma
	clear(a.gain)
	dense.Gemv(a.gain, 1/variance, a.root, a.spread)
	dense.Axpy(a.mean, innovation, a.gain)
	for i, gain := range a.gain {
		dense.Axpy(a.root.Row(i, len(a.mean)), -gain/(1+sigma/math.Sqrt(variance)), a.spread)
	}
}

// propagate takes the filter over a sample that leads from a point to next, with the given
// slopes. If those have no values, the mean goes to the fallback.
func (a *arrival) propagate(next, slopes, from, fallback, drift []float64) {
	d, step := len(a.mean), dense.Mat{Data: slopes, Stride: len(a.mean)}
	if math.IsNaN(0*dense.Dot(next, next) + 0*dense.Dot(slopes, slopes)) {
		copy(a.mean, fallback)
		return
	}
	floats.SubTo(a.gain, a.mean, from)
	copy(a.mean, next)
	dense.Gemv(a.mean, 1, step, a.gain)
	clear(a.wide.Data)
	dense.Gemm(d, d, d, a.wide, 1, step, a.root)
	for i, deviation := range drift {
		a.wide.Data[i*2*d+d+i] = deviation
	}
	// The new S is the triangle of that matrix's LQ factors, by modified Gram-Schmidt.
	clear(a.root.Data)
	for j := range d {
		pivot := a.wide.Row(j, 2*d)
		length := floats.Norm(pivot, 2)
		a.root.Data[j*d+j] = length
		for i := j + 1; i < d && length > 0; i++ {
			row := a.wide.Row(i, 2*d)
			a.root.Data[i*d+j] = dense.Dot(row, pivot) / length
			dense.Axpy(row, -a.root.Data[i*d+j]/length, pivot)
		}
	}
}
