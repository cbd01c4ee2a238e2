package verify

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// AsWritten judges a solution against a model that may have delays and controls from a set,
// in the scope Trajectory or Dynamics. It works out each delayed value itself, from the
// solution's curves and the model's history, and checks the sets and their dwells.
func AsWritten(ctx context.Context, m *model.Model, s *ocp.Solution, tol float64, scope Scope) (*Report, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if len(s.Phases) != len(m.Phases) {
		return nil, fmt.Errorf("it has %d phases, and the model has %d", len(s.Phases), len(m.Phases))
	}
	fed, err := m.Recast(feed)
	if err != nil {
		return nil, err
	}
	shifted, err := withDelayed(m, s)
	if err != nil {
		return nil, err
	}
	report, err := New(fed).Verify(ctx, shifted, tol, scope)
	if err != nil {
		return nil, err
	}
	for k := range s.Phases {
		report.Intervals[k] = coarsened(report.Intervals[k], &shifted.Phases[k], &s.Phases[k])
	}
	for _, choice := range m.Choices() {
		for _, f := range judgeChoice(m, choice, s) {
			if f.Error > tol/10 {
				report.Findings, report.Error = append(report.Findings, f), max(report.Error, f.Error)
			}
		}
	}
	return report, nil
}

// feed makes each delayed value its history at first, and then a control, whose curve is to be given.
// It gives the formulas the exact values of the sets, which rounding may move a polynomial off.
func feed(m *model.Model) error {
	g, r := m.Graph, m.Rewriter(nil)
	for _, s := range m.Choices() {
		r.Set(s.ID, nearestValue(m, s.Choice, s.ID))
	}
	for _, s := range m.Delays() {
		s.Kind = model.Control
		later := nearestValue(m, s.Of.Choice, s.ID)
		if constant(m, s.Formula) > 0 {
			early := g.Apply(sym.OpLess, m.Time, g.Add(m.Phases[0].Start, s.Formula))
			later = g.Apply(sym.OpIf, early, m.Past(s), later)
		}
		r.Set(s.ID, later)
	}
	jumps := make([]map[*model.Symbol]model.Formula, len(m.Phases))
	for k, p := range m.Phases { // a jump takes the values just before, which the curves have
		jumps[k], p.Jumps = p.Jumps, nil
	}
	m.EachTimed(r.Apply)
	for k, p := range m.Phases {
		p.Jumps = jumps[k]
	}
	return nil
}

// nearestValue returns a formula for that of a set, or x itself if there is no set.
func nearestValue(m *model.Model, set *model.Choice, x sym.ID) sym.ID {
	if set == nil {
		return x
	}
	g, values := m.Graph, valuesOf(m, set)
	nearest := g.Num(values[0])
	for i, value := range values[1:] {
		nearest = g.Apply(sym.OpIf, g.Apply(sym.OpLess, g.Num((values[i]+value)/2), x), g.Num(value), nearest)
	}
	return nearest
}

// valuesOf returns those of a set, rising.
func valuesOf(m *model.Model, set *model.Choice) (values []float64) {
	for _, v := range set.Values {
		values = append(values, constant(m, v))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func constant(m *model.Model, f sym.ID) float64 {
	return m.Graph.Value(f, func(id sym.ID) float64 { return m.Symbol(id).Value })
}

// span is an interval of a solution, in true time.
type span struct {
	phase      *ocp.Phase
	first, end int // its samples
	from, to   float64
}

// spans lists those of a solution.
type spans []span

func spansOf(phases []ocp.Phase) (all spans) {
	for i := range phases {
		p := &phases[i]
		for k, first := range p.Offsets[:len(p.Offsets)-1] {
			end := p.Offsets[k+1]
			all = append(all, span{p, first, end, p.Time[first], p.Time[end-1]})
		}
	}
	return all
}

// at returns the one that holds a time, or the nearest.
func (all spans) at(time float64) span {
	return all[sort.Search(len(all)-1, func(k int) bool { return time <= all[k].to })]
}

// value returns that of a curve's polynomial in the span, at a share of the phase.
func (s span) value(c *ocp.Curve, share float64) float64 {
	return poly.Interpolate(s.phase.Fraction[s.first:s.end], c.Values[s.first:s.end], share)
}

// shareAt returns the share of a phase that has passed at a time.
func shareAt(p *ocp.Phase, time float64) float64 {
	if duration := p.Time[len(p.Time)-1] - p.Time[0]; duration > 0 {
		return (time - p.Time[0]) / duration
	}
	return 0
}

func timeAt(p *ocp.Phase, share float64) float64 {
	return p.Time[0] + share*(p.Time[len(p.Time)-1]-p.Time[0])
}

func signalNamed(p *ocp.Phase, name string) *ocp.Curve {
	for _, kind := range []ocp.Kind{ocp.State, ocp.Control, ocp.Algebraic} {
		if c := p.Curve(kind, name); c != nil {
			return c
		}
	}
	return nil
}

// withDelayed returns the signals of a solution, with a curve for each delayed value. Its mesh
// also has each point of the solution's a delay later, so that those curves are exact.
func withDelayed(m *model.Model, s *ocp.Solution) (*ocp.Solution, error) {
	delays, all := m.Delays(), spansOf(s.Phases)
	if len(delays) == 0 {
		return s, nil
	}
	out := &ocp.Solution{Scheme: s.Scheme, Objective: s.Objective, Params: s.Params, Conditions: s.Conditions}
	var lengths []float64
	for _, d := range delays {
		lengths = append(lengths, constant(m, d.Formula))
		for k := range s.Phases {
			if signalNamed(&s.Phases[k], d.Of.Name) == nil {
				return nil, fmt.Errorf("it has no curve for the %v %s", d.Of.Declared(), d.Of.Name)
			}
		}
	}
	for k := range s.Phases {
		own := finerPhase(&s.Phases[k], all, slices.Compact(slices.Sorted(slices.Values(lengths))))
		own.Curves = slices.DeleteFunc(own.Curves, func(c ocp.Curve) bool {
			return slices.ContainsFunc(delays, func(d *model.Symbol) bool { return d.Name == c.Name })
		})
		for i, d := range delays {
			own.Curves = append(own.Curves, delayedCurve(m, s, all, &own, d, lengths[i]))
		}
		out.Phases = append(out.Phases, own)
	}
	return out, nil
}

// finerPhase returns the signals of a phase on a mesh with the delayed mesh points, and with as
// many samples in each interval as any that it looks back to.
func finerPhase(p *ocp.Phase, all spans, delays []float64) ocp.Phase {
	start, end := timeAt(p, 0), timeAt(p, 1)
	same := 64 * epsilon * (1 + max(math.Abs(all[0].from), math.Abs(end))/(end-start)) // for the rounding of times
	var later []float64
	for _, delay := range delays {
		for _, s := range all {
			later = append(later, shareAt(p, s.from+delay))
		}
	}
	slices.Sort(later)
	own := ocp.Phase{Name: p.Name, Offsets: []int{0}}
	for _, c := range p.Curves {
		if c.Kind == ocp.State || c.Kind == ocp.Control || c.Kind == ocp.Algebraic {
			own.Curves = append(own.Curves, c)
		}
	}
	values := make([][]float64, len(own.Curves))
	for _, s := range spansOf([]ocp.Phase{*p}) {
		lo, last := p.Fraction[s.first], p.Fraction[s.end-1]
		for lo < last {
			hi := last
			if i := sort.SearchFloat64s(later, lo+same); i < len(later) && later[i] < last-same {
				hi = later[i]
			}
			n := s.end - s.first
			for _, delay := range delays {
				earlier := all.at(timeAt(p, (lo+hi)/2) - delay)
				n = max(n, earlier.end-earlier.first)
			}
			for i := range n { // Chebyshev's points
				share := (1 - math.Cos(math.Pi*float64(i)/float64(n-1))) / 2
				share = (1-share)*lo + share*hi
				own.Fraction, own.Time = append(own.Fraction, share), append(own.Time, timeAt(p, share))
				for j := range own.Curves {
					values[j] = append(values[j], s.value(&own.Curves[j], share))
				}
			}
			own.Offsets, lo = append(own.Offsets, len(own.Fraction)), hi
		}
	}
	for j := range own.Curves {
		own.Curves[j].Values = values[j]
	}
	return own
}

// delayedCurve returns that of a delayed value in a phase.
func delayedCurve(m *model.Model, s *ocp.Solution, all spans, p *ocp.Phase, d *model.Symbol, delay float64) ocp.Curve {
	out := ocp.Curve{Name: d.Name, Kind: ocp.Control, Lower: math.Inf(1), Upper: math.Inf(-1)}
	for _, own := range spansOf([]ocp.Phase{*p}) {
		middle := (own.from+own.to)/2 - delay
		earlier := all.at(middle)
		c := signalNamed(earlier.phase, d.Of.Name)
		for _, time := range p.Time[own.first:own.end] {
			if middle < all[0].from {
				out.Values = append(out.Values, historyAt(m, s, all, d.Of, time-delay))
			} else {
				out.Values = append(out.Values, earlier.value(c, shareAt(earlier.phase, time-delay)))
			}
		}
	}
	for k := range s.Phases { // a control is held within its bounds, then as now
		c := signalNamed(&s.Phases[k], d.Of.Name)
		out.Lower, out.Upper = min(out.Lower, c.Lower), max(out.Upper, c.Upper)
	}
	if d.Of.Kind == model.State {
		out.Lower, out.Upper = math.Inf(-1), math.Inf(1)
	}
	return out
}

// historyAt returns the value of a signal at a time before the start.
func historyAt(m *model.Model, s *ocp.Solution, all spans, of *model.Symbol, time float64) float64 {
	var variable func(id sym.ID) float64
	variable = func(id sym.ID) float64 {
		switch symbol := m.Symbol(id); {
		case id == m.Time:
			return min(time, all[0].from)
		case symbol.Kind == model.Param:
			return s.Params[symbol.Name]
		case symbol.Kind != model.Point:
			return symbol.Value
		default:
			when := m.Graph.Value(symbol.Formula, variable)
			in := all.at(when)
			if c := signalNamed(in.phase, symbol.Of.Name); c != nil {
				return in.value(c, shareAt(in.phase, when))
			}
			return math.NaN()
		}
	}
	return m.Graph.Value(of.History.ID, variable)
}

// coarsened returns for each interval of a phase the largest error of those that it was cut into.
func coarsened(errors []float64, fine, coarse *ocp.Phase) []float64 {
	largest, k := make([]float64, len(coarse.Offsets)-1), 0
	for i, err := range errors {
		for k+1 < len(largest) && coarse.Fraction[coarse.Offsets[k+1]] <= fine.Fraction[fine.Offsets[i]] {
			k++
		}
		largest[k] = max(largest[k], err)
	}
	return largest
}

// judgeChoice returns how far a control strays from its set, and how far its shortest hold falls short of the dwell.
func judgeChoice(m *model.Model, choice *model.Symbol, s *ocp.Solution) [2]ocp.Finding {
	values := valuesOf(m, choice.Choice)
	size, dwell, all := slices.Max(values)-slices.Min(values), constant(m, choice.Choice.Dwell), spansOf(s.Phases)
	stray, brief := ocp.Finding{Subject: "the set of " + choice.Name}, ocp.Finding{Subject: "the dwell of " + choice.Name}
	note := func(f *ocp.Finding, err, time float64) {
		if err > f.Error {
			f.Error, f.Time = err, time
		}
	}
	level, since := math.NaN(), all[0].from
	end := func(time float64) {
		note(&brief, relative(max(dwell-(time-since)-roundings*epsilon*math.Abs(time), 0), dwell), since)
		since = time
	}
	for k, in := range all {
		samples := signalNamed(in.phase, choice.Name).Values[in.first:in.end]
		now := slices.MinFunc(values, func(a, b float64) int { return cmp.Compare(math.Abs(a-samples[0]), math.Abs(b-samples[0])) })
		for _, x := range samples {
			note(&stray, relative(x-now, size), in.from)
		}
		if k > 0 && now != level {
			end(in.from)
		}
		level = now
	}
	end(all[len(all)-1].to)
	return [2]ocp.Finding{stray, brief}
}
