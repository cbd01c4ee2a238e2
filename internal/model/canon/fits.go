package canon

import "github.com/ocpsolve/ocpsolve/internal/formula/sym"

// Reading is a datum that a Point is fitted to.
type Reading struct {
	Point int
	datum sym.ID
}

// Datum returns the value of a reading, as of the last Update.
func (p *Problem) Datum(r Reading) float64 { return p.numbers.evaluator.Values[r.datum] }

// stateFits lists the residuals of the model's fits. It must follow stateObjective.
func (l *lowering) stateFits() {
	for _, fit := range l.m.Fits {
		for _, r := range fit.Residuals {
			l.Residuals = append(l.Residuals, l.integrated.Apply(l.copy.Apply(r.ID)))
			datum := l.copy.Apply(r.Datum)
			if point, ok := l.pointOf[l.copy.Apply(r.Fitted)]; ok && l.constant(datum) {
				l.Readings = append(l.Readings, Reading{point, datum})
			}
		}
	}
}
