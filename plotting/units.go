package plotting

import (
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

// A model states no units, so whether a plan view may have equal axes is judged from
// the labels, the names and the spans.

// coordinates lists the words that name the directions of one space.
var coordinates = [][]string{{"x", "y", "z"}, {"X", "Y", "Z"}, {"lon", "lat"}, {"north", "east", "up", "down"}, {"sin", "cos"}}

// alike reports whether two formulas seem to be in the same unit: their labels say so, or
// they use elements of one array, or names such as px and py.
func (d *drawing) alike(a, b string) bool {
	if first, second := d.opts.unitOf(a), d.opts.unitOf(b); first != "" && second != "" {
		return first == second
	}
	if first, second := element.FindStringSubmatch(a), element.FindStringSubmatch(b); first != nil && second != nil {
		return first[1] == second[1]
	}
	words := lang.Words(b)
	return slices.ContainsFunc(lang.Words(a), func(word string) bool {
		return slices.ContainsFunc(words, func(other string) bool { return partners(word, other) })
	})
}

// partners reports whether one name is the other with another direction in it.
func partners(a, b string) bool {
	for _, directions := range coordinates {
		for _, from := range directions {
			for _, to := range directions {
				if from != to && a != b && strings.Replace(a, from, to, 1) == b {
					return true
				}
			}
		}
	}
	return false
}

// proportionate reports whether equal axes would leave a path its shape: it is no mere
// sliver, or else it is a straight line.
func proportionate(xs, ys extent) bool {
	const sliver, straight = 12, 1e-6
	long, short := max(xs.width(), ys.width()), min(xs.width(), ys.width())
	return short*sliver >= long || short <= straight*long
}
