package nl

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode"
)

// Header is what a solver needs from the first ten lines of a file.
type Header struct {
	// Options, and Tolerance if HasTolerance says so, go back to AMPL in the
	// .sol file.
	Options   []int
	Tolerance float64

	Variables, Rows, Objectives int
	Integers                    int // binary variables included

	logical, defined, functions int
	jacobian, gradients         int // entries in all the J and the G segments
}

// HasTolerance reports whether the options announce a Tolerance.
func (h *Header) HasTolerance() bool { return len(h.Options) > 1 && h.Options[1] == 3 }

const byteOrderMark = "\ufeff"

// header reads the header, which is text in every file, and leaves the
// scanner set for the rest.
func (r *reader) header() {
	if bytes.HasPrefix(r.data, []byte(byteOrderMark)) {
		r.pos = len(byteOrderMark)
	}
	format := unicode.ToLower(rune(r.letter()))
	if !strings.ContainsRune("gbzh", format) {
		r.fail("this is not a .nl file, which starts with the byte g, b, z or h")
	}
	r.options()

	r.Variables, r.Rows, r.Objectives = r.count("variables"), r.count("constraints"), r.count("objectives")
	r.logical = r.fields(2)[2]
	r.fields(2) // nonlinear rows and objectives; complementarity shows in the r segment
	r.fields(2) // network rows
	r.fields(2) // nonlinear variables
	r.natural() // network variables
	r.functions = r.count("functions")
	arithmetic := r.fields(0)[0]
	for _, n := range r.fields(2) {
		r.Integers += n
	}
	r.jacobian, r.gradients = r.count("Jacobian entries"), r.count("gradient entries")
	r.endLine()
	r.fields(2) // lengths of names
	for r.more() {
		r.defined += r.natural()
		if r.defined > len(r.data) {
			r.fail("the file is too short for %d defined variables", r.defined)
		}
	}
	r.endLine()

	const bigEndian = 2
	switch {
	case format == 'g':
	case arithmetic == bigEndian:
		r.order = binary.BigEndian
	default:
		r.order = binary.LittleEndian
	}
	r.shortOpcodes, r.longIntegers = format == 'z' || format == 'h', format == 'h'
}

func (r *reader) options() {
	const most = 9
	if r.more() {
		n := r.natural()
		if n > most {
			r.fail("%d options are too many: the format allows %d", n, most)
		}
		for ; n > 0 && r.more(); n-- {
			r.Options = append(r.Options, int(r.real()))
		}
	}
	if r.HasTolerance() && r.more() {
		r.Tolerance = r.real()
	}
	r.endLine()
}

// fields reads the rest of a header line, of which some fields are required.
// Writers differ in how many more they give.
func (r *reader) fields(required int) (values [5]int) {
	for i := 0; i < required || (i < len(values) && r.more()); i++ {
		values[i] = r.natural()
	}
	r.endLine()
	return values
}
