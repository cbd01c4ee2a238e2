package restate

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Move is an input whose rate the model uses. That becomes (u - last) / h, for the sample
// time h and a state that holds the last input.
//
// Whoever samples the model must keep that state still within a sample, and give it the
// input at the end. The rate that it has here is only the mean of that.
type Move struct {
	Input int // among the Inputs
	Last  *model.Symbol
	// Gate is nil if the model gives the input a first value. Otherwise the moves are
	// multiplied by it, so that the first of a loop can be left free.
	Gate *Forecast
}

func (m *Model) infinity(sign int) sym.ID { return m.Graph.Num(math.Inf(sign)) }

func (m *Model) holdInputs() error {
	for _, s := range m.Symbols {
		switch {
		case s.Hidden():
		case s.Declared() == model.State:
			m.States = append(m.States, s)
		case s.Declared() == model.Control:
			m.Inputs = append(m.Inputs, s)
		}
	}
	r := m.Graph.Rewriter(m.Graph)
	for i, u := range m.Inputs {
		if u.Rate == nil {
			continue
		}
		if point := m.pointOf(u.Rate); point != nil {
			return m.Errorf(point.Pos, "a move belongs to a whole sample, so a closed loop cannot take %s", point.Name)
		}
		rate := u.Rate.ID
		r.Set(rate, m.hold(i, u))
	}
	m.rewriteTimed(r)
	return nil
}

func (m *Model) pointOf(s *model.Symbol) *model.Symbol {
	for _, point := range m.symbols(model.Point) {
		if point.Of == s {
			return point
		}
	}
	return nil
}

// hold makes a control of an input that the model has made a state, and returns its move.
func (m *Model) hold(input int, u *model.Symbol) sym.ID {
	g, last := m.Graph, m.AddSymbol(u.Pos, u.Name+" before", model.State)
	m.remove(u.Rate)
	u.Kind, u.Rate = model.Control, nil
	change := g.Div(g.Sub(u.ID, last.ID), m.sampleTime())
	for _, p := range append([]*model.Phase{&m.Shared}, m.Phases...) {
		if guess, ok := p.Guesses[u]; ok {
			p.Guesses[last] = guess
		}
	}
	for _, p := range m.Phases {
		delete(p.Rates, u)
		p.Rates[last] = model.Formula{ID: change, Pos: u.Pos}
	}
	for point := m.pointOf(u); point != nil; point = m.pointOf(u) {
		m.Redirect(point, last)
	}
	first := m.At(u.Pos, last.ID, model.Term{ID: m.Phases[0].Start})
	given := slices.ContainsFunc(m.Conditions, func(c model.Constraint) bool {
		return c.Lower == c.Upper && m.atStart(c.Body) && slices.ContainsFunc(g.Inputs(c.Body), func(id sym.ID) bool { return m.Symbol(id).Of == last })
	})
	move := Move{Input: input, Last: last}
	if !given {
		move.Gate = &Forecast{Const: &model.Symbol{Name: "whether " + u.Name + " moves", Value: 1}}
		change = g.Mul(m.preview(move.Gate, m.Time), change)
		m.Conditions = append(m.Conditions, model.Constraint{Text: last.Name, Pos: u.Pos, Lower: sym.Zero, Body: first, Upper: sym.Zero})
	}
	m.Moves = append(m.Moves, move)
	return change
}

func (m *Model) sampleTime() sym.ID {
	if m.opts.Steps > 0 {
		return m.Graph.Scale(1/float64(m.opts.Steps), m.duration())
	}
	if m.SampleTime == nil {
		m.SampleTime = m.AddSymbol(model.Pos{}, "the sample time", model.Const)
		m.SampleTime.Value = 1
	}
	return m.SampleTime.ID
}
