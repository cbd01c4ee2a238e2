package canon

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// periodic reports whether a signal enters only through sines, cosines and
// tangents, and a full turn of it changes none of them.
func (l *lowering) periodic(formulas []sym.ID, signal int) bool {
	g, angle := l.g, l.Signals[signal].ID
	if slices.ContainsFunc(l.Points, func(p Point) bool { return p.Signal == signal }) {
		return false
	}
	exposed := map[sym.ID]bool{angle: true}
	for _, id := range g.Reach(formulas...) {
		n := g.Node(id)
		if !slices.ContainsFunc(n.Operands(), func(operand sym.ID) bool { return exposed[operand] }) {
			continue
		}
		if n.Op != sym.OpSin && n.Op != sym.OpCos && n.Op != sym.OpTan {
			exposed[id] = true
		} else if turns, ok := g.Number(g.Diff(n.Args[0], angle)); !ok || turns != math.Trunc(turns) {
			return false
		}
	}
	return !slices.ContainsFunc(formulas, func(f sym.ID) bool { return exposed[f] })
}

// Mirror says that a pair of Angle controls has a second form, as an azimuth and an
// elevation have. Each is then multiplied by its sign, and gains its shift.
type Mirror struct {
	Signals       [2]int
	Signs, Shifts [2]float64
}

// findMirrors tries the forms that spherical angles take, on each pair of angles.
func (l *lowering) findMirrors(ph *Phase, formulas []sym.ID) {
	const most = 8 // angles, since the pairs are tried one by one
	var angles []int
	for i, angle := range ph.Angle {
		if angle && len(angles) < most {
			angles = append(angles, i)
		}
	}
	for _, a := range angles {
		for _, b := range angles {
			for _, shift := range []float64{0, math.Pi} {
				if m := (Mirror{[2]int{a, b}, [2]float64{-1, 1}, [2]float64{shift, math.Pi}}); a != b && l.changesNothing(m, formulas) {
					ph.Mirrors = append(ph.Mirrors, m)
				}
			}
		}
	}
}

func (l *lowering) changesNothing(m Mirror, formulas []sym.ID) bool {
	g, r := l.g, l.g.Rewriter(l.g)
	for k, i := range m.Signals {
		r.Set(l.Signals[i].ID, g.Add(g.Scale(m.Signs[k], l.Signals[i].ID), g.Num(m.Shifts[k])))
	}
	// The slopes tell, where a large term would hide a change in the values.
	pair := []sym.ID{l.Signals[m.Signals[0]].ID, l.Signals[m.Signals[1]].ID}
	before, after := g.Jacobian(formulas, pair), g.Jacobian(r.ApplyAll(formulas), pair)
	return slices.EqualFunc(before, after, func(a, b sym.Entry) bool {
		return math.Abs(l.trial(a.Value, 0)-l.trial(b.Value, 0)) <= 1e-9*math.Abs(l.trial(a.Value, 0))
	})
}
