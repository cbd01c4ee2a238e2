package nl

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
)

// scanner reads the fields of a file. It keeps the first error and then jumps
// to the end, so that callers need to look for errors only to leave a loop.
// Whatever it returns after an error is zero.
type scanner struct {
	data  []byte
	pos   int
	field int              // where the last field began
	order binary.ByteOrder // nil for text
	// In some binary files an operator takes two bytes, and an integer eight, for four.
	shortOpcodes, longIntegers bool
	err                        *Error
}

// fail reports a fault in the last field.
func (s *scanner) fail(format string, args ...any) {
	if s.err != nil {
		return
	}
	s.err = &Error{Offset: s.field, Message: fmt.Sprintf(format, args...)}
	if s.order == nil {
		before := s.data[:s.field]
		s.err.Line, s.err.Column = bytes.Count(before, []byte{'\n'})+1, s.field-bytes.LastIndexByte(before, '\n')
	}
	s.pos = len(s.data)
}

func (s *scanner) truncated() {
	s.field = len(s.data)
	if s.order == nil && len(s.data) > 0 && s.data[len(s.data)-1] != '\n' {
		s.fail("the file ends in the middle of a line: it is cut short, or lacks its last line feed")
	}
	s.fail("the file ends too soon")
}

// expected reports that the last field is not what it should be.
func (s *scanner) expected(what string) {
	if s.err != nil {
		return
	}
	const longest = 24
	rest := s.data[s.field:]
	switch end := bytes.IndexAny(rest, "\r\n"); {
	case s.order != nil:
		s.fail("expected %s", what)
	case end < 0:
		s.truncated()
	case end == 0:
		s.fail("expected %s, found the end of the line", what)
	default:
		s.fail("expected %s, found %q", what, rest[:min(end, longest)])
	}
}

// letter reads the byte that starts a segment, an operand or a bound.
func (s *scanner) letter() byte {
	if s.pos >= len(s.data) {
		s.truncated()
		return 0
	}
	s.field = s.pos
	s.pos++
	return s.data[s.field]
}

// endLine passes the rest of a text line, which may hold a comment.
func (s *scanner) endLine() {
	if s.pos < len(s.data) && s.data[s.pos] == '\n' && s.order == nil {
		s.pos++
	} else {
		s.skipLine()
	}
}

func (s *scanner) skipLine() {
	if s.order != nil {
		return
	}
	if end := bytes.IndexByte(s.data[s.pos:], '\n'); end >= 0 {
		s.pos += end + 1
	} else {
		s.truncated()
	}
}

// startField passes blanks, and returns the text from there on.
func (s *scanner) startField() []byte {
	data, pos := s.data, s.pos
	for pos < len(data) && (data[pos] == ' ' || data[pos] == '\t') {
		pos++
	}
	s.field, s.pos = pos, pos
	return data[pos:]
}

func endsField(c byte) bool { return c <= ' ' || c == '#' }

// more reports whether a text line has another field.
func (s *scanner) more() bool {
	text := s.startField()
	return len(text) > 0 && !endsField(text[0])
}

// take reads a binary field.
func (s *scanner) take(size int) []byte {
	if size > len(s.data)-s.pos {
		s.truncated()
		return make([]byte, size)
	}
	s.field = s.pos
	s.pos += size
	return s.data[s.field:s.pos]
}

// digits reads the decimal digits of text from i on, and appends them to value.
func digits(text []byte, i int, value uint64) (end int, _ uint64) {
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		value = 10*value + uint64(text[i]-'0')
	}
	return i, value
}

// plainLine looks ahead for a text line that is one letter and a short whole
// number. It returns those and the end of the line, or else no letter.
func (s *scanner) plainLine() (letter byte, n, end int) {
	first := s.pos + 1
	end, value := digits(s.data, first, 0)
	if end == first || end > first+safeDigits || s.order != nil || end == len(s.data) || s.data[end] != '\n' {
		return 0, 0, 0
	}
	return s.data[s.pos], int(value), end + 1
}

// safeDigits is how many digits always fit an int32.
const safeDigits = 9

// natural reads an integer that is not negative.
func (s *scanner) natural() int {
	if s.order != nil {
		return s.checkNatural(s.integer(s.integerSize()))
	}
	text := s.startField()
	end, value := digits(text, 0, 0)
	if end == 0 || end > safeDigits+1 || value > math.MaxInt32 || end == len(text) || !endsField(text[end]) {
		s.expected("a whole number from 0 to 2147483647")
		return 0
	}
	s.pos += end
	return int(value)
}

func (s *scanner) checkNatural(value float64) int {
	if value < 0 || value > math.MaxInt32 {
		s.expected("a whole number from 0 to 2147483647")
		return 0
	}
	return int(value)
}

func (s *scanner) integerSize() int {
	if s.longIntegers {
		return 8
	}
	return 4
}

// opcode reads the number of an operator.
func (s *scanner) opcode() int {
	if s.shortOpcodes {
		return s.checkNatural(s.integer(2))
	}
	return s.natural()
}

// index reads the number of one of count things. It is not ok after any error.
func (s *scanner) index(count int, thing string) (i int, ok bool) {
	i = s.natural()
	if i >= count {
		s.fail("there is no %s %d: the header declares %d", thing, i, count)
	}
	return i, s.err == nil
}

// count reads how many things follow, each of which takes at least a byte.
func (s *scanner) count(things string) int {
	n := s.natural()
	if n > len(s.data)-s.pos {
		s.fail("the rest of the file is too short for %d %s", n, things)
		return 0
	}
	return n
}

// integer reads a number that takes two, four or eight bytes in a binary file.
func (s *scanner) integer(size int) float64 {
	switch {
	case s.order == nil:
		return s.real()
	case size == 2:
		return float64(int16(s.order.Uint16(s.take(size))))
	case size == 8:
		return float64(int64(s.order.Uint64(s.take(size))))
	}
	return float64(int32(s.order.Uint32(s.take(size))))
}

// real reads a number, which may be infinite but not NaN.
func (s *scanner) real() float64 {
	var x float64
	var err error
	if s.order != nil {
		x = math.Float64frombits(s.order.Uint64(s.take(8)))
	} else if short, length := shortDecimal(s.startField()); length > 0 {
		s.pos += length
		return short
	} else {
		x, err = strconv.ParseFloat(string(s.word()), 64)
	}
	if math.IsNaN(x) || (err != nil && !math.IsInf(x, 0)) {
		s.expected("a number")
		return 0
	}
	return x
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// shortDecimal converts a field of at most 15 digits with no exponent, and
// gives a length of zero for any other. The digits and the power of ten are
// exact, so their quotient is correctly rounded (Clinger, 1990).
func shortDecimal(text []byte) (x float64, length int) {
	first, sign := 0, 1.0
	if len(text) > 0 && text[0] == '-' {
		first, sign = 1, -1
	}
	point, mantissa := digits(text, first, 0)
	end, decimals := point, 0
	if point < len(text) && text[point] == '.' {
		end, mantissa = digits(text, point+1, mantissa)
		decimals = end - point - 1
	}
	if n := point - first + decimals; n == 0 || n >= len(powersOfTen) || end == len(text) || !endsField(text[end]) {
		return 0, 0
	}
	return sign * float64(int64(mantissa)) / powersOfTen[decimals], end
}

// word reads a name.
func (s *scanner) word() []byte {
	if s.order != nil {
		n := s.checkNatural(s.integer(4))
		if n > len(s.data)-s.pos {
			s.truncated()
			return nil
		}
		return s.take(n)
	}
	text, end := s.startField(), 0
	for end < len(text) && !endsField(text[end]) {
		end++
	}
	s.pos += end
	return text[:end]
}
