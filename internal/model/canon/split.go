package canon

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// splitLimits imposes a path constraint on one convex kink, as abs(x - r) <= w, by a
// smooth constraint on each of the kink's pieces. That needs no new variable, and a
// limit on the states stays one.
func (l *lowering) splitLimits() {
	const mostParts = 64
	unknowns := slices.Concat(IDs(l.Signals), IDs(l.Params), l.PointIDs())
	for _, ph := range l.Phases {
		for _, whole := range ph.Paths {
			bodies := []sym.ID{whole.Body.Exact}
			for k := 0; k < len(bodies) && len(bodies) < mostParts; {
				if pieces := l.piecesOf(whole, bodies[k], unknowns); pieces != nil {
					bodies = slices.Replace(bodies, k, k+1, pieces...)
				} else {
					k++
				}
			}
			whole.Split = len(bodies) > 1
			for k := 0; k < len(bodies) && whole.Split; k++ {
				part := l.constraint(fmt.Sprintf("piece %d of %s", k+1, whole.Text), whole.Pos, whole.lower, bodies[k], whole.upper)
				part.Internal, part.Whole = true, whole
				ph.Paths = append(ph.Paths, part)
			}
		}
	}
}

// piecesOf returns the two bodies that hold within a constraint's one bound just when
// the given one does, or nil if it is not a multiple of one convex kink plus a smooth formula.
func (l *lowering) piecesOf(c *Constraint, body sym.ID, unknowns []sym.ID) []sym.ID {
	g := l.g
	kinks := slices.DeleteFunc(g.Reach(body), func(id sym.ID) bool {
		return !l.isKink(id) || !slices.ContainsFunc(g.Inputs(id), func(v sym.ID) bool { return slices.Contains(unknowns, v) })
	})
	if len(kinks) == 0 || (c.lower == l.minus) == (c.upper == l.inf) {
		return nil
	}
	outermost := kinks[len(kinks)-1]
	with := func(piece sym.ID) sym.ID {
		r := g.Rewriter(g)
		r.Set(outermost, piece)
		return r.Apply(body)
	}
	n, standIn := g.Node(outermost), g.Var()
	rest := with(standIn)
	slope := g.Diff(rest, standIn)
	if switching.Jumps(n.Op) || !l.constant(slope) || slices.ContainsFunc(g.Reach(rest), func(id sym.ID) bool { return slices.Contains(kinks, id) }) {
		return nil
	}
	fromAbove := c.lower == l.minus == (l.trial(slope, 0) > 0)
	if fromAbove == (n.Op == sym.OpMin) {
		return nil
	}
	l.rely(slope, sameSign)
	if n.Op == sym.OpAbs {
		n.Args[1] = g.Neg(n.Args[0])
	}
	return []sym.ID{with(n.Args[0]), with(n.Args[1])}
}

// dropSplit leaves nothing for the solver to see of the constraints that their parts stand for.
func (l *lowering) dropSplit() {
	for _, ph := range l.Phases {
		for _, c := range ph.Paths {
			if c.Split {
				c.Body.Smooth = sym.Zero
			}
		}
	}
}
