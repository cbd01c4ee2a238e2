package gofunc

import "math"

// The size of an argument says little about the step that suits it: 1e-9 may be
// a typical value or nearly zero, and air thins within a thousandth of the
// Earth's radius. So a differ searches. It samples seven points a step apart,
// and rates the step for each result by the fifth and sixth differences and the
// roundoff, as a share of how much the result varies. Most first steps pass.
const (
	points     = 7
	firstStep  = 0x1p-11 // times the argument, if that is above 1
	stepRatio  = 16
	maxShrinks = 16
	maxGrowths = 8
	goal       = 5e-11
	credible   = 1e-3 // a rating at which the samples resolve the function
	epsilon    = 0x1p-52
)

// stencil has its points at first, first + 1, ... steps from the argument.
type stencil struct {
	first            int
	slope, curvature [points]float64
}

var (
	central = &stencil{-3,
		[points]float64{-1. / 60, 3. / 20, -3. / 4, 0, 3. / 4, -3. / 20, 1. / 60},
		[points]float64{1. / 90, -3. / 20, 3. / 2, -49. / 18, 3. / 2, -3. / 20, 1. / 90}}
	oneSided = &stencil{0, // with a negative step, it looks backward
		[points]float64{-49. / 20, 6, -15. / 2, 20. / 3, -15. / 4, 6. / 5, -1. / 6},
		[points]float64{203. / 45, -87. / 5, 117. / 4, -254. / 9, 33. / 2, -27. / 5, 137. / 180}}
)

// estimate is what one step says about one result.
type estimate struct {
	slope, curvature float64
	rating           float64 // the relative error; infinite if there is no estimate
	doubt            float64 // the error of slope
	variation        float64 // of the samples
	rough            bool    // the error is not mere roundoff
	step             float64
	stencil          *stencil
}

// contradicts reports whether the samples around a value rule out a slope. They
// rule out nothing at a kink or in noise, and allow for code in single precision,
// whose stairs can look straight or flat.
func (e *estimate) contradicts(slope, value float64) bool {
	const margin, singlePrecision = 100, 0x1p-23
	rounding := singlePrecision*(math.Abs(value)+e.variation) + math.SmallestNonzeroFloat32
	return e.rating < credible && math.Abs(slope-e.slope) > margin*e.doubt+rounding/math.Abs(e.step)
}

type differ struct {
	f           Routine
	x, centre   []float64
	samples     [points][]float64
	best        []estimate // by result, for the present argument
	next        estimate
	open        []bool    // whether the search goes on for a result
	roundoff    float64   // the weight of roundoff in a rating
	below, past []float64 // by argument, the offsets for mixed derivatives
}

func newDiffer(f Routine, args, results int) *differ {
	d := &differ{
		f: f, x: make([]float64, args), centre: make([]float64, results), best: make([]estimate, results),
		open: make([]bool, results), below: make([]float64, args), past: make([]float64, args),
	}
	for k := range d.samples {
		d.samples[k] = make([]float64, results)
	}
	return d
}

func (d *differ) start(args []float64, roundoff float64) {
	copy(d.x, args)
	d.f(d.centre, d.x)
	d.roundoff = roundoff
}

// first sets dst to the Jacobian.
func (d *differ) first(dst, args []float64) {
	d.start(args, epsilon)
	for i := range d.x {
		d.search(i)
		for r := range d.best {
			dst[r*len(d.x)+i] = d.best[r].slope
		}
	}
}

// second sets dst to the Hessians.
func (d *differ) second(dst, args []float64) {
	d.start(args, 64*epsilon) // roundoff is divided by the step twice
	n := len(d.x)
	for i := range n {
		d.search(i)
		var finest estimate
		for r, e := range d.best {
			dst[(r*n+i)*n+i] = e.curvature
			if e.stencil != nil && (finest.stencil == nil || finest.rating == 0 || e.rating > 0 && math.Abs(e.step) < math.Abs(finest.step)) {
				finest = e
			}
		}
		d.below[i], d.past[i] = 0, finest.step
		if finest.stencil == central {
			d.below[i] = -finest.step
		}
		for j := range i {
			d.mixed(dst, i, j)
		}
	}
}

// mixed differences over the corners of a rectangle in two arguments.
func (d *differ) mixed(dst []float64, i, j int) {
	xi, xj, n := d.x[i], d.x[j], len(d.x)
	corners := d.samples[:4]
	for a, di := range [2]float64{d.below[i], d.past[i]} {
		for b, dj := range [2]float64{d.below[j], d.past[j]} {
			d.x[i], d.x[j] = xi+di, xj+dj
			d.f(corners[2*a+b], d.x)
		}
	}
	d.x[i], d.x[j] = xi, xj
	for r := range d.centre {
		twist := (corners[3][r] - corners[2][r]) - (corners[1][r] - corners[0][r])
		twist = twist / (d.past[i] - d.below[i]) / (d.past[j] - d.below[j])
		dst[(r*n+i)*n+j], dst[(r*n+j)*n+i] = twist, twist
	}
}

// search finds the best estimates in argument i. Steps are powers of two, so
// that the points are exact.
func (d *differ) search(i int) {
	_, exponent := math.Frexp(max(math.Abs(d.x[i]), 1))
	start := math.Ldexp(firstStep, exponent-1)
	for r := range d.best {
		d.best[r] = estimate{slope: math.NaN(), curvature: math.NaN(), rating: math.Inf(1), rough: true}
		d.open[r] = !notFinite(d.centre[r])
	}
	finest := 4 * epsilon * math.Abs(d.x[i])
	for k, h := 0, start; k <= maxShrinks && h > finest && d.try(i, h, shrink); k++ {
		h /= stepRatio
	}
	more := false
	for r, e := range d.best {
		d.open[r] = e.rating > goal && math.Abs(e.step) == start && (!e.rough || e.rating < credible)
		more = more || d.open[r]
	}
	for k, h := 0, start; more && k < maxGrowths; k++ {
		h *= stepRatio
		more = d.try(i, h, grow)
	}
}

// shrink says whether to take the estimate of a smaller step, and whether to go
// on. Until the function is resolved, a rating may well get worse.
func shrink(best, next *estimate) (take, goOn bool) {
	if best.rating < credible && next.variation > best.variation/2 {
		return true, next.rough // the larger step was near a whole number of periods
	}
	if best.rating < credible {
		take = 0 < next.rating && next.rating < best.rating
		return take, take && next.rough
	}
	return next.rating < best.rating, next.rough
}

// grow is shrink for a larger step, which must confirm the smaller one.
func grow(best, next *estimate) (take, goOn bool) {
	take = next.rating < best.rating && math.Abs(next.slope-best.slope) <= 4*(best.doubt+next.doubt)
	return take, take
}

// try puts a step to each open result, and reports whether any stays open.
func (d *differ) try(i int, h float64, judge func(best, next *estimate) (take, goOn bool)) (more bool) {
	s := central
	if !d.sample(i, h, s) {
		s = oneSided
		if !d.sample(i, h, s) {
			h = -h
			if !d.sample(i, h, s) {
				return true
			}
		}
	}
	for r, open := range d.open {
		if open {
			d.next = d.rate(r, h, s)
			take, goOn := judge(&d.best[r], &d.next)
			if take {
				d.best[r] = d.next
			}
			d.open[r] = goOn && d.best[r].rating > goal
			more = more || d.open[r]
		}
	}
	return more
}

// sample evaluates a stencil, and reports whether it lies within the domain.
func (d *differ) sample(i int, h float64, s *stencil) bool {
	x := d.x[i]
	defer func() { d.x[i] = x }()
	for k, values := range d.samples {
		if k+s.first == 0 {
			copy(values, d.centre)
			continue
		}
		d.x[i] = x + float64(k+s.first)*h
		d.f(values, d.x)
		for r, v := range values {
			if d.open[r] && notFinite(v) {
				return false
			}
		}
	}
	return true
}

func (d *differ) rate(r int, h float64, s *stencil) estimate {
	e := estimate{step: h, stencil: s}
	var y [points]float64
	for k := range y {
		y[k] = d.samples[k][r] - d.centre[r]
		e.variation = max(e.variation, math.Abs(y[k]))
		e.slope += s.slope[k] * y[k]
		e.curvature += s.curvature[k] * y[k]
	}
	if e.variation == 0 {
		return e
	}
	e.slope, e.curvature = e.slope/h, e.curvature/h/h
	fifth := func(y []float64) float64 { return math.Abs(y[5] - y[0] - 5*(y[4]-y[1]) + 10*(y[3]-y[2])) }
	truncation := (fifth(y[:6]) + fifth(y[1:])) / 32
	size := math.Abs(d.centre[r]) + e.variation
	e.rating = (truncation + d.roundoff*size) / e.variation
	e.doubt, e.rough = 8*(truncation+epsilon*size)/math.Abs(h), truncation > 4*epsilon*size
	return e
}
