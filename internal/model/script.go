package model

import (
	"cmp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// script is what it takes to read a model anew, when a size has changed.
type script struct {
	steps  []func()
	sealed bool // some statements are in no step

	// While the steps are taken again, these carry over what has been set.
	consts    map[string]*Symbol
	overrides map[string]float64
	tables    []*table
	// lapse, if not nil, gives what Thawed adds to t in a value at a time.
	lapse func(when sym.ID) sym.ID
}

// Record takes a step that adds statements, and keeps it to be taken again. The
// step must hold no nodes.
func (m *Model) Record(step func()) {
	m.script.steps = append(m.script.steps, step)
	step()
}

// Seal says that a statement has been made outside Record, so that the model
// cannot be read anew.
func (m *Model) Seal() { m.script.sealed = true }

// symbolFor returns where to make a const. It keeps its address when the model
// is read anew, so that whoever is varying it can put it back.
func (s *script) symbolFor(name string) *Symbol {
	if old := s.consts[name]; old != nil {
		return old
	}
	return new(Symbol)
}

// override returns the value that a const was set to, alone or with all its array.
func (s *script) override(array, element string) (value float64, ok bool) {
	if value, ok := s.overrides[element]; ok {
		return value, true
	}
	value, ok = s.overrides[array]
	return value, ok
}

// readAnew takes the recorded steps again, with the present values of all that
// has been set. If that makes a mistake, the model stays as it was.
func (m *Model) readAnew(cause Pos, wasDefined bool) error {
	if m.script.sealed {
		return m.Errorf(cause, "the form of this statement would change, which it cannot once statements have been made in Go; set the value before those")
	}
	if len(m.mistakes) > 0 { // some may be in no step
		return m.Mistakes()
	}
	wasComplete := m.checked == m.Revision && m.verdict == nil
	old, carried := *m, m.carried()
	saved := make(map[*Symbol]Symbol, len(carried.consts))
	for _, s := range carried.consts {
		saved[s] = *s
	}
	m.reset(old.Name)
	m.Tables, m.Revision, m.DataRevision, m.script = old.Tables, old.Revision+1, old.DataRevision, carried
	for _, step := range old.script.steps {
		step()
	}
	m.script = old.script
	err := cmp.Or(m.Mistakes(), m.stillDefined(wasDefined))
	if err == nil && wasComplete && m.Check() != nil {
		err = m.verdict // a false claim waits for the next Check, as after any Set
	}
	if err != nil {
		*m = old
		for s, was := range saved {
			*s = was
		}
	}
	return err
}

// carried returns a script with all that has been set.
func (m *Model) carried() script {
	c := script{consts: map[string]*Symbol{}, overrides: map[string]float64{}}
	for name := range m.names {
		elements := m.Elements(name)
		if len(elements) == 0 || elements[0].Kind != Const {
			continue
		}
		for _, s := range elements {
			c.consts[s.Name] = s
			if s.Overridden {
				c.overrides[s.Name] = s.Value
			}
		}
		if !slices.ContainsFunc(elements, func(s *Symbol) bool { return !s.Overridden || s.Value != elements[0].Value }) {
			c.overrides[name] = elements[0].Value
		}
	}
	c.tables = slices.DeleteFunc(slices.Clone(m.tables), func(t *table) bool { return !t.replaced })
	return c
}
