package polish

import (
	"fmt"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/value"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// formulation is the problem of sailing given legs in the least time. Its
// control a is the offset. Its states p and q are measured from the start, at 45
// degrees to the way to the finish: errors are relative to a state's size, which
// is then that of the route, even if the route runs due east.
type formulation struct {
	*polisher
	legs         []leg
	origin, axis geom.Vec
	problem      *ocp.Problem
	guess        *ocp.Guess

	p, q, a, t expr.Expr
}

func (p *polisher) formulate(legs []leg) *formulation {
	problem := ocp.New(p.Name)
	f := &formulation{polisher: p, legs: legs, origin: legs[0].spans[0].A, problem: problem}
	last := legs[len(legs)-1].spans
	entry := last[len(last)-1].B
	f.axis = entry.Sub(f.origin).Turn(geom.Vec{X: 1, Y: -1}).Unit()
	f.p, f.q, f.a, f.t = problem.State("p"), problem.State("q"), problem.Control("a"), problem.Formula("t")
	problem.Bound(f.a, expr.Num(p.Polar.Lo), expr.Num(p.Polar.Hi))
	times := f.times()
	begin, end := times[0], times[len(legs)]
	if p.StartLine == nil {
		problem.Constrain(f.p.At(begin).Eq(expr.Num(0)), f.q.At(begin).Eq(expr.Num(0)))
	} else {
		f.onSegment(*p.StartLine, begin)
	}
	f.finish(entry, end)
	problem.Minimize(end)
	for k, l := range legs {
		problem.Phase(fmt.Sprint("leg", k+1), times[k], times[k+1])
		f.move(l)
		f.keepAfloat(l, k == 0)
	}
	f.guess = f.table()
	return f
}

// times returns the start of each leg, and the end of the last.
func (f *formulation) times() []expr.Expr {
	times, tackStart := []expr.Expr{expr.Num(0)}, 0
	for k, l := range f.legs {
		if k == 0 || l.mode() != f.legs[k-1].mode() {
			tackStart = k
		}
		tackEnds := l.mode().action == tacking && (k+1 == len(f.legs) || f.legs[k+1].mode() != l.mode())
		end := expr.Num(l.end())
		switch {
		case l.pinned && tackEnds && tackStart > 0 && !f.legs[tackStart-1].pinned:
			f.problem.Constrain(times[tackStart].Eq(expr.Num(l.end() - f.Tack)))
		case l.pinned:
		case tackEnds:
			end = times[tackStart].Add(expr.Num(f.Tack))
		default:
			end = f.problem.Param(fmt.Sprint("t", k+1))
			f.problem.Guess(end, expr.Num(l.end()))
		}
		times = append(times, end)
	}
	// The last leg has no next one to stop it at a change of the timetable.
	last := f.legs[len(f.legs)-1]
	middle := (last.start() + last.end()) / 2
	f.problem.Constrain(times[len(f.legs)].Le(expr.Num(min(f.Wind.NextChange(middle), f.Current.NextChange(middle), 2*last.end()))))
	return times
}

// along returns the scalar product of v with the way from p to the boat.
func (f *formulation) along(v, p geom.Vec) expr.Expr {
	local := f.local(v)
	return expr.Sum(f.p.Scale(local.X), f.q.Scale(local.Y), expr.Num(v.Dot(f.origin.Sub(p))))
}

// local returns the components of v along p and q.
func (f *formulation) local(v geom.Vec) geom.Vec {
	return geom.Vec{X: f.axis.Dot(v), Y: f.axis.Cross(v)}
}

// radius returns how far the boat is from the centre of e, as a share of the way to its edge.
func (f *formulation) radius(e geom.Ellipse) (squared expr.Expr) {
	return f.along(e.Axis.Scale(1/e.Along), e.Centre).Square().Add(f.along(e.Axis.Right().Scale(1/e.Across), e.Centre).Square())
}

func (f *formulation) onSegment(s geom.Segment, when expr.Expr) {
	// The ends of an endless edge are no use to the solver.
	if near, ok := s.Within(geom.Around(f.origin, 10*f.size)); ok {
		s = near
	}
	way := s.B.Sub(s.A)
	f.problem.Constrain(f.along(way.Unit().Right(), s.A).At(when).Eq(expr.Num(0)), f.along(way.Unit(), s.A).At(when).In(expr.Num(0), expr.Num(way.Len())))
}

// finish makes the route end in the finish, which the guess enters at a point.
func (f *formulation) finish(entry geom.Vec, when expr.Expr) {
	if e, ok := f.Finish.(geom.Ellipse); ok {
		f.problem.Constrain(f.radius(e).At(when).Eq(expr.Num(1))) // the fastest route ends on the edge
		return
	}
	outline := f.Finish.Outline(0)
	if walls, convex := wallsOf(outline); convex {
		for _, w := range walls {
			if w.clearance(entry) < 10*f.size {
				f.problem.Constrain(f.along(w.normal, w.normal.Scale(w.offset)).At(when).Ge(expr.Num(0)))
			}
		}
		return
	}
	f.onSegment(outline.NearestEdge(entry), when)
}

// wallsOf returns the sides of a polygon, if it is convex.
func wallsOf(p geom.Polygon) (walls []wall, convex bool) {
	for edge := range p.Edges() {
		normal := edge.A.Sub(edge.B).Unit().Right()
		walls = append(walls, wall{normal, normal.Dot(edge.A)})
	}
	for i, w := range walls {
		if w.normal.Cross(walls[(i+1)%len(walls)].normal) < 0 {
			return nil, false
		}
	}
	return walls, len(walls) > 2
}

// apply returns the results of one of the course's functions.
func (f *formulation) apply(function *course.Function, args ...expr.Expr) (results []expr.Expr) {
	m := model.From(f.problem)
	ids := make([]sym.ID, len(args))
	for i, arg := range args {
		ids[i] = value.Value(arg).In(m)
	}
	for _, id := range function.Apply(m.Graph, ids...) {
		results = append(results, expr.Expr(value.Of(m, id)))
	}
	return results
}

// move states the motion on a leg.
func (f *formulation) move(l leg) {
	x, y, middle := f.along(geom.Vec{X: 1}, geom.Vec{}), f.along(geom.Vec{Y: 1}, geom.Vec{}), (l.start()+l.end())/2
	velocity := f.apply(f.Current.At(middle), x, y, f.t)
	if l.mode().action == sailing {
		wind := f.apply(f.Wind.At(middle), x, y, f.t)
		speed := f.apply(f.Polar.Function, f.a, wind[2])[0]
		if f.Polar.Formula {
			f.problem.Constrain(speed.Ge(expr.Num(0)))
		}
		ahead, left := speed.Mul(expr.Cos(f.a)), speed.Mul(expr.Sin(f.a))
		if !l.mode().port {
			left = left.Neg()
		}
		velocity[0] = velocity[0].Add(ahead.Mul(wind[0]).Sub(left.Mul(wind[1])))
		velocity[1] = velocity[1].Add(ahead.Mul(wind[1]).Add(left.Mul(wind[0])))
	}
	f.problem.Rate(f.p, velocity[0].Scale(f.axis.X).Add(velocity[1].Scale(f.axis.Y)))
	f.problem.Rate(f.q, velocity[1].Scale(f.axis.X).Sub(velocity[0].Scale(f.axis.Y)))
}

func (f *formulation) keepAfloat(l leg, first bool) {
	for _, w := range l.walls {
		f.problem.Constrain(f.along(w.normal, w.normal.Scale(w.offset)).Ge(expr.Num(0)))
	}
	for _, shore := range l.rounds {
		seaward := berth * f.size
		if shore.Lake {
			seaward = -seaward
		}
		e := shore.Ellipse.Grow(seaward)
		if first && f.StartLine == nil && (e.Local(f.origin).Len() < 1) != shore.Lake { // a start on the beach gets no berth
			e = shore.Ellipse.Grow(0)
		}
		if shore.Lake {
			f.problem.Constrain(f.radius(e).Le(expr.Num(1)))
		} else { // the root keeps the constraint's size, and so its error, in proportion
			f.problem.Constrain(expr.Sqrt(f.radius(e)).Ge(expr.Num(1)))
		}
	}
}

// table returns the legs as a guess.
func (f *formulation) table() *ocp.Guess {
	var time, p, q, a []float64
	for _, l := range f.legs {
		for _, s := range l.spans {
			from, to := f.local(s.A.Sub(f.origin)), f.local(s.B.Sub(f.origin))
			start := s.start
			if len(time) > 0 {
				start = time[len(time)-1]
			}
			time, p, q, a = append(time, start, max(start, s.end)), append(p, from.X, to.X), append(q, from.Y, to.Y), append(a, s.offset, s.offset)
		}
	}
	return &ocp.Guess{Time: time, Values: map[string][]float64{"p": p, "q": q, "a": a}}
}
