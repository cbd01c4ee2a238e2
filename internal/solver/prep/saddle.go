package prep

import "math"

// Flat is the scaled curvature, of either sign, that counts as none.
const Flat = 1e-6

// Askew returns component j of a vector of order one that has no symmetry.
func Askew(j int) float64 { return math.Sin(float64(j)*float64(j+3)+1) + 0.3 }

// BelowLastSaddle reports whether a stationary point with this objective is worth
// testing. It is not if leaving the last saddle gained nothing.
func (w *Watch) BelowLastSaddle(f float64) bool { return f < w.saddle-1e-7*math.Abs(f) }

// LeftSaddle starts the watch anew, after a saddle with the given objective.
func (p *Problem) LeftSaddle(w *Watch, f float64) {
	*w = p.NewWatch()
	w.saddle = f
}

// Slide backtracks along a direction of negative curvature, from the step length
// alpha, for as long as that promises more than the noise. The function try must
// move if the merit changes by less than it is given, and report whether it did.
func Slide(alpha, curvature, noise float64, try func(alpha, change float64) bool) bool {
	const share = 0.1 // of alpha² times the curvature; the quadratic gives a half
	for -curvature*alpha*alpha > noise {
		if try(alpha, share*curvature*alpha*alpha) {
			return true
		}
		alpha /= 2
	}
	return false
}
