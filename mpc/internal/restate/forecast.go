package restate

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Forecast is a const that varies over the horizon. It is a sym.Func of the number of
// samples from the present.
type Forecast struct {
	Const *model.Symbol
	// Values holds one for each sample from the present on, and the last of them lasts.
	// With none, the forecast is the value of the const.
	Values []float64
	// Joined makes it run straight from each value to the next. Otherwise each is held.
	Joined bool
}

// Name implements sym.Func.
func (f *Forecast) Name() string { return f.Const.Name }

// Size implements sym.Func.
func (f *Forecast) Size() (args, results int) { return 1, 1 }

// Serial implements sym.Func.
func (f *Forecast) Serial() bool { return false }

// Evaluator implements sym.Func. Nothing that is solved for moves its argument.
func (f *Forecast) Evaluator(order int) func(dst, args []float64) {
	if order > 0 {
		return func(dst, _ []float64) { dst[0] = 0 }
	}
	return func(dst, args []float64) { dst[0] = f.At(args[0]) }
}

// At returns the value so many samples from the present.
func (f *Forecast) At(samples float64) float64 {
	last := len(f.Values) - 1
	switch {
	case last < 0:
		return f.Const.Value
	case !(samples > 0):
		return f.Values[0]
	case samples >= float64(last):
		return f.Values[last]
	}
	k, share := math.Modf(samples)
	if !f.Joined {
		share = 0
	}
	return f.Values[int(k)] + share*(f.Values[int(k)+1]-f.Values[int(k)])
}

// Shift moves the forecast on by a sample.
func (f *Forecast) Shift() {
	if len(f.Values) > 1 {
		f.Values = slices.Delete(f.Values, 0, 1)
	}
}

// preview returns a forecast at a time within the time span.
func (m *Model) preview(f *Forecast, t sym.ID) sym.ID {
	g := m.Graph
	return g.Call(f, []sym.ID{g.Div(g.Sub(t, m.Phases[0].Start), m.sampleTime())})[0]
}

// placeForecasts puts each in the place of its const: at t in a function of time, and at
// the end in any other formula but a first value.
func (m *Model) placeForecasts() error {
	if len(m.Forecasts) == 0 {
		return nil
	}
	g := m.Graph
	timed, ends := g.Rewriter(g), g.Rewriter(g)
	var consts []*model.Symbol
	for _, f := range m.Forecasts {
		consts = append(consts, f.Const)
		timed.Set(f.Const.ID, m.preview(f, m.Time))
		ends.Set(f.Const.ID, g.Call(f, []sym.ID{g.Num(float64(m.opts.Steps))})[0])
	}
	if m.mentions(m.duration(), slices.Concat(consts, m.expanded)...) {
		return m.Errorf(m.Phases[0].Pos, "the time span cannot depend on a forecast")
	}
	for _, s := range m.Symbols {
		if s.Kind.Varies() && (m.mentions(s.Lower, consts...) || m.mentions(s.Upper, consts...)) {
			m.unbind(s)
		}
	}
	m.rewriteTimed(timed)
	firsts := m.takeFirstValues()
	m.rewriteEnds(ends)
	m.Conditions = append(firsts, m.Conditions...)
	return nil
}

// takeFirstValues removes the conditions at the start, and returns them.
func (m *Model) takeFirstValues() (firsts []model.Constraint) {
	m.Conditions = slices.DeleteFunc(m.Conditions, func(c model.Constraint) bool {
		if m.atStart(c.Body) {
			firsts = append(firsts, c)
		}
		return m.atStart(c.Body)
	})
	return firsts
}

// moveEnd finds what would keep the end of the horizon at one time: t in a value such as
// miss(5), or a table of time that is read at the end.
func (m *Model) moveEnd() error {
	g := m.Graph
	thaws := slices.ContainsFunc(m.FrozenTimes, func(when sym.ID) bool { return !m.isStart(when) })
	if !m.opts.MovingEnd {
		m.Frozen = thaws || len(m.readingsAtEnd()) > 0
		return nil
	}
	m.Elapsed = m.AddSymbol(model.Pos{}, "the time elapsed", model.Const)
	if thaws {
		ends, err := m.Source.Thawed(func(when sym.ID) sym.ID {
			if m.isStart(when) {
				return sym.Zero
			}
			return m.Elapsed.ID
		})
		if err != nil {
			return fmt.Errorf("the end cannot move on with the time: %w; give its target as a forecast", err)
		}
		m.Objective, m.Conditions = ends.Objective, ends.Conditions
	}
	r := g.Rewriter(g)
	for _, pick := range m.readingsAtEnd() {
		call := g.Called(g.Node(pick).Args[0])
		r.Set(pick, g.Call(call.Func, []sym.ID{g.Add(call.Args[0], m.Elapsed.ID)})[0])
	}
	m.rewriteEnds(r)
	return nil
}

// readingsAtEnd returns the calls f(T) in the ends, where T is the end of the time span
// and the model also has f(t).
func (m *Model) readingsAtEnd() (picks []sym.ID) {
	g, p := m.Graph, m.Phases[0]
	var timed []sym.ID
	ends := []sym.ID{m.Objective}
	for _, c := range m.Conditions {
		ends = append(ends, c.Lower, c.Body, c.Upper)
	}
	for _, s := range m.Symbols {
		timed = append(timed, p.Rates[s].ID)
		if s.Kind == model.Integral {
			timed = append(timed, s.Formula)
		}
	}
	for _, c := range p.Paths {
		timed = append(timed, c.Body)
	}
	ofTime := map[sym.Func]bool{}
	for _, id := range g.Reach(timed...) {
		if g.Op(id) == sym.OpCall && slices.Equal(g.Called(id).Args, []sym.ID{m.Time}) {
			ofTime[g.Called(id).Func] = true
		}
	}
	for _, id := range g.Reach(ends...) {
		if g.Op(id) != sym.OpPick {
			continue
		}
		call := g.Called(g.Node(id).Args[0])
		if _, results := call.Func.Size(); ofTime[call.Func] && call.Order == 0 && results == 1 && call.Args[0] == p.End {
			picks = append(picks, id)
		}
	}
	return picks
}
