package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

// Quantity is a formula along a solution: a scalar, or all the elements of an array.
// It is computed from the solution's curves when asked, so it is as exact between the
// samples as at them. It serves one goroutine at a time.
type Quantity struct {
	names   []string
	roots   []sym.ID
	sampler *sampler
	rescalings
}

// rescalings tells a figure which elements of a [Solution.Quantity] are variables in other units.
type rescalings = bridge.Field[func(element int) bridge.Rescaling]

// Lets returns the names of the model's lets, in the order of their declarations.
func (s *Solution) Lets() (names []string) {
	for _, let := range s.lets.All() {
		names = append(names, let.Name)
	}
	return names
}

// Quantity returns a formula in the model language, such as "h / 1000", "drag" or "T".
// It may use t and the model's consts, params, variables and lets, costate_NAME,
// multiplier_NAME and hamiltonian, but no table or function of the model's own. A rate
// such as v' is the slope of the curve. The solution must be valid.
func (s *Solution) Quantity(formula string) (*Quantity, error) {
	formula = strings.TrimSpace(formula)
	b := newBinder(s)
	a, err := b.read(formula)
	if err != nil {
		return nil, err
	}
	q := &Quantity{roots: a.Elements(), sampler: b.evaluator().sampler(a.Elements())}
	q.rescalings = bridge.Hold(q.rescaling)
	for i, f := range q.roots {
		name, symbol := formula+a.Shape.Subscript(i), b.d.Model.Symbol(f)
		switch {
		case a.Shape.Rank == 0 || b.d.Model.Resolve(formula) != nil:
		case symbol != nil && symbol.Kind != model.Point && symbol.Kind != model.Integral:
			name = symbol.Name
		default:
			name = "(" + formula + ")" + a.Shape.Subscript(i)
		}
		q.names = append(q.names, name)
	}
	return q, nil
}

// allLets returns the elements of as many lets as fit in a number, but for some names. They
// share one program, so a long chain of lets costs no more than its last.
func (s *Solution) allLets(most int, except map[string]bool) *Quantity {
	b, q := newBinder(s), new(Quantity)
	for _, let := range s.lets.All() {
		if let.Len() > most-len(q.roots) {
			continue
		}
		for i, f := range b.lets.Restore(&let).Elements() {
			if name := let.Element(i); !except[name] {
				q.names, q.roots = append(q.names, name), append(q.roots, f)
			}
		}
	}
	q.sampler = b.evaluator().sampler(q.roots)
	return q
}

// Names returns the name of each element, by rows.
func (q *Quantity) Names() []string { return slices.Clone(q.names) }

// Varies reports whether any element mentions t or a function of time.
func (q *Quantity) Varies() bool { return len(q.sampler.inputs) > 0 }

// At returns each element at time t, by the rules of [Solution.At]. For a quantity
// that does not vary, any time will do.
func (q *Quantity) At(t float64) []float64 {
	s, values := q.sampler.e.s, make([]float64, len(q.roots))
	switch phase := s.phaseAt(t); {
	case !q.Varies():
		constants := q.sampler.e.constants(q.roots)
		for i, f := range q.roots {
			values[i] = constants[f]
		}
	case phase < 0:
		return slices.Repeat([]float64{math.NaN()}, len(values))
	default:
		for i, curve := range q.Along(phase, []float64{s.Phases[phase].fractionAt(t)}) {
			values[i] = curve[0]
		}
	}
	return values
}

// Along returns, for each element, its values at some shares of a phase, which counts
// from 0. Where a mesh point is given twice in a row, as in [Phase.Fraction], the first
// value is that in the earlier interval.
func (q *Quantity) Along(phase int, fractions []float64) [][]float64 {
	return q.sampler.along(phase, fractions)
}

func (q *Quantity) rescaling(i int) bridge.Rescaling {
	e := q.sampler.e
	varying := slices.DeleteFunc(e.m.Graph.Inputs(q.roots[i]), func(id sym.ID) bool { return !e.m.Varies(id) })
	if len(varying) != 1 || varying[0] == e.phase {
		return bridge.Rescaling{}
	}
	slopes, rest, ok := e.m.Graph.Affine(q.roots[i], varying)
	if !ok {
		return bridge.Rescaling{}
	}
	values := e.constants([]sym.ID{slopes[0], rest})
	return bridge.Rescaling{Variable: e.m.NameOf(varying[0]), Scale: values[slopes[0]], Offset: values[rest]}
}

// read returns the formulas of a text, which may be the whole name of a let or a curve
// though it is no formula.
func (b *binder) read(text string) (model.Array, error) {
	if b.bind(text) {
		return b.d.Model.Resolve(text).Value, nil
	}
	words := lang.Words(text)
	if slices.Contains(words, "diff") && b.s.hasSampledCalls() && slices.ContainsFunc(words, func(w string) bool { return b.s.lets.Find(w) != nil }) {
		return model.Array{}, fmt.Errorf("%s: diff cannot see into the model's tables and functions from here; name this formula with a let", text)
	}
	a, err := b.parse(text, words)
	if err != nil && b.s.viewed()[text] {
		return model.Scalar(b.d.Curve(text).ID), nil
	}
	if err != nil { // with all names known, the message can suggest one
		_, err = newBinder(b.s).parse(text, b.s.names())
		return a, fmt.Errorf("%s: %w", text, firstMessage(err))
	}
	return a, nil
}

func (b *binder) parse(text string, names []string) (model.Array, error) {
	for _, name := range names {
		b.bind(name)
	}
	m := b.d.Model
	for _, s := range m.Symbols {
		if s.Kind == model.Const { // an index needs its value at once
			s.Value = b.s.number(s.Name)
		}
	}
	a := lang.Array(m, lang.Source{Text: text})
	if err := m.Mistakes(); err != nil || !a.Bad() {
		return a, err
	}
	return a, errors.New("it has no value")
}

// firstMessage returns the first mistake in a formula, without its place.
func firstMessage(err error) error {
	var mistake *Error
	if errors.As(err, &mistake) {
		return errors.New(mistake.Message)
	}
	return err
}

func (s *Solution) hasSampledCalls() bool {
	return len(s.Phases) > 0 && s.Phases[0].Curve(Output, sampledPrefix+"1") != nil
}
