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
		l.addShore(c.Sea.Water, -1)
	}
	for _, shape := range c.Sea.Land {
		l.addShore(shape, 1)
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

// addShore adds nodes a little way off a shape's edge, outward if seaward is 1.
// Each can see the next.
func (l *lattice) addShore(shape geom.Shape, seaward float64) {
	if !shape.Bounds().Meets(l.box) {
		return
	}
	outline := shape.Outline(l.spacing / 500)
	if ellipse, ok := shape.(geom.Ellipse); ok { // the polygon lies inside it
		outline = ellipse.Grow(seaward * min(l.spacing, ellipse.Along, ellipse.Across) / 50).Outline(l.spacing / 500)
	}
	var chain []geom.Vec
	offshore := func(p, direction geom.Vec) {
		for distance := l.spacing / 10; distance > l.spacing/1e4; distance /= 3 {
			if q := p.Add(direction.Scale(seaward * distance)); !l.sea.Bars(p, q.Add(q.Sub(p))) {
				chain = append(chain, q)
				return
			}
		}
	}
	for i, corner := range outline {
		if l.box.Holds(corner) {
			offshore(corner, outline.Mitre(i).Unit())
		}
		edge := geom.Segment{A: corner, B: outline[(i+1)%len(outline)]}
		if points := l.along(edge, l.spacing); len(points) > 2 {
			for _, p := range points[1 : len(points)-1] {
				offshore(p, edge.B.Sub(edge.A).Unit().Right())
			}
		}
	}
	kept := 0
	for i, p := range chain {
		if i == 0 || i == len(chain)-1 || chain[i+1].Sub(chain[kept]).Len() > l.spacing || l.sea.Bars(chain[kept], chain[i+1]) {
			l.add(p, shore)
			kept = i
		}
	}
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
