package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Set gives a const a new value, and those defined from it follow. The name of
// an array stands for all its elements. If Set fails, nothing changes. Only the
// first call allocates, unless the model must be read anew.
func (m *Model) Set(name string, value float64) error {
	if s := m.Lookup(name); s != nil {
		return m.set(name, []*Symbol{s}, func(int) float64 { return value })
	}
	return m.set(name, m.Elements(name), func(int) float64 { return value })
}

// SetAll is Set for several names. One value may contradict the model until another
// is set, as when both ends of a range move, so those that fail are tried again. It
// returns the index and the error of one that cannot be set; the others stay set.
func (m *Model) SetAll(names []string, values []float64) (culprit int, err error) {
	open := make([]int, len(names))
	for i := range open {
		open[i] = i
	}
	for len(open) > 0 {
		before := len(open)
		open = slices.DeleteFunc(open, func(i int) bool {
			failure := m.Set(names[i], values[i])
			if failure != nil {
				culprit, err = i, failure
			}
			return failure == nil
		})
		if len(open) == before {
			return culprit, err
		}
	}
	return -1, nil
}

// Remember returns a function that puts the named consts back as they are now, even
// those that follow from others. It passes over other names.
func (m *Model) Remember(names ...string) (restore func()) {
	var elements, following []string
	var values []float64
	for _, name := range names {
		for _, s := range m.Elements(name) {
			if s.Kind != Const {
				continue
			}
			elements, values = append(elements, s.Name), append(values, s.Value)
			if !s.Overridden {
				following = append(following, s.Name)
			}
		}
	}
	return func() {
		_, _ = m.SetAll(elements, values) // they have had these values before
		for _, name := range following {
			if s := m.Lookup(name); s != nil {
				s.Overridden = false
			}
		}
	}
}

// Declared returns the names of the symbols that the author gave a kind, oldest first.
func (m *Model) Declared(kind Kind) (names []string) {
	for _, s := range m.Symbols {
		if s.Declared() == kind && !s.Hidden() {
			names = append(names, s.Name)
		}
	}
	return names
}

// CheckConst returns the error that Set gives for a name that is no const's.
func (m *Model) CheckConst(name string) error {
	if elements := m.Elements(name); len(elements) == 0 || elements[0].Kind != Const {
		return m.notConst(name)
	}
	return nil
}

// SetArray is Set with a value for each element, by rows.
func (m *Model) SetArray(name string, shape Shape, value func(i int) float64) error {
	if n := m.names[name]; n != nil && n.Array != nil && !n.Array.Shape.matches(shape) {
		return fmt.Errorf("%s is %s, not %s", name, n.Array.Shape, shape)
	}
	elements := m.Elements(name)
	if len(elements) == 1 && shape.Len() != 1 {
		return fmt.Errorf("%s is a scalar, not %s", name, shape)
	}
	return m.set(name, elements, value)
}

func (m *Model) set(name string, elements []*Symbol, value func(i int) float64) error {
	if len(elements) == 0 || elements[0].Kind != Const {
		return m.notConst(name)
	}
	n := &m.numbers
	n.saved = n.saved[:0]
	for i, s := range elements {
		if math.IsNaN(value(i)) {
			return fmt.Errorf("cannot set %s to NaN", s.Name)
		}
		n.saved = append(n.saved, *s)
	}
	var reshaped *Pos
	wasDefined := m.undefinedConst() == nil
	for i, s := range elements {
		s.Value, s.Overridden = value(i), true
		if s.ID == sym.Zero && s.Value != 0 {
			reshaped = &s.Pos
		}
	}
	err := m.follow(wasDefined, reshaped)
	if err == nil {
		return nil
	}
	cause := "the new values of " + name
	if len(elements) == 1 {
		cause = fmt.Sprintf("%s = %g", name, value(0))
	}
	for i, s := range elements {
		*s = n.saved[i]
	}
	m.evaluate()
	return blame(cause, err)
}

// blame says in the first mistake of err what brought it about.
func blame(cause string, err error) error {
	var first *Error
	if !errors.As(err, &first) {
		return err
	}
	blamed := *first
	blamed.Message = "with " + cause + ", " + first.Message
	return &blamed
}

// follow brings the model up to date with new values. If reshaped is not nil,
// they have changed the form of the statement there. After an error the caller
// must put the old values back, and evaluate.
func (m *Model) follow(wasDefined bool, reshaped *Pos) error {
	m.evaluate()
	for i := range m.numbers.premises {
		p := &m.numbers.premises[i]
		if now := m.numbers.evaluator.Values[p.formula]; reshaped == nil && math.Float64bits(now+0) != math.Float64bits(p.value+0) {
			reshaped = &p.pos
		}
	}
	if reshaped != nil {
		return m.readAnew(*reshaped, wasDefined)
	}
	if err := m.stillDefined(wasDefined); err != nil {
		return err
	}
	if slices.ContainsFunc(m.located, m.hasMoved) {
		m.Revision++
	}
	return nil
}

func (m *Model) stillDefined(wasDefined bool) error {
	if c := m.undefinedConst(); c != nil && wasDefined {
		return m.Errorf(c.Pos, "the const %s has no value", c.Name)
	}
	return nil
}

func (m *Model) notConst(name string) error {
	if s := m.Lookup(name); s != nil {
		return fmt.Errorf("only a const can be set, not %s", m.describe(s.ID))
	}
	if base, _, _ := strings.Cut(name, "["); base != name && m.names[base] != nil && m.names[base].Array != nil {
		return fmt.Errorf("there is no %s, since %s is %s", name, base, m.names[base].Array.Shape)
	}
	if m.names[name] != nil {
		return fmt.Errorf("only a const can be set, and %s is not declared as one", name)
	}
	var known []string
	for _, c := range m.numbers.consts {
		base, _, _ := strings.Cut(c.Name, "[")
		known = append(known, base)
	}
	known = slices.Compact(known)
	hint := spell.Suggest(name, known)
	const few = 12
	if hint == "" && 0 < len(known) && len(known) <= few {
		hint = "; it has " + strings.Join(known, ", ")
	}
	return fmt.Errorf("%s has no const %q%s", m.Name, name, hint)
}
