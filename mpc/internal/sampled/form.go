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
	"github.com/ocpsolve/ocpsolve/mpc/internal/restate"
)

// Form is a canonical problem that is fit for a closed loop. Its formulas are as
// stated, with no kink rounded off, since there is no refinement to sharpen one.
type Form struct {
	*canon.Problem
	Stated *restate.Model
	Phase  *canon.Phase
	// StateNames and InputNames are those of the model's own states and controls, which
	// come first among the form's. The last input of each move follows the own states.
	StateNames, InputNames []string
	// Start holds the first value of each of the form's states.
	Start []float64
	// Algebraics and Outputs are those of Stated, in the form's graph.
	Algebraics, Outputs []restate.Named

	// clock is the const that is added to the time. edition is one that no formula has: it
	// changes with the tables and forecasts, so that machines compute their uniforms anew.
	clock, edition int
	dataRevision   int
}

// Lower returns the form of a model, or says why it has none. In a loop that is
// under way, old is the form that no longer stands for the model, and else nil.
func Lower(m *model.Model, opts restate.Options, old *Form) (*Form, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	if len(m.Phases) > 1 {
		return nil, m.Errorf(m.Phases[1].Pos, "a closed loop takes one phase, whose time span is the horizon")
	}
	stated, err := restate.New(m, opts)
	if err != nil {
		return nil, err
	}
	views := len(stated.Views)
	for _, named := range slices.Concat(stated.Algebraics, stated.Outputs) { // a view is copied as it stands
		stated.Views = append(stated.Views, model.View{X: named.ID, XName: named.Name})
	}
	p, contradiction := canon.New(stated.Model)
	if p == nil || (contradiction != nil && old == nil) {
		return nil, contradiction
	}
	if current, _ := p.Update(); !current { // the form relies on a number that is not equal to itself
		return nil, fmt.Errorf("%s: a const that says when something happens must be finite", m.Name)
	}
	f := &Form{Problem: p, Stated: stated, Phase: p.Phases[0], Start: make([]float64, p.States), dataRevision: m.DataRevision}
	f.StateNames, f.InputNames = restate.Names(stated.States), restate.Names(stated.Inputs)
	for _, v := range p.Views[views:] {
		f.Outputs = append(f.Outputs, restate.Named{Name: v.XName, ID: v.X})
	}
	f.Views, f.Algebraics, f.Outputs = p.Views[:views], f.Outputs[:len(stated.Algebraics)], f.Outputs[len(stated.Algebraics):]
	if old != nil && (len(f.StateNames) != len(old.StateNames) || len(f.InputNames) != len(old.InputNames)) {
		return nil, fmt.Errorf("%s has gained a state or a control, so it needs a new controller and a new plant", m.Name)
	}
	if err := cmp.Or(f.checkTime(), f.checkUnknowns()); err != nil {
		return nil, err
	}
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

// ConstIndex returns the place of a const among the form's.
func (f *Form) ConstIndex(s *model.Symbol) int {
	return slices.Index(f.Stated.Declared(model.Const), s.Name)
}

// Update takes over the present values of the consts and the tables. It reports whether the
// form still stands for the model; if not, Lower must make another.
func (f *Form) Update() (current bool, err error) {
	if err := f.Stated.Source.Check(); err != nil {
		return true, err
	}
	if !f.Stated.Current() {
		return false, nil
	}
	if f.dataRevision != f.Stated.Source.DataRevision {
		f.dataRevision = f.Stated.Source.DataRevision
		f.Renew()
	}
	return f.Problem.Update()
}

// Renew must be called when a forecast has changed.
func (f *Form) Renew() { f.ConstValues[f.edition]++ }

// Last returns the state that holds the last input of a move.
func (f *Form) Last(move int) int { return len(f.StateNames) + move }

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
			s := m.Lookup(v.Name)
			if i >= len(f.StateNames) {
				s = f.Stated.Inputs[f.Stated.Moves[i-f.Last(0)].Input]
			}
			return m.Errorf(s.Pos, "a closed loop needs a first value for %s, as in %[1]s(%s) = 0", s.Name, m.Format(m.Phases[0].Start))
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
	f.clock, f.edition = len(f.Consts), len(f.Consts)+1
	f.Consts, f.ConstValues = append(f.Consts, clock, g.Var()), append(f.ConstValues, 0, 0)
	later.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if n.Op != sym.OpCall {
			return 0, false
		}
		_, ahead := g.Called(old).Func.(*restate.Forecast) // which counts from the present
		return old, ahead
	}
	move := func(formula *canon.Formula) {
		formula.Exact = later.Apply(formula.Exact)
		formula.Smooth = formula.Exact
	}
	move(&f.Cost)
	move(&ph.Cost)
	for i := range ph.Rates {
		move(&ph.Rates[i])
	}
	for _, c := range slices.Concat(ph.Paths, f.Conditions) {
		move(&c.Body)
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
