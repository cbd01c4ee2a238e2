package figure

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// sparing is a Ticker that can suit the room there is.
type sparing interface {
	// atMost returns ticks with no more than about n labels, and the power of ten
	// that these leave out, if any.
	atMost(n int, lo, hi float64) (ticks []plot.Tick, factor string)
}

// standalone returns ticks whose labels need no factor, for gonum's own axes.
func standalone(marker sparing, lo, hi float64) []plot.Tick {
	ticks, factor := marker.atMost(usualTicks, lo, hi)
	for i := range ticks {
		if !ticks[i].IsMinor() && ticks[i].Value != 0 {
			ticks[i].Label += factor
		}
	}
	return ticks
}

const usualTicks = 6

// Round puts ticks at the multiples of 1, 2 or 5 times a power of ten.
type Round struct {
	// Unit, if not zero, is a round number that ticks must be multiples of.
	Unit float64
}

// Ticks implements plot.Ticker.
func (r Round) Ticks(lo, hi float64) []plot.Tick { return standalone(r, lo, hi) }

func (r Round) atMost(n int, lo, hi float64) (ticks []plot.Tick, factor string) {
	if !(lo < hi && hi-lo < math.Inf(1)) {
		return nil, ""
	}
	s := stepFor(max((hi-lo)/float64(n), r.Unit))
	if r.Unit > 0 && math.Abs(s.times(1)/r.Unit-2.5) < 0.1 {
		s.digit = 4
	}
	values := s.within(lo, hi)
	if len(values) < 2 && r.Unit == 0 { // one tick gives no scale
		s = s.finer()
		values = s.within(lo, hi)
	}
	// Large and small numbers give up a power of ten, if they would be mostly zeros.
	power := 0
	if size := max(-lo, hi); size < 5e-3 || (size >= 1e5 && s.exponent > 2) {
		power = int(math.Floor(math.Log10(size)))
		factor = "×" + powerOfTen(power)
	}
	for _, v := range values {
		label := strconv.FormatFloat(v/math.Pow10(power), 'f', max(0, power-s.exponent), 64)
		ticks = append(ticks, plot.Tick{Value: v, Label: minus(label)})
	}
	return ticks, factor
}

// Multiples returns those of a round stride from lo to hi: at most n + 1 of them.
func Multiples(lo, hi float64, n int) (values []float64, stride float64) {
	if !(lo < hi && hi-lo < math.Inf(1)) {
		return nil, 0
	}
	s := stepFor((hi - lo) / float64(n))
	return s.within(lo, hi), s.times(1)
}

// step is a round number: as a rule 1, 2 or 5 times a power of ten.
type step struct{ digit, exponent int }

// stepFor returns the first step that is no less than x.
func stepFor(x float64) step {
	s := step{1, int(math.Floor(math.Log10(x))) + 1}
	for s.finer().times(1) >= x*(1-1e-9) && s.finer().times(1) > 0 {
		s = s.finer()
	}
	return s
}

func (s step) finer() step {
	if s.digit == 1 {
		return step{5, s.exponent - 1}
	}
	return step{s.digit / 2, s.exponent}
}

func (s step) times(k float64) float64 {
	if s.exponent < 0 && s.exponent > -300 { // negative powers of ten are not exact
		return k*float64(s.digit)/math.Pow10(-s.exponent) + 0
	}
	return k*float64(s.digit)*math.Pow10(s.exponent) + 0
}

// within returns the multiples of s from lo to hi, give or take rounding.
func (s step) within(lo, hi float64) (values []float64) {
	const slack, most = 1e-6, 100
	first, last := math.Ceil(lo/s.times(1)-slack), math.Floor(hi/s.times(1)+slack)
	for k := 0.0; k <= min(last-first, most); k++ {
		values = append(values, s.times(first+k))
	}
	return values
}

func minus(number string) string { return strings.Replace(number, "-", "−", 1) }

func powerOfTen(exponent int) string { return "10" + Sup(minus(strconv.Itoa(exponent))) }

// Number sets x to at most so many significant digits.
func Number(x float64, digits int) string {
	mantissa, exponent, ok := strings.Cut(strconv.FormatFloat(x, 'g', digits, 64), "e")
	if !ok {
		return minus(mantissa)
	}
	power, _ := strconv.Atoi(exponent)
	return minus(mantissa) + "×" + powerOfTen(power)
}

// Log makes an axis logarithmic. Call it before Fit. Lines and marks leave out
// what is not positive, but it must be left out of their ranges: see [Positive].
func Log(a *plot.Axis) { a.Scale, a.Tick.Marker = logScale{}, decades{} }

// Positive returns x if it can stand on a logarithmic axis, and otherwise NaN.
func Positive(x float64) float64 {
	if x > 1/largest {
		return x
	}
	return math.NaN()
}

// logScale is plot.LogScale without its panics.
type logScale struct{}

func (logScale) Normalize(lo, hi, x float64) float64 {
	return (math.Log(x) - math.Log(lo)) / (math.Log(hi) - math.Log(lo))
}

// IsLog reports whether an axis is logarithmic.
func IsLog(a *plot.Axis) bool { return a.Scale == logScale{} || a.Scale == plot.LogScale{} }

// decades puts labels at powers of ten.
type decades struct{}

func (d decades) Ticks(lo, hi float64) []plot.Tick { return standalone(d, lo, hi) }

func (decades) atMost(n int, lo, hi float64) (ticks []plot.Tick, factor string) {
	if !(lo > 0 && hi > 6*lo && hi < math.Inf(1)) {
		return Round{}.atMost(n, lo, hi)
	}
	span := math.Log10(hi) - math.Log10(lo)
	stride := int(math.Ceil(span / float64(n)))
	for e := int(math.Floor(math.Log10(lo))); e <= int(math.Ceil(math.Log10(hi))); e++ {
		for digit := 1; digit <= 9 && (digit == 1 || span <= 6); digit++ {
			t := plot.Tick{Value: step{digit, e}.times(1)}
			switch {
			case span < 2 && (digit == 1 || digit == 3 && n < 6 || (digit == 2 || digit == 5) && n >= 6):
				t.Label = Number(t.Value, 6)
			case digit == 1 && e%stride == 0 && lo > 1e-3 && hi < 1e5:
				t.Label = Number(t.Value, 6)
			case digit == 1 && e%stride == 0:
				t.Label = powerOfTen(e)
			}
			if t.Value >= lo && t.Value <= hi && (span < 40 || !t.IsMinor()) {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks, ""
}
