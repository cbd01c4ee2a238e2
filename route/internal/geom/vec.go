// Package geom is the plane geometry of a course: its shapes, and whether a leg
// stays in the water. East is +X and north is +Y.
package geom

import "math"

// Slack is how far beyond its edge a zone still reaches, to allow for rounding.
const Slack = 1e-9

// Degree is one degree in radians.
const Degree = math.Pi / 180

// Vec is a point or a vector.
type Vec struct{ X, Y float64 }

// Add returns a + b.
func (a Vec) Add(b Vec) Vec { return Vec{a.X + b.X, a.Y + b.Y} }

// Sub returns a - b.
func (a Vec) Sub(b Vec) Vec { return Vec{a.X - b.X, a.Y - b.Y} }

// Scale returns k times a.
func (a Vec) Scale(k float64) Vec { return Vec{k * a.X, k * a.Y} }

// Dot returns the scalar product.
func (a Vec) Dot(b Vec) float64 { return a.X*b.X + a.Y*b.Y }

// Cross is positive if b points to the left of a.
func (a Vec) Cross(b Vec) float64 { return a.X*b.Y - a.Y*b.X }

// Len returns the length of a.
func (a Vec) Len() float64 { return math.Sqrt(a.Dot(a)) }

// Unit returns a with length 1.
func (a Vec) Unit() Vec { return a.Scale(1 / a.Len()) }

// Right returns a turned clockwise by a right angle.
func (a Vec) Right() Vec { return Vec{a.Y, -a.X} }

// Turn returns a turned by the angle of b and stretched by its length.
func (a Vec) Turn(b Vec) Vec { return Vec{a.X*b.X - a.Y*b.Y, a.X*b.Y + a.Y*b.X} }

// Towards returns the point at a share of the way from a to b.
func (a Vec) Towards(b Vec, share float64) Vec { return a.Add(b.Sub(a).Scale(share)) }

// Bearing returns the direction of a in degrees clockwise from north, in [0, 360).
func (a Vec) Bearing() float64 { return math.Mod(Tidy(math.Atan2(a.X, a.Y)/Degree)+360, 360) }

// Tidy rounds away what a trip through radians does to an angle in degrees.
func Tidy(degrees float64) float64 { return math.Round(degrees*1e9) / 1e9 }

// Direction returns the unit vector at an angle in radians, anticlockwise from east.
func Direction(angle float64) Vec {
	sin, cos := math.Sincos(angle)
	return Vec{cos, sin}
}

// Box is a rectangle along the axes.
type Box struct{ Min, Max Vec }

// BoxOf returns the least box that holds the points, of which there must be some.
func BoxOf(points ...Vec) Box {
	b := Box{points[0], points[0]}
	for _, p := range points[1:] {
		b = b.Union(Box{p, p})
	}
	return b
}

// Around returns the square that reaches as far as radius from p.
func Around(p Vec, radius float64) Box { return Box{p, p}.Grow(radius) }

// Union returns the least box that holds both.
func (b Box) Union(c Box) Box {
	return Box{Vec{min(b.Min.X, c.Min.X), min(b.Min.Y, c.Min.Y)}, Vec{max(b.Max.X, c.Max.X), max(b.Max.Y, c.Max.Y)}}
}

// Within returns the part of b that lies in c. They must meet.
func (b Box) Within(c Box) Box { return Box{c.Clamp(b.Min), c.Clamp(b.Max)} }

// Clamp returns the point of b nearest to p.
func (b Box) Clamp(p Vec) Vec {
	return Vec{min(max(p.X, b.Min.X), b.Max.X), min(max(p.Y, b.Min.Y), b.Max.Y)}
}

// Grow returns b with a margin all round.
func (b Box) Grow(margin float64) Box {
	return Box{b.Min.Sub(Vec{margin, margin}), b.Max.Add(Vec{margin, margin})}
}

// Meets reports whether two boxes share a point.
func (b Box) Meets(c Box) bool {
	return b.Min.X <= c.Max.X && c.Min.X <= b.Max.X && b.Min.Y <= c.Max.Y && c.Min.Y <= b.Max.Y
}

// Holds reports whether p lies in b.
func (b Box) Holds(p Vec) bool { return b.Meets(Box{p, p}) }

// Size returns the width and the height.
func (b Box) Size() Vec { return b.Max.Sub(b.Min) }

// Corners returns the corners, anticlockwise.
func (b Box) Corners() []Vec { return []Vec{b.Min, {b.Max.X, b.Min.Y}, b.Max, {b.Min.X, b.Max.Y}} }

// Segment is the straight line between two points.
type Segment struct{ A, B Vec }

// Nearest returns the point of s nearest to p.
func (s Segment) Nearest(p Vec) Vec {
	along := s.B.Sub(s.A)
	if share := p.Sub(s.A).Dot(along) / along.Dot(along); share > 0 {
		return s.A.Towards(s.B, min(share, 1))
	}
	return s.A
}

// Distance returns how far p is from s.
func (s Segment) Distance(p Vec) float64 { return s.Nearest(p).Sub(p).Len() }

// Meets reports whether two segments cross or touch, other than by lying on one line.
func (s Segment) Meets(t Segment) bool { return s.parts(t) && t.parts(s) }

// parts reports whether the line through s meets t in one point.
func (s Segment) parts(t Segment) bool {
	along := s.B.Sub(s.A)
	a, b := along.Cross(t.A.Sub(s.A)), along.Cross(t.B.Sub(s.A))
	return a*b <= 0 && a != b
}

// Within returns the part of s that lies in a box, if there is one.
func (s Segment) Within(b Box) (Segment, bool) {
	from, to := 0.0, 1.0
	narrow := func(start, end, lo, hi float64) {
		if start != end {
			enter, leave := (lo-start)/(end-start), (hi-start)/(end-start)
			from, to = max(from, min(enter, leave)), min(to, max(enter, leave))
		}
	}
	narrow(s.A.X, s.B.X, b.Min.X, b.Max.X)
	narrow(s.A.Y, s.B.Y, b.Min.Y, b.Max.Y)
	return Segment{s.A.Towards(s.B, from), s.A.Towards(s.B, to)}, from <= to && b.Meets(BoxOf(s.A, s.B))
}

// Convex appends points to a chain, and drops those at which it does not turn left.
func Convex(chain, points []Vec) []Vec {
	for _, p := range points {
		for n := len(chain); n >= 2 && chain[n-1].Sub(chain[n-2]).Cross(p.Sub(chain[n-1])) <= 0; n-- {
			chain = chain[:n-1]
		}
		chain = append(chain, p)
	}
	return chain
}
