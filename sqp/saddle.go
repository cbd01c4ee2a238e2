package sqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/dense"
)

// slide moves along a step of negative curvature from a stationary point, as
// far as the Lagrangian falls by a share of what that promises. The Lagrangian
// shows the objective along curved rows without having to follow them.
func (s *state) slide(curvature float64) bool {
	level := s.at.F + dense.Dot(s.at.Y, s.at.C)
	for alpha := 1.0; -curvature*alpha*alpha > 1e-8*max(math.Abs(s.at.F), 1e-3); alpha /= 2 {
		if s.try(alpha) && s.trial.f+dense.Dot(s.at.Y, s.trial.c) < level+0.1*curvature*alpha*alpha && s.accept(alpha, 1) {
			return true
		}
	}
	return false
}
