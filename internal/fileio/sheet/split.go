package sheet

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// blanks is the separator that stands for any run of spaces and tabs.
const blanks = ' '

// span is the place of a cell in the text. It is half the size of a string, and
// holds no pointer for the collector to follow.
type span struct{ start, end uint32 }

func spanOf(start, end int) span { return span{uint32(start), uint32(end)} }

func (c span) empty() bool { return c.start == c.end }

// source is a text, and the separator by which it is read.
type source struct {
	name, text string
	separator  byte
}

func (s *source) at(c span) string { return s.text[c.start:c.end] }

func (s *source) strings(cells []span) []string {
	all := make([]string, len(cells))
	for i, c := range cells {
		all[i] = s.at(c)
	}
	return all
}

// lineEnd returns the place of the first line end from a place on.
func (s *source) lineEnd(from int) int {
	if i := strings.IndexByte(s.text[from:], '\n'); i >= 0 {
		return from + i
	}
	return len(s.text)
}

// nextLine returns the start of the line after that of a place.
func (s *source) nextLine(from int) int { return min(s.lineEnd(from)+1, len(s.text)) }

func (s *source) lineStart(at uint32) int { return strings.LastIndexByte(s.text[:at], '\n') + 1 }

// split returns the cells of the row that starts at a place, in the storage of
// dst, and the place of the next row. It keeps one cell more than a row may have.
// Unlike encoding/csv it copies nothing, and a quote that is never closed does
// not swallow the rows below.
func (s *source) split(dst []span, at int) (cells []span, next int) {
	cells = dst[:0]
	for {
		for at < len(s.text) && (s.text[at] == ' ' || s.text[at] == '\t' && s.separator != '\t') {
			at++
		}
		end, quoted := s.quotedEnd(at)
		for end < len(s.text) && !s.endsCell(s.text[end]) {
			end++
		}
		cell := s.trim(at, end)
		if len(cells) <= mostColumns && (s.separator != blanks || quoted || !cell.empty()) {
			cells = append(cells, cell)
		}
		if end == len(s.text) || s.text[end] == '\n' {
			return cells, min(end+1, len(s.text))
		}
		at = end + 1
	}
}

func (s *source) endsCell(b byte) bool {
	return b == s.separator || b == '\n' || b == '\t' && s.separator == blanks
}

// quotedEnd returns the end of the quoted cell that starts at a place or, if
// there is none, that place.
func (s *source) quotedEnd(start int) (end int, quoted bool) {
	if start == len(s.text) || s.text[start] != '"' {
		return start, false
	}
	for end = start + 1; ; end++ {
		i := strings.IndexByte(s.text[end:], '"')
		if i < 0 {
			return start, false
		}
		end += i + 1
		if !strings.HasPrefix(s.text[end:], `"`) { // two stand for one
			break
		}
	}
	rest := s.text[end:]
	if s.separator != blanks {
		rest = strings.TrimLeft(rest, " ")
	}
	if rest != "" && !s.endsCell(rest[0]) {
		return start, false
	}
	return end, true
}

// trim drops the spaces, quotes and invisible marks round a cell.
func (s *source) trim(start, end int) span {
	solid := func(b byte) bool { return '\'' < b && b < utf8.RuneSelf }
	if start == end || solid(s.text[start]) && solid(s.text[end-1]) {
		return spanOf(start, end)
	}
	padding := func(r rune) bool {
		return unicode.IsSpace(r) || r == '"' || r == '\'' || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
	}
	cell := strings.TrimLeftFunc(s.text[start:end], padding)
	start = end - len(cell)
	return spanOf(start, start+len(strings.TrimRightFunc(cell, padding)))
}

// filled drops the empty cells at the end of a row.
func filled(cells []span) []span {
	for len(cells) > 0 && cells[len(cells)-1].empty() {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// rows yields the cells of each row from a place on, but for blank rows, comments
// and rules. The next row reuses their storage.
func (s *source) rows(from int) iter.Seq[[]span] {
	return func(yield func([]span) bool) {
		var cells []span
		for at := from; at < len(s.text); {
			cells, at = s.split(cells, at)
			if !slices.ContainsFunc(cells, s.hasContent) || s.isCommentRow(cells) {
				continue
			}
			if !yield(cells) {
				return
			}
		}
	}
}

// firstRow returns the first of the rows from a place on, or nil.
func (s *source) firstRow(from int) []span {
	for cells := range s.rows(from) {
		return filled(cells)
	}
	return nil
}

// after returns the start of the line that follows a row.
func (s *source) after(cells []span) int { return s.nextLine(int(cells[len(cells)-1].end)) }

// hasContent tells a cell from an empty one, and from part of a rule or a code fence.
func (s *source) hasContent(c span) bool {
	cell := s.at(c)
	return startsLikeNumber(cell) || strings.Trim(cell, "-=_+:|─") != "" && !strings.HasPrefix(cell, "```")
}

// commentMarks are those of NumPy and gnuplot, MATLAB, Fortran and Expedition, and C.
const commentMarks = "#%!/"

// isCommentRow heeds a mark other than # only where it is unlikely to start the label of a row.
func (s *source) isCommentRow(cells []span) bool {
	first := s.at(cells[0])
	return isComment(first) && (first[0] == '#' || s.separator == blanks || s.count(cells, isNumeric) == 0)
}

func isComment(cell string) bool {
	switch {
	case cell == "" || strings.IndexByte(commentMarks, cell[0]) < 0:
		return false
	case cell[0] == '/':
		return strings.HasPrefix(cell, "//")
	case cell[0] == '#': // a spreadsheet's #N/A or #REF! is a cell
		return cell != "#N/A" && (strings.Contains(cell, " ") || !strings.ContainsAny(cell[len(cell)-1:], "!?"))
	}
	return true
}

// count returns how many of the cells pass a test.
func (s *source) count(cells []span, test func(string) bool) (n int) {
	for _, c := range cells {
		if test(s.at(c)) {
			n++
		}
	}
	return n
}

// joined returns cells with each merged into the one before it, where belongs says so.
func joined(cells []span, belongs func(before, c span) bool) []span {
	var merged []span
	for i, c := range cells {
		if i > 0 && belongs(merged[len(merged)-1], c) {
			merged[len(merged)-1].end = c.end
		} else {
			merged = append(merged, c)
		}
	}
	return merged
}
