package canon

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// numbers evaluates all that depends on the consts alone.
type numbers struct {
	consts    []*model.Symbol
	premises  []premise
	evaluator *sym.Evaluator
	value     func(sym.ID) float64
	all       []*Constraint
}

// premise is a fact about a formula of the consts that the form relies on.
type premise struct {
	formula sym.ID
	holds   func(then, now float64) bool
	then    float64
}

func unchanged(then, now float64) bool {
	return then == now || math.Abs(now-then) <= sameTime*math.Abs(then)
}
func sameSign(then, now float64) bool { return then*now > 0 || then == now }

func (l *lowering) rely(formula sym.ID, holds func(then, now float64) bool) {
	l.numbers.premises = append(l.numbers.premises, premise{formula, holds, l.trial(formula, 0)})
}

func (n *numbers) prepare(p *Problem) {
	var formulas []sym.ID
	for _, c := range n.all {
		formulas = append(formulas, c.lower, c.upper, c.slope, c.offset)
	}
	for _, premise := range n.premises {
		formulas = append(formulas, premise.formula)
	}
	for _, r := range p.Readings {
		formulas = append(formulas, r.datum)
	}
	index := map[sym.ID]int{}
	for i, id := range p.Consts {
		index[id] = i
	}
	n.evaluator = p.Graph.Evaluator(formulas...)
	n.value = func(id sym.ID) float64 {
		if i, ok := index[id]; ok {
			return p.ConstValues[i]
		}
		return model.Arbitrary(id, 0)
	}
}

// Update takes over the present values of the model's consts, without
// allocating. It reports whether the form still stands for the model; if not,
// New must make another. The error is for constraints that contradict each other.
func (p *Problem) Update() (current bool, err error) {
	n := &p.numbers
	if p.revision != p.Model.Revision || p.dataRevision != p.Model.DataRevision && p.restsOnData {
		return false, nil
	}
	for i, s := range n.consts {
		p.ConstValues[i] = s.Value
	}
	n.evaluator.Run(n.value)
	values := n.evaluator.Values
	if slices.ContainsFunc(n.premises, func(f premise) bool { return !f.holds(f.then, values[f.formula]) }) {
		return false, nil
	}
	for _, c := range n.all {
		c.Lo, c.Hi = values[c.lower], values[c.upper]
		if !(c.Lo <= c.Hi) || math.IsInf(c.Lo, 1) || math.IsInf(c.Hi, -1) {
			return true, p.Model.Errorf(c.Pos, "%s can never hold: its lower bound is %g and its upper bound is %g", c.Text, c.Lo, c.Hi)
		}
	}
	return true, p.settleRanges()
}

func (p *Problem) settleRanges() error {
	whole := Range{Lo: math.Inf(-1), Hi: math.Inf(1)}
	for i := range p.ParamRanges {
		if err := p.settle(&p.ParamRanges[i], &whole); err != nil {
			return err
		}
	}
	for _, ph := range p.Phases {
		for i := range ph.Ranges {
			if err := p.settle(&ph.Ranges[i], &whole); err != nil {
				return err
			}
		}
	}
	for i := range p.Points {
		point := &p.Points[i]
		if err := p.settle(&point.Range, &p.Phases[point.Phase].Ranges[point.Signal]); err != nil {
			return err
		}
	}
	return nil
}

// Slope returns the derivative of a Folded constraint in its variable.
func (p *Problem) Slope(c *Constraint) float64 { return p.numbers.evaluator.Values[c.slope] }

// settle sets r to the part of an outer range that its own limits allow.
func (p *Problem) settle(r, outer *Range) error {
	r.Lo, r.Hi, r.ByLo, r.ByHi = outer.Lo, outer.Hi, outer.ByLo, outer.ByHi
	for _, c := range r.limits {
		slope, offset := p.Slope(c), p.numbers.evaluator.Values[c.offset]
		if slope == 0 || math.IsNaN(slope+offset) {
			if c.Lo <= offset && offset <= c.Hi {
				continue
			}
			return p.Model.Errorf(c.Pos, "it can never hold that %s: the value is %g", c.Text, offset)
		}
		lo, hi := (c.Lo-offset)/slope, (c.Hi-offset)/slope
		if lo > hi {
			lo, hi = hi, lo
		}
		if lo >= r.Lo {
			r.Lo, r.ByLo = lo, c
		}
		if hi <= r.Hi {
			r.Hi, r.ByHi = hi, c
		}
		if r.Lo <= r.Hi {
			continue
		}
		other := r.ByLo
		if other == c {
			other = r.ByHi
		}
		if r.Lo-r.Hi > 1e-12*math.Abs(r.Lo) {
			return p.contradiction(c, other)
		}
		r.Lo = r.Hi // they differ by rounding
	}
	return nil
}

func (p *Problem) contradiction(c, other *Constraint) error {
	if c.Internal {
		c, other = other, c
	}
	if other.Internal {
		return p.Model.Errorf(c.Pos, "%s contradicts the rule that %s", c.Text, other.Text)
	}
	return p.Model.Errorf(c.Pos, "%s contradicts %s (line %d)", c.Text, other.Text, other.Pos.Line)
}

// Solve returns the value of the variable at which a Folded constraint has the given one.
func (p *Problem) Solve(c *Constraint, value float64) float64 {
	return (value - p.numbers.evaluator.Values[c.offset]) / p.Slope(c)
}
