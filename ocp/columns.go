package ocp

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

// column holds a curve for each phase, or nil where there is none.
type column []*Curve

// table is what a CSV file holds after the column t.
type table struct {
	columns    []column
	quantities []*Quantity
	titles     []string
}

func (t *table) addCurves(s *Solution, kinds ...Kind) {
	for _, kind := range kinds {
		index := map[string]int{}
		for phase := range s.Phases {
			for i := range s.Phases[phase].Curves {
				c := &s.Phases[phase].Curves[i]
				if c.Kind != kind || c.Internal {
					continue
				}
				if _, ok := index[c.Name]; !ok {
					index[c.Name] = len(t.columns)
					t.columns, t.titles = append(t.columns, make(column, len(s.Phases))), append(t.titles, c.title())
				}
				t.columns[index[c.Name]][phase] = c
			}
		}
	}
}

// addShown adds the columns for an item of show. The model's own names come before
// those of groups.
func (t *table) addShown(s *Solution, item string) error {
	unknown := t.addFormula(s, item)
	if unknown == nil {
		return nil
	}
	if item == "lets" {
		t.add(s.allLets(math.MaxInt, t.have()))
	}
	formulas, isGroup := s.group(item)
	if panel, err := lang.ParsePanel(item); !isGroup && err != nil {
		return fmt.Errorf("%s: %w", item, firstMessage(err))
	} else if !isGroup {
		for _, axis := range panel.Axes {
			formulas = append(formulas, axis.Formulas...)
		}
	}
	for _, formula := range formulas {
		if formula == item {
			return unknown
		}
		if err := t.addShown(s, formula); err != nil {
			return err
		}
	}
	return nil
}

// addFormula adds a formula, unless the table has all its elements.
func (t *table) addFormula(s *Solution, formula string) error {
	q, err := s.Quantity(formula)
	if err != nil {
		return err
	}
	t.add(q)
	return nil
}

func (t *table) add(q *Quantity) {
	have := t.have()
	if slices.ContainsFunc(q.names, func(name string) bool { return !have[name] }) {
		t.quantities, t.titles = append(t.quantities, q), append(t.titles, q.names...)
	}
}

func (t *table) have() map[string]bool {
	have := map[string]bool{"t": true}
	for _, title := range t.titles {
		have[title] = true
	}
	return have
}

// group returns the formulas that a group of panels adds to a table, if name is one.
func (s *Solution) group(name string) (formulas []string, ok bool) {
	for _, p := range s.Phases {
		for _, c := range p.Curves {
			if !c.Internal && (c.Kind == Constraint || c.Kind == Multiplier) && (name == "all" || name == string(c.Kind)+"s") {
				formulas = append(formulas, c.title())
			}
		}
	}
	for _, v := range s.Views {
		if name == "plan" {
			formulas = append(formulas, v.X, v.Y)
		}
	}
	return formulas, slices.Contains(lang.Groups, name) || slices.Contains(lang.Rounds, name)
}

func (c *Curve) title() string {
	switch c.Kind {
	case Costate:
		return "costate_" + c.Name
	case Hamiltonian:
		return "hamiltonian"
	case Multiplier:
		return "multiplier_" + c.Name
	}
	return c.Name
}
