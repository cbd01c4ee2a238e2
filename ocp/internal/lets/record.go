package lets

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Result is what stands in for a result of a table, a data set or a Go function, none
// of which a Set can hold: the name of a curve if it varies, and otherwise its value.
type Result struct {
	Curve string
	Value float64
}

// Record returns the lets of d. If they use results of calls, it asks freeze for them.
func Record(d *model.Detached, freeze func(results []sym.ID) []Result) *Set {
	g, order := d.Model.Graph, reach(d)
	results := slices.DeleteFunc(slices.Clone(order), func(id sym.ID) bool { return g.Op(id) != sym.OpPick })
	var frozen []Result
	if len(results) > 0 {
		frozen = freeze(results)
	}
	s, places := &Set{nodes: make([]string, len(order))}, make([]int, g.Len())
	placesOf := func(ids []sym.ID) []int {
		list := make([]int, len(ids))
		for i, id := range ids {
			list[i] = places[id]
		}
		return list
	}
	for i, id := range order {
		n, operands := describe(d, id)
		n.operands = placesOf(operands)
		if g.Op(id) == sym.OpPick {
			n, frozen = frozen[0].node(), frozen[1:]
		}
		s.nodes[i], places[id] = n.String(), i
	}
	for _, l := range d.Lets {
		shape := l.Value.Shape
		sizes := append([]int(nil), []int{shape.Rows, shape.Cols}[:shape.Rank]...)
		s.lets = append(s.lets, Let{l.Name, sizes, placesOf(l.Value.Elements())})
	}
	s.index()
	return s
}

func (r Result) node() node {
	if r.Curve != "" {
		return node{kind: curve, name: r.Curve}
	}
	return node{kind: literal, value: r.Value}
}

// reach returns the nodes that the lets need, short of the arguments of calls, with
// operands first.
func reach(d *model.Detached) (order []sym.ID) {
	needed := make([]bool, d.Model.Graph.Len())
	need := func(ids []sym.ID) {
		for _, id := range ids {
			needed[id] = true
		}
	}
	for _, l := range d.Lets {
		need(l.Value.Elements())
	}
	for id := sym.ID(len(needed) - 1); id >= 0; id-- {
		if needed[id] {
			_, operands := describe(d, id)
			need(operands)
			order = append(order, id)
		}
	}
	slices.Reverse(order)
	return order
}

// describe returns a node of d without its operands, and those.
func describe(d *model.Detached, id sym.ID) (node, []sym.ID) {
	m := d.Model
	switch n, s := m.Graph.Node(id), m.Symbol(id); {
	case n.Op == sym.OpNum:
		value, _ := m.Graph.Number(id)
		return node{kind: literal, value: value}, nil
	case n.Op == sym.OpPick:
		return node{}, nil
	case n.Op != sym.OpVar:
		return node{kind: kindOf(n.Op)}, n.Operands()
	case id == m.Time:
		return node{kind: clock}, nil
	case id == d.Phase:
		return node{kind: phase}, nil
	case s.Hidden():
		return node{kind: slope}, []sym.ID{s.Of.ID}
	case s.Kind == model.Point:
		return node{kind: point}, []sym.ID{s.Of.ID, s.Formula}
	case s.Kind == model.Integral:
		return node{kind: integral}, []sym.ID{s.Formula}
	case s.Kind.Varies():
		return node{kind: curve, name: s.Name}, nil
	default:
		return node{kind: number, name: s.Name}, nil
	}
}
