package geom

import (
	"cmp"
	"slices"
)

// Sea is the water that a boat may use. Its edges count as water.
//
// The shores are moved inland by Slack, and a leg is barred if it so much as
// touches one. So a leg may run along an edge or through a corner, and none of
// these cases needs code of its own.
type Sea struct {
	Water  Shape // nil if the water has no end
	Land   []Shape
	Shores []Shore

	tree *branch
}

// Shore is a straight piece of the water's edge, or a whole ellipse.
type Shore struct {
	Edge    Segment
	Ellipse *Ellipse // nil for a straight piece
	Lake    bool     // the water is inside the ellipse

	box Box
}

// branch is a node in a tree of bounding boxes.
type branch struct {
	box         Box
	left, right *branch
	shores      []Shore // of a leaf
}

// NewSea returns the water less the land. No shape may be a Segment.
func NewSea(water Shape, land []Shape) *Sea {
	shores := appendShores(nil, water, true)
	for _, shape := range land {
		shores = appendShores(shores, shape, false)
	}
	s := &Sea{Water: water, Land: land, tree: newBranch(shores)}
	// Where two shapes abut, moving their shores has opened a crack. Plug it.
	for _, shore := range shores {
		if e := shore.Edge; shore.Ellipse == nil {
			middle, seaward := e.A.Towards(e.B, 0.5), e.B.Sub(e.A).Unit().Right().Scale(Slack)
			if far := middle.Add(seaward.Scale(3)); s.Bars(middle.Add(seaward), far) {
				plug := Segment{middle.Sub(seaward), far}
				shores = append(shores, Shore{Edge: plug, box: plug.Bounds()})
			}
		}
	}
	s.Shores, s.tree = shores, newBranch(shores)
	return s
}

// appendShores adds the edge of a shape. Straight pieces have the water on their right.
func appendShores(shores []Shore, shape Shape, lake bool) []Shore {
	inland := -Slack
	if lake {
		inland = Slack
	}
	switch shape := shape.(type) {
	case Ellipse:
		moved := shape.Grow(inland)
		shores = append(shores, Shore{Ellipse: &moved, Lake: lake, box: moved.Bounds()})
	case Polygon:
		for edge := range shape.Grow(inland).Edges() {
			if lake {
				edge.A, edge.B = edge.B, edge.A
			}
			shores = append(shores, Shore{Edge: edge, box: edge.Bounds()})
		}
	}
	return shores
}

func newBranch(shores []Shore) *branch {
	const leaf = 4
	if len(shores) == 0 {
		return nil
	}
	b := &branch{box: shores[0].box}
	for _, shore := range shores {
		b.box = b.box.Union(shore.box)
	}
	if len(shores) <= leaf {
		b.shores = shores
		return b
	}
	// Split across the wider spread of the middle half, which endless shores do not sway.
	sortAlong := func(axis Vec) (spread float64) {
		place := func(s Shore) float64 { return s.box.Min.Add(s.box.Max).Dot(axis) }
		slices.SortFunc(shores, func(a, b Shore) int { return cmp.Compare(place(a), place(b)) })
		return place(shores[3*len(shores)/4]) - place(shores[len(shores)/4])
	}
	if sortAlong(Vec{X: 1}) > sortAlong(Vec{Y: 1}) {
		sortAlong(Vec{X: 1})
	}
	b.left, b.right = newBranch(shores[:len(shores)/2]), newBranch(shores[len(shores)/2:])
	return b
}

// all reports whether test holds for every shore whose box meets the given one.
func (b *branch) all(box Box, test func(*Shore) bool) bool {
	if b == nil || !b.box.Meets(box) {
		return true
	}
	for i := range b.shores {
		if shore := &b.shores[i]; shore.box.Meets(box) && !test(shore) {
			return false
		}
	}
	return b.shores != nil || b.left.all(box, test) && b.right.all(box, test)
}

// Open reports that no shore enters a box. It may be false though none does.
func (s *Sea) Open(box Box) bool { return s.tree.all(box, func(*Shore) bool { return false }) }

// Bars reports whether the leg from p, which is in the water, to q leaves the water.
func (s *Sea) Bars(p, q Vec) bool {
	leg := Segment{p, q}
	return !s.tree.all(leg.Bounds(), func(shore *Shore) bool { return !shore.bars(leg) })
}

func (s *Shore) bars(leg Segment) bool {
	switch {
	case s.Ellipse == nil:
		return s.Edge.Meets(leg)
	case s.Lake:
		return s.Ellipse.Local(leg.B).Len() >= 1
	}
	return Segment{s.Ellipse.Local(leg.A), s.Ellipse.Local(leg.B)}.Distance(Vec{}) <= 1
}

// Holds reports whether p is in the water.
func (s *Sea) Holds(p Vec) bool {
	inland := func(shape Shape) bool {
		if e, ok := shape.(Ellipse); ok {
			return e.Grow(-Slack).Local(p).Len() <= 1
		}
		return Holds(shape, p) && shape.Outline(Slack).NearestEdge(p).Distance(p) > Slack
	}
	return (s.Water == nil || Holds(s.Water, p)) && !slices.ContainsFunc(s.Land, inland)
}
