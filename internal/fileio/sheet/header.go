package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The header must be among the first so many lines.
const maxPreamble = 200

// separators are tried in this order.
const separators = ",;\t| "

// heading is a line, read as a header.
type heading struct {
	separator byte
	words     []span // its names, each with its unit
	body      int    // the place of the line below
	// merits say how like the header the line is, the weightiest first.
	merits   []int
	complete bool // it has all that is asked of it
}

// chooseHeader returns the best header that has one of several choices of columns,
// or else the nearest to the first.
func (s *source) chooseHeader(choices [][]string) (heading, []string, error) {
	columns := choices[0]
	best, err := s.findHeader(columns)
	for _, other := range choices[1:] {
		h, _ := s.findHeader(other)
		if h.complete && (!best.complete || slices.Compare(h.merits[1:], best.merits[1:]) > 0) {
			best, columns, err = h, other, nil
		}
	}
	return best, columns, err
}

// findHeader returns the line above the numbers that is most like a header with
// the given columns.
func (s *source) findHeader(columns []string) (heading, error) {
	var best heading
	for line, at := 0, 0; line < maxPreamble && at < len(s.text); line, at = line+1, s.nextLine(at) {
		if best.complete && s.holdsNumbers(at, best.separator) {
			break
		}
		for _, separator := range []byte(separators) {
			h := source{s.name, s.text, separator}.heading(at, columns)
			// Of equals, the line nearest the numbers wins, under the first separator.
			order := slices.Compare(h.merits, best.merits)
			if h.merits != nil && (order > 0 || order == 0 && h.complete && h.body > best.body) {
				best = h
			}
		}
	}
	if best.merits == nil {
		return best, fmt.Errorf("%s: found no header; a line above the numbers must name the columns%s", s.name, listed(columns))
	}
	return best, nil
}

func listed(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return ": " + strings.Join(names, ", ")
}

func (s source) holdsNumbers(at int, separator byte) bool {
	s.separator = separator
	cells, _ := s.split(nil, at)
	return s.count(cells, startsLikeNumber) > 1 && !isComment(s.at(cells[0]))
}

// uncommented returns the place of a line's text, after any marks of a comment.
func (s *source) uncommented(at int) int {
	return len(s.text) - len(strings.TrimLeft(s.text[at:], commentMarks+" "))
}

// heading reads the line at a place. Its merits are nil if it cannot be the header.
func (s source) heading(at int, columns []string) heading {
	start := s.uncommented(at)
	cells, body := s.split(nil, start)
	h := heading{separator: s.separator, words: s.names(filled(cells)), body: body}
	if len(h.words) == 0 {
		return h
	}
	phrases := s.phrases(h.words)
	found := len(columns) - min(len(missing(s.strings(h.words), columns)), len(missing(s.strings(phrases), columns)))
	below := s.firstRow(body)
	if len(below) == len(h.words) && s.areUnits(below) {
		below = s.firstRow(s.after(below))
	}
	numbers := 0 // under it, of which two are proof enough
	switch {
	case s.count(h.words, isNumeric) > 0:
	case len(h.words) > 1 && len(below) > 1:
		numbers = min(2, s.count(below, startsLikeNumber))
	case len(h.words) == 1 && len(below) == 1:
		numbers = s.count(below, isNumeric)
	}
	if found+numbers == 0 {
		return h
	}
	h.complete = found == len(columns)
	h.merits = []int{
		found, numbers, count(len(below) == len(h.words) || len(below) == len(phrases)), count(!s.areUnits(h.words)),
		count(strings.TrimSpace(s.text[at:start]) == ""), count(s.separator != blanks && len(h.words) > 1),
	}
	return h
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

const openers, closers = "([{（［", ")]}）］"

// names mends the cells of a header that a separator has cut within brackets, as
// in K[1,2], and gives a unit that blanks part from its name back to it.
func (s *source) names(cells []span) []span {
	if len(cells) == 0 {
		return nil
	}
	const longest = 200 // no name goes on further for its closing bracket
	end := cells[len(cells)-1].end
	return joined(cells, func(before, c span) bool {
		if c.start-before.start > longest {
			return false
		}
		if s.separator == blanks && strings.IndexAny(s.at(c), openers) == 0 {
			return true
		}
		name, rest := s.at(before), s.text[c.start:min(end, c.start+longest)]
		closing := strings.IndexAny(rest, closers)
		return strings.LastIndexAny(name, openers) > strings.LastIndexAny(name, closers) &&
			closing >= 0 && !strings.ContainsAny(rest[:closing], openers)
	})
}

// phrases joins the words that one space parts, in a header that has wider gaps too.
func (s *source) phrases(words []span) []span {
	if s.separator != blanks {
		return words
	}
	if phrases := joined(words, s.adjacent); len(phrases) > 1 {
		return phrases
	}
	return words
}

func (s *source) adjacent(before, c span) bool { return s.text[before.end:c.start] == " " }

// unit matches what is in brackets, a quotient, and the commonest symbols.
var unit = regexp.MustCompile(`^([(\[].*[)\]]|\S+/\S+|[-%°]|°[CF]|[kcmµ]?(m|s|g|N|Pa|W|J|V|A|Hz|mol|l|L)|K|h|min|sec|deg|rad|bar|rpm|kn|kts?|nm|ft|)$`)

func (s *source) areUnits(cells []span) bool { return s.count(cells, unit.MatchString) == len(cells) }
