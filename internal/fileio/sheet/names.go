package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
)

// Names returns the cells of the header.
func (s *Sheet) Names() []string { return s.header }

// Has reports whether there is a column of that name. If none is called exactly
// that, a unit in brackets after the name is ignored, then letter case, and then
// what parts its words.
func (s *Sheet) Has(name string) bool { return len(matches(s.header, name)) > 0 }

// Clock returns the name of the column of times: t, or else the first of the others
// that there is. Beside one of those, a column T is a thrust or a temperature.
func (s *Sheet) Clock(others ...string) (name string, ok bool) {
	exact := slices.ContainsFunc(s.header, func(title string) bool { return Bare(title) == "t" })
	if i := slices.IndexFunc(others, s.Has); i >= 0 && !exact {
		return others[i], true
	}
	return "t", s.Has("t")
}

// Unit returns that of a column, from its name, a row of units or its first cell, or "".
func (s *Sheet) Unit(name string) string {
	column, err := s.column(name)
	if err != nil {
		return ""
	}
	if declared := s.declaredUnit(column); declared != "" {
		return declared
	}
	_, unit := Quantity(s.cell(0, column))
	return unit
}

func (s *Sheet) declaredUnit(column int) string {
	title := s.header[column]
	unit := title[len(Bare(title)):]
	if unit == "" && column < len(s.units) {
		unit = s.units[column]
	}
	return unbracketed(unit)
}

func unbracketed(unit string) string { return strings.Trim(unit, openers+closers+" \u00a0\n") }

func missing(header, names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return matches(header, name) != nil })
}

// matches returns the columns that fit a name best.
func matches(header []string, name string) (found []int) {
	letters := squeezed(name)
	for _, fits := range []func(string) bool{
		func(cell string) bool { return cell == name },
		func(cell string) bool { return Bare(cell) == name },
		func(cell string) bool { return strings.EqualFold(Bare(cell), name) },
		func(cell string) bool { return strings.EqualFold(strings.TrimSuffix(cell, "[1]"), name) }, // the unit one
		func(cell string) bool { return strings.EqualFold(squeezed(Bare(cell)), letters) },
	} {
		for i, cell := range header {
			if fits(cell) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// squeezed drops what parts the words of a name. At its ends, an underscore is part of it.
func squeezed(name string) string {
	if strings.Trim(name, "_") != name {
		return name
	}
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool { return r == '_' || unicode.IsSpace(r) }), "")
}

// element matches a name with the index of an array, which is no unit.
var element = regexp.MustCompile(`^[^\s(\[]+\[\d+(, ?\d+)*\]`)

// Bare returns a column's name without its unit: "h" for "h [m]" or "h (m)", and
// "T[3]" for "T[3] (K)".
func Bare(name string) string {
	if strings.TrimRight(name, closers) == name {
		return name
	}
	kept := len(element.FindString(name))
	if i := strings.IndexAny(name[kept:], openers); i >= 0 && kept+i > 0 {
		return strings.TrimSpace(name[:kept+i])
	}
	return name
}

func (s *Sheet) column(name string) (int, error) {
	found := matches(s.header, name)
	switch len(found) {
	case 0:
		return 0, s.src.errorf("%s", s.noColumn(name))
	case 1:
		return found[0], nil
	}
	return 0, s.src.errorf("columns %d and %d are both called %s", found[0]+1, found[1]+1, name)
}

func (s *Sheet) noColumn(name string) string {
	const shown = 20
	return fmt.Sprintf("there is no column %q among %q%s", name, s.header[:min(len(s.header), shown)], spell.Suggest(name, s.header))
}
