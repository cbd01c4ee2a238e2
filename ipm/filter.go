package ipm

import (
	"math"
	"slices"
)

// The constants of the line search: Wächter and Biegler (2006), section 2.3.
const (
	gammaTheta, gammaPhi = 1e-5, 1e-8
	powerTheta, powerPhi = 1.1, 2.3
	eta                  = 1e-8
)

// filter holds pairs of violation and barrier objective that a trial point must
// improve on, in one or the other.
type filter struct {
	pairs              [][2]float64
	thetaMin, thetaMax float64
	recent             [4]merits // of the last iterates
}

func (f *filter) reset() { f.pairs = f.pairs[:0] }

func (f *filter) add(theta, phi float64) {
	pair := [2]float64{(1 - gammaTheta) * theta, phi - gammaPhi*theta}
	f.pairs = append(slices.DeleteFunc(f.pairs, func(p [2]float64) bool { return p[0] >= pair[0] && p[1] >= pair[1] }), pair)
}

func (f *filter) admits(theta, phi float64) bool {
	return theta <= f.thetaMax && !slices.ContainsFunc(f.pairs, func(p [2]float64) bool { return theta > p[0] && phi > p[1] })
}

// descent is the present point as the line search sees it.
type descent struct {
	theta, phi, slope float64
	noise             float64 // in phi
	// phi + price*theta may not pass the ceiling.
	price, ceiling float64
}

// switches reports whether a step promises more for the objective than for the
// violation: Wächter and Biegler (2006), eq. (19).
func (d *descent) switches(alpha float64) bool {
	return d.slope < 0 && alpha*math.Pow(-d.slope, powerPhi) > math.Pow(d.theta, powerTheta)
}

// shortest is the step below which nothing can be acceptable: eq. (23).
func (d *descent) shortest(thetaMin float64) float64 {
	alpha := gammaTheta
	if d.slope < 0 {
		alpha = min(alpha, gammaPhi*d.theta/-d.slope)
		if d.theta <= thetaMin {
			alpha = min(alpha, math.Pow(d.theta, powerTheta)/math.Pow(-d.slope, powerPhi))
		}
	}
	return 0.05 * alpha
}
