package ldl

import "math"

// goodPivot is a threshold at which a pivot is taken without looking further.
// Lower thresholds serve only to avoid a delay.
const goodPivot = 0.01

// takePivots eliminates fully summed rows until none is left that passes the
// threshold u.
func (f *front) takePivots(u float64) {
	if f.size <= smallSize && f.done == 0 {
		f.takeEasyPivots(max(u, goodPivot))
	}
	for f.done < f.summed {
		before := f.done
		for untried := f.summed; f.done < untried; {
			if f.done-f.applied >= panelRows {
				f.applyPanel()
				if f.stopped {
					return
				}
			}
			if !f.tryPivot(u) {
				untried--
				f.swap(f.done, untried)
			}
		}
		if f.done == before {
			return
		}
	}
}

// takeEasyPivots is the fast path for small fronts. It eliminates rows in place
// and in order, for as long as each passes the threshold u alone.
func (f *front) takeEasyPivots(u float64) {
	for f.done < f.summed {
		index := f.index[f.done:]
		w, own := f.a[f.done*(f.stride+1):][:len(index)], &f.noise[index[0]]
		if d := math.Abs(w[0]); !(d > own.diagonal() && d >= u*maxAbs(w[1:])) {
			break
		}
		inverse, probe := f.factors.addSingle(index[0], w[0]), own.emit(index[0])
		for j := 1; j < len(w); j++ {
			if w[j] != 0 {
				multiplier := w[j] * inverse
				f.noise[index[j]].add(multiplier, w[j], probe)
				subtract(f.a[(f.done+j)*(f.stride+1):], multiplier, w[j:])
				w[j] = multiplier
			}
		}
		f.done++
	}
	f.applied = f.done
}

// subtract takes alpha x from the start of y.
func subtract(y []float64, alpha float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] -= alpha * v
	}
}

// tryPivot eliminates the next row, or the fully summed row to which it is most
// strongly tied, or both as a pair. It reports false if none of these is stable.
//
// The quality of a pivot is the reciprocal of the largest entry it would put in L.
func (f *front) tryPivot(u float64) bool {
	k := f.done
	w := f.candidate(k)
	largest, own := maxAbs(w[1:]), &f.noise[f.index[k]]
	d := math.Abs(w[0])
	if !(d > own.diagonal()) {
		if f.isNoise(w) {
			f.takeZero()
			return true
		}
		d = 0
	} else if d >= max(u, goodPivot)*largest {
		f.takeSingle(w)
		return true
	}
	single := d / largest
	// A pair is no better than twice the ratio of its tie to the largest entry.
	if r := 1 + argMaxAbs(w[1:f.summed-k]); r > 0 && math.Abs(w[r]) > max(d, u*largest/2) {
		f.swap(k+1, k+r)
		if f.tryPartner(w, max(u, single)) {
			return true
		}
		f.swap(k+1, k+r) // keeps the tried rows apart from the untried
	}
	if d > 0 && single >= u {
		f.takeSingle(w)
		return true
	}
	return false
}

// tryPartner eliminates the row after the candidate w, alone or paired with it,
// if the quality is at least u.
func (f *front) tryPartner(w []float64, u float64) bool {
	k := f.done
	v := f.candidate(k + 1)
	first, second := &f.noise[f.index[k]], &f.noise[f.index[k+1]]
	a, b, c := math.Abs(w[0]), math.Abs(w[1]), math.Abs(v[0])
	restW, restV := maxAbs(w[2:]), maxAbs(v[1:])
	var pair, single float64
	// A pair with a heavier diagonal is no better than two single pivots. Without
	// it the determinant is negative and suffers no cancellation.
	if 2*a*c <= b*b && b > first.offDiagonal(second) && b*b > first.diagonal()*c+second.diagonal()*a {
		pair = (b*b - w[0]*v[0]) / max(c*restW+b*restV, b*restW+a*restV)
	}
	if c > second.diagonal() {
		single = c / max(b, restV)
	}
	switch {
	case pair > 0 && pair >= u && pair >= single:
		f.takePair(w, v)
	case single > 0 && single >= u:
		f.swap(k, k+1)
		f.takeSingle(f.candidate(k))
	default:
		return false
	}
	return true
}

// takeSingle eliminates the next row, whose current values are w.
func (f *front) takeSingle(w []float64) {
	k, noise := f.done, f.noise
	l, index := f.a[k*f.stride+k:][:len(w)], f.index[k:][:len(w)]
	inverse, probe := f.factors.addSingle(index[0], w[0]), noise[index[0]].emit(index[0])
	for j := 1; j < len(w); j++ {
		entry := w[j]
		multiplier := entry * inverse
		l[j] = multiplier
		noise[index[j]].add(multiplier, entry, probe)
	}
	f.done++
}

// takePair eliminates the next two rows, whose current values are w and v.
func (f *front) takePair(w, v []float64) {
	k, noise := f.done, f.noise
	i, j := f.index[k], f.index[k+1]
	scale := 1 / (w[0]*v[0] - w[1]*w[1])
	p := pair{i: i, j: j, ii: v[0] * scale, ij: -w[1] * scale, jj: w[0] * scale}
	probeW, probeV := noise[i].emit(i), noise[j].emit(j)
	index := f.index[k+2:]
	w, v = w[2:][:len(index)], v[1:][:len(index)]
	upper, lower := f.row(k)[k+2:][:len(index)], f.row(k + 1)[k+2:][:len(index)]
	for t, variable := range index {
		lw, lv, e := p.ii*w[t]+p.ij*v[t], p.ij*w[t]+p.jj*v[t], &noise[variable]
		upper[t], lower[t] = lw, lv
		e.add(lw, w[t], probeW)
		e.add(lv, v[t], probeV)
	}
	f.row(k)[k+1] = 0
	f.factors.addPair(p)
	f.done += 2
}

// takeZero drops the next row.
func (f *front) takeZero() {
	if f.done-f.applied >= panelRows {
		f.applyPanel()
	}
	k := f.done
	clear(f.row(k)[k:])
	clear(f.panelRow(k)[k:])
	f.doubtful = f.doubtful || !(f.noise[f.index[k]].size() < muchGrowth)
	f.factors.inertia.Zero++
	f.done++
}

// maxAbs returns the largest magnitude in x, or NaN if x holds one. Magnitudes
// are ordered as their bits are, and comparing those takes no branch.
func maxAbs(x []float64) float64 {
	var top uint64
	for _, v := range x {
		top = max(top, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(top >> 1)
}

// argMaxAbs returns the index of the largest magnitude in x, or none if all are zero.
func argMaxAbs(x []float64) int {
	at, top := none, 0.0
	for i, v := range x {
		v = math.Abs(v)
		if v > top {
			at, top = i, v
		}
	}
	return at
}
