package recast

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// event is a time at which one piece ends and the next begins.
type event struct {
	name string
	// when is a formula of consts and params, and offset its present distance from the start.
	when   sym.ID
	offset float64
	// rank says which of several events at one time stands for all: the least.
	rank rank
	// before is, for the end of a phase, its start.
	before *event
	// It lies on a joint, in a step. rest is how far into the step.
	step, joint int
	rest        float64
}

type rank int

const (
	fixed rank = iota
	stated
	switched
)

// joint is where two phases of a Form meet.
type joint struct {
	*event // the first there
	// folded is its time in the first step.
	folded sym.ID
}

// tie is a param that has been fixed so as to keep an event on a joint.
type tie struct {
	event, anchor *event
	param         *model.Symbol
	// formula is what the param has become, and slope that of the event's distance from the joint in it.
	formula sym.ID
	slope   float64
}

// timeline is the order of the events. Its pieces count from 0 in true time. Piece n lies
// in step n / phases, and in phase n % phases of the Form.
type timeline struct {
	*Problem
	m *model.Model // a copy of the problem's, with a param for each switch
	// values holds those of the params. Once the ties are made, it meets them exactly.
	values map[string]float64
	span   float64
	// close is the distance within which two events are at one time.
	close float64

	events []*event
	// ends holds the start, and then the end of each of the model's phases.
	ends []*event
	// switches holds the event that begins each hold, and levels its value.
	switches [][]*event
	levels   [][]int
	// marks holds the ends and the waypoints, by their formulas.
	marks map[sym.ID]*event
	// frozen says that the kinks of time are events, so that each piece has one branch of them.
	frozen bool

	// joints starts with the start, and ends with the end of the step.
	joints []joint
	ties   []tie
	// premises are formulas of consts that must stay zero for the order to hold.
	premises []sym.ID
}

// newTimeline orders the events of a timing, in a copy of the model. Those within a share
// of the time span of each other are tied.
func (p *Problem) newTimeline(m *model.Model, t Timing, share float64) (*timeline, error) {
	t = t.clone()
	l := &timeline{Problem: p, m: m, values: t.Params, span: max(p.span(t), 0), marks: map[sym.ID]*event{}}
	if finite.Not(l.span) {
		return nil, m.Errorf(m.Phases[0].Pos, "the time span has no value")
	}
	if err := p.checkSteps(l.span); err != nil {
		return nil, err
	}
	l.close = share*l.span + 8*epsilon*(math.Abs(l.value(startOf(m)))+l.span)
	l.addEnds()
	l.addSwitches(t.Holds)
	if slices.ContainsFunc(l.events, func(e *event) bool { return e.rank != fixed }) {
		if err := l.addMarks(); err != nil {
			return nil, err
		}
	}
	l.fold()
	return l, nil
}

func (l *timeline) value(f sym.ID) float64 { return valueOf(l.m, f, l.values) }

func (l *timeline) add(name string, when sym.ID) *event {
	e := &event{name: name, when: when, offset: max(l.value(when)-l.value(startOf(l.m)), 0)}
	if param, _ := lever(l.m, l.m.Graph.Sub(when, startOf(l.m)), l.values); param != nil {
		e.rank = stated
	}
	l.events = append(l.events, e)
	return e
}

// lever returns the youngest param that moves a formula, and the slope in it, or nil.
func lever(m *model.Model, f sym.ID, params map[string]float64) (*model.Symbol, float64) {
	for _, id := range slices.Backward(m.Graph.Inputs(f)) {
		if s := m.Symbol(id); s.Kind == model.Param {
			if slope := valueOf(m, m.Graph.Diff(f, id), params); math.Abs(slope) > 0 {
				return s, slope
			}
		}
	}
	return nil, 0
}

func (l *timeline) addEnds() {
	l.ends = []*event{l.add("the start", startOf(l.m))}
	for k, phase := range l.m.Phases {
		e := l.add("the end of "+cmp.Or(phase.Name, "the time span"), phase.End)
		e.before = l.ends[k]
		e.offset = min(max(e.offset, e.before.offset), l.span)
		l.ends = append(l.ends, e)
	}
	for _, e := range slices.Backward(l.ends) {
		l.marks[e.when] = e
	}
}

func switchName(control string, k int) string { return fmt.Sprintf("switch %d of %s", k, control) }

// addSwitches gives each switch a param: its time since the start.
func (l *timeline) addSwitches(all [][]Hold) {
	for i, holds := range all {
		events, levels := []*event{l.ends[0]}, []int{holds[0].Level}
		for k, h := range holds[1:] {
			param := l.m.AddSymbol(l.choices[i].Pos, switchName(l.choices[i].Name, k+1), model.Param)
			l.values[param.Name] = min(max(h.From, events[k].offset), l.span)
			e := &event{name: param.Name, when: l.m.Graph.Add(startOf(l.m), param.ID), offset: l.values[param.Name], rank: switched}
			l.events, events, levels = append(l.events, e), append(events, e), append(levels, h.Level)
		}
		l.switches, l.levels = append(l.switches, events), append(l.levels, levels)
	}
}

// addMarks adds the events that need no joint where all times are fixed.
func (l *timeline) addMarks() error {
	for _, s := range ofKind(l.m, model.Point) {
		if l.marks[s.Formula] == nil {
			e := l.add("t = "+l.m.Format(s.Formula), s.Formula)
			e.offset, l.marks[s.Formula] = min(e.offset, l.span), e
		}
	}
	if !l.m.Fixed(startOf(l.m)) {
		return nil
	}
	start := l.value(startOf(l.m))
	found, err := l.kinksUntil(start, start+l.span+2*l.close)
	if err != nil {
		return err
	}
	l.frozen = true
	for _, k := range found {
		if k.time-start > l.span+l.close && l.ends[len(l.ends)-1].rank == fixed {
			break
		}
		l.add(fmt.Sprintf("t = %.12g", k.time), k.when(l.m))
	}
	return nil
}

// stepLength returns a formula for so many steps.
func (l *timeline) stepLength(steps int) sym.ID {
	if steps == 0 {
		return sym.Zero
	}
	return l.m.Graph.Scale(float64(steps)/float64(l.divisor), l.shortest.Formula)
}

// fold lays the events into one step, and makes a joint for each time there that has any.
func (l *timeline) fold() {
	g, step := l.m.Graph, l.step()
	for _, e := range l.events {
		e.rest = e.offset
		if l.shortest != nil {
			e.step = int((e.offset + l.close) / step)
			e.rest = max(e.offset-float64(e.step)*step, 0)
		}
	}
	// A kink beyond a free end matters only if the end can reach it within its step.
	last := l.ends[len(l.ends)-1]
	l.events = slices.DeleteFunc(l.events, func(e *event) bool { return e.step > last.step })
	slices.SortStableFunc(l.events, func(a, b *event) int { return cmp.Compare(a.rest, b.rest) })
	var groups [][]*event
	for _, e := range l.events {
		n := len(groups) - 1
		// A phase of the model keeps a piece, however short.
		if n < 0 || e.rest-groups[n][0].rest > l.close || slices.Contains(groups[n], e.before) && e.before.step == e.step {
			groups, n = append(groups, nil), n+1
		}
		e.joint, groups[n] = n, append(groups[n], e)
	}
	folded := func(e *event) sym.ID { return g.Sub(e.when, l.stepLength(e.step)) }
	for j, group := range groups {
		anchor := slices.MinFunc(group, func(a, b *event) int { return cmp.Compare(a.rank, b.rank) })
		if j > 0 && group[0].rest-groups[j-1][0].rest <= l.close {
			l.tieUp(anchor, l.joints[j-1].event, l.tied(g.Sub(folded(anchor), l.joints[j-1].folded)))
		}
		l.joints = append(l.joints, joint{anchor, folded(anchor)})
		for _, e := range group {
			l.tieUp(e, anchor, l.tied(g.Sub(folded(e), folded(anchor))))
		}
	}
	end := joint{&event{name: "the end of the step", rest: step}, model.Bad}
	if l.shortest != nil {
		end.folded = g.Add(startOf(l.m), l.stepLength(1))
	}
	l.joints = append(l.joints, end)
	for _, t := range slices.Backward(l.ties) {
		l.values[t.param.Name] = l.value(t.formula)
	}
}

// tieUp makes the distance of an event from its joint zero, by one step of Newton's method in a param.
func (l *timeline) tieUp(e, anchor *event, distance sym.ID) {
	g := l.m.Graph
	param, slope := lever(l.m, distance, l.values)
	if param == nil {
		l.premises = append(l.premises, distance)
		return
	}
	now := g.Num(l.values[param.Name])
	formula := g.Sub(now, g.Scale(1/slope, substituted(l.m, distance, param.ID, now)))
	l.ties = append(l.ties, tie{e, anchor, param, formula, slope})
}

// tied returns a formula without the params that have been tied.
func (l *timeline) tied(f sym.ID) sym.ID {
	for _, t := range l.ties {
		if slices.Contains(l.m.Graph.Inputs(f), t.param.ID) {
			f = substituted(l.m, f, t.param.ID, t.formula)
		}
	}
	return f
}

// perStep returns the number of pieces in a whole step.
func (l *timeline) perStep() int { return len(l.joints) - 1 }

// after returns the piece that an event begins.
func (l *timeline) after(e *event) int { return e.step*l.perStep() + e.joint }

func (l *timeline) pieces() int { return l.after(l.ends[len(l.ends)-1]) }
func (l *timeline) phases() int { return min(l.perStep(), l.pieces()) }
func (l *timeline) steps() int  { return (l.pieces() + l.perStep() - 1) / l.perStep() }

// within returns the place in a list of the last event that comes before a piece.
func (l *timeline) within(events []*event, piece int) int {
	return sort.Search(len(events), func(k int) bool { return l.after(events[k]) > piece }) - 1
}

// begins returns the time since the start at which a piece does, for some values of the params.
func (l *timeline) begins(piece int, params map[string]float64) float64 {
	g, j := l.m.Graph, l.joints[piece%l.perStep()]
	return valueOf(l.m, g.Add(g.Sub(j.folded, startOf(l.m)), l.stepLength(piece/l.perStep())), params)
}

// timing returns that for some values of the params.
func (l *timeline) timing(params map[string]float64) Timing {
	t := Timing{Params: map[string]float64{}}
	for _, s := range ofKind(l.model, model.Param) {
		t.Params[s.Name] = params[s.Name]
	}
	for i, events := range l.switches {
		holds := []Hold{{Level: l.levels[i][0]}}
		for k, e := range events[1:] {
			holds = append(holds, Hold{params[e.name], l.levels[i][k+1]})
		}
		t.Holds = append(t.Holds, holds)
	}
	return t
}

// timeline is newTimeline for one that no Form will be made of.
func (p *Problem) timeline(t Timing, share float64) (l *timeline, err error) {
	_, err = p.model.Recast(func(m *model.Model) (err error) {
		l, err = p.newTimeline(m, t, share)
		return err
	})
	return l, err
}
