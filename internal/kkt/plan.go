package kkt

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/par"
	"github.com/ocpsolve/ocpsolve/internal/simd"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// planner lays out the fronts of a stagewise elimination.
type planner struct {
	*Structure
	w  *stagewise
	of []int32 // the stage of each variable

	// rowStage is the last stage that each row touches, or -1 for none.
	// defines is the variable that the row will eliminate, or -1.
	rowStage, defines []int32
	dependent         []bool

	// The entries of each stage, and then their moves, lie between the starts.
	hessian, jacobian           []move
	hessianStart, jacobianStart []int32
	rows                        []move
	rowStart                    []int32

	place    []int32 // of a variable in the current front; of a row in its list
	seen     []int32 // the stage, plus one, whose front last took the variable
	indices  []int32 // backs the stages' lists
	leftover []move
}

// widestFront is the size of front beyond which a chain of dense fronts is
// taken to be a poor description of the problem.
const widestFront = 2000

// newStagewise plans the elimination, with the defining rows given by defines,
// which may be nil. It returns nil if the fronts would be too large.
func newStagewise(s *Structure, defines []int32, threads int) *stagewise {
	if s.N == 0 {
		return nil
	}
	p := planner{Structure: s, of: s.Stages.Of, w: &stagewise{pattern: s.Jacobian}}
	p.w.stages = make([]stage, p.of[s.N-1]+1)
	p.assignRows(defines)
	p.bucket()
	p.place, p.seen = make([]int32, s.N+s.M), make([]int32, s.N)
	p.indices = make([]int32, 0, 3*s.N)
	p.listRows()
	end := s.N
	for k := len(p.w.stages) - 1; k >= 0; k-- {
		first := end
		for first > 0 && int(p.of[first-1]) == k {
			first--
		}
		if p.layOut(k, first, end); len(p.w.stages[k].vars) > widestFront {
			return nil
		}
		p.placeRows(k)
		p.placeHessian(k)
		end = first
	}
	p.w.allocate(s.N, threads)
	return p.w
}

func (p *planner) assignRows(defines []int32) {
	p.rowStage, p.defines = slices.Repeat([]int32{-1}, p.M), slices.Repeat([]int32{-1}, p.M)
	for _, e := range p.Jacobian {
		if !p.Absent[e.Col] {
			p.rowStage[e.Row] = max(p.rowStage[e.Row], p.of[e.Col])
		}
	}
	p.dependent = make([]bool, p.N)
	for i := range p.M {
		if p.Absent[p.N+i] {
			p.rowStage[i] = -1
			continue
		}
		p.rowStage[i] = max(p.rowStage[i], 0)
		if defines == nil || !p.Equation[p.N+i] {
			continue
		}
		if j := defines[i]; j >= 0 && !p.Absent[j] && !p.dependent[j] && p.of[j] == p.rowStage[i] {
			p.defines[i], p.dependent[j] = j, true
		}
	}
}

// bucket sorts the rows and the entries by stage.
func (p *planner) bucket() {
	keys := make([]int32, max(len(p.Hessian), len(p.Jacobian)))
	for k, e := range p.Hessian {
		if keys[k] = max(p.of[e.Row], p.of[e.Col]); p.Absent[e.Row] || p.Absent[e.Col] {
			keys[k] = -1
		}
	}
	p.hessian, p.hessianStart = sortByKey(keys[:len(p.Hessian)], len(p.w.stages))
	for k, e := range p.Jacobian {
		if keys[k] = p.rowStage[e.Row]; p.Absent[e.Col] {
			keys[k] = -1
		}
	}
	p.jacobian, p.jacobianStart = sortByKey(keys[:len(p.Jacobian)], len(p.w.stages))
	p.rows, p.rowStart = sortByKey(p.rowStage, len(p.w.stages))
}

// listRows splits the rows of each stage into defining and soft, and gives each
// its place among those.
func (p *planner) listRows() {
	w, soft := p.w, 0
	for _, row := range p.rows {
		if p.defines[row.from] < 0 {
			soft++
		}
	}
	w.defining, w.soft = make([]int32, 0, len(p.rows)-soft), make([]softRow, 0, soft)
	for k := range w.stages {
		s, first := &w.stages[k], len(w.soft)
		for _, row := range p.rows[p.rowStart[k]:p.rowStart[k+1]] {
			index := int32(p.N) + row.from
			if p.defines[row.from] >= 0 {
				p.place[index], w.defining = int32(s.dep), append(w.defining, index)
				s.dep++
				continue
			}
			// Dynamics that end in a fixed state bind the whole horizon.
			share := p.Weight[index]
			if p.Stages.Defines[row.from] >= 0 {
				share = 1
			}
			p.place[index], w.soft = int32(len(w.soft)-first), append(w.soft, softRow{index: index, share: share})
		}
		s.soft = w.soft[first:]
	}
}

// sortByKey returns the positions in keys, as the sources of moves, ordered by
// key, and where each key starts. It leaves out the key -1.
func sortByKey(keys []int32, n int) (moves []move, start []int32) {
	start = make([]int32, n+3)
	for _, key := range keys {
		start[key+2]++
	}
	start[1] = 0
	for k := 2; k < len(start); k++ {
		start[k] += start[k-1]
	}
	moves = make([]move, start[n+1])
	for i, key := range keys {
		if key >= 0 {
			moves[start[key+1]].from = int32(i)
			start[key+1]++
		}
	}
	return moves, start
}

// list cuts off what has been appended to indices since it had the given length.
func (p *planner) list(since int) []int32 { return slices.Clip(p.indices[since:]) }

// layOut orders the front of stage k, which owns the variables from first to end.
func (p *planner) layOut(k, first, end int) {
	s, since := &p.w.stages[k], len(p.indices)
	take := func(j int32) {
		if p.seen[j] != int32(k+1) {
			p.seen[j], p.place[j] = int32(k+1), int32(len(p.indices)-since)
			p.indices = append(p.indices, j)
		}
	}
	for _, row := range p.rows[p.rowStart[k]:p.rowStart[k+1]] {
		if j := p.defines[row.from]; j >= 0 {
			take(j)
		}
	}
	for j := first; j < end; j++ {
		if !p.Absent[j] && !p.dependent[j] {
			take(int32(j))
			s.free++
		}
	}
	var child *stage
	if k+1 < len(p.w.stages) {
		child = &p.w.stages[k+1]
		for _, j := range child.vars[child.dep+child.free:] {
			take(j)
		}
	}
	for _, m := range p.jacobian[p.jacobianStart[k]:p.jacobianStart[k+1]] {
		take(p.Jacobian[m.from].Col)
	}
	for _, m := range p.hessian[p.hessianStart[k]:p.hessianStart[k+1]] {
		take(p.Hessian[m.from].Row)
		take(p.Hessian[m.from].Col)
	}
	s.vars = p.list(since)
	if child != nil {
		since = len(p.indices)
		for _, j := range child.vars[child.dep+child.free:] {
			p.indices = append(p.indices, p.place[j])
		}
		child.inParent = p.list(since)
		s.coupled = len(child.inParent) > 0 && int(slices.Min(child.inParent)) < s.dep && int(slices.Max(child.inParent)) >= s.dep
	}
}

// placeRows splits the entries of stage k between the defining rows and the soft.
func (p *planner) placeRows(k int) {
	s := &p.w.stages[k]
	all := p.jacobian[p.jacobianStart[k]:p.jacobianStart[k+1]]
	s.jacobian, p.leftover = all[:0], p.leftover[:0]
	for _, m := range all {
		e := p.Jacobian[m.from]
		if m.to = p.place[e.Col]; p.defines[e.Row] < 0 {
			p.leftover = append(p.leftover, m)
			continue
		}
		s.implicit = s.implicit || (int(m.to) < s.dep && e.Col != p.defines[e.Row])
		s.jacobian = append(s.jacobian, m)
	}
	stride, shift := int32(s.g().Stride), int32(s.gWidth()-s.dep)
	for i, m := range s.jacobian {
		s.jacobian[i].to = p.place[p.N+int(p.Jacobian[m.from].Row)]*stride + max(0, m.to+shift)
	}
	p.placeSoft(s, all[len(s.jacobian):])
}

// placeSoft deals the leftover entries to the soft rows, which share the given room.
func (p *planner) placeSoft(s *stage, room []move) {
	rowOf := func(m move) *softRow { return &s.soft[p.place[p.N+int(p.Jacobian[m.from].Row)]] }
	for _, m := range p.leftover {
		row := rowOf(m)
		row.entries = room[:len(row.entries)+1]
		s.coupled = s.coupled || int(m.to) < s.dep
	}
	for i := range s.soft {
		n := len(s.soft[i].entries)
		s.soft[i].entries, room = room[:0:n], room[n:]
	}
	for _, m := range p.leftover {
		row := rowOf(m)
		row.entries = append(row.entries, m)
	}
}

func (p *planner) placeHessian(k int) {
	s := &p.w.stages[k]
	s.hessian = p.hessian[p.hessianStart[k]:p.hessianStart[k+1]]
	stride, dep := int32(s.stride()), int32(s.dep)
	for i, m := range s.hessian {
		e := ordered(p.place[p.Hessian[m.from].Row], p.place[p.Hessian[m.from].Col])
		s.hessian[i].to = e.Row*stride + e.Col
		s.coupled = s.coupled || (e.Row < dep && e.Col >= dep)
	}
}

func ordered(a, b int32) nlp.Entry { return nlp.Entry{Row: min(a, b), Col: max(a, b)} }

func (w *stagewise) allocate(n, threads int) {
	var floats, tops, swaps, front, widest int
	for k := range w.stages {
		s := &w.stages[k]
		floats, tops = floats+s.dep*s.g().Stride+s.free*s.rest(), tops+s.dep*s.joined()
		front, widest = max(front, len(s.vars)*s.stride()), max(widest, len(s.vars))
		w.cost += 30 + len(s.jacobian)
		if s.implicit {
			swaps += s.dep
			w.cost += s.dep * (200 + s.dep*len(s.vars)/4)
		}
	}
	// What every sweep reads lies together, in the order of the stages.
	memory, topMemory, swapMemory := simd.Floats(floats), simd.Floats(tops), make([]int32, swaps)
	for k := range w.stages {
		s := &w.stages[k]
		s.reduction, s.factor, s.top = cut(&memory, s.dep*s.g().Stride), cut(&memory, s.free*s.rest()), cut(&topMemory, s.dep*s.joined())
		if s.dep > 0 {
			s.reduced = s.g().From(0, s.gWidth())
		}
		if s.implicit {
			s.swaps = cut(&swapMemory, s.dep)
		}
	}
	w.front, w.child, w.vector = simd.Floats(front), simd.Floats(front), simd.Floats(widest)
	memory = make([]float64, 2*n+2*len(w.defining))
	w.sweeper = sweeper{eliminated: cut(&memory, n), pushed: cut(&memory, n), b: cut(&memory, len(w.defining)), offset: memory}
	for range threads {
		w.scratch = append(w.scratch, simd.Floats(2*widest+8))
	}
	w.reduce = par.NewLoop(threads, w.reducePass)
}

// cut takes n elements off the front of the memory.
func cut[T float64 | int32](memory *[]T, n int) (part []T) {
	part, *memory = (*memory)[:n:n], (*memory)[n:]
	return part
}
