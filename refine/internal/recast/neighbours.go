package recast

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// A dwell keeps the holds from shrinking to nothing or growing from it, so no solve changes
// their number. These do.

// Thinned returns the timing of a solution without the hold whose dwell costs most, if any costs
// over a share of the objective. The holds beside it share its time.
func (p *Problem) Thinned(s *ocp.Solution, share float64) (t Timing, thinned bool) {
	t, err := p.TimingOf(s)
	if err != nil {
		return t, false
	}
	prices := map[string]float64{}
	for _, c := range s.Conditions {
		prices[c.Text] = math.Abs(c.Multiplier * c.Lower)
	}
	span := p.span(t)
	most, from, to := share*max(math.Abs(s.Objective), s.ObjectiveFloor), 0.0, 0.0
	for i, holds := range t.Holds {
		for k, h := range holds {
			if price := prices[dwellText(p.model, p.choices[i], k)]; price > most && len(holds) > 1 {
				most, from, to, thinned = price, h.From, until(holds, k, span), true
			}
		}
	}
	for i, holds := range t.Holds { // controls that switch together lose it together
		var kept []Hold
		for k, h := range holds {
			if h.From == from && until(holds, k, span) == to && len(holds) > 1 {
				continue
			}
			if h.From == from || h.From == to {
				h.From = (from + to) / 2
			}
			kept = extended(kept, h)
		}
		t.Holds[i] = kept
	}
	return t, thinned
}

// Neighbours returns the timings that differ from one by a single hold of a group with a dwell:
// a hold less, one in another mode, or a short one more, at a switch or amid a hold.
func (r *Relaxation) Neighbours(t Timing) (all []Timing) {
	span := r.span(t)
	for _, g := range r.groups {
		var dwell float64
		for _, i := range g.members {
			dwell = max(dwell, r.model.ValueOf(r.choices[i].Choice.Dwell))
		}
		holds := modesOf(g, t)
		if dwell == 0 || holds == nil {
			continue
		}
		// with adds the timing in which a mode takes the time from one point to another.
		with := func(from, to float64, mode int) {
			if next := withModes(g, t, overlaid(holds, from, to, span, mode)); r.Fits(next) && next.Order() != t.Order() {
				all = append(all, next)
			}
		}
		for k, h := range holds {
			end := until(holds, k, span)
			short, middle := min(dwell, (end-h.From)/3), (h.From+end)/2
			for mode := range g.modes {
				with(h.From, end, mode)
				with(h.From, h.From+short, mode)
				with(middle-short/2, middle+short/2, mode)
				if end == span {
					with(end-short, end, mode)
				}
			}
		}
	}
	return all
}

// modesOf returns the holds of a group as a whole, whose levels are its modes. It is nil if one is no mode.
func modesOf(g *group, t Timing) (holds []Hold) {
	var times []float64
	for _, i := range g.members {
		for _, h := range t.Holds[i] {
			times = append(times, h.From)
		}
	}
	slices.Sort(times)
	for _, time := range times {
		var levels []int
		for _, i := range g.members {
			levels = append(levels, levelAt(t.Holds[i], time))
		}
		mode := slices.IndexFunc(g.modes, func(mode []int) bool { return slices.Equal(mode, levels) })
		if mode < 0 {
			return nil
		}
		holds = extended(holds, Hold{time, mode})
	}
	return holds
}

// withModes undoes modesOf.
func withModes(g *group, t Timing, holds []Hold) Timing {
	t = t.clone()
	for j, i := range g.members {
		t.Holds[i] = nil
		for _, h := range holds {
			t.Holds[i] = extended(t.Holds[i], Hold{h.From, g.modes[h.Level][j]})
		}
	}
	return t
}

// levelAt returns that of the hold which has begun by a time.
func levelAt(holds []Hold, time float64) (level int) {
	for _, h := range holds {
		if h.From <= time {
			level = h.Level
		}
	}
	return level
}

// overlaid returns some holds with a level from one time to another.
func overlaid(holds []Hold, from, to, span float64, level int) (out []Hold) {
	for _, h := range holds {
		if h.From < from {
			out = extended(out, h)
		}
	}
	out = extended(out, Hold{from, level})
	if to < span {
		out = extended(out, Hold{to, levelAt(holds, to)})
	}
	for _, h := range holds {
		if h.From > to {
			out = extended(out, h)
		}
	}
	return out
}
