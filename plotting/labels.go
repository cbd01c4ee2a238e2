package plotting

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// squeeze drops the spaces of a formula, which make no difference to it.
func squeeze(formula string) string { return strings.Join(strings.Fields(formula), "") }

// adoptLabels adds a model's labels, where the options have none for the same formula.
func (o *Options) adoptLabels(labels map[string]string) {
	all := map[string]string{}
	for _, from := range []map[string]string{labels, o.Labels} {
		for _, name := range slices.Sorted(maps.Keys(from)) {
			all[squeeze(name)] = from[name]
		}
	}
	o.Labels = all
}

// given returns the label that a name has been given, as it was written. An element
// without one has that of its array, with its index.
func (o *Options) given(name string) (string, bool) {
	for _, key := range []string{name, squeeze(name)} {
		if text, ok := o.Labels[key]; ok {
			return text, true
		}
	}
	if parts := element.FindStringSubmatch(name); parts != nil {
		if text, ok := o.given(parts[1]); ok {
			subject, unit := splitUnit(text)
			return strings.TrimSpace(subject + " " + parts[2] + " " + unit), true
		}
	}
	if array, indices, _ := strings.Cut(name, "["); strings.Contains(indices, "..") && strings.Index(indices, "]") == len(indices)-1 {
		return o.given(array) // a slice
	}
	return "", false
}

var (
	element = regexp.MustCompile(`^([^\[]+)\[([0-9, ]+)\]$`)
	unit    = regexp.MustCompile(`^(.*\S)\s+(\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\])$`)
)

// splitUnit parts "Speed (m/s)" into "Speed" and "(m/s)".
func splitUnit(label string) (subject, inBrackets string) {
	if parts := unit.FindStringSubmatch(label); parts != nil {
		return parts[1], parts[2]
	}
	return label, ""
}

// unitOf returns the unit in the label of a name, or "".
func (o *Options) unitOf(name string) string {
	text, _ := o.given(name)
	_, inBrackets := splitUnit(text)
	return inBrackets
}

// label returns the text for an axis that bears a name.
func (o *Options) label(name string) string { return o.labelOr(name, figure.Formula(name)) }

func (o *Options) labelOr(name, otherwise string) string {
	if text, ok := o.given(name); ok {
		return figure.Typeset(text)
	}
	return otherwise
}

// label returns the text for a formula or a curve of the solutions.
func (d *drawing) label(title string) string {
	s := d.layers[0].Solution
	q, ok := titled(s, title)
	if !ok { // the title of a whole array will do for that of its first element
		q, _ = titled(s, title+"[1]")
		q.name = strings.TrimSuffix(q.name, "[1]")
	}
	usual := figure.Formula(title)
	switch q.kind {
	case ocp.Costate:
		usual = figure.Subscripted("λ", q.name)
	case ocp.Hamiltonian:
		usual = "Hamiltonian"
	case ocp.Multiplier:
		usual = "multiplier of " + figure.Formula(q.name)
	case ocp.Constraint:
		for _, c := range q.in(s) {
			usual = figure.Formula(difference(c))
		}
	}
	return d.opts.labelOr(title, usual)
}

// difference returns the text of a constraint or, where its curve is one side
// less the other, that formula.
func difference(c *ocp.Curve) string {
	for relation, bound := range map[string]float64{" <= ": c.Upper, " >= ": c.Lower} {
		if sides := strings.Split(c.Name, relation); len(sides) == 2 && bound == 0 && sides[1] != "0" {
			if strings.ContainsAny(sides[1], "+-") {
				return sides[0] + " - (" + sides[1] + ")"
			}
			return sides[0] + " - " + sides[1]
		}
	}
	return c.Name
}

// axisLabel returns the text for an axis that shows some formulas. A unit that they
// share stands once.
func (d *drawing) axisLabel(formulas []string) string {
	if len(formulas) == 1 {
		return d.label(formulas[0])
	}
	shared, labels := d.opts.unitOf(formulas[0]), make([]string, len(formulas))
	mixed := slices.ContainsFunc(formulas, func(f string) bool { return d.opts.unitOf(f) != shared })
	for i, f := range formulas {
		labels[i] = d.label(f)
		if mixed { // the key has the labels, with their units
			labels[i] = figure.Formula(f)
		} else if i < len(formulas)-1 {
			labels[i] = strings.TrimSpace(strings.TrimSuffix(labels[i], figure.Typeset(shared)))
		}
	}
	const longest = 32 // letters; two lines of a small panel hold no more
	joined := strings.Join(labels, ", ")
	if !mixed && utf8.RuneCountInString(joined) > longest {
		joined = strings.TrimSpace(figure.Formula(strings.Join(formulas, ", ")) + " " + figure.Typeset(shared))
	}
	return d.opts.labelOr(strings.Join(formulas, " and "), joined)
}

// keyLabel returns what the key calls a curve, less any unit that its axis bears.
func (d *drawing) keyLabel(c curve, axis string) string {
	text, own := d.opts.Labels[squeeze(c.name)]
	if subject, inBrackets := splitUnit(text); own && inBrackets != "" && strings.HasSuffix(axis, figure.Typeset(inBrackets)) {
		return figure.Typeset(subject)
	}
	switch _, inherited := d.opts.given(c.name); {
	case !own && element.MatchString(c.name) && c.name[0] == '(' && element.MatchString(c.base.name):
		return figure.Formula(c.base.name) // the axis says what has been done to it
	case !own && inherited:
		return figure.Formula(c.name)
	}
	return d.label(c.name)
}
