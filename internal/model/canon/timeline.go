package canon

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// sameTime is the relative difference below which two times are one.
const sameTime = 1e-12

// trial evaluates a formula with arbitrary values for all but the consts.
func (l *lowering) trial(f sym.ID, trial int) float64 {
	return l.g.Value(f, func(id sym.ID) float64 {
		if i := slices.Index(l.Consts, id); i >= 0 {
			return l.ConstValues[i]
		}
		return model.Arbitrary(id, trial)
	})
}

// coincide reports whether two times are the same, and relies on it if so. They
// may depend on params, so they are compared at arbitrary values of those.
func (l *lowering) coincide(a, b sym.ID) bool {
	for trial := 0; trial < 2 && a != b; trial++ {
		x, y := l.trial(a, trial), l.trial(b, trial)
		if !(math.Abs(x-y) <= sameTime*max(math.Abs(x), math.Abs(y))) {
			return false
		}
	}
	if a != b {
		l.rely(a, unchanged)
		l.rely(b, unchanged)
	}
	return true
}

// locate finds the place of a time, in the phases from first to last.
func (l *lowering) locate(when sym.ID, first, last int) (Place, bool) {
	phases := l.Phases[first : last+1]
	if when == l.Phases[0].Start {
		return Place{}, true
	}
	if k := slices.IndexFunc(phases, func(ph *Phase) bool { return ph.End == when }); k >= 0 {
		return Place{first + k, 1}, true
	}
	if l.coincide(when, l.Phases[0].Start) {
		return Place{}, true
	}
	for k, ph := range phases {
		if l.coincide(when, ph.End) {
			return Place{first + k, 1}, true
		}
	}
	for k, ph := range phases {
		share := l.g.Div(l.g.Sub(when, ph.Start), ph.Duration(l.g))
		if tau := l.trial(share, 0); tau > 0 && tau < 1 && math.Abs(tau-l.trial(share, 1)) <= sameTime {
			l.rely(share, unchanged)
			return Place{first + k, ph.addBreak(tau)}, true
		}
	}
	// A time that was written with few digits may lie just beyond the whole span.
	const margin = 1e-6
	for _, end := range []Place{{}, {len(l.Phases) - 1, 1}} {
		ph := l.Phases[end.Phase]
		share := l.g.Div(l.g.Sub(when, ph.Start), ph.Duration(l.g))
		if l.constant(share) && math.Abs(l.trial(share, 0)-end.Tau) <= margin {
			l.rely(share, unchanged)
			return end, true
		}
	}
	return Place{}, false
}

// addBreak returns the break that stands for tau.
func (ph *Phase) addBreak(tau float64) float64 {
	const near = 1e-9
	i, _ := slices.BinarySearch(ph.Breaks, tau-near)
	if i == len(ph.Breaks) || ph.Breaks[i] > tau+near {
		ph.Breaks = slices.Insert(ph.Breaks, i, tau)
	}
	return ph.Breaks[i]
}

// placePoints checks that the phases meet, and gives each point value its place.
func (l *lowering) placePoints() error {
	for k := 1; k < len(l.Phases); k++ {
		if !l.coincide(l.Phases[k].Start, l.Phases[l.Phases[k].Before].End) {
			return l.gapBefore(k)
		}
	}
	for _, s := range l.m.Symbols {
		if s.Kind != model.Point {
			continue
		}
		first, last := l.m.PhasesOf(s)
		place, ok := l.locate(l.copy.Apply(s.Formula), first, last)
		if !ok {
			return l.m.Errorf(s.Pos, "%s: %s is not the start or the end of a phase, nor a fixed time inside one (time runs from %s to %s)",
				s.Name, l.m.Format(s.Formula), l.m.Format(l.m.Phases[0].Start), l.m.Format(l.m.Phases[len(l.Phases)-1].End))
		}
		l.copy.Set(s.ID, l.point(l.signalOf[s.Of], place))
	}
	return nil
}

// gapBefore is the error for a phase that does not meet the one that it follows.
func (l *lowering) gapBefore(k int) error {
	now, before := l.m.Phases[k], l.m.Phases[l.m.Before(k)]
	advice := "each phase must start where the one before it ends"
	if j := slices.IndexFunc(l.m.Phases[:k], func(p *model.Phase) bool { return p.End == now.Start }); j >= 0 {
		advice += ", unless it branches off: add after " + l.m.Phases[j].Name
	}
	return l.m.Errorf(now.Pos, "phase %s starts at %s, but phase %s ends at %s; %s", now.Name, l.m.Format(now.Start), before.Name, l.m.Format(before.End), advice)
}

// linkPhases keeps durations from being negative, and ties the states across joints.
func (l *lowering) linkPhases() {
	g := l.g
	for k, ph := range l.Phases {
		duration := l.internal("the duration of "+l.PhaseName(k)+" is not negative", ph.Duration(g), l.inf)
		duration.Pos, ph.Length = l.m.Phases[k].Pos, duration
		l.Conditions = append(l.Conditions, duration)
		if k == 0 {
			continue
		}
		before, jumps := Place{ph.Before, 1}, make([]sym.ID, l.States)
		for _, s := range l.m.Symbols {
			if jump, ok := l.m.Phases[k].Jumps[s]; ok {
				jumps[l.signalOf[s]] = l.at(l.integrated.Apply(l.copy.Apply(jump.ID)), before)
			}
		}
		for i, jump := range jumps {
			after, from := l.point(i, Place{k, 0}), before
			if l.Signals[i].Internal { // an integral runs through every branch
				from.Phase = k - 1
			}
			link := l.internal(l.Signals[i].Name+" on entry to "+l.PhaseName(k), g.Sub(g.Add(l.point(i, from), jump), after), sym.Zero)
			link.Defines = l.pointOf[after]
			l.Conditions = append(l.Conditions, link)
		}
		for _, c := range ph.Paths {
			same := func(old *Constraint) bool { return old.Body == c.Body && old.lower == c.lower && old.upper == c.upper }
			c.HandedOn = len(l.m.Phases[k].Jumps) == 0 && slices.ContainsFunc(l.Phases[ph.Before].Paths, same) && !l.mayJump(c.Body.Exact)
		}
	}
}

// mayJump reports whether a formula can, while its variables do not.
func (l *lowering) mayJump(f sym.ID) bool {
	return slices.ContainsFunc(l.g.Reach(f), func(id sym.ID) bool {
		if op := l.g.Op(id); op != sym.OpCall {
			return op == sym.OpFloor || switching.Jumps(op)
		}
		table, ok := l.g.Called(id).Func.(model.Gridded)
		return ok && table.Smoothness() < 0
	})
}

// PhaseName names a phase in a sentence.
func (p *Problem) PhaseName(k int) string {
	if p.Phases[k].Name == "" {
		return "the time span"
	}
	return "phase " + p.Phases[k].Name
}
