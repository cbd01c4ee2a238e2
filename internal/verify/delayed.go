package verify

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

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
		lengths = append(lengths, m.ValueOf(d.Formula))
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
	const narrowest = 1e-12 // so that the nodes of an interval are distinct
	same := narrowest + 4*roundings*epsilon*max(math.Abs(all[0].from), math.Abs(end))/(end-start)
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
