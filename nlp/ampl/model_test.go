package ampl_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

// model is a problem with no bounds and no linear parts. Each formula is the
// lines of a .nl file, with blanks between them.
type model struct {
	format        rune // zero for g or b
	variables     int
	defined, rows []string
	objective     string
}

// encode returns the file: text if order is nil, and else binary.
func (m model) encode(order binary.AppendByteOrder) []byte {
	format, arithmetic := 'b', 1
	switch order {
	case nil:
		format, arithmetic = 'g', 0
	case binary.BigEndian:
		arithmetic = 2
	}
	format = cmp.Or(m.format, format)
	file := fmt.Appendf(nil, "%c3 1 1 0\n%d %d 1 0 0\n0 0\n0 0\n0 0 0\n0 0 %d 1\n0 0 0 0 0\n0 0\n0 0\n%d 0 0 0 0\n",
		format, m.variables, len(m.rows), arithmetic, len(m.defined))
	// write takes lines whose fields are joined by commas.
	write := func(lines string) {
		for line := range strings.FieldsSeq(lines) {
			file = appendLine(file, line, order, unicode.ToLower(format))
		}
	}
	for i, formula := range m.defined {
		write(fmt.Sprintf("V%d,0,0 %s", m.variables+i, formula))
	}
	for i, formula := range m.rows {
		write(fmt.Sprintf("C%d %s", i, formula))
	}
	write("O0,0 " + m.objective + " r" + strings.Repeat(" _", len(m.rows)) + " b" + strings.Repeat(" _", m.variables))
	return file
}

// appendLine takes _ for the line of a free variable or row.
func appendLine(file []byte, line string, order binary.AppendByteOrder, format rune) []byte {
	letter, fields := "", line
	if line == "_" {
		letter, fields = "3", ""
	} else if line[0] > '9' {
		letter, fields = line[:1], line[1:]
	}
	file = append(file, letter...)
	if order == nil {
		return append(append(file, strings.ReplaceAll(fields, ",", " ")...), '\n')
	}
	for field := range strings.FieldsFuncSeq(fields, func(r rune) bool { return r == ',' }) {
		switch x, _ := strconv.ParseFloat(field, 64); {
		case letter == "n":
			file = order.AppendUint64(file, math.Float64bits(x))
		case letter == "s" || (letter == "o" && format != 'b'):
			file = order.AppendUint16(file, uint16(int16(x)))
		case letter != "l" && format == 'h':
			file = order.AppendUint64(file, uint64(int64(x)))
		default:
			file = order.AppendUint32(file, uint32(int32(x)))
		}
	}
	return file
}

func (m model) problem(t testing.TB) *ampl.Problem {
	t.Helper()
	return read(t, m.encode(nil))
}

func read(t testing.TB, file []byte) *ampl.Problem {
	t.Helper()
	p, err := ampl.Read(bytes.NewReader(file), "test.nl")
	require.NoError(t, err)
	return p
}

// sum returns the sum of n terms.
func sum(n int, term func(i int) string) string {
	return fmt.Sprintf("o54 %d %s", n, repeat(n, term))
}

func repeat(n int, part func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(part(i) + " ")
	}
	return text.String()
}

func variable(j int) string { return "v" + strconv.Itoa(j) }

func newDerivatives(p nlp.Problem) nlp.Derivatives {
	s := p.Shape()
	return nlp.Derivatives{
		Gradient: make([]float64, len(s.Start)), Jacobian: make([]float64, len(s.Jacobian)), Hessian: make([]float64, len(s.Hessian)),
	}
}
