package kkt

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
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

	// jacobian holds the entries of the defining rows, and softEntries those of the soft.
	hessian, jacobian, softEntries, rows buckets
	moves                                []move // room for the soft rows' entries

	place   []int32 // of a variable in the current front; of a row in its stage's list
	seen    []int32 // the stage, plus one, whose front last took the variable
	indices []int32 // backs the stages' lists
	scratch []int32
}

// Beyond these sizes of a front, and of a G that must be factored, the sparsity
// within a stage is worth more than the dense kernels.
const widestFront, widestG = 2000, 300

// newStagewise plans the elimination, with the defining rows given by defines,
// which may be nil. It returns nil if the fronts would be too large.
func newStagewise(s *Structure, defines []int32, threads int) *stagewise {
	if s.N == 0 {
		return nil
	}
	p := planner{Structure: s, of: s.Stages.Of, w: &stagewise{}}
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
		p.layOut(k, first, end)
		if len(p.w.stages[k].vars) > widestFront {
			return nil
		}
		p.placeDefining(k)
		if p.w.stages[k].implicit && p.w.stages[k].dep > widestG {
			return nil
		}
		p.placeSoft(k)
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

// bucket sorts the rows and the entries by stage, and leaves out those that are absent.
func (p *planner) bucket() {
	// A transcription has about so many runs, and growing to that is slow.
	p.hessian.runs, p.jacobian.runs = make([]run, 0, len(p.Hessian)/4), make([]run, 0, 2*len(p.w.stages)+8)
	for k, e := range p.Hessian {
		if !p.Absent[e.Row] && !p.Absent[e.Col] {
			p.hessian.add(k, max(p.of[e.Row], p.of[e.Col]))
		}
	}
	for k, e := range p.Jacobian {
		switch stage := p.rowStage[e.Row]; {
		case stage < 0 || p.Absent[e.Col]:
		case p.defines[e.Row] >= 0:
			p.jacobian.add(k, stage)
		default:
			p.softEntries.add(k, stage)
		}
	}
	for i, stage := range p.rowStage {
		if stage >= 0 {
			p.rows.add(i, stage)
		}
	}
	for _, b := range []*buckets{&p.hessian, &p.jacobian, &p.softEntries, &p.rows} {
		b.sort(len(p.w.stages))
	}
}

// listRows splits the rows of each stage into defining and soft, and gives each
// its place among those.
func (p *planner) listRows() {
	w, defining := p.w, 0
	for _, j := range p.defines {
		if j >= 0 {
			defining++
		}
	}
	w.defining, w.soft = make([]int32, 0, defining), make([]softRow, 0, p.rows.count-defining)
	for k := range w.stages {
		s, first := &w.stages[k], len(w.soft)
		for _, r := range p.rows.of(k) {
			for i := r.from; i < r.to; i++ {
				index := int32(p.N) + i
				if p.defines[i] >= 0 {
					p.place[index], w.defining = int32(s.dep), append(w.defining, index)
					s.dep++
					continue
				}
				// Dynamics that end in a fixed state bind the whole horizon.
				share := p.Weight[index]
				if p.Stages.Defines[i] >= 0 {
					share = 1
				}
				p.place[index], w.soft = int32(len(w.soft)-first), append(w.soft, softRow{index: index, share: share})
			}
		}
		s.soft = w.soft[first:]
	}
	p.moves = make([]move, p.softEntries.count)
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
	for _, r := range p.rows.of(k) {
		for _, j := range p.defines[r.from:r.to] {
			if j >= 0 {
				take(j)
			}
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
	for _, runs := range [][]run{p.jacobian.of(k), p.softEntries.of(k)} {
		for _, r := range runs {
			for _, e := range p.Jacobian[r.from:r.to] {
				take(e.Col)
			}
		}
	}
	for _, r := range p.hessian.of(k) {
		for _, e := range p.Hessian[r.from:r.to] {
			take(e.Row)
			take(e.Col)
		}
	}
	s.vars = p.list(since)
	s.packed = s.dep > 0 && adjacent(s.vars) >= s.dep
	p.orderLinked(s)
	if child != nil {
		since = len(p.indices)
		for _, j := range child.vars[child.dep+child.free:] {
			p.indices = append(p.indices, p.place[j])
		}
		child.inParent = p.list(since)
		child.adjacent = adjacent(child.inParent)
		s.coupled = len(child.inParent) > 0 && int(slices.Min(child.inParent)) < s.dep && int(slices.Max(child.inParent)) >= s.dep
	}
}

// adjacent returns how many of the first indices follow one another.
func adjacent(indices []int32) (n int) {
	for n < len(indices) && indices[n] == indices[0]+int32(n) {
		n++
	}
	return n
}

// orderLinked puts the linked variables in the order that the stage before is
// likely to have them in: the later stages first, and rising within each.
func (p *planner) orderLinked(s *stage) {
	own := s.dep + s.free
	slices.SortFunc(s.vars[own:], func(a, b int32) int {
		if p.of[a] != p.of[b] {
			return int(p.of[b] - p.of[a])
		}
		return int(a - b)
	})
	for i, j := range s.vars[own:] {
		p.place[j] = int32(own + i)
	}
}

// share returns the places in scratch, as those of the next stage if they are
// the same. Most stages thus share one list, which stays in the cache.
func (p *planner) share(k int, places func(*stage) []int32) []int32 {
	if k+1 < len(p.w.stages) {
		if next := places(&p.w.stages[k+1]); slices.Equal(next, p.scratch) {
			return next
		}
	}
	return slices.Clone(p.scratch)
}

func (p *planner) placeDefining(k int) {
	s, runs := &p.w.stages[k], p.jacobian.of(k)
	for _, r := range runs {
		for _, e := range p.Jacobian[r.from:r.to] {
			if int(p.place[e.Col]) < s.dep && e.Col != p.defines[e.Row] {
				s.implicit = true
				break
			}
		}
	}
	stride, shift, rowPlace := int32(s.g().Stride), int32(s.gWidth()-s.dep), p.place[p.N:]
	p.scratch = p.scratch[:0]
	for _, r := range runs {
		for _, e := range p.Jacobian[r.from:r.to] {
			p.scratch = append(p.scratch, rowPlace[e.Row]*stride+max(0, p.place[e.Col]+shift))
		}
	}
	s.jacobian = spread{runs, p.share(k, func(s *stage) []int32 { return s.jacobian.places })}
}

// placeSoft deals the entries of stage k to its soft rows.
func (p *planner) placeSoft(k int) {
	s := &p.w.stages[k]
	each := func(f func(row *softRow, m move)) {
		for _, r := range p.softEntries.of(k) {
			for i, e := range p.Jacobian[r.from:r.to] {
				f(&s.soft[p.place[p.N+int(e.Row)]], move{r.from + int32(i), p.place[e.Col], e.Col})
			}
		}
	}
	each(func(row *softRow, m move) {
		row.entries = p.moves[:len(row.entries)+1]
		s.coupled = s.coupled || int(m.to) < s.dep
	})
	for i := range s.soft {
		s.soft[i].entries = cut(&p.moves, len(s.soft[i].entries))[:0]
	}
	each(func(row *softRow, m move) { row.entries = append(row.entries, m) })
	for i := range s.soft {
		row := &s.soft[i]
		if !slices.ContainsFunc(row.entries, func(m move) bool { return p.isControl(m.variable) }) {
			row.share = max(row.share, leastStateShare)
		}
	}
}

// leastStateShare is for a row on states alone. Where such a row touches its bound
// its multiplier is an impulse, which does not shrink with the row's share of the
// horizon. On a short interval the least Dual would then swamp the true one.
const leastStateShare = 1e-2

// isControl reports whether a variable is free, and belongs to a part of the horizon.
func (p *planner) isControl(j int32) bool {
	return !p.dependent[j] && p.Weight[j] < 1
}

func (p *planner) placeHessian(k int) {
	s, runs := &p.w.stages[k], p.hessian.of(k)
	stride, dep := int32(s.stride()), int32(s.dep)
	p.scratch = p.scratch[:0]
	for _, r := range runs {
		for _, e := range p.Hessian[r.from:r.to] {
			a, b := p.place[e.Row], p.place[e.Col]
			p.scratch = append(p.scratch, min(a, b)*stride+max(a, b))
			s.coupled = s.coupled || (a < dep) != (b < dep)
		}
	}
	s.hessian = spread{runs, p.share(k, func(s *stage) []int32 { return s.hessian.places })}
}

func (w *stagewise) allocate(n, threads int) {
	var floats, tops, swaps, front, widest int
	for k := range w.stages {
		s := &w.stages[k]
		floats, tops = floats+s.dep*s.g().Stride+s.free*s.rest(), tops+s.dep*s.joined()
		front, widest = max(front, len(s.vars)*s.stride()), max(widest, len(s.vars))
		w.cost += 30 + len(s.jacobian.places)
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
func cut[T any](memory *[]T, n int) (part []T) {
	part, *memory = (*memory)[:n:n], (*memory)[n:]
	return part
}
