package lanes

// Program is straight-line code. Its methods append to it, and the zero value is
// empty. Once written, it may run on several Memories at once.
type Program struct {
	code   []uint32 // ends with opEnd
	last   int      // where the last instruction starts
	extent [Areas]int32
	used   []Area
	cost   int
}

// Cost returns about how many vector operations a step takes.
func (p *Program) Cost() int { return p.cost }

// reach records that n places from r on are used, and returns the offset of the first.
func (p *Program) reach(r Ref, n int) uint32 {
	if end := r.At + int32(n); end > p.extent[r.Area] {
		if p.extent[r.Area] == 0 {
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
	p.code = append(code, p.reach(dst, 1), p.reach(src, 1), opEnd)
	p.cost += 2
}

// Dot sets dst to init plus the products of the terms. Only the first may read dst.
func (p *Program) Dot(dst, init Ref, terms ...Term) {
	p.tile(Mat{Ref: dst}, Mat{Ref: init}, 1, 1, terms)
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
		p.code, init = append(code, opEnd), dst
		p.cost += tileHead + 2*m*n
	}
}
