package canon

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// taste says which way the problem would like a formula to move.
type taste uint8

const (
	wantsLess taste = 1 << iota
	wantsMore
	wantsBoth = wantsLess | wantsMore
)

func (t taste) flipped() taste { return t>>1 | t&1<<1 }

// times returns the taste for a factor, given the sign of the other factor,
// where 0 means that it is not known.
func (t taste) times(sign int) taste {
	switch {
	case sign < 0:
		return t.flipped()
	case sign == 0 && t != 0:
		return wantsBoth
	}
	return t
}

// lifting replaces each convex kink by a variable. Where the problem only ever
// wants less of max(a, b), that may be any s with s ≥ a and s ≥ b: a smooth
// problem with the same optimum. The like holds for abs, for a norm, and for
// wanting more of min.
//
// A rate has no taste of its own, but for one case. Where the objective prices the last
// value of a state, as of a mass, a norm of the controls that uses it up is lifted too.
// That is a relaxation, and it is lossless, since to waste the state would only cost.
type lifting struct {
	*lowering
	tastes  []taste
	signs   map[sym.ID]int
	unknown []bool // the node depends on an unknown
	// priced holds the tastes that the objective alone gives, through the states' last values.
	priced     []taste
	onControls []bool
}

func (l *lowering) isKink(id sym.ID) bool { return switching.IsKink(l.g.Op(id)) }

func (l *lowering) liftKinks() {
	all := slices.Concat(l.boundaryFormulas(), l.phaseFormulas())
	order := l.g.Reach(roots(all)...)
	if !slices.ContainsFunc(order, func(id sym.ID) bool { return l.isKink(id) || l.opts.Cones && l.isNorm(id) }) {
		return
	}
	premises, unknowns := len(l.numbers.premises), len(l.Signals)+len(l.Params)
	f := lifting{lowering: l, tastes: make([]taste, l.g.Len()), signs: map[sym.ID]int{}}
	f.unknown = l.g.Dependents(slices.Concat(IDs(l.Signals), IDs(l.Params), l.PointIDs())...)
	for _, id := range order {
		f.signs[id] = f.sign(id)
	}
	f.findPrices()
	f.tastes[l.Cost.Exact] |= wantsLess
	f.tasteOf(l.Conditions)
	f.spread(roots(l.boundaryFormulas()))
	for _, ph := range l.Phases {
		f.tastes[ph.Cost.Exact] |= wantsLess
		f.tasteOf(ph.Paths)
		for i, rate := range ph.Rates {
			f.tastes[rate.Exact] |= f.tasteOfRate(i)
		}
	}
	f.spread(roots(l.phaseFormulas()))

	f.liftIn(l.boundaryFormulas(), -1)
	for k, ph := range l.Phases {
		f.liftIn(ph.formulas(), k)
	}
	if len(l.Signals)+len(l.Params) == unknowns { // nothing rests on a sign
		l.numbers.premises = l.numbers.premises[:premises]
	}
}

// findPrices sets priced, and leaves the tastes empty.
func (f *lifting) findPrices() {
	var controls []sym.ID
	for _, v := range f.Signals {
		if v.Kind == model.Control {
			controls = append(controls, v.ID)
		}
	}
	f.onControls = f.g.Dependents(controls...)
	f.tastes[f.Cost.Exact] |= wantsLess
	f.spread([]sym.ID{f.Cost.Exact})
	for _, ph := range f.Phases {
		f.tastes[ph.Cost.Exact] |= wantsLess
		f.tasteOf(ph.Paths)
		for i, rate := range ph.Rates {
			if end, ok := f.pointAt[pointKey{i, Place{len(f.Phases) - 1, 1}}]; ok && f.Signals[i].Kind == model.State {
				f.tastes[rate.Exact] |= cmp.Or(f.tastes[f.Points[end].ID], wantsBoth)
			} else {
				f.tastes[rate.Exact] |= wantsBoth
			}
		}
	}
	f.spread(roots(f.phaseFormulas()))
	f.priced, f.tastes = f.tastes, make([]taste, len(f.tastes))
}

func (f *lifting) tasteOf(constraints []*Constraint) {
	for _, c := range constraints {
		if c.Split {
			continue
		}
		if c.upper != f.inf && !f.isNorm(c.Body.Exact) { // a norm is smooth where it meets a constant bound
			f.tastes[c.Body.Exact] |= wantsLess
		}
		if c.lower != f.minus {
			f.tastes[c.Body.Exact] |= wantsMore
		}
	}
}

// tasteOfRate passes the taste for an integral on to its integrand.
func (f *lifting) tasteOfRate(signal int) taste {
	if end, ok := f.pointAt[pointKey{signal, Place{len(f.Phases) - 1, 1}}]; ok && f.Signals[signal].Internal {
		return f.tastes[f.Points[end].ID]
	}
	return wantsBoth
}

// sign returns 1 if a node is never negative, -1 if never positive, else 0. The
// signs of its operands must be known.
func (f *lifting) sign(id sym.ID) int {
	n := f.g.Node(id)
	a, b := f.signs[n.Args[0]], f.signs[n.Args[1]]
	if n.Op != sym.OpList && n.Op != sym.OpCall && !f.unknown[id] && f.constant(id) {
		f.rely(id, sameSign)
		if f.trial(id, 0) < 0 {
			return -1
		}
		return 1
	}
	switch n.Op {
	case sym.OpAbs, sym.OpExp, sym.OpSqrt, sym.OpCosh:
		return 1
	case sym.OpVar:
		return f.declaredSign(id)
	case sym.OpNeg:
		return -a
	case sym.OpMul, sym.OpDiv:
		if n.Args[0] == n.Args[1] {
			return 1
		}
		return a * b
	case sym.OpAdd:
		return (a + b) / 2
	case sym.OpSub:
		return (a - b) / 2
	case sym.OpPow:
		return max(a, 0)
	case sym.OpMax:
		return max(min(a+b, 0)/2, a, b)
	case sym.OpMin:
		return min(max(a+b, 0)/2, a, b)
	}
	return 0
}

func (f *lifting) declaredSign(id sym.ID) int {
	for _, s := range f.m.Symbols {
		if (s.Kind == model.Param || s.Kind.Varies()) && f.copy.Apply(s.ID) == id {
			if lower := f.copy.Apply(s.Lower); f.trial(lower, 0) >= 0 {
				f.rely(lower, sameSign)
				return 1
			}
		}
	}
	return 0
}

// spread passes the tastes for the formulas down to all their parts.
func (f *lifting) spread(formulas []sym.ID) {
	for _, id := range slices.Backward(f.g.Reach(formulas...)) {
		n, t := f.g.Node(id), f.tastes[id]
		a, b := f.signs[n.Args[0]], f.signs[n.Args[1]]
		signs := [3]int{} // of the node's slope in each operand
		switch n.Op {
		case sym.OpAdd, sym.OpMin, sym.OpMax, sym.OpExp, sym.OpLog, sym.OpSqrt, sym.OpAtan, sym.OpTanh, sym.OpSinh:
			signs = [3]int{1, 1}
		case sym.OpSub:
			signs = [3]int{1, -1}
		case sym.OpNeg:
			signs = [3]int{-1}
		case sym.OpMul:
			signs = [3]int{b, a}
		case sym.OpDiv:
			signs = [3]int{b, -a}
		case sym.OpPow:
			signs = [3]int{max(a, 0) * b}
		case sym.OpAbs:
			signs = [3]int{a}
		}
		for i, operand := range n.Operands() {
			f.tastes[operand] |= t.times(signs[i])
		}
	}
}

// liftIn lifts the kinks in the formulas of a phase, or of the boundary for -1.
func (f *lifting) liftIn(formulas []*Formula, phase int) {
	g, r := f.g, f.g.Rewriter(f.g)
	var added []*Constraint
	r.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if int(old) >= len(f.tastes) {
			return 0, false
		}
		t, a, b := f.tastes[old], n.Args[0], n.Args[1]
		isNorm := f.opts.Cones && f.isNorm(old)
		if (isNorm || n.Op == sym.OpAbs) && phase >= 0 && f.onControls[old] && f.priced[old] == wantsLess {
			t = wantsLess
		}
		above := (n.Op == sym.OpAbs || n.Op == sym.OpMax || isNorm) && t == wantsLess
		if !f.unknown[old] || (!above && (n.Op != sym.OpMin || t != wantsMore)) {
			return 0, false
		}
		if isNorm {
			s, name := f.standIn(old, phase)
			added = append(added, f.cone(name, s, old, f.components(a, true), phase)...)
			return s, true
		}
		if n.Op == sym.OpAbs {
			b = g.Neg(a)
		}
		s, name := f.standIn(old, phase)
		for i, side := range []sym.ID{a, b} {
			gap := g.Sub(s, side)
			if !above {
				gap = g.Neg(gap)
			}
			added = append(added, f.internal(fmt.Sprintf("side %d of %s", i+1, name), gap, f.inf))
		}
		return s, true
	}
	images := r.ApplyAll(roots(formulas))
	f.inherit(r)
	if phase < 0 {
		formulas, f.Conditions = f.boundaryFormulas(), append(f.Conditions, added...)
	} else { // adding signals has moved the rates
		ph := f.Phases[phase]
		before := len(images) - len(ph.Paths)
		images = slices.Insert(images, before, make([]sym.ID, 1+len(ph.Rates)-before)...)
		formulas, ph.Paths = ph.formulas(), append(ph.Paths, added...)
	}
	for i, formula := range formulas {
		*formula = exact(images[i])
	}
}

// standIn returns a new variable for a kink, guessed to equal it.
func (f *lifting) standIn(kink sym.ID, phase int) (id sym.ID, name string) {
	f.copy.Each(func(from, to sym.ID) {
		if to == kink {
			name = f.m.Format(from)
		}
	})
	name = fmt.Sprintf("%s [%d]", name, len(f.Signals)+len(f.Params))
	return f.addVariable(name, kink, phase).ID, name
}

// addVariable adds a param or, for a phase, a control that rests in the others. The
// result holds until the next is added.
func (f *lifting) addVariable(name string, guess sym.ID, phase int) *Variable {
	if phase < 0 {
		f.addParam(name, guess)
		return &f.Params[len(f.Params)-1]
	}
	i := f.addSignal(name, model.Control)
	for k, ph := range f.Phases {
		if k == phase {
			ph.Guesses[i] = guess
		} else {
			ph.Paths = append(ph.Paths, f.internal(name+" rests", f.Signals[i].ID, sym.Zero))
		}
	}
	return &f.Signals[i]
}
