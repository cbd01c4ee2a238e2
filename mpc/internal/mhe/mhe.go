// Package mhe estimates a state from a moving window of measurements (Rao, Rawlings and Mayne, 2003):
//
//	minimize ½ |v|² + ½ Σ |w[k]|² + ½ Σ |(y[k] - h(ξ[k])) / σ|²
//	subject to  ξ[0] = mean + S v,  ξ[k+1] = F(ξ[k]) + drift ∘ w[k],  Lower ≤ ξ ≤ Upper.
//
// The mean and S sum up all that has left the window, by an extended Kalman filter about the
// window's own estimates. For a linear system with no bounds, the result is the Kalman filter's.
// The method is Gauss-Newton's, with steps from package qp and an exact penalty to judge them.
package mhe

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/mpc/internal/qp"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// System gives F and h at a sample of the window. Each sets the slopes too, by rows, unless those are nil.
type System interface {
	// Advance takes ξ at the sample before k to that at k.
	Advance(next, slopes, xi []float64, k int)
	Sense(y, slopes, xi []float64, k int)
}

// Statistics are standard deviations and bounds, for each element of ξ but for the Noise of each measurement.
type Statistics struct {
	Initial, Drift, Lower, Upper, Noise []float64
}

// Window is the problem and its solution. Only New allocates.
type Window struct {
	system System
	stats  Statistics
	d      int

	arrival
	measured [][]float64 // NaN for none
	// count is the number of samples so far. Until they fill the window, it begins with copies of the first.
	count int

	qp *qp.Solver
	// now and trial are laid out as its variables: ξ[k] in node k + 1, beside the noise that leads on from it.
	now, trial, penalties []float64
	y, next, slopes       []float64
}

// New returns a window of so many intervals, which knows ξ to be near the mean.
func New(system System, stats Statistics, mean []float64, intervals int) *Window {
	d, vector := len(mean), func(n int) []float64 { return make([]float64, n) }
	shape := qp.Shape{Steps: intervals + 1, States: d, Controls: d, Inputs: d}
	shape.Hessian = shape.Entries()
	w := &Window{system: system, stats: stats, d: d, arrival: newArrival(mean, stats.Initial), qp: qp.New(shape)}
	w.now, w.trial, w.penalties = vector(shape.Variables()), vector(shape.Variables()), vector(shape.Steps*d)
	w.y, w.next, w.slopes = vector(len(stats.Noise)), vector(d), vector(max(d, len(stats.Noise))*d)
	for k := range intervals + 1 {
		w.measured = append(w.measured, slices.Repeat([]float64{math.NaN()}, len(stats.Noise)))
		copy(w.At(k), mean)
	}
	return w
}

// At returns the estimate at sample k of the window.
func (w *Window) At(k int) []float64 { return w.stateIn(w.now, k) }

func (w *Window) stateIn(z []float64, k int) []float64 { return z[(k+1)*2*w.d:][:w.d] }

// noiseIn returns that which leads to sample k: v for the first.
func (w *Window) noiseIn(z []float64, k int) []float64 { return z[k*2*w.d+w.d:][:w.d] }

// moves reports whether time passes on the way to sample k.
func (w *Window) moves(k int) bool { return k > 0 && k > len(w.measured)-w.count }

// Retire takes the oldest sample into the arrival cost, and moves the others down. Append must follow.
func (w *Window) Retire() {
	oldest := w.At(0)
	w.system.Sense(w.y, w.slopes, oldest, 0)
	for i, y := range w.measured[0] {
		w.measure(y-w.y[i], w.slopes[i*w.d:][:w.d], oldest, w.stats.Noise[i])
	}
	if w.moves(1) {
		w.system.Advance(w.next, w.slopes, oldest, 1)
		w.propagate(w.next, w.slopes[:w.d*w.d], oldest, w.At(1), w.stats.Drift)
	}
	copy(w.now[2*w.d:], w.now[4*w.d:])
	clear(w.noiseIn(w.now, 0))
	for k, y := range w.measured[1:] {
		copy(w.measured[k], y)
	}
	w.count++
}

// Append adds the newest measurements, of which those that are not finite are left out.
func (w *Window) Append(y []float64) {
	last := len(w.measured) - 1
	for i, value := range y {
		w.measured[last][i] = value + 0*value
	}
	if !w.moves(last) {
		return
	}
	w.system.Advance(w.next, nil, w.At(last-1), last)
	for i, x := range w.next {
		if !math.IsNaN(0 * x) {
			w.At(last)[i] = min(max(x, w.stats.Lower[i]), w.stats.Upper[i])
		}
	}
}

// Solve improves the estimates until a step would change them by less than tol deviations.
func (w *Window) Solve(ctx context.Context, tol float64, limit int) (status nlp.Status, cost float64, iterations int) {
	const shortest, sufficient = 1e-6, 1e-4
	clear(w.penalties)
	clear(w.qp.Y)
	for ; iterations == 0 || iterations < limit && ctx.Err() == nil; iterations++ {
		cost = w.evaluate(w.now, true)
		if math.IsNaN(cost) || !w.qp.Sweep(w.qp.Values.Hessian) {
			return nlp.Failed, math.NaN(), iterations
		}
		w.qp.Load()
		if w.qp.Solve(context.Background(), qp.Options{Tol: 1e-9, MaxIterations: 100, Warm: true}) != nlp.Optimal {
			return nlp.Failed, math.NaN(), iterations
		}
		for i, y := range w.qp.Y[w.qp.Items():] {
			w.penalties[i] = max(w.penalties[i], 2*math.Abs(y))
		}
		merit, gain := cost+w.violation(), w.violation()-w.qp.Objective()
		step, noise := w.qp.X[:len(w.now)], tol*tol*(1+cost)
		for share := 1.0; ; share /= 2 {
			floats.AddScaledTo(w.trial, w.now, share, step)
			cost = w.evaluate(w.trial, false)
			if cost+w.violation() <= merit-sufficient*share*gain+noise {
				break
			}
			if share < shortest {
				return nlp.Inaccurate, w.evaluate(w.now, false), iterations + 1
			}
		}
		w.now, w.trial = w.trial, w.now
		if gain <= noise && w.settled(tol) {
			return nlp.Optimal, cost, iterations + 1
		}
	}
	return nlp.Limit, cost, iterations
}

// violation returns the penalty on the defects of the last evaluation.
func (w *Window) violation() (sum float64) {
	for i, defect := range w.qp.Drift {
		sum += w.penalties[i] * math.Abs(defect)
	}
	return sum
}

// settled reports whether the defects are slight, including those that no measurement feels.
func (w *Window) settled(tol float64) bool {
	for i, defect := range w.qp.Drift {
		if math.Abs(defect) > tol*w.stats.Initial[i%w.d]+1e-13*math.Abs(w.At(i / w.d)[i%w.d]) {
			return false
		}
	}
	return true
}

// evaluate returns the cost at z, and gives the subproblem the defects. If asked, it poses all the rest of it.
func (w *Window) evaluate(z []float64, pose bool) (cost float64) {
	var slopes []float64
	if pose {
		slopes = w.slopes
		clear(w.qp.Values.Hessian)
		clear(w.qp.Values.Dynamics)
		clear(w.qp.Gradient)
	}
	for k := range w.measured {
		noise := w.noiseIn(z, k)
		cost += dense.Dot(noise, noise)/2 + w.misfit(z, k, slopes)
		w.link(z, k, slopes)
	}
	return cost + 0*dense.Dot(w.qp.Drift, w.qp.Drift) + 0*dense.Dot(w.qp.Gradient, w.qp.Gradient)
}

// block returns row i of the lower triangle of the Hessian of a node.
func (w *Window) block(node, i int) []float64 {
	return w.qp.Values.Hessian[node*w.d*(2*w.d+1)+i*(i+1)/2:][:i+1]
}

// misfit returns the cost of the measurements of sample k.
func (w *Window) misfit(z []float64, k int, slopes []float64) (cost float64) {
	w.system.Sense(w.y, slopes, w.stateIn(z, k), k)
	for i, y := range w.measured[k] {
		if math.IsNaN(y) {
			continue
		}
		sigma := w.stats.Noise[i]
		residual := (w.y[i] - y) / sigma
		cost += residual * residual / 2
		if slopes == nil {
			continue
		}
		row := slopes[i*w.d:][:w.d]
		dense.Axpy(w.stateIn(w.qp.Gradient, k), residual/sigma, row)
		for a, slope := range row {
			dense.Axpy(w.block(k+1, a), slope/sigma/sigma, row[:a+1])
		}
	}
	return cost
}

// link sets the defect of the equation for sample k and, with slopes, its derivatives and the bounds.
func (w *Window) link(z []float64, k int, slopes []float64) {
	d, xi, noise := w.d, w.stateIn(z, k), w.noiseIn(z, k)
	defect, stage := w.qp.Drift[k*d:][:d], w.qp.Stage(w.qp.Values.Dynamics, k)
	switch {
	case k == 0:
		copy(defect, w.mean)
		dense.Gemv(defect, 1, w.root, noise)
	case w.moves(k):
		w.system.Advance(defect, slopes, w.stateIn(z, k-1), k)
		floats.Add(defect, floats.MulTo(w.next, w.stats.Drift, noise))
	default:
		copy(defect, w.stateIn(z, k-1))
	}
	floats.Sub(defect, xi)
	for i := 0; i < d && slopes != nil; i++ {
		row := stage.Row(i, 2*d)
		switch {
		case k == 0:
			copy(row[d:], w.root.Row(i, d))
		case w.moves(k):
			copy(row, slopes[i*d:][:d])
			row[d+i] = w.stats.Drift[i]
		default:
			row[i] = 1
		}
		w.block(k, d+i)[d+i], w.noiseIn(w.qp.Gradient, k)[i] = 1, noise[i]
		w.stateIn(w.qp.Lower, k)[i], w.stateIn(w.qp.Upper, k)[i] = w.stats.Lower[i]-xi[i], w.stats.Upper[i]-xi[i]
	}
}
