package sparse

import "github.com/ocpsolve/ocpsolve/internal/linalg/lanes"

// These methods write programs that do the same for eight matrices at once.

// Write appends the map, for so many columns of x.
func (m *Map) Write(p *lanes.Program, x lanes.Mat, columns int, values lanes.Ref) {
	var list []lanes.Term
	for code := m.code; len(code) > 0; {
		target, terms := int(code[0]), code[2:2+2*code[1]]
		code, list = code[2+len(terms):], list[:0]
		for t := 1; t < len(terms); t += 2 {
			list = append(list, lanes.Term{A: values.Plus(int(terms[t-1])), B: x.Entry(int(terms[t]), 0)})
		}
		p.Row(x.Entry(target, 0), x.Entry(target, 0), columns, list...)
	}
}

// Slots returns where the factors have each of the values of a matrix.
func (f *LU) Slots() []int32 {
	slots, slotOf := make([]int32, f.pattern.Len()), make([]int32, f.pattern.cols)
	for _, s := range f.steps {
		for t := s.pivot; t < s.end; t++ {
			slotOf[f.columns[t]] = t
		}
		for k, j := range f.pattern.row(s.row) {
			slots[int(f.pattern.start[s.row])+k] = slotOf[j]
		}
	}
	return slots
}

// WriteFactor appends Factor, for factors that hold the values in their Slots and zeros
// elsewhere. It leaves a number in growth for Stable, and uses the place after that too.
func (f *LU) WriteFactor(p *lanes.Program, factors, growth lanes.Ref) {
	at := func(slot int32) lanes.Ref { return factors.Plus(int(slot)) }
	sums := make([][]lanes.Term, f.pattern.cols)
	var squares []lanes.Term
	for _, s := range f.steps {
		finish := func(slot int32) {
			j := f.columns[slot]
			p.Dot(at(slot), at(slot), sums[j]...)
			sums[j] = sums[j][:0]
		}
		for slot := s.pivot + 1; slot < s.upper; slot++ {
			finish(slot)
			k := f.steps[f.stepOf[f.columns[slot]]]
			for u := k.upper; u < k.outer; u++ {
				sums[f.columns[u]] = append(sums[f.columns[u]], lanes.Term{A: at(slot), B: at(u)})
			}
		}
		finish(s.pivot)
		p.Invert(at(s.pivot), at(s.pivot))
		p.Negate(growth.Plus(1), at(s.pivot))
		for slot := s.upper; slot < s.outer; slot++ {
			finish(slot)
			squares = append(squares, lanes.Term{A: at(slot), B: at(slot)})
		}
		p.Row(at(s.pivot+1), lanes.Zero, int(s.end-s.pivot-1), lanes.Term{A: growth.Plus(1), B: at(s.pivot + 1)})
	}
	for _, s := range f.steps { // a pivot of zero makes it NaN
		squares = append(squares, lanes.Term{A: at(s.pivot), B: lanes.Zero})
	}
	p.Dot(growth, lanes.Zero, squares...)
}

// Stable reports whether the pivots served, given what WriteFactor's program left. That
// is the sum of all the squares in U, so it may be larger than any one of them.
func Stable(growth float64) bool { return growth <= 100/(tolerated*tolerated) }

// WriteLoad appends Load.
func (f *LU) WriteLoad(p *lanes.Program, x, factors, b lanes.Ref) {
	for _, s := range f.steps {
		p.Dot(x.Plus(int(f.columns[s.pivot])), lanes.Zero, lanes.Term{A: factors.Plus(int(s.pivot)), B: b.Plus(int(s.row))})
	}
}

// WriteUnload appends Unload.
func (f *LU) WriteUnload(p *lanes.Program, y, factors, x lanes.Ref) {
	for _, s := range f.steps {
		p.Dot(y.Plus(int(s.row)), lanes.Zero, lanes.Term{A: factors.Plus(int(s.pivot)), B: x.Plus(int(f.columns[s.pivot]))})
	}
}
