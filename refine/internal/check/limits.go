package check

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

type basisKey struct {
	rule   *scheme.Rule
	pieces int
}

// basis returns the matrices that take an interval's samples to a batch of equal
// steps across each of its pieces.
func (c *Checker) basis(rule *scheme.Rule, pieces int) []float64 {
	key, n := basisKey{rule, pieces}, len(rule.Samples)
	if c.bases[key] == nil {
		matrices, weights := make([]float64, pieces*n*tape.Width), make([]float64, n)
		for piece := range pieces {
			for lane := range tape.Width {
				poly.Lagrange(weights, rule.Samples, position(piece, pieces, lane))
				for s, w := range weights {
					matrices[(piece*n+s)*tape.Width+lane] = w
				}
			}
		}
		c.bases[key] = matrices
	}
	return c.bases[key]
}

func position(piece, pieces, lane int) float64 {
	return (float64(piece) + float64(lane)/(tape.Width-1)) / float64(pieces)
}

// limit is a path constraint or the range of a state, under search.
type limit struct {
	lo, hi     float64
	size       float64
	multiplier []float64
	misses     []float64 // the largest in each interval
	worst      tally
}

// observe notes the largest miss among values at equal steps. A parabola
// through the neighbours finds a peak that lies between them.
func (l *limit) observe(values *tape.Lanes, k int) (lane int, miss float64) {
	low, high := 0, 0
	for i, v := range values {
		switch {
		case v < values[low]:
			low = i
		case v > values[high]:
			high = i
		case math.IsNaN(v):
			l.misses[k] = math.Inf(1)
			return i, math.Inf(1)
		}
	}
	peak := func(i int) float64 {
		i0 := min(max(i, 1), tape.Width-2)
		slope, curve := (values[i0+1]-values[i0-1])/2, values[i0+1]-2*values[i0]+values[i0-1]
		if at := float64(i0) - slope/curve; math.Abs(at-float64(i)) < 0.5 && at > 0 && at < tape.Width-1 {
			return values[i0] - slope*slope/(2*curve)
		}
		return values[i]
	}
	lane, miss = low, l.lo-min(values[low], peak(low))
	if above := max(values[high], peak(high)) - l.hi; above > miss {
		lane, miss = high, above
	}
	l.misses[k] = max(l.misses[k], miss)
	return lane, miss
}

// searchLimits looks between the nodes for misses of the path constraints and of
// the states' bounds.
func (c *Checker) searchLimits(phase int) {
	ph, a := c.probes.Phases[phase], &c.t.Arcs[phase]
	limits := c.listLimits(phase)
	if len(limits) == 0 {
		return
	}
	batches := 32.0 // at least, over the phase
	if ph.Form.Timed && len(ph.Form.Paths) > 0 {
		batches = 512
	}
	for k, degree := range a.Mesh.Degrees {
		rule := c.scheme.Rule(degree)
		pieces := max(len(rule.AtPoints)/2, int(math.Ceil(batches*a.Mesh.Width(k))))
		matrices := c.basis(rule, pieces)
		for piece := range pieces {
			basis := dense.Mat{Data: matrices[piece*len(rule.Samples)*tape.Width:], Stride: tape.Width}
			c.searchPiece(phase, k, limits, basis, func(lane int) float64 { return position(piece, pieces, lane) })
		}
	}
	for i := range limits {
		if l := &limits[i]; l.misses != nil {
			c.weigh(phase, l, c.limitText(phase, i))
		}
	}
}

// listLimits returns the paths and then the states, or nil if there is no limit.
func (c *Checker) listLimits(phase int) []limit {
	ph, a := c.probes.Phases[phase], &c.t.Arcs[phase]
	bounded := func(r canon.Range) bool { return !math.IsInf(r.Lo, 0) || !math.IsInf(r.Hi, 0) }
	if len(ph.Form.Paths) == 0 && !slices.ContainsFunc(ph.Form.Ranges[:c.form.States], bounded) {
		return nil
	}
	c.limits = slices.Grow(c.limits[:0], len(ph.Form.Paths)+c.form.States)[:len(ph.Form.Paths)+c.form.States]
	set := func(l *limit, lo, hi, size float64, multiplier []float64) {
		*l = limit{lo: lo, hi: hi, size: size, multiplier: multiplier, misses: zeros(l.misses, len(a.Mesh.Degrees))}
	}
	for i, path := range ph.Form.Paths {
		set(&c.limits[i], path.Lo, path.Hi, 1e-3*c.scales.Paths[phase][i], a.Paths[i])
	}
	for i, r := range ph.Form.Ranges[:c.form.States] {
		if l := &c.limits[len(ph.Form.Paths)+i]; bounded(r) {
			set(l, r.Lo, r.Hi, c.sizes[i], a.Bounds[i])
		} else {
			l.misses = nil
		}
	}
	return c.limits
}

func (c *Checker) limitText(phase, i int) string {
	ph := c.probes.Phases[phase]
	if i < len(ph.Form.Paths) {
		return ph.Form.Paths[i].Text
	}
	r := &ph.Form.Ranges[i-len(ph.Form.Paths)]
	if math.IsInf(r.Lo, 0) {
		return r.ByHi.Text
	}
	return r.ByLo.Text
}

func (c *Checker) searchPiece(phase, k int, limits []limit, basis dense.Mat, share func(lane int) float64) {
	ph, a := c.probes.Phases[phase], &c.t.Arcs[phase]
	m, paths := ph.Limits, len(ph.Form.Paths)
	observe := func(l *limit, values *tape.Lanes) {
		if lane, miss := l.observe(values, k); miss > l.worst.largest {
			l.worst.note(miss, c.time(phase, a.Mesh.At(k, share(lane))))
		}
	}
	for i, curve := range a.Signals {
		watched := i < c.form.States && limits[paths+i].misses != nil
		if paths == 0 && !watched {
			continue
		}
		values := m.In(i)
		*values = tape.Lanes{}
		dense.GemvT(values[:], 1, basis, a.In(curve, k))
		if watched {
			observe(&limits[paths+i], values)
		}
		for l := 0; l < tape.Width && i >= c.form.States; l++ {
			values[l] = ph.Form.Ranges[i].Clip(values[l])
		}
	}
	if paths == 0 {
		return
	}
	for lane := range tape.Width {
		m.In(len(a.Signals))[lane] = probe.Inside(ph.Form, a.Mesh, k, share(lane))
	}
	m.Run(tape.Width)
	for i := range paths {
		observe(&limits[i], m.Out(i))
		for _, term := range m.Out(paths + i) {
			if term > limits[i].size && term < math.Inf(1) {
				limits[i].size = term
			}
		}
	}
}

// weigh turns the misses of a limit into errors. To mend a miss would cost the
// objective about the multipliers nearby times its size.
func (c *Checker) weigh(phase int, l *limit, text string) {
	a := &c.t.Arcs[phase]
	mass := func(k int) (sum float64) {
		if l.multiplier == nil || k < 0 || k >= len(l.misses) {
			return 0
		}
		rule, samples := c.scheme.Rule(a.Mesh.Degrees[k]), a.In(l.multiplier, k)
		for j, s := range rule.AtPoints {
			sum += rule.Weights[j] * math.Abs(samples[s])
		}
		return sum * a.Mesh.Width(k)
	}
	for k, miss := range l.misses {
		if miss > 0 {
			c.blame(phase, k, relative(miss, l.size))
			c.charge(phase, k, min(miss, l.size)*(mass(k)+(mass(k-1)+mass(k+1))/2))
		}
	}
	if l.worst.largest > 0 {
		c.report.Findings = append(c.report.Findings, Finding{text, relative(l.worst.largest, l.size), l.worst.time})
	}
}
