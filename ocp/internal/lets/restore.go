package lets

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Restorer copies the lets of a set into a Detached, as they are asked for.
type Restorer struct {
	set    *Set
	to     *model.Detached
	images map[int]sym.ID
}

// Restorer returns a Restorer into d.
func (s *Set) Restorer(d *model.Detached) *Restorer { return &Restorer{s, d, map[int]sym.ID{}} }

// Restore returns the formulas of a let.
func (r *Restorer) Restore(l *Let) model.Array {
	needed := map[int]node{}
	var order []int
	for open := slices.Clone(l.nodes); len(open) > 0; open = open[1:] {
		i := open[0]
		_, done := r.images[i]
		if _, seen := needed[i]; !seen && !done {
			needed[i], _ = parseNode(r.set.nodes[i]) // the set is sound
			open, order = append(open, needed[i].operands...), append(order, i)
		}
	}
	slices.Sort(order)
	for _, i := range order {
		r.images[i] = r.build(needed[i])
	}
	return model.Shaped(l.shape(), r.imagesOf(l.nodes))
}

func (r *Restorer) imagesOf(nodes []int) []sym.ID {
	ids := make([]sym.ID, len(nodes))
	for i, k := range nodes {
		ids[i] = r.images[k]
	}
	return ids
}

func (r *Restorer) build(n node) sym.ID {
	m, args := r.to.Model, r.imagesOf(n.operands)
	id := model.Bad
	switch n.kind {
	case literal:
		id = m.Graph.Num(n.value)
	case number:
		id = r.to.Number(n.name).ID
	case curve:
		id = r.to.Curve(n.name).ID
	case clock:
		id = m.Time
	case phase:
		id = r.to.Phase
	case slope:
		if s := m.Symbol(args[0]); s != nil && s.Declared() == model.Control {
			id = m.RateOf(model.Pos{}, s.ID)
		}
	case point:
		if !m.Varies(args[1]) {
			id = r.to.At(args[0], args[1])
		}
	case integral:
		id = r.to.Integral(args[0])
	default:
		id = m.Graph.Apply(operations[operation{n.kind, len(args)}], args...)
	}
	if id == model.Bad {
		return m.Graph.Num(math.NaN())
	}
	return id
}
