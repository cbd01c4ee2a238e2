package plotting

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// section is a part of a figure whose panels go in one grid.
type section int

const (
	tradeOffs section = iota
	plans
	histories
	rounds
	sections // their number
)

// subject is what a panel could show.
type subject struct {
	name, group string
	section     section
	// usual subjects are shown unless the user chooses.
	usual bool
	panel func() *figure.Panel
}

// catalogue is all that a drawing could show.
type catalogue struct {
	subjects []subject
	// pair returns the subject "y:x", if those are variables. It may be nil.
	pair func(y, x string) (subject, bool)
}

// kinds lists the curves in the order of their panels.
var kinds = []struct {
	kind          ocp.Kind
	group, prefix string
	usual         bool
}{
	{ocp.State, "states", "", true},
	{ocp.Control, "controls", "", true},
	{ocp.Algebraic, "algebraics", "", true},
	{ocp.Constraint, "constraints", "", true},
	{ocp.Output, "", "", false},
	{ocp.Costate, "costates", "costate_", false},
	{ocp.Hamiltonian, "costates", "", false},
	{ocp.Multiplier, "multipliers", "multiplier_", false},
}

var groups = []string{"plan", "states", "controls", "algebraics", "constraints", "costates", "multipliers", "refinement", "all"}

func (d *drawing) catalogue() *catalogue {
	c := &catalogue{pair: d.pair}
	for _, p := range d.plans() {
		c.subjects = append(c.subjects, d.planSubject(p))
	}
	for _, k := range kinds {
		seen := map[string]bool{}
		for curve := range d.curves(k.kind) {
			if seen[curve.Name] {
				continue
			}
			seen[curve.Name] = true
			q := quantity{k.kind, curve.Name}
			group, usual := k.group, k.usual
			if d.idle(q, curve) {
				group, usual = "", false
			}
			c.subjects = append(c.subjects, subject{k.prefix + q.name, group, histories, usual, func() *figure.Panel {
				return d.history(q, d.opts.labelOr(k.prefix+q.name, d.symbol(q)))
			}})
		}
	}
	addRound := func(name string, panel func() *figure.Panel, known func(layer) bool) {
		if slices.ContainsFunc(d.layers, known) {
			c.subjects = append(c.subjects, subject{name, "refinement", rounds, false, panel})
		}
	}
	addRound("error", d.errorByRound, func(l layer) bool { return len(l.Meshes) > 0 && !math.IsNaN(l.ErrorEstimate) })
	addRound("mesh", d.meshByRound, func(l layer) bool { return len(l.Meshes) > 0 })
	addRound("local_error", d.errorByInterval, func(l layer) bool { return len(l.Phases) > 0 && len(l.Phases[0].Errors) > 0 })
	return c
}

// idle reports whether a curve shows only the solver's noise: what is left of an
// equation that holds, or the multiplier of a bound that does not press.
func (d *drawing) idle(q quantity, c *ocp.Curve) bool {
	return !slices.ContainsFunc(d.layers, func(l layer) bool {
		switch q.kind {
		case ocp.Constraint:
			return c.Lower != c.Upper || !accuracy.Converged(l.Solution)
		case ocp.Multiplier:
			return force(l.Solution, q.name) > 0
		}
		return true
	})
}

// choose returns the subjects that the items of Options.Show ask for.
func (c *catalogue) choose(items []string) (chosen []subject, err error) {
	if len(items) == 0 {
		chosen = c.where(func(s subject) bool { return s.usual })
	}
	for _, item := range items {
		found, err := c.find(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		for _, s := range found {
			if !slices.ContainsFunc(chosen, func(t subject) bool { return t.name == s.name && t.group == s.group }) {
				chosen = append(chosen, s)
			}
		}
	}
	switch {
	case len(chosen) > 0:
		return chosen, nil
	case len(items) > 0:
		return nil, fmt.Errorf("there is nothing to show for %s", strings.Join(items, ", "))
	}
	return nil, errors.New("the solution has no curves to draw")
}

func (c *catalogue) where(wanted func(subject) bool) []subject {
	return slices.DeleteFunc(slices.Clone(c.subjects), func(s subject) bool { return !wanted(s) })
}

// find prefers the model's own names to those of groups.
func (c *catalogue) find(item string) ([]subject, error) {
	if found := c.where(func(s subject) bool { return s.name == item }); len(found) > 0 {
		return found[:1], nil
	}
	if slices.Contains(groups, item) {
		return c.where(func(s subject) bool { return s.group == item || (item == "all" && s.group != "") }), nil
	}
	if y, x, ok := strings.Cut(item, ":"); ok && c.pair != nil {
		if s, ok := c.pair(y, x); ok {
			return []subject{s}, nil
		}
	}
	var names, usual []string
	for _, s := range c.subjects {
		names = append(names, s.name)
		if s.usual {
			usual = append(usual, s.name)
		}
	}
	hint := spell.Suggest(item, append(names, groups...))
	if hint == "" {
		if c.pair != nil {
			usual = append(usual, groups...)
		}
		hint = "; choose from " + strings.Join(usual, ", ")
	}
	return nil, fmt.Errorf("there is no %q to show%s", item, hint)
}
