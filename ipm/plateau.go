package ipm

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// plateau follows a run of iterates that are optimal in the mean, and all have
// the same objective. Where nearly dependent rows share an impulse, as those of
// a path constraint do about a touch point, their multipliers are barely
// determined, and the largest error in stationarity may never settle.
type plateau struct {
	level float64 // the objective of the first
	idle  int     // iterates since the error last halved
	mark  float64 // the error then
	error float64 // of best
	best  nlp.Point
}

// leave forgets the run.
func (p *plateau) leave() { p.level = math.NaN() }

// extend adds an iterate, and reports whether the run has ceased to gain. One
// whose objective differs by more than the tolerance starts a new run.
func (p *plateau) extend(at *prep.Point, err, tol float64) bool {
	const patience = 6
	if !(math.Abs(at.F-p.level) <= tol*max(1, math.Abs(at.F))) {
		p.level, p.mark, p.error = at.F, math.Inf(1), math.Inf(1)
	}
	if err < p.error {
		p.error = err
		copyPoint(&p.best, &at.Point)
	}
	p.idle++
	if err < p.mark/2 {
		p.mark, p.idle = err, 0
	}
	return p.idle >= patience
}

func copyPoint(dst, from *nlp.Point) {
	dst.X, dst.Y, dst.Z = resize(dst.X, len(from.X)), resize(dst.Y, len(from.Y)), resize(dst.Z, len(from.Z))
	copy(dst.X, from.X)
	copy(dst.Y, from.Y)
	copy(dst.Z, from.Z)
}
