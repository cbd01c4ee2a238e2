package lanes

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

// Program is straight-line code. Its methods append to it, and the zero value is
// empty. Once written, it may run on several Memories at once.
type Program struct {
	code   []uint32 // ends with opEnd
	last   int      // where the last instruction starts
	extent [Areas]int32
	used   []Area
	cost   int
	moved  []Term // scratch for Row
}

// Cost returns about how many vector operations a step takes.
func (p *Program) Cost() int { return p.cost }

// Grow makes room for so many more words of code. A term or a copy takes two.
func (p *Program) Grow(words int) {
	p.code = append(simd.Aligned[uint32](len(p.code) + words)[:0], p.code...)
}

// reach records that n places from r on are used, and returns the offset of the first.
func (p *Program) reach(r Ref, n int) uint32 {
	if end := r.At + int32(n); end > p.extent[r.Area] {
		if p.extent[r.Area] == 0 {
			p.used = slices.Grow(p.used, Areas-len(p.used))
			p.used = append(p.used, r.Area)
		}
		p.extent[r.Area] = end
	}
	if r.At < 0 {
		panic("lanes: a place before its area")
	}
	return uint32(r.At) * vecBytes
}

// reopen takes off the opEnd.
func (p *Program) reopen() []uint32 { return p.code[:max(0, len(p.code)-1)] }

// Copy sets dst to src.
func (p *Program) Copy(dst, src Ref) { p.list(opCopy, dst, src) }

// Accumulate adds src to dst.
func (p *Program) Accumulate(dst, src Ref) { p.list(opAccumulate, dst, src) }

// Negate sets dst to -src.
func (p *Program) Negate(dst, src Ref) { p.list(opNegate, dst, src) }

// Invert sets dst to 1/src.
func (p *Program) Invert(dst, src Ref) { p.list(opInvert, dst, src) }

// list joins the last instruction if that is of the same kind.
func (p *Program) list(op uint32, dst, src Ref) {
	code, head := p.reopen(), [listHead - 1]uint32{op, uint32(dst.Area), uint32(src.Area)}
	if len(code) == 0 || [listHead - 1]uint32(code[p.last:]) != head {
		p.last, code = len(code), append(code, head[0], head[1], head[2], 0)
	}
	code[p.last+listHead-1]++
	code = append(code, p.reach(dst, 1), p.reach(src, 1), opEnd)
	p.code = code
	p.cost += 2
}

// Dot sets dst to init plus the products of the terms. Only the first may read dst.
func (p *Program) Dot(dst, init Ref, terms ...Term) {
	p.tile(Mat{Ref: dst}, Mat{Ref: init}, 1, 1, terms)
}

// Row is Dot for n places from dst, init and each B on. Only an A is a single number.
// A B may be dst if it is the only term.
func (p *Program) Row(dst, init Ref, n int, terms ...Term) {
	for j := 0; j < n; j += tileSize {
		p.tile(Mat{Ref: dst.Plus(j)}, Mat{Ref: init}, 1, min(tileSize, n-j), terms)
		if j+tileSize < n {
			p.moved = append(p.moved[:0], terms...)
			terms = p.moved
			for t := range terms {
				terms[t].B.At += tileSize
			}
			if init != Zero {
				init.At += tileSize
			}
		}
	}
}

// Clear sets n places to zero.
func (p *Program) Clear(dst Ref, n int) {
	for i := range n {
		p.Copy(dst.Plus(i), Zero)
	}
}

// Block is a part of a matrix: so many rows from I on, and columns from J on.
type Block struct{ I, J, Rows, Cols int }

// Product sets a block of dst to that of init, or to zero if init is Mat{Ref: Zero}, plus
// a sum of outer products. For each tile of the block, terms appends those that it
// needs; they must not overlap it. With upper, tiles below the diagonal are left out.
func (p *Program) Product(dst, init Mat, b Block, upper bool, terms func(list []Term, tile Block) []Term) {
	var list []Term
	for i := b.I; i < b.I+b.Rows; i += tileSize {
		first := b.J
		if upper {
			first = max(first, i)
		}
		for j := first; j < b.J+b.Cols; j += tileSize {
			t, from := Block{i, j, min(tileSize, b.I+b.Rows-i), min(tileSize, b.J+b.Cols-j)}, Mat{Ref: Zero}
			if init.Ref != Zero {
				from = init.From(i, j)
			}
			list = terms(list[:0], t)
			p.tile(dst.From(i, j), from, t.Rows, t.Cols, list)
		}
	}
}

// tile writes an instruction for each run of terms that have the same areas.
func (p *Program) tile(dst, init Mat, m, n int, terms []Term) {
	for len(terms) > 0 || init != dst {
		var a, b Area
		if len(terms) > 0 {
			a, b = terms[0].A.Area, terms[0].B.Area
		}
		code := p.reopen()
		p.last, code = len(code), append(code, uint32(opTile+tileSize*(m-1)+n-1))
		for _, x := range [...]Mat{dst, init} {
			code = append(code, uint32(x.Area), p.reach(x.Ref, (m-1)*x.Stride+n), uint32(x.Stride)*vecBytes)
		}
		code = append(code, uint32(a), uint32(b), 0)
		for ; len(terms) > 0 && terms[0].A.Area == a && terms[0].B.Area == b; terms = terms[1:] {
			code = append(code, p.reach(terms[0].A, m), p.reach(terms[0].B, n))
			code[p.last+tileHead-1]++
			p.cost += max(m*n, m+n)
		}
		code = append(code, opEnd)
		p.code, init = code, dst
		p.cost += tileHead + 2*m*n
	}
}

// instruction returns the length of the first in the code, and about how long it takes.
func instruction(code []uint32) (words, cost int) {
	switch op := int(code[0]); {
	case op == opPrefetch:
		return prefetchLen, 0
	case op < opTile:
		return listHead + 2*int(code[listHead-1]), 2 * int(code[listHead-1])
	default:
		m, n, count := 1+(op-opTile)/tileSize, 1+(op-opTile)%tileSize, int(code[tileHead-1])
		return tileHead + 2*count, tileHead + 2*m*n + count*max(m*n, m+n)
	}
}

// Prefetch ends the writing of a program whose steps do not all fit in the cache. Spread
// evenly over each step, it asks for what the next will need of all areas but one.
func (p *Program) Prefetch(but Area) {
	const burst = 8 // lines
	type request struct{ area, first, count int32 }
	var requests []request
	for _, a := range p.used {
		for first := int32(0); first < p.extent[a] && a != but && a != Zero.Area; first += burst {
			requests = append(requests, request{int32(a), first, min(burst, p.extent[a]-first)})
		}
	}
	if len(requests) == 0 {
		return
	}
	code, spent, asked := simd.Aligned[uint32](len(p.code) + prefetchLen*len(requests))[:0], 0, 0
	for rest := p.reopen(); len(rest) > 0; {
		words, cost := instruction(rest)
		for spent += cost; asked < len(requests) && asked*p.cost < spent*len(requests); asked++ {
			r := requests[asked]
			code = append(code, opPrefetch, uint32(Areas+r.area), uint32(r.first)*vecBytes, uint32(r.count))
		}
		code, rest = append(code, rest[:words]...), rest[words:]
	}
	code = append(code, opEnd)
	p.code = code
}
