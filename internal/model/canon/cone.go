package canon

import (
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// isNorm reports whether a node is the root of a sum of squares, each perhaps times a
// positive number or const.
func (l *lowering) isNorm(id sym.ID) bool {
	return l.g.Op(id) == sym.OpSqrt && l.components(l.g.Node(id).Args[0], false) != nil
}

// components returns the terms whose squares add up to a formula, or nil if it is no such
// sum. Unless weighted is set, it leaves their factors out, and adds nothing to the graph.
func (l *lowering) components(sum sym.ID, weighted bool) (all []sym.ID) {
	type term struct{ id, weight sym.ID }
	g := l.g
	for stack := []term{{sum, sym.One}}; len(stack) > 0; {
		t := stack[len(stack)-1]
		n := g.Node(t.id)
		stack = stack[:len(stack)-1]
		a, b := n.Args[0], n.Args[1]
		if n.Op == sym.OpMul && l.constant(a) {
			a, b = b, a
		}
		switch {
		case n.Op == sym.OpAdd:
			stack = append(stack, term{b, t.weight}, term{a, t.weight})
		case n.Op == sym.OpMul && a == b && !l.constant(a):
			all = append(all, g.Mul(g.Apply(sym.OpSqrt, t.weight), a))
		case (n.Op == sym.OpMul || n.Op == sym.OpDiv) && l.constant(b) && l.trial(b, 0) > 0:
			if weighted {
				t.weight = g.Apply(n.Op, t.weight, b)
			}
			stack = append(stack, term{a, t.weight})
		default:
			return nil
		}
	}
	return all
}

// cone returns the constraints that keep s at or above the norm of some components: a
// second-order cone. Each is s times a new variable, and those lie in the unit ball.
// In these homogeneous coordinates the apex is the plain bound s = 0, so Newton's method
// does as well on a coast as on a burn.
func (f *lifting) cone(name string, s, norm sym.ID, components []sym.ID, phase int) []*Constraint {
	const inside = 0.9 // a guessed direction is so long
	g := f.g
	all, room := []*Constraint{f.internal(name+" is not negative", s, f.inf)}, sym.One
	for i, component := range components {
		label := fmt.Sprintf("direction %d of %s", i+1, name)
		direction := f.addVariable(label, g.Scale(inside, g.Div(component, norm)), phase)
		direction.Pure = true
		equation := f.internal(label, g.Sub(component, g.Mul(s, direction.ID)), sym.Zero)
		equation.ConeOf = s
		all, room = append(all, equation), g.Sub(room, g.Mul(direction.ID, direction.ID))
	}
	return append(all, f.internal("the cone of "+name, room, f.inf))
}

// squareNorms replaces a norm under a constant bound b by the paraboloid that touches it
// there, (norm²/b + b)/2. The constraint and its multiplier stay the same.
func (l *lowering) squareNorms(constraints []*Constraint) {
	g := l.g
	for _, c := range constraints {
		if b := l.trial(c.upper, 0); l.isNorm(c.Body.Smooth) && c.lower == l.minus && b > 0 && b < math.Inf(1) {
			l.rely(c.upper, func(_, now float64) bool { return now > 0 && now < math.Inf(1) })
			c.Body.Smooth = g.Scale(0.5, g.Add(g.Div(g.Node(c.Body.Smooth).Args[0], c.upper), c.upper))
		}
	}
}
