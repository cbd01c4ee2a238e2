package polish

import (
	"errors"
	"slices"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// mode is what a boat is doing. One that tacks has its new side already.
type mode struct {
	action action
	port   bool
}

type action uint8

const (
	sailing action = iota
	waiting
	tacking
)

// span is a straight piece of a route, in one mode.
type span struct {
	geom.Segment
	mode
	start, end float64
	offset     float64
}

// cut returns the parts of s before and after a time, which is at a share of its length.
func (s span) cut(time, share float64) (before, after span) {
	before, after = s, s
	before.end, before.B = time, s.A.Towards(s.B, share)
	after.start, after.A = time, before.B
	return before, after
}

// spans divides a route, and ends it where it enters the finish.
func (p *polisher) spans(route []course.Fix) (spans []span) {
	sampler := p.NewSampler()
	for i, fix := range route[:len(route)-1] {
		s := span{geom.Segment{A: fix.At, B: route[i+1].At}, mode{waiting, fix.Port}, fix.Time, route[i+1].Time, fix.Offset}
		if fix.Sailing {
			s.action = sailing
		}
		duration := s.end - s.start
		switch {
		case fix.Tacking >= duration*(1-1e-9):
			s.action = tacking
		case fix.Tacking > 0:
			w, _ := sampler.Weather(fix.At, fix.Time)
			drifted := s.Nearest(fix.At.Add(w.Current.Scale(fix.Tacking)))
			var tack span
			tack, s = s.cut(fix.Time+fix.Tacking, drifted.Sub(s.A).Len()/max(s.B.Sub(s.A).Len(), geom.Slack))
			tack.action = tacking
			spans = append(spans, tack)
		}
		spans = append(spans, s)
	}
	last := &spans[len(spans)-1]
	if share := geom.Entry(p.Finish, last.Segment); share > 1e-3 {
		*last, _ = last.cut(last.start+share*(last.end-last.start), share)
	}
	return p.tidy(spans)
}

// fixes is the inverse of spans.
func fixes(spans []span) (route []course.Fix) {
	for _, s := range spans {
		fix := course.Fix{Time: s.start, At: s.A, Port: s.port, Sailing: s.action == sailing, Offset: s.offset}
		if s.action == tacking {
			fix.Tacking = s.end - s.start
		}
		route = append(route, fix)
	}
	last := spans[len(spans)-1]
	return append(route, course.Fix{Time: last.end, At: last.B, Port: last.port})
}

// runs splits spans wherever the mode changes.
func runs(spans []span) (all [][]span) {
	for len(spans) > 0 {
		n := slices.IndexFunc(spans, func(s span) bool { return s.mode != spans[0].mode })
		if n < 0 {
			n = len(spans)
		}
		all, spans = append(all, spans[:n]), spans[n:]
	}
	return all
}

// tidy drops the legs that have shrunk to nothing, and then the tacks that lead nowhere.
func (p *polisher) tidy(spans []span) (kept []span) {
	var tack []span // the latest since the last span kept
	keep := func(run []span) {
		for _, s := range run {
			start := 0.0
			if len(kept) > 0 {
				start = kept[len(kept)-1].end
			}
			s.start, s.end = start, start+(s.end-s.start)
			kept = append(kept, s)
		}
	}
	total := spans[len(spans)-1].end
	for _, run := range runs(spans) {
		switch {
		case run[0].action == tacking:
			tack = run
		case run[len(run)-1].end-run[0].start > berth*total:
			if len(kept) > 0 && kept[len(kept)-1].port != run[0].port {
				keep(tack)
			}
			keep(run)
			tack = nil
		}
	}
	return kept
}

// extract sets the spans of o from a solution, and checks them against the land
// and the finish. Where a span cuts a corner that the curve does not, it is halved.
func (p *polisher) extract(o *outcome, f *formulation, s *ocp.Solution) error {
	const mostHalvings = 16
	var here geom.Vec
	for k, l := range f.legs {
		phase := &s.Phases[k]
		first, second, offset := phase.Curve(ocp.State, "p"), phase.Curve(ocp.State, "q"), phase.Curve(ocp.Control, "a")
		at := func(t float64, walls []wall) geom.Vec {
			q := f.origin.Add(geom.Vec{X: phase.At(first, t), Y: phase.At(second, t)}.Turn(f.axis))
			o.confined = o.confined || slices.ContainsFunc(walls, func(w wall) bool { return w.clearance(q) < berth*p.size })
			return confine(q, walls, berth*p.size)
		}
		start, end := phase.Time[0], phase.Time[len(phase.Time)-1]
		joint := l.walls
		if k+1 < len(f.legs) {
			joint = slices.Concat(l.walls, f.legs[k+1].walls)
		}
		if k == 0 {
			here = f.origin
			if p.StartLine != nil {
				here = at(start, l.walls)
			}
		}
		var add func(from, to float64, halvings int) bool
		add = func(from, to float64, halvings int) bool {
			next, middle := at(to, l.walls), (from+to)/2
			if to == end {
				next = at(to, joint)
			}
			if !p.Sea.Bars(here, next) {
				o.spans = append(o.spans, span{geom.Segment{A: here, B: next}, l.mode(), from, to, phase.At(offset, middle)})
				here = next
				return true
			}
			return halvings < mostHalvings && add(from, middle, halvings+1) && add(middle, to, halvings+1)
		}
		times := p.times(phase, s.Tol == 0)
		for i := range times[1:] {
			if !add(times[i], times[i+1], 0) {
				return errors.New("its route touched land")
			}
		}
	}
	if !geom.Holds(p.Finish, here) && p.Finish.Outline(tolerance*p.size).Nearest(here).Sub(here).Len() > berth*p.size {
		return errors.New("its route missed the finish")
	}
	return nil
}

// times returns those of a phase's fixes: equal steps or, if its offsets are
// held, the times at which they change.
func (p *polisher) times(phase *ocp.Phase, held bool) (times []float64) {
	start, end := phase.Time[0], phase.Time[len(phase.Time)-1]
	n := int((end-start)/p.Step) + 1
	if held {
		n = len(phase.Offsets) - 1
	}
	for i := range n {
		times = append(times, start+(end-start)*float64(i)/float64(n))
	}
	return append(times, end)
}
