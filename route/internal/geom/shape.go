package geom

import (
	"iter"
	"math"
	"slices"
)

// Shape is an Ellipse, a Polygon or, as a finish, a Segment.
type Shape interface {
	// Reached reports whether a leg ends in the shape or, for a Segment, meets it.
	Reached(leg Segment) bool
	// Bounds returns a box that holds the shape.
	Bounds() Box
	// Outline returns a polygon that is nowhere further than tolerance from the edge.
	Outline(tolerance float64) Polygon
}

// Holds reports whether p lies in a shape or on its edge.
func Holds(s Shape, p Vec) bool { return s.Reached(Segment{p, p}) }

// Entry returns the share of a leg that is sailed before it has reached a shape.
func Entry(s Shape, leg Segment) float64 {
	before, after := 0.0, 1.0
	for range 30 {
		if middle := (before + after) / 2; s.Reached(Segment{leg.A, leg.A.Towards(leg.B, middle)}) {
			after = middle
		} else {
			before = middle
		}
	}
	return after
}

// Reached implements Shape.
func (s Segment) Reached(leg Segment) bool { return s.Meets(leg) || s.Distance(leg.B) <= Slack }

// Bounds implements Shape.
func (s Segment) Bounds() Box { return BoxOf(s.A, s.B) }

// Outline implements Shape.
func (s Segment) Outline(float64) Polygon { return Polygon{s.A, s.B} }

// Ellipse has the radius Along in the direction of the unit vector Axis, and
// Across at right angles to it.
type Ellipse struct {
	Centre, Axis  Vec
	Along, Across float64
}

// Local returns p in the frame in which e is the unit disc.
func (e Ellipse) Local(p Vec) Vec {
	p = p.Sub(e.Centre)
	return Vec{e.Axis.Dot(p) / e.Along, e.Axis.Cross(p) / e.Across}
}

// Grow returns e with longer radii.
func (e Ellipse) Grow(margin float64) Ellipse {
	return Ellipse{e.Centre, e.Axis, e.Along + margin, e.Across + margin}
}

// Reached implements Shape.
func (e Ellipse) Reached(leg Segment) bool { return e.Grow(Slack).Local(leg.B).Len() <= 1 }

// Bounds implements Shape.
func (e Ellipse) Bounds() Box {
	half := Vec{math.Hypot(e.Along*e.Axis.X, e.Across*e.Axis.Y), math.Hypot(e.Along*e.Axis.Y, e.Across*e.Axis.X)}
	return Box{e.Centre.Sub(half), e.Centre.Add(half)}
}

// Outline implements Shape.
func (e Ellipse) Outline(tolerance float64) Polygon {
	const fewest, most = 16, 1 << 14
	sides := math.Pi * math.Sqrt(max(e.Along, e.Across)/(2*tolerance))
	outline := make(Polygon, 4*int(math.Ceil(min(max(sides, fewest), most)/4)))
	for i := range outline {
		d := Direction(2 * math.Pi * float64(i) / float64(len(outline)))
		outline[i] = e.Centre.Add(Vec{e.Along * d.X, e.Across * d.Y}.Turn(e.Axis))
	}
	return outline
}

// Polygon is a ring of corners, anticlockwise, with no corner repeated.
type Polygon []Vec

// NewPolygon returns the ring through points that run either way and may be
// repeated. It returns nil if they enclose nothing.
func NewPolygon(points []Vec) Polygon {
	p := Polygon(slices.Compact(slices.Clone(points)))
	if len(p) > 1 && p[0] == p[len(p)-1] {
		p = p[:len(p)-1]
	}
	area := 0.0
	for edge := range p.Edges() {
		area += edge.A.Sub(p[0]).Cross(edge.B.Sub(p[0]))
	}
	if area == 0 {
		return nil
	}
	if area < 0 {
		slices.Reverse(p)
	}
	return p
}

// Edges yields the sides in order.
func (p Polygon) Edges() iter.Seq[Segment] {
	return func(yield func(Segment) bool) {
		for i, corner := range p {
			if !yield(Segment{corner, p[(i+1)%len(p)]}) {
				return
			}
		}
	}
}

// NearestEdge returns the side nearest to q.
func (p Polygon) NearestEdge(q Vec) (nearest Segment) {
	least := math.Inf(1)
	for edge := range p.Edges() {
		if d := edge.Distance(q); d < least {
			nearest, least = edge, d
		}
	}
	return nearest
}

// Nearest returns the point of the outline nearest to q.
func (p Polygon) Nearest(q Vec) Vec { return p.NearestEdge(q).Nearest(q) }

// Reached implements Shape.
func (p Polygon) Reached(leg Segment) bool {
	q, inside := leg.B, false
	for e := range p.Edges() {
		along := e.B.Sub(e.A)
		left := along.Cross(q.Sub(e.A))
		if left*left <= Slack*Slack*along.Dot(along) && e.Bounds().Grow(Slack).Holds(q) {
			return true
		}
		if (e.A.Y > q.Y) != (e.B.Y > q.Y) && (left > 0) == (along.Y > 0) {
			inside = !inside
		}
	}
	return inside
}

// Bounds implements Shape.
func (p Polygon) Bounds() Box { return BoxOf(p...) }

// Outline implements Shape.
func (p Polygon) Outline(float64) Polygon { return p }

// Mitre returns how corner i moves when the sides move outward by 1. At a spike
// it moves less than it should.
func (p Polygon) Mitre(i int) Vec {
	before := p[i].Sub(p[(i+len(p)-1)%len(p)]).Unit().Right()
	after := p[(i+1)%len(p)].Sub(p[i]).Unit().Right()
	if sum := before.Add(after); sum.Len() > 1e-9 {
		return sum.Scale(1 / max(1+before.Dot(after), 1e-4))
	}
	return after.Right() // the sides double back
}

// Grow returns p with its sides moved outward by a margin that is small beside them.
func (p Polygon) Grow(margin float64) Polygon {
	grown := make(Polygon, len(p))
	for i, corner := range p {
		grown[i] = corner.Add(p.Mitre(i).Scale(margin))
	}
	return grown
}

// Within returns the part of p that lies in a box (Sutherland and Hodgman, 1974).
// Separate parts are joined along the box's edge.
func (p Polygon) Within(b Box) Polygon {
	for side := range Polygon(b.Corners()).Edges() {
		var kept Polygon
		along := side.B.Sub(side.A)
		for e := range p.Edges() {
			from, to := along.Cross(e.A.Sub(side.A)), along.Cross(e.B.Sub(side.A))
			if from >= 0 {
				kept = append(kept, e.A)
			}
			if from*to < 0 {
				kept = append(kept, e.A.Towards(e.B, from/(from-to)))
			}
		}
		p = kept
	}
	return p
}
