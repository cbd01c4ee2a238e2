// Package interval bounds formulas over boxes, by interval arithmetic (Moore, 1966).
//
// Results are not rounded outwards, so a bound may be off by a rounding error. A
// table or a Go function is bounded by its values at three points.
package interval

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Interval is the numbers from Lo to Hi.
type Interval struct{ Lo, Hi float64 }

// Entire holds every number.
var Entire = Interval{math.Inf(-1), math.Inf(1)}

// Point returns the interval that holds x alone.
func Point(x float64) Interval { return Interval{x, x} }

// Width returns Hi - Lo.
func (a Interval) Width() float64 { return a.Hi - a.Lo }

// Least returns the least magnitude in the interval.
func (a Interval) Least() float64 { return max(a.Lo, -a.Hi, 0) }

// Most returns the largest magnitude in the interval.
func (a Interval) Most() float64 { return max(a.Hi, -a.Lo) }

func hull(x, y float64) Interval { return Interval{min(x, y), max(x, y)} }

// Join returns the least interval that holds both.
func (a Interval) Join(b Interval) Interval { return Interval{min(a.Lo, b.Lo), max(a.Hi, b.Hi)} }

func (a Interval) within(lo, hi float64) Interval {
	return Interval{min(max(a.Lo, lo), hi), min(max(a.Hi, lo), hi)}
}

// Apply bounds an arithmetic operation, over the part of its operands where it has a value.
func Apply(op sym.Op, a, b, c Interval) Interval {
	r := apply(op, a, b, c)
	if !(r.Lo <= r.Hi) {
		return Entire
	}
	return r
}

func apply(op sym.Op, a, b, c Interval) Interval {
	monotone := func(a Interval) Interval { return hull(op.Eval(a.Lo, 0, 0), op.Eval(a.Hi, 0, 0)) }
	switch op {
	case sym.OpAdd, sym.OpMin, sym.OpMax:
		return Interval{op.Eval(a.Lo, b.Lo, 0), op.Eval(a.Hi, b.Hi, 0)}
	case sym.OpSub:
		return Interval{a.Lo - b.Hi, a.Hi - b.Lo}
	case sym.OpMul, sym.OpGate:
		return product(a, b)
	case sym.OpDiv:
		if b.Least() == 0 {
			return Entire
		}
		return product(a, Interval{1 / b.Hi, 1 / b.Lo})
	case sym.OpPow:
		return power(a, b)
	case sym.OpSqrt, sym.OpLog:
		return monotone(a.within(0, math.Inf(1)))
	case sym.OpAsin, sym.OpAcos, sym.OpAtanh:
		return monotone(a.within(-1, 1))
	case sym.OpAcosh:
		return monotone(a.within(1, math.Inf(1)))
	case sym.OpAbs, sym.OpCosh:
		return monotone(Interval{a.Least(), a.Most()})
	case sym.OpSin:
		return cosine(Interval{a.Lo - math.Pi/2, a.Hi - math.Pi/2})
	case sym.OpCos:
		return cosine(a)
	case sym.OpTan:
		if math.Round(a.Lo/math.Pi) != math.Round(a.Hi/math.Pi) {
			return Entire
		}
	case sym.OpAtan2:
		if a.Least() == 0 && b.Lo <= 0 { // the box meets the cut
			return Interval{-math.Pi, math.Pi}
		}
		return hull(math.Atan2(a.Lo, b.Lo), math.Atan2(a.Lo, b.Hi)).Join(hull(math.Atan2(a.Hi, b.Lo), math.Atan2(a.Hi, b.Hi)))
	case sym.OpLess, sym.OpLessEq:
		return Interval{op.Eval(a.Hi, b.Lo, 0), op.Eval(a.Lo, b.Hi, 0)}
	case sym.OpEqual:
		if a.Width() == 0 && a == b {
			return Point(1)
		}
		return Interval{0, sym.OpLessEq.Eval(max(a.Lo, b.Lo), min(a.Hi, b.Hi), 0)}
	case sym.OpIf:
		if a.Least() > 0 {
			return b
		}
		if a.Most() == 0 {
			return c
		}
		return b.Join(c)
	}
	return monotone(a)
}

func product(a, b Interval) Interval {
	if a.Most() == 0 || b.Most() == 0 {
		return Interval{}
	}
	return hull(a.Lo*b.Lo, a.Lo*b.Hi).Join(hull(a.Hi*b.Lo, a.Hi*b.Hi))
}

// power bounds a^b. A negative base has one only where the exponent is a whole number.
func power(a, b Interval) Interval {
	ofPositive := func(base Interval) Interval {
		return Apply(sym.OpExp, product(b, Apply(sym.OpLog, base, base, base)), base, base)
	}
	if a.Lo >= 0 || math.Floor(b.Hi) < b.Lo {
		return ofPositive(a)
	}
	size := ofPositive(Interval{max(-a.Hi, 0), -a.Lo})
	r := Interval{-size.Hi, -size.Lo}
	switch {
	case b.Width() > 0:
		r = r.Join(size)
	case math.Mod(b.Lo, 2) == 0:
		r = size
	}
	if a.Hi >= 0 {
		r = r.Join(ofPositive(a))
	}
	return r
}

func cosine(a Interval) Interval {
	reaches := func(phase float64) bool { return math.Ceil(a.Lo/(2*math.Pi)-phase) <= a.Hi/(2*math.Pi)-phase }
	r := hull(math.Cos(a.Lo), math.Cos(a.Hi))
	if reaches(0) {
		r.Hi = 1
	}
	if reaches(0.5) {
		r.Lo = -1
	}
	return r
}
