package search

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// lattice is a set of nodes: one in the middle of each square of a grid, and
// more along the shores, which lead through channels narrower than a square.
// Those on land do no harm, since no leg reaches them.
type lattice struct {
	sea           *geom.Sea
	box           geom.Box
	allowed       geom.Box // sweeps keep within it
	spacing       float64
	columns, rows int
	nodes         []node  // square by square, and row by row
	first         []int32 // the first node of each square
}

type node struct {
	at   geom.Vec
	role role
}

type role uint8

const (
	middle role = iota
	shore
	start
	finish
)

func newLattice(c *course.Course, box geom.Box, spacing float64) *lattice {
	size := box.Size()
	l := &lattice{sea: c.Sea, spacing: spacing, columns: 1 + int(size.X/spacing), rows: 1 + int(size.Y/spacing)}
	span := geom.Vec{X: float64(l.columns), Y: float64(l.rows)}.Scale(spacing)
	l.box.Min = box.Min.Sub(span.Sub(size).Scale(0.5))
	l.box.Max = l.box.Min.Add(span)
	l.allowed = l.box.Grow(spacing)
	for row := range l.rows {
		for column := range l.columns {
			l.add(l.box.Min.Add(geom.Vec{X: float64(column) + 0.5, Y: float64(row) + 0.5}.Scale(spacing)), middle)
		}
	}
	for _, p := range c.Starts {
		l.add(p, start)
	}
	l.addFinish(c.Finish)
	if c.Sea.Water != nil {
		l.addShore(c.Sea.Water, -1, c.Finish)
	}
	for _, shape := range c.Sea.Land {
		l.addShore(shape, 1, c.Finish)
	}
	slices.SortStableFunc(l.nodes, func(a, b node) int { return l.square(a.at) - l.square(b.at) })
	for i, n := range l.nodes {
		if n.role == middle {
			l.first = append(l.first, int32(i))
		}
	}
	l.first = append(l.first, int32(len(l.nodes)))
	return l
}

func (l *lattice) add(at geom.Vec, role role) { l.nodes = append(l.nodes, node{at, role}) }

// along returns points on the part of an edge that the lattice covers, from its
// start to its end.
func (l *lattice) along(edge geom.Segment, apart float64) (points []geom.Vec) {
	if part, ok := edge.Within(l.box); ok {
		n := max(1, math.Ceil(part.B.Sub(part.A).Len()/apart))
		for i := 0.0; i <= n; i++ {
			points = append(points, part.A.Towards(part.B, i/n))
		}
	}
	return points
}

func (l *lattice) addFinish(zone geom.Shape) {
	last := geom.Vec{X: math.Inf(1)}
	for edge := range zone.Outline(l.spacing / 100).Edges() {
		for i, p := range l.along(edge, l.spacing/2) {
			if (i == 0 && edge.B.Sub(p).Len() > l.spacing/2 || p.Sub(last).Len() > l.spacing/5) && l.sea.Holds(p) {
				l.add(p, finish)
				last = p
			}
		}
	}
}

// addShore adds a chain of nodes a little way off a shape's edge, outward if
// seaward is 1. Of a detailed shore it keeps enough for each to see the next.
func (l *lattice) addShore(shape geom.Shape, seaward float64, goal geom.Shape) {
	if !shape.Bounds().Meets(l.box) {
		return
	}
	if ellipse, ok := shape.(geom.Ellipse); ok { // its outline will cut corners
		shape = ellipse.Grow(seaward * min(l.spacing, ellipse.Along, ellipse.Across) / 50)
	}
	chain, kept := l.offshore(shape.Outline(l.spacing/500), seaward), 0
	goalBox := goal.Bounds()
	for i, p := range chain {
		next := chain[(i+1)%len(chain)]
		if i == 0 || i == len(chain)-1 || next.Sub(chain[kept]).Len() > l.spacing || l.sea.Bars(chain[kept], next) {
			l.add(p, shore)
			kept = i
		}
		// The nodes along the finish may all miss a narrow channel.
		for _, leg := range [...]geom.Segment{{A: p, B: next}, {A: next, B: p}} {
			if goalBox.Meets(leg.Bounds()) && goal.Reached(leg) && !geom.Holds(goal, leg.A) {
				if entry := leg.A.Towards(leg.B, geom.Entry(goal, leg)); l.box.Holds(entry) && l.sea.Holds(entry) {
					l.add(entry, finish)
				}
			}
		}
	}
}

// offshore returns points off the corners and edges of an outline. They are
// nearer to it where another shore is near.
func (l *lattice) offshore(outline geom.Polygon, seaward float64) (chain []geom.Vec) {
	// add goes out in the first direction, half as far as all of them are clear.
	add := func(p geom.Vec, directions ...geom.Vec) {
		for distance := l.spacing / 10; distance > l.spacing/1e4; distance /= 3 {
			if !slices.ContainsFunc(directions, func(d geom.Vec) bool { return l.sea.Bars(p, p.Add(d.Scale(2*distance))) }) {
				chain = append(chain, p.Add(directions[0].Scale(distance)))
				return
			}
		}
	}
	for i, corner := range outline {
		edge := geom.Segment{A: corner, B: outline[(i+1)%len(outline)]}
		ahead, behind := edge.B.Sub(corner).Unit(), outline[(i+len(outline)-1)%len(outline)].Sub(corner).Unit()
		if out := outline.Mitre(i).Unit().Scale(seaward); l.box.Holds(corner) && out.Dot(ahead) < 0 {
			// A headland may be the mouth of a channel along either of its edges.
			add(corner, out, ahead.Right().Scale(seaward).Add(ahead), behind.Right().Scale(-seaward).Add(behind))
		} else if l.box.Holds(corner) {
			add(corner, out)
		}
		for points, k := l.along(edge, l.spacing), 1; k < len(points)-1; k++ {
			add(points[k], ahead.Right().Scale(seaward))
		}
	}
	return chain
}

// place returns the square nearest to p.
func (l *lattice) place(p geom.Vec) (column, row int) {
	p = p.Sub(l.box.Min).Scale(1 / l.spacing)
	return int(min(max(p.X, 0), float64(l.columns-1))), int(min(max(p.Y, 0), float64(l.rows-1)))
}

func (l *lattice) square(p geom.Vec) int {
	column, row := l.place(p)
	return row*l.columns + column
}

// around yields the nodes within so many squares of p.
func (l *lattice) around(p geom.Vec, squares int) func(yield func(int32) bool) {
	return func(yield func(int32) bool) {
		column, row := l.place(p)
		left, right := max(column-squares, 0), min(column+squares+1, l.columns)
		for r := max(row-squares, 0); r < min(row+squares+1, l.rows); r++ {
			for n, end := l.first[r*l.columns+left], l.first[r*l.columns+right]; n < end; n++ {
				if !yield(n) {
					return
				}
			}
		}
	}
}
