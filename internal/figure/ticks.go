package figure

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// sparing is a Ticker that can suit the room there is.
type sparing interface {
	// atMost returns ticks with no more than about n labels.
	atMost(n int, lo, hi float64) []plot.Tick
}

const usualTicks = 6

// Round puts ticks at the multiples of 1, 2 or 5 times a power of ten.
type Round struct {
	// Whole keeps to whole numbers.
	Whole bool
}

// Ticks implements plot.Ticker.
func (r Round) Ticks(lo, hi float64) []plot.Tick { return r.atMost(usualTicks, lo, hi) }

func (r Round) atMost(n int, lo, hi float64) []plot.Tick {
	if !(lo < hi && hi-lo < math.Inf(1)) {
		return nil
	}
	s := stepFor((hi - lo) / float64(n))
	if r.Whole && s.exponent < 0 {
		s = step{1, 0}
	}
	values := s.within(lo, hi)
	if len(values) < 2 && !r.Whole { // one tick gives no scale
		s = s.finer()
		values = s.within(lo, hi)
	}
	ticks := make([]plot.Tick, len(values))
	for i, label := range labels(values, s.exponent) {
		ticks[i] = plot.Tick{Value: values[i], Label: label}
	}
	return ticks
}

// Multiples returns those of a round stride from lo to hi: at most n + 1 of them.
func Multiples(lo, hi float64, n int) (values []float64, stride float64) {
	if !(lo < hi && hi-lo < math.Inf(1)) {
		return nil, 0
	}
	s := stepFor((hi - lo) / float64(n))
	return s.within(lo, hi), s.times(1)
}

// step is a round number: 1, 2 or 5 times a power of ten.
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

// labels writes values alike, down to the digit for 10^last, and with a power
// of ten if they would otherwise be mostly zeros.
func labels(values []float64, last int) []string {
	var size float64
	for _, v := range values {
		size = max(size, math.Abs(v))
	}
	power := 0
	if size > 0 && (size < 1e-3 || (size >= 1e6 && last > 2)) {
		power = int(math.Floor(math.Log10(size) + 1e-9))
	}
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = minus(strconv.FormatFloat(v/math.Pow10(power), 'f', max(0, power-last), 64))
		if power != 0 && v == 0 {
			texts[i] = "0"
		} else if power != 0 {
			texts[i] += "×" + powerOfTen(power)
		}
	}
	return texts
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

func isLog(a *plot.Axis) bool { return a.Scale == logScale{} || a.Scale == plot.LogScale{} }

// decades puts labels at powers of ten.
type decades struct{}

func (d decades) Ticks(lo, hi float64) []plot.Tick { return d.atMost(usualTicks, lo, hi) }

func (decades) atMost(n int, lo, hi float64) (ticks []plot.Tick) {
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
			case digit == 1 && e%stride == 0:
				t.Label = powerOfTen(e)
			}
			if t.Value >= lo && t.Value <= hi && (span < 40 || !t.IsMinor()) {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}
