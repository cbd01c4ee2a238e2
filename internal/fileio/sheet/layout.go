package sheet

import (
	"iter"
	"regexp"
	"slices"
	"strings"
)

// layout puts the cells of each row under the names of a header.
//
// With a separator that is a matter of counting. Blanks leave no trace of an
// empty cell, and may stand within a name or a cell. So there a row is counted
// off only if it has a cell for each name. A shorter one is read by where its
// cells stand, if the file is aligned, and is otherwise an error.
type layout struct {
	src   *source
	names []span
	rows  iter.Seq[[]span]

	// columns are what the names and the full rows cover. They are found when
	// first needed, and are nil if they overlap.
	columns           []extent
	surveyed, anyFull bool
	row               []span // the storage of what fit returns
}

// extent is the columns of the page that something covers.
type extent struct{ left, right int }

func (e extent) overlaps(other extent) bool { return e.left < other.right && other.left < e.right }

func (e extent) flushWith(other extent) bool { return e.left == other.left || e.right == other.right }

// extents returns where the cells of one line stand.
func (s *source) extents(cells []span) []extent {
	const tabStop = 8
	at, column := s.lineStart(cells[0].start), 0
	advance := func(to uint32) int {
		for _, r := range s.text[at:to] {
			column++
			if r == '\t' {
				column = (column + tabStop - 1) / tabStop * tabStop
			}
		}
		at = int(to)
		return column
	}
	all := make([]extent, len(cells))
	for i, c := range cells {
		all[i] = extent{advance(c.start), advance(c.end)}
	}
	return all
}

// paddedWithTabs reports whether tabs align the columns, so that two in a row
// need not have an empty cell between them.
func (s *source) paddedWithTabs(header []span, rows iter.Seq[[]span]) bool {
	hasGap := func(cells []span) bool { return len(cells) > 1 && slices.ContainsFunc(cells[1:], span.empty) }
	gapAbove, widest := hasGap(header), 0
	for cells := range rows {
		if row := filled(cells); len(row) > len(header) && (gapAbove || hasGap(row)) {
			return true
		}
		widest = max(widest, len(cells))
	}
	return gapAbove && widest < len(header)
}

// layout decides, by the widest row, whether the words of a header are a name each.
func (s *source) layout(words []span, rows iter.Seq[[]span]) (*layout, error) {
	l := &layout{src: s, names: words, rows: rows}
	if s.separator != blanks {
		return l, nil
	}
	var widest []span
	mostWords := 0
	for cells := range rows {
		mostWords = max(mostWords, len(cells))
		if whole := s.wholeCells(cells); len(whole) > len(widest) {
			widest = slices.Clone(whole)
		}
	}
	phrases := s.phrases(words)
	for _, names := range [][]span{phrases, words} {
		if s.hasIndex(names, widest) {
			l.names = slices.Insert(slices.Clone(names), 0, s.margin(names[0]))
			return l, nil
		}
	}
	switch {
	case len(widest) == 0 || len(widest) == len(words) || len(widest) > len(phrases):
	case len(widest) < len(phrases) && mostWords == len(words):
	case s.straddle(words, widest):
		return nil, s.errorAt(words[0], "it is not clear which words of the header make one name; %s", useSeparators)
	default:
		l.names = phrases
	}
	return l, nil
}

const useSeparators = "put commas or semicolons between the cells"

// margin returns an empty cell at the start of the line of another.
func (s *source) margin(c span) span {
	start := s.lineStart(c.start)
	return spanOf(start, start)
}

// hasIndex reports whether a row starts with a cell that has no name above it, as pandas and R print.
func (s *source) hasIndex(names, row []span) bool {
	if len(row) != len(names)+1 || strings.TrimSpace(s.text[s.lineStart(names[0].start):names[0].start]) != "" {
		return false
	}
	above, below := s.extents(names), s.extents(row)
	return below[0].right <= above[0].left && slices.EqualFunc(above, below[1:], extent.overlaps)
}

// straddle reports whether a row is aligned with the words of a header, and has
// cells under two that would make one name.
func (s *source) straddle(words, row []span) bool {
	under := standing(s.extents(row), s.extents(words), extent.flushWith)
	for k := 1; k < len(under); k++ {
		if len(joined(words[under[k-1]:under[k]+1], s.adjacent)) == 1 {
			return len(s.phrases(words)) < len(words)
		}
	}
	return false
}

// standing returns the column in which each cell stands, or nil unless each
// touches one of its own, and fits it.
func standing(cells, columns []extent, fits func(cell, column extent) bool) (under []int) {
	j := 0
	for _, c := range cells {
		for j < len(columns) && columns[j].right <= c.left {
			j++
		}
		if j == len(columns) || !fits(c, columns[j]) || j+1 < len(columns) && c.overlaps(columns[j+1]) || len(under) > 0 && under[len(under)-1] == j {
			return nil
		}
		under = append(under, j)
	}
	return under
}

var (
	// suffix matches the units of winds and boats, and what follows a time of day.
	suffix    = regexp.MustCompile(`(?i)^[(\[]?([°º˚][TM]?|deg|degrees|kts?|kn|knots?|m/s|km/h|kph|mph|[AP]M|UTC|GMT)\.?[)\]]?$`)
	date      = regexp.MustCompile(`^\d+[-/.]\w+[-/.]\d+$`)
	timeOfDay = regexp.MustCompile(`^\d\d?:\d\d`)
)

// wholeCells joins what one space parts within a cell: the words of a remark, a
// number and its unit, or a date and its time.
func (s *source) wholeCells(words []span) []span {
	if s.separator != blanks || s.count(words, func(word string) bool { return !startsLikeNumber(word) || strings.Contains(word, ":") }) == 0 {
		return words
	}
	isText := func(word string) bool { return !startsLikeNumber(word) && !isBlank(word) }
	return joined(words, func(before, c span) bool {
		first, second := s.at(before), s.at(c)
		switch {
		case !s.adjacent(before, c):
			return false
		case startsLikeNumber(first):
			return suffix.MatchString(second) || date.MatchString(first) && timeOfDay.MatchString(second)
		}
		return isText(first) && isText(second)
	})
}

// fit returns a cell for each name. The next call reuses their storage.
func (l *layout) fit(cells []span) ([]span, error) {
	s, width := l.src, len(l.names)
	l.row = l.row[:0]
	for range width {
		l.row = append(l.row, span{cells[0].start, cells[0].start})
	}
	if s.separator != blanks {
		cells = filled(cells)
	} else if remark := slices.IndexFunc(cells, func(c span) bool { return isComment(s.at(c)) }); remark >= width {
		cells = cells[:remark]
	}
	whole := s.wholeCells(cells)
	switch {
	case s.separator == blanks && len(whole) < width && l.place(whole):
	case len(cells) == width:
		copy(l.row, cells)
	case len(whole) > width:
		return nil, s.errorAt(cells[0], "the row has %d cells, but the header has %d%s", len(whole), width, s.commaAdvice())
	case len(whole) == width || s.separator != blanks:
		copy(l.row, whole)
	case len(cells) > width || !l.place(cells):
		return nil, s.errorAt(cells[0], "the row has %d cells, but the header has %d, and they do not line up under it; %s", len(whole), width, useSeparators)
	}
	return l.row, nil
}

func (s *source) commaAdvice() string {
	if s.separator != ',' {
		return ""
	}
	return "; a number with a comma in it needs quotes, or semicolons between the cells"
}

// place puts each cell in the column in which it stands, if that is beyond doubt.
func (l *layout) place(cells []span) bool {
	if !l.surveyed {
		l.survey()
	}
	fits := extent.overlaps
	if !l.anyFull { // there are only the names to go by
		fits = extent.flushWith
	}
	under := standing(l.src.extents(cells), l.columns, fits)
	for k, j := range under {
		l.row[j] = cells[k]
	}
	return under != nil
}

func (l *layout) survey() {
	l.surveyed = true
	columns := l.src.extents(l.names)
	for cells := range l.rows {
		whole := l.src.wholeCells(cells)
		if len(whole) != len(columns) {
			continue
		}
		l.anyFull = true
		for j, e := range l.src.extents(whole) {
			columns[j] = extent{min(columns[j].left, e.left), max(columns[j].right, e.right)}
		}
	}
	for j := 1; j < len(columns); j++ {
		if columns[j].left < columns[j-1].right {
			return
		}
	}
	l.columns = columns
}
