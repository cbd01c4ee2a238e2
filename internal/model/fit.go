package model

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Fit is a statement "fit F to G sigma S", which adds the squares of its Residuals
// to the objective.
type Fit struct {
	Pos                   Pos
	FittedText, DatumText string // F and G as they were written; empty for a fit made in Go
	HasSigma              bool
	Residuals             []Residual // without those of empty cells
}

// Residual is one element of a Fit.
type Residual struct {
	// ID is (Fitted - Datum) / Sigma. Like those, it is a formula of consts, params,
	// point values and integrals. Sigma is sym.One if none was given.
	ID, Fitted, Datum, Sigma sym.ID
	// If Timed, then Fitted is the value of Curve, a formula of time, at Time, a
	// formula of consts and params. For x(lab.t), Curve is the ID of x.
	Timed       bool
	Time, Curve sym.ID
}

// Fit adds the sum of ((fitted - datum) / sigma)^2 to a minimised objective,
// leaving out the elements that mention an empty cell. sigma may be nil.
func (m *Model) Fit(pos Pos, fitted, datum Operand, sigma *Operand) {
	m.Revision++
	scale := Scalar(sym.One)
	if sigma != nil {
		scale = sigma.Array
	}
	shape, ok := m.common(pos, "fit", fitted.Array, datum.Array, scale)
	if !ok || !m.Spend(pos, shape.Len()) {
		return
	}
	if m.senses[m.scope] {
		m.Fail(pos, "fit adds to an objective that is minimized, but this one is maximized; minimize its negative")
		return
	}
	fit := &Fit{Pos: pos, FittedText: fitted.Text, DatumText: datum.Text, HasSigma: sigma != nil}
	var left, right kinds
	for i := range shape.Len() {
		r := Residual{Fitted: fitted.Array.At(i), Datum: datum.Array.At(i), Sigma: scale.At(i)}
		if (m.mentions(r.Fitted)|m.mentions(r.Datum)|m.mentions(r.Sigma))&missing == 0 {
			fit.Residuals = append(fit.Residuals, r)
			left, right = left|m.mentions(r.Fitted), right|m.mentions(r.Datum)
		}
	}
	switch {
	case len(fit.Residuals) == 0 && shape.Rank == 0: // one reading of a loop
		return
	case len(fit.Residuals) == 0:
		m.Fail(pos, "there is nothing to fit, since every reading has an empty cell")
		return
	case (left|right)&varying != 0:
		m.Fail(pos, "fit needs values at the times of the data, but this varies in time; write, for instance, fit x(lab.t) to lab.x")
		return
	case left&^consts == 0 && right&^consts != 0: // the data stand first
		fit.FittedText, fit.DatumText = fit.DatumText, fit.FittedText
		for i, r := range fit.Residuals {
			fit.Residuals[i].Fitted, fit.Residuals[i].Datum = r.Datum, r.Fitted
		}
	}
	m.addTerm(objectiveTerm{scope: m.scope, pos: pos, fit: fit})
}

// lowerFit adds a fit to the model's own, and returns its sum of squares.
func (l *lowering) lowerFit(scope *Phase, fit Fit) sym.ID {
	m, g := l.m, l.m.Graph
	stated, sum := fit.Residuals, sym.Zero
	fit.Residuals = make([]Residual, len(stated))
	checked := map[sym.ID]bool{sym.One: true}
	for i, r := range stated {
		r.Fitted, r.Datum, r.Sigma = l.once(scope, r.Fitted), l.once(scope, r.Datum), l.once(scope, r.Sigma)
		if !checked[r.Sigma] && m.fixed(r.Sigma) {
			checked[r.Sigma] = true
			c := Constraint{Pos: fit.Pos, Lower: g.Num(math.SmallestNonzeroFloat64), Body: r.Sigma, Upper: g.Num(math.Inf(1))}
			m.numbers.claims = append(m.numbers.claims, claim{c, "sigma must be above 0, and " + m.Format(r.Sigma) + " is not"})
		}
		r.ID = g.Div(g.Sub(r.Fitted, r.Datum), r.Sigma)
		r.Curve, r.Time, r.Timed = m.curveOf(r.Fitted)
		fit.Residuals[i], sum = r, g.Add(sum, g.Mul(r.ID, r.ID))
	}
	m.Fits = append(m.Fits, fit)
	return sum
}

// curveOf undoes At. The time is that of the readings in f, if they share one, or
// else that of all its Points.
func (m *Model) curveOf(f sym.ID) (curve, when sym.ID, ok bool) {
	if s := m.Symbol(f); s != nil && s.Kind == Point {
		return s.Of.ID, s.Formula, true
	}
	var readings, points []sym.ID
	for _, id := range m.Graph.Inputs(f) {
		if s := m.Symbol(id); s != nil && s.Kind == Point && s.Reading {
			readings = append(readings, s.Formula)
		} else if s != nil && s.Kind == Point {
			points = append(points, s.Formula)
		}
	}
	if len(readings) > 0 {
		points = readings
	}
	if len(points) == 0 || slices.Min(points) != slices.Max(points) {
		return sym.Zero, sym.Zero, false
	}
	when = points[0]
	r := m.substitution(1<<Point|measured, func(x sym.ID) sym.ID {
		if s := m.Symbol(x); s.Kind == Point && s.Formula == when {
			return s.Of.ID
		}
		return x
	})
	r.Set(when, m.Time) // this affects only a time that is a datum, which can be no other number
	return r.Apply(f), when, true
}
