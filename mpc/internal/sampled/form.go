// Package sampled turns a continuous problem into what a controller needs: a
// program over one horizon that starts anywhere and at any time.
package sampled

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Form is a canonical problem that is fit for a closed loop. Its formulas are as
// stated, with no kink rounded off, since there is no refinement to sharpen one.
type Form struct {
	*canon.Problem
	Phase *canon.Phase
	// StateNames and InputNames are those of the model's own states and controls,
	// which come first among the form's.
	StateNames, InputNames []string
	// Start holds the first value of each of the form's states.
	Start []float64

	clock int // the const that is added to the time
}

// Lower returns the form of a model, or says why it has none. In a loop that is
// under way, old is the form that no longer stands for the model, and else nil.
func Lower(m *model.Model, old *Form) (*Form, error) {
	p, contradiction := canon.New(m)
	if p == nil || (contradiction != nil && old == nil) {
		return nil, contradiction
	}
	if current, _ := p.Update(); !current { // the form relies on a number that is not equal to itself
		return nil, fmt.Errorf("%s: a const that says when something happens must be finite", m.Name)
	}
	f := &Form{Problem: p, Phase: p.Phases[0], Start: make([]float64, p.States)}
	for _, v := range p.Signals {
		switch {
		case v.Internal:
		case v.Kind == model.State:
			f.StateNames = append(f.StateNames, v.Name)
		case v.Kind == model.Control:
			f.InputNames = append(f.InputNames, v.Name)
		default:
			return nil, m.Errorf(m.Lookup(v.Name).Pos, "a closed loop takes no algebraic variable; solve for %s in a let", v.Name)
		}
	}
	if old != nil && (len(f.StateNames) != len(old.StateNames) || len(f.InputNames) != len(old.InputNames)) {
		return nil, fmt.Errorf("%s has gained a state or a control, so it needs a new controller and a new plant", m.Name)
	}
	if err := cmp.Or(f.checkTime(), f.checkUnknowns()); err != nil {
		return nil, err
	}
	var err error
	if contradiction == nil {
		err = f.readStart()
	} else { // it is no matter if that is with the start, which is long past
		f.ForgetStart()
		copy(f.Start, old.Start[:len(f.StateNames)])
		_, err = f.Update()
	}
	if err != nil {
		return nil, err
	}
	f.addClock()
	return f, nil
}

// param returns the name of a param that the formulas mention, or "".
func (f *Form) param(formulas ...sym.ID) string {
	inputs := f.Graph.Inputs(formulas...)
	if j := slices.IndexFunc(f.Params, func(v canon.Variable) bool { return slices.Contains(inputs, v.ID) }); j >= 0 {
		return f.Params[j].Name
	}
	return ""
}

func (f *Form) checkTime() error {
	m := f.Model
	if len(m.Phases) > 1 {
		return m.Errorf(m.Phases[1].Pos, "a closed loop takes one phase, whose time span is the horizon")
	}
	if name := f.param(f.Phase.Start, f.Phase.End); name != "" {
		return m.Errorf(m.Phases[0].Pos, "the time span is the horizon of a closed loop, so it must be fixed; make %s a const", name)
	}
	for _, point := range f.Points {
		if point.Tau != 0 && point.Tau != 1 {
			name, _ := f.Describe(point.ID)
			return fmt.Errorf("%s: a closed loop takes values at the ends of the horizon alone, not %s", m.Name, name)
		}
	}
	return nil
}

// CheckSpan returns an error if the time span, as the phase's probe has it, is empty.
func (f *Form) CheckSpan(ph *probe.Phase) error {
	if _, length := ph.Span(); !(length > 0 && length < math.Inf(1)) {
		return f.Model.Errorf(f.Model.Phases[0].Pos, "the time span is the horizon of a closed loop, so its length cannot be %g", length)
	}
	return nil
}

func (f *Form) checkUnknowns() error {
	if len(f.StateNames) == 0 || len(f.InputNames) == 0 {
		return fmt.Errorf("%s: a closed loop needs a state and a control", f.Model.Name)
	}
	for i, state := range f.StateNames {
		if name := f.param(f.Phase.Rates[i].Exact); name != "" {
			return f.Model.Errorf(f.Model.Lookup(state).Pos, "the rate of %s depends on %s, which a plant cannot be told; make it a const or a control", state, name)
		}
	}
	return nil
}

// first returns the Point of a state at the start, or nil.
func (f *Form) first(state int) *canon.Point {
	for i := range f.Points {
		if p := &f.Points[i]; p.Signal == state && p.Tau == 0 {
			return p
		}
	}
	return nil
}

func (f *Form) readStart() error {
	m := f.Model
	for i, v := range f.Signals[:f.States] {
		point := f.first(i)
		if point == nil || point.Lo != point.Hi {
			return m.Errorf(m.Lookup(v.Name).Pos, "a closed loop needs a first value for %s, as in %[1]s(%s) = 0", v.Name, m.Format(m.Phases[0].Start))
		}
		f.Start[i] = point.Lo
	}
	return nil
}

// ForgetStart drops the conditions on the first state, from the next Update on, so
// that they cannot contradict a bound that has moved.
func (f *Form) ForgetStart() {
	for i := range f.States {
		if point := f.first(i); point != nil {
			point.Range = canon.Range{}
		}
	}
}

func (f *Form) addClock() {
	g, ph := f.Graph, f.Phase
	clock, later := g.Var(), g.Rewriter(g)
	later.Set(f.Time, g.Add(f.Time, clock))
	f.clock, f.Consts, f.ConstValues = len(f.Consts), append(f.Consts, clock), append(f.ConstValues, 0)
	restate := func(formula *canon.Formula) {
		formula.Exact = later.Apply(formula.Exact)
		formula.Smooth = formula.Exact
	}
	restate(&f.Cost)
	restate(&ph.Cost)
	for i := range ph.Rates {
		restate(&ph.Rates[i])
	}
	for _, c := range slices.Concat(ph.Paths, f.Conditions) {
		restate(&c.Body)
	}
	for i, guess := range ph.Guesses {
		if f.Signals[i].Internal && guess != canon.NoGuess {
			ph.Guesses[i] = later.Apply(guess)
		}
	}
	f.Kinks = nil
}

// Unlift returns a Rewriter that puts back the kinks which were lifted into slacks.
func (f *Form) Unlift() *sym.Rewriter {
	r := f.Graph.Rewriter(f.Graph)
	for i := f.States + len(f.InputNames); i < len(f.Signals); i++ {
		r.Set(f.Signals[i].ID, f.Phase.Guesses[i])
	}
	return r
}
