package polish

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// leg is one phase: spans in one mode, under one entry of each timetable, and
// within one convex piece of water. Being convex, that piece is a set of linear
// constraints that no mesh can jump, however thin the land behind them.
type leg struct {
	spans  []span
	pinned bool // it ends where a timetable changes
	walls  []wall
	rounds []*geom.Shore // the ellipses that are too near for a wall
}

func (l leg) mode() mode     { return l.spans[0].mode }
func (l leg) start() float64 { return l.spans[0].start }
func (l leg) end() float64   { return l.spans[len(l.spans)-1].end }

func (l leg) points() []geom.Vec {
	points := []geom.Vec{l.spans[0].A}
	for _, s := range l.spans {
		points = append(points, s.B)
	}
	return points
}

// wall is the edge of a half-plane, with a unit normal that points into it.
type wall struct {
	normal geom.Vec
	offset float64
}

func (w wall) clearance(p geom.Vec) float64 { return w.normal.Dot(p) - w.offset }

// confine moves p inside the walls, if it is outside by no more than a solve's error.
func confine(p geom.Vec, walls []wall, allowed float64) geom.Vec {
	for range 100 {
		i := slices.IndexFunc(walls, func(w wall) bool { c := w.clearance(p); return -allowed < c && c < 0 })
		if i < 0 {
			break
		}
		p = p.Add(walls[i].normal.Scale(-2 * walls[i].clearance(p))) // reflections soon leave a corner
	}
	return p
}

var errTooManyLegs = fmt.Errorf("the route has more than %d legs", mostLegs)

// divide cuts a route into legs.
func (p *polisher) divide(spans []span) (legs []leg, err error) {
	if len(spans) == 0 {
		return nil, errors.New("the route has no leg to vary")
	}
	near := berth * spans[len(spans)-1].end
	for _, run := range runs(spans) {
		for len(run) > 0 {
			l, change := leg{spans: run}, min(p.Wind.NextChange(run[0].start+near), p.Current.NextChange(run[0].start+near))
			i := slices.IndexFunc(run, func(s span) bool { return s.end > change-near })
			switch {
			case i < 0:
				run = nil
			case run[i].end < change+near:
				l.spans, run = slices.Clone(run[:i+1]), run[i+1:]
				l.spans[i].end, l.pinned = change, true
			default:
				before, after := run[i].cut(change, (change-run[i].start)/(run[i].end-run[i].start))
				l.spans, l.pinned = slices.Concat(run[:i], []span{before}), true
				run = append([]span{after}, run[i+1:]...)
			}
			legs, err = p.appendConvex(legs, l)
			if err != nil {
				return nil, err
			}
		}
	}
	legs[len(legs)-1].pinned = false
	return legs, nil
}

// appendConvex appends l, split at its sharpest bends until each part has its walls.
func (p *polisher) appendConvex(legs []leg, l leg) ([]leg, error) {
	switch {
	case len(legs) >= mostLegs:
		return nil, errTooManyLegs
	case p.enclose(&l):
		return append(legs, l), nil
	case len(l.spans) == 1:
		return nil, errors.New("the route is too near the land")
	}
	chord, bend := geom.Segment{A: l.spans[0].A, B: l.spans[len(l.spans)-1].B}, 1
	for i := 2; i < len(l.spans); i++ {
		if chord.Distance(l.spans[i].A) > chord.Distance(l.spans[bend].A) {
			bend = i
		}
	}
	legs, err := p.appendConvex(legs, leg{spans: l.spans[:bend]})
	if err != nil {
		return nil, err
	}
	return p.appendConvex(legs, leg{spans: l.spans[bend:], pinned: l.pinned})
}

// obstacle is a shore, and points whose convex hull holds it.
type obstacle struct {
	*geom.Shore
	corners  []geom.Vec
	distance float64
}

// enclose puts a wall before the nearest shore, forgets the shores behind it,
// and repeats. It reports whether there is such a wall for each.
func (p *polisher) enclose(l *leg) bool {
	points := l.points()
	chord := geom.Segment{A: points[0], B: points[len(points)-1]}
	var left []obstacle
	for i := range p.Sea.Shores {
		o := obstacle{Shore: &p.Sea.Shores[i]}
		if o.Ellipse == nil {
			o.corners = []geom.Vec{o.Edge.A, o.Edge.B}
			o.distance = min(o.Edge.Distance(chord.A), o.Edge.Distance(chord.B), chord.Distance(o.Edge.A), chord.Distance(o.Edge.B))
		} else {
			o.corners, o.distance = o.Ellipse.Bounds().Corners(), chord.Distance(o.Ellipse.Centre)
		}
		left = append(left, o)
	}
	for len(left) > 0 {
		o := slices.MinFunc(left, func(a, b obstacle) int { return int(math.Copysign(1, a.distance-b.distance)) })
		w, ok := separate(points, o)
		if o.Ellipse != nil && (!ok || slices.ContainsFunc(points, func(q geom.Vec) bool { return w.clearance(q) < p.size/10 })) {
			l.rounds = append(l.rounds, o.Shore)
			left = slices.DeleteFunc(left, func(other obstacle) bool { return other.Shore == o.Shore })
			continue
		}
		if !ok {
			return false
		}
		left = slices.DeleteFunc(left, func(other obstacle) bool {
			return other.Shore == o.Shore || !slices.ContainsFunc(other.corners, func(q geom.Vec) bool { return w.clearance(q) > geom.Slack/4 })
		})
		w.offset += geom.Slack
		l.walls = append(l.walls, w)
	}
	return true
}

// separate returns a wall that touches an obstacle and has the points inside.
// Beside an edge it is that edge. Otherwise it is midway between the walls that
// would just do, which leaves the leg free to swing either way.
func separate(points []geom.Vec, o obstacle) (wall, bool) {
	touching := func(normal geom.Vec) (wall, bool) {
		w := wall{normal, math.Inf(-1)}
		for _, corner := range o.corners {
			w.offset = max(w.offset, normal.Dot(corner))
		}
		return w, !slices.ContainsFunc(points, func(q geom.Vec) bool { return !(w.clearance(q) >= 0) })
	}
	if along := o.Edge.B.Sub(o.Edge.A); o.Ellipse == nil {
		pastA := slices.ContainsFunc(points, func(q geom.Vec) bool { return q.Sub(o.Edge.A).Dot(along) > 0 })
		beforeB := slices.ContainsFunc(points, func(q geom.Vec) bool { return q.Sub(o.Edge.B).Dot(along) < 0 })
		if w, ok := touching(along.Unit().Right()); ok && pastA && beforeB {
			return w, true
		}
	}
	leftmost := points[0].Sub(o.corners[0])
	rightmost := leftmost
	for _, q := range points {
		for _, corner := range o.corners {
			if d := q.Sub(corner); leftmost.Cross(d) > 0 {
				leftmost = d
			} else if rightmost.Cross(d) < 0 {
				rightmost = d
			}
		}
	}
	l, r := leftmost.Unit(), rightmost.Unit()
	return touching(l.Add(r).Add(l.Sub(r).Right()).Unit()) // both terms point midway, and never both vanish
}
