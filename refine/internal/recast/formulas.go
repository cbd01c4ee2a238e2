package recast

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// What follows takes the problem's formulas into the pieces of a Form.

// in returns what takes the problem's formulas into a piece.
func (f *Form) in(piece int) *sym.Rewriter {
	if f.rewriters[piece] == nil {
		middle := f.value(startOf(f.model)) + (f.times[piece]+f.times[piece+1])/2
		f.rewriters[piece] = f.Model.Rewriter(func(old sym.ID, n sym.Node) (sym.ID, bool) {
			if n.Op == sym.OpVar {
				return f.variable(piece, old), true
			}
			return f.branch(f.rewriters[piece], old, n, middle)
		})
	}
	return f.rewriters[piece]
}

// variable returns what one is in a piece.
func (f *Form) variable(piece int, id sym.ID) sym.ID {
	if image, known := f.images[id]; known {
		return image
	}
	switch s := f.model.Symbol(id); {
	case id == f.Model.Time:
		return f.Model.Graph.Add(id, f.stepLength(piece/f.perStep()))
	case s == nil: // the time of a switch
	case s.Choice != nil:
		i := slices.Index(f.choices, s)
		return s.Choice.Values[f.levels[i][f.within(f.switches[i], piece)]]
	case s.Kind == model.Delayed:
		if earlier := float64(piece) - f.stepsOf(s)*float64(f.perStep()); earlier >= 0 {
			return f.variable(int(earlier), s.Of.ID)
		}
		return f.in(piece).Apply(f.pasts[id])
	case s.Kind.Varies():
		return f.copies[id][piece/f.perStep()].ID
	case s.Kind == model.Point:
		f.images[id] = f.point(s)
		return f.images[id]
	case s.Kind == model.Integral:
		f.images[id] = f.integral(s)
		return f.images[id]
	}
	return id
}

// stepsOf returns the number of steps in a delay, which is infinite if it outlasts the time span.
func (f *Form) stepsOf(delayed *model.Symbol) float64 {
	length := f.model.ValueOf(delayed.Formula)
	if length > 0 && length >= f.longest() {
		return math.Inf(1)
	}
	return math.Round(length / f.step())
}

// at returns the value at a time of a formula of the Model.
func (f *Form) at(formula, when sym.ID) sym.ID {
	m := f.Model
	return replacing(m, func(id sym.ID) sym.ID {
		s, key := m.Symbol(id), [2]sym.ID{id, when}
		switch {
		case id == m.Time:
			return when
		case !s.Kind.Varies():
			return id
		}
		if _, known := f.points[key]; !known {
			f.points[key] = newPoint(m, s.Name+"("+m.Format(when)+")", s, when)
		}
		return f.points[key]
	}).Apply(formula)
}

// point returns the formula of a Point. At a joint that is the value in the earlier piece.
func (f *Form) point(s *model.Symbol) sym.ID {
	offset := f.value(s.Formula) - f.value(startOf(f.model))
	next, _ := slices.BinarySearch(f.times[:f.pieces()], offset-f.close)
	if e := f.marks[s.Formula]; e != nil {
		next = min(f.after(e), f.pieces())
	} else if f.times[next] > offset+f.close {
		return f.at(f.variable(next-1, s.Of.ID), f.Model.Graph.Sub(f.tied(s.Formula), f.stepLength((next-1)/f.perStep())))
	}
	if next == 0 {
		return f.at(f.variable(0, s.Of.ID), f.jointTime(0))
	}
	return f.at(f.variable(next-1, s.Of.ID), f.jointTime((next-1)%f.perStep()+1))
}

// integral returns the formula of an Integral. If its integrand differs by phase and it does
// more than add to the objective, it is one state, where a sum of integrals would be many.
func (f *Form) integral(s *model.Symbol) (sum sym.ID) {
	m, g := f.Model, f.Model.Graph
	integrands := make([]sym.ID, f.phases())
	for piece := range f.pieces() {
		if j := piece % f.perStep(); s.Phase == nil || s.Phase == f.stated(piece) {
			integrands[j] = g.Add(integrands[j], f.in(piece).Apply(s.Formula))
		}
	}
	over := func(phase *model.Phase, integrand sym.ID) sym.ID {
		own := m.AddSymbol(s.Pos, s.Name, model.Integral)
		own.Formula, own.Phase = integrand, phase
		return own.ID
	}
	switch {
	case slices.Min(integrands) == slices.Max(integrands):
		return over(nil, integrands[0])
	case f.onlyAdds(s):
		for j, integrand := range integrands {
			if integrand != sym.Zero {
				sum = g.Add(sum, over(m.Phases[j], integrand))
			}
		}
		return sum
	}
	name := s.Name
	for slices.Contains(f.sums, name) { // the same text in another phase
		name += "*"
	}
	running := m.AddSymbol(s.Pos, name, model.State)
	for j, integrand := range integrands {
		m.Phases[j].Rates[running] = model.Formula{ID: integrand, Pos: s.Pos}
	}
	f.sums = append(f.sums, name)
	m.Conditions = append(m.Conditions, equation(name+" starts at 0", s.Pos, f.at(running.ID, startOf(m))))
	return f.at(running.ID, endOf(m))
}

// onlyAdds reports whether an integral is a term of the objective, and no more.
func (p *Problem) onlyAdds(integral *model.Symbol) bool {
	m := p.model
	others := timedFormulas(m)
	for _, c := range m.Conditions {
		others = append(others, c.Body)
	}
	return !slices.Contains(m.Graph.Inputs(others...), integral.ID) && m.Fixed(m.Graph.Diff(m.Objective, integral.ID))
}
