package recast

import (
	"maps"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// near is the share of the time span within which two events have met, and below which a hold has collapsed.
const near = 1e-5

// Walk goes from one order of the events to the next. Where a solve ends with two events at
// one time, the next form has them the other way round. It ends when each pair that has met
// has been tried both ways, without gain.
type Walk struct {
	*Problem
	at Timing
	// due says that a form must be solved at the timing, even if no events have met.
	due bool
	// tried holds the sides of the pairs that have been, since the last gain.
	tried map[side]bool
}

// side is one order of two events.
type side struct {
	event, anchor string
	steps         int // between them
	later         bool
}

func (t tie) side(later bool) side {
	return side{t.event.name, t.anchor.name, t.event.step - t.anchor.step, later}
}

// Walk starts at a timing, which may be that of a solution or only a guess.
func (p *Problem) Walk(at Timing, solved bool) *Walk {
	return &Walk{Problem: p, at: at, due: !solved, tried: map[side]bool{}}
}

// Move goes to the timing that a form has given. After a gain, all sides are worth trying again.
func (w *Walk) Move(from *Form, to Timing, gained bool) {
	if gained {
		clear(w.tried)
	}
	w.at = w.withoutBrief(to, near*w.span(to))
	w.due = w.at.Switches() < to.Switches()
	l, err := w.timeline(w.at, near)
	if err != nil || w.at.Order() != from.timing(from.values).Order() {
		return
	}
	offsets := map[string]float64{}
	for _, e := range from.events {
		offsets[e.name] = e.offset
	}
	for _, t := range l.ties {
		event, known := offsets[t.event.name]
		anchor, knownToo := offsets[t.anchor.name]
		if moved := event - anchor - (t.event.offset - t.anchor.offset); known && knownToo && math.Abs(moved) > l.close {
			w.tried[t.side(moved > 0)] = true
		}
	}
}

// MeetsAnew reports whether two events have met at a timing that have not at the present one.
func (w *Walk) MeetsAnew(at Timing) bool {
	now, err := w.timeline(w.at, near)
	then, errToo := w.timeline(at, near)
	return err == nil && errToo == nil && slices.ContainsFunc(then.ties, func(t tie) bool {
		return !slices.ContainsFunc(now.ties, func(old tie) bool { return old.side(true) == t.side(true) })
	})
}

// Next returns the form to solve next, or nil if there is none.
func (w *Walk) Next() (*Form, error) {
	l, err := w.timeline(w.at, near)
	if err != nil {
		return nil, err
	}
	for {
		params, parted := w.part(l)
		if len(parted) == 0 && !w.due {
			return nil, nil
		}
		f, err := w.Form(l.timing(params))
		if err != nil {
			return nil, err
		}
		// Two events may not part if what lies between them breaks a limit. The others then try again.
		sound := !slices.ContainsFunc(parted, f.bordersBroken)
		for _, s := range parted {
			w.tried[s] = sound || f.bordersBroken(s)
		}
		if sound {
			w.due = false
			return f, nil
		}
	}
}

// part returns the params of a timeline, with each pair that has met moved a little to a side that is still to try.
func (w *Walk) part(l *timeline) (params map[string]float64, parted []side) {
	const little = 0.1 // of the pieces beside them
	params = maps.Clone(l.values)
	for i, t := range l.ties {
		j := t.event.joint
		// Those that share a joint move by different amounts, so that they part from each other too.
		others := slices.IndexFunc(l.ties, func(other tie) bool { return other.event.joint == j })
		distance := max(little*l.room(j)/float64(1+i-others), l.close)
		for _, way := range []float64{1, -1} {
			s, value := t.side(way > 0), params[t.param.Name]+way*distance/t.slope
			if !w.tried[s] && l.mayMove(t, way, value) {
				params[t.param.Name], parted = value, append(parted, s)
				break
			}
		}
	}
	return params, parted
}

// room returns the length of the shorter piece beside a joint, of those that have any.
func (l *timeline) room(joint int) float64 {
	room, n := l.span, l.perStep()
	for _, way := range []int{-1, 1} {
		for k := range n {
			j := (joint + min(way, 0) + way*k + n) % n
			if length := l.joints[j+1].rest - l.joints[j].rest; length > l.close {
				room = min(room, length)
				break
			}
		}
	}
	return room
}

// mayMove reports whether a tied param may take a value, which moves its event one way.
func (l *timeline) mayMove(t tie, way, value float64) bool {
	leaves := t.event.rank == switched && (way < 0 && l.after(t.event) == 0 || way > 0 && l.after(t.event) >= l.pieces())
	reverses := t.event.joint != t.anchor.joint && way < 0 // a phase of the model that has no length
	return !leaves && !reverses && allows(l.m, model.Constraint{Lower: t.param.Lower, Upper: t.param.Upper}, value)
}

// bordersBroken reports whether a piece between two events that have parted breaks a limit.
func (f *Form) bordersBroken(s side) bool {
	i := slices.IndexFunc(f.events, func(e *event) bool { return e.name == s.event })
	if i < 0 { // a kink that now lies beyond the end
		return false
	}
	beside := f.after(f.events[i])
	if s.later {
		beside--
	}
	return slices.ContainsFunc(f.broken, func(b breach) bool { return b.piece == beside })
}

// Mended returns a timing in which no hold reaches into a piece where its value breaks a limit, as
// far as moving its switches to the ends of such pieces will do. No grid for rounding has those ends.
func (p *Problem) Mended(t Timing) Timing {
	const mostMoves = 8 // of one switch
	for range mostMoves {
		f, err := p.Form(t)
		if err != nil || len(f.broken) == 0 {
			break
		}
		params := maps.Clone(f.values)
		for _, b := range f.broken {
			if e := f.switchAt(b.piece, b.body); e != nil {
				params[e.name] = f.times[b.piece+1]
			} else if e := f.switchAt(b.piece+1, b.body); e != nil {
				params[e.name] = f.times[b.piece]
			}
		}
		t = p.withoutBrief(f.timing(params), f.close)
	}
	return t
}

// switchAt returns a switch that begins a piece, of a control in a formula, or nil.
func (f *Form) switchAt(piece int, formula sym.ID) *event {
	for i, events := range f.switches {
		k := slices.IndexFunc(events[1:], func(e *event) bool { return f.after(e) == piece })
		if k >= 0 && slices.Contains(f.model.Graph.Inputs(formula), f.choices[i].ID) {
			return events[k+1]
		}
	}
	return nil
}
