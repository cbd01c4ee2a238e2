package plotting

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// choose returns the subjects that the items of Options.Show ask for.
func (c *catalogue) choose(items []string) (chosen []subject, err error) {
	if len(items) == 0 {
		return c.defaults()
	}
	for _, item := range items {
		found, err := c.find(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		chosen = merge(chosen, found)
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("there is nothing to show for %s", strings.Join(items, ", "))
	}
	return chosen, nil
}

// defaults returns the usual subjects. Those that the model shows take the place of its curves.
func (c *catalogue) defaults() ([]subject, error) {
	var shown []subject
	if c.drawing != nil {
		s := c.drawing.layers[0].Solution
		_, optimised := titled(s, string(ocp.Hamiltonian))
		for _, item := range s.Show {
			found, err := c.find(item)
			if err != nil && optimised { // a simulation lacks the costates that a model may show
				return nil, fmt.Errorf("the model's show: %w", err)
			}
			shown = merge(shown, found)
		}
	}
	usual := c.where(func(s subject) bool {
		restyled := slices.ContainsFunc(shown, func(t subject) bool { return strings.HasPrefix(t.name, s.name+" ") })
		return s.usual && (len(shown) == 0 || s.section == tradeOffs || s.group == "plan" && !restyled)
	})
	if len(usual)+len(shown) == 0 {
		return nil, errors.New("the solution has no curves to draw")
	}
	return merge(usual, shown), nil
}

// merge adds subjects to a list. One that is there already is replaced where it stands.
func merge(list, more []subject) []subject {
	for _, s := range more {
		if i := slices.IndexFunc(list, func(t subject) bool { return t.name == s.name && t.section == s.section }); i >= 0 {
			list[i] = s
		} else {
			list = append(list, s)
		}
	}
	return list
}

func (c *catalogue) where(wanted func(subject) bool) []subject {
	return slices.DeleteFunc(slices.Clone(c.subjects), func(s subject) bool { return !wanted(s) })
}

// find returns the subjects of one item, with its options.
func (c *catalogue) find(item string) ([]subject, error) {
	if found, ok := c.named(item); ok {
		return found, nil
	}
	panel, err := lang.ParsePanel(item)
	if mistake := (*ocp.Error)(nil); errors.As(err, &mistake) {
		return nil, fmt.Errorf("cannot show %q: %s", item, mistake.Message)
	}
	found, err := c.build(panel)
	if err != nil {
		return nil, c.unknown(item, panel, err)
	}
	for i := range found {
		if found[i], err = c.adjust(found[i], panel.Axes); err != nil {
			return nil, fmt.Errorf("cannot show %q: %w", item, err)
		}
	}
	if len(found) == 1 && found[0].name == panelName(panel) {
		found[0].name = item // so that a formula may be shown twice, with other options
	}
	return found, nil
}

// named returns the subjects of a name, and prefers the model's own names to all others.
func (c *catalogue) named(name string) ([]subject, bool) {
	found := c.where(func(s subject) bool { return s.name == name })
	isLet := c.drawing != nil && slices.Contains(c.drawing.layers[0].Lets(), name)
	switch {
	case len(found) > 0 && (found[0].section != rounds || !isLet):
		return found[:1], true
	case isLet:
		return []subject{c.drawing.historySubject(name, "lets", []string{name}, "")}, true
	case name == "lets" && c.drawing != nil:
		return c.drawing.lets(), true
	case name == "fits" && c.drawing != nil:
		return c.drawing.fits(), true
	case slices.Contains(lang.Groups, name):
		return c.where(func(s subject) bool { return s.group == name || (name == "all" && s.group != "") }), true
	}
	return nil, false
}

var errUnknown = errors.New("there is no such panel")

// build returns the subjects of a panel, without the options of its axes.
func (c *catalogue) build(panel lang.Panel) ([]subject, error) {
	name, d := panelName(panel), c.drawing
	found, ok := c.named(name)
	if ok && (panel.Style == "" || d == nil) {
		return found, nil
	}
	if len(panel.Axes) == 2 && c.pair != nil && panel.Style == "" {
		if s, ok := c.pair(panel.Axes[0].Name(), panel.Axes[1].Name()); ok {
			return []subject{s}, nil
		}
	}
	if d == nil {
		return nil, errUnknown
	}
	if views := slices.DeleteFunc(d.plans(), func(p plan) bool { return name != "plan" && name != p.name() }); ok && len(views) > 0 {
		return d.restyled(views, panel.Style)
	}
	s, err := d.compose(panel)
	return []subject{s}, err
}

func panelName(panel lang.Panel) string {
	var names []string
	for _, axis := range panel.Axes {
		names = append(names, axis.Name())
	}
	return strings.Join(names, ":")
}

// unknown explains why an item cannot be built. For a lone name, it looks for a like one.
func (c *catalogue) unknown(item string, panel lang.Panel, cause error) error {
	name := panelName(panel)
	if _, known := c.named(name); !errors.Is(cause, errUnknown) && (known || !model.IsName(name)) {
		return fmt.Errorf("there is no %q to show: %s", item, strings.TrimPrefix(cause.Error(), item+": "))
	}
	var names, usual []string
	for _, s := range c.subjects {
		names = append(names, s.name)
		if s.usual {
			usual = append(usual, s.name)
		}
	}
	if c.drawing != nil {
		s := c.drawing.layers[0].Solution
		names, usual = append(names, s.Lets()...), slices.Concat(usual, lastLets(s), lang.Groups)
	}
	hint := spell.Suggest(name, append(names, lang.Groups...))
	if hint == "" {
		hint = "; choose from " + strings.Join(usual, ", ")
	}
	return fmt.Errorf("there is no %q to show%s", name, hint)
}
