package study

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// A bound that is more than idle times a variable's size away says nothing of where
// other optima may lie.
const idle = 1000

// variation draws a start near or far from a solution. All its sizes come from that
// solution and from bounds that are not idle, so units do not matter.
type variation struct {
	*rand.Rand
	model *model.Model
	base  *ocp.Solution
	// reach is the size of the changes, against that of what they change.
	reach  float64
	params map[*model.Symbol]float64
}

// vary gives p random guesses for its params, and returns a random guess for its
// functions of time, or nil. They depend only on the arguments.
func vary(p *ocp.Problem, base *ocp.Solution, seed uint64, start int) *ocp.Guess {
	reaches := [...]float64{1, 0.3, 2, 0.6}
	v := &variation{Rand: rand.New(rand.NewPCG(seed, uint64(start))), model: model.From(p), base: base, reach: reaches[start%len(reaches)]}
	v.drawParams()
	for _, s := range v.model.Symbols {
		if value, ok := v.params[s]; ok {
			v.model.Guess(s.Pos, s.ID, v.model.Graph.Num(value))
		}
	}
	return v.drawSignals()
}

// value evaluates a formula of the consts and the drawn params.
func (v *variation) value(f sym.ID) float64 {
	return v.model.Graph.Value(f, func(id sym.ID) float64 {
		s := v.model.Symbol(id)
		if value, ok := v.params[s]; ok {
			return value
		}
		return s.Value
	})
}

// drawParams draws until the phases are in order, with ever smaller changes.
func (v *variation) drawParams() {
	const tries = 20
	backwards := func(p *model.Phase) bool { return !(v.value(p.End) > v.value(p.Start)) }
	v.params = map[*model.Symbol]float64{}
	for try := range tries + 1 {
		share := 1 - float64(try)/tries
		for _, s := range v.model.Symbols {
			if s.Kind == model.Param {
				base := finite.Or(v.base.Params[s.Name], 0)
				v.params[s] = base + share*(v.drawParam(base, v.value(s.Lower), v.value(s.Upper))-base)
			}
		}
		if !slices.ContainsFunc(v.model.Phases, backwards) {
			return
		}
	}
}

// drawParam takes a value from anywhere between the bounds, or one of the order of base.
func (v *variation) drawParam(base, lo, hi float64) float64 {
	size := cmp.Or(math.Abs(base), 1)
	if hi-lo <= idle*size && (v.IntN(2) == 0 || min(base-lo, hi-base) < (hi-lo)/idle) {
		return lo + (hi-lo)*v.Float64()
	}
	value := math.Copysign(size, base) * math.Exp(v.reach*v.NormFloat64())
	if lo < 0 && hi > 0 && v.IntN(3) == 0 {
		value = -value
	}
	if value < lo || value > hi { // as far on the other side
		value = base * base / value
	}
	return min(max(value, lo), hi)
}

// drawSignals varies each curve of the base, and lays it over the drawn phases.
func (v *variation) drawSignals() *ocp.Guess {
	const perPhase = 48 // intervals: twelve for each half wave of the shortest mode
	if len(v.base.Phases) != len(v.model.Phases) {
		return nil
	}
	g := &ocp.Guess{Values: map[string][]float64{}}
	for _, p := range v.model.Phases {
		start, end := v.value(p.Start), v.value(p.End)
		for i := range perPhase + 1 {
			g.Time = append(g.Time, min(start+(end-start)*float64(i)/perPhase, end))
		}
	}
	for _, c := range v.base.Phases[0].Curves {
		if c.Internal || c.Kind != ocp.State && c.Kind != ocp.Control {
			continue
		}
		var values []float64
		for k := range v.base.Phases {
			p := &v.base.Phases[k]
			start, end := p.Time[0], p.Time[len(p.Time)-1]
			for i := range perPhase + 1 {
				values = append(values, p.At(p.Curve(c.Kind, c.Name), start+(end-start)*float64(i)/perPhase))
			}
		}
		v.disturb(values, &c)
		if !slices.ContainsFunc(values, finite.Not) {
			g.Values[c.Name] = values
		}
	}
	if len(g.Values) > 0 && v.model.FirstBranch() != nil {
		interleave(g, perPhase+1)
	}
	if len(g.Values) == 0 || !slices.IsSorted(g.Time) || slices.ContainsFunc(g.Time, finite.Not) {
		return nil
	}
	return g
}

// disturb scales a curve's departure from its chord by a number from -1 to 1, which may
// take a path round the other side of an obstacle, and adds slow waves. A state keeps
// its ends, which conditions often fix.
func (v *variation) disturb(values []float64, c *ocp.Curve) {
	const modes = 4
	first, last, steps := values[0], values[len(values)-1], float64(len(values)-1)
	size := slices.Max(values) - slices.Min(values)
	if width := c.Upper - c.Lower; size < width/idle && width <= idle*cmp.Or(math.Abs(first), 1) { // it rests
		size = width / 2
	}
	kept := 2*v.Float64() - 1
	var amplitudes, shifts [modes]float64
	for k := range modes {
		amplitudes[k] = v.reach * size * v.NormFloat64() / float64(2*(k+1))
		if c.Kind == ocp.Control {
			shifts[k] = 2 * math.Pi * v.Float64()
		}
	}
	for i := range values {
		tau := float64(i) / steps
		chord := first + (last-first)*tau
		value := chord + kept*(values[i]-chord)
		for k := range modes {
			value += amplitudes[k] * math.Sin(float64(k+1)*math.Pi*tau+shifts[k])
		}
		// A formula often has no value on a bound, so the curve goes most of the way at most.
		const most = 0.9
		values[i] = min(max(value, values[i]+most*(c.Lower-values[i])), values[i]+most*(c.Upper-values[i]))
	}
}

// interleave sorts a table that has so many rows for each phase in turn, and numbers their phases.
func interleave(g *ocp.Guess, perPhase int) {
	order, phases := make([]int, len(g.Time)), make([]float64, len(g.Time))
	floats.ArgsortStable(g.Time, order)
	for name, values := range g.Values {
		g.Values[name] = make([]float64, len(order))
		for row, from := range order {
			g.Values[name][row], phases[row] = values[from], float64(1+from/perPhase)
		}
	}
	g.Values["phase"] = phases
}
