package kkt

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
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

	// jacobian holds the entries of the defining rows, and softEntries those of the soft.
	hessian, jacobian, softEntries, rows buckets
	moves                                []move // room for the soft rows' entries

	place   []int32 // of a variable in the current front; of a row in its stage's list
	seen    []int32 // the stage, plus one, whose front last took the variable
	indices []int32 // backs the stages' lists
	local   pattern // of the current stage
}

// widestFront bounds the variables that are free in a stage or pass through it.
// Beyond it, the sparsity among those is worth more than any dense kernel.
const widestFront = 2000

// newStagewise plans the elimination, with the defining rows given by defines,
// which may be nil. It returns nil if the fronts would be too large.
func newStagewise(s *Structure, defines []int32, threads int) *stagewise {
	if s.N == 0 {
		return nil
	}
	w := &stagewise{variables: s.N, threads: threads, stages: make([]stage, s.Stages.Of[s.N-1]+1)}
	w.explains = func(size float64) bool { return floats.Norm(w.matrix.Hessian, math.Inf(1)) >= size }
	p := planner{Structure: s, of: s.Stages.Of, w: w}
	p.assignRows(defines)
	p.bucket()
	p.place, p.seen = simd.Aligned[int32](s.N+s.M), simd.Aligned[int32](s.N)
	p.indices = simd.Aligned[int32](2 * s.N)[:0]
	p.listRows()
	end, plans, library := s.N, make([]*plan, len(w.stages)), cmp.Or(s.Library, new(Library))
	for k := len(w.stages) - 1; k >= 0; k-- {
		first := end
		for first > 0 && int(p.of[first-1]) == k {
			first--
		}
		p.layOut(k, first, end)
		if p.local.rest() > widestFront {
			return nil
		}
		p.placeSoft(k)
		p.describe(k)
		plans[k] = library.planFor(&p.local)
		w.stages[k].form, end = plans[k].alone, first
	}
	p.formBatches(plans)
	return w
}

func (p *planner) assignRows(defines []int32) {
	p.rowStage, p.defines = slices.Repeat([]int32{-1}, p.M), slices.Repeat([]int32{-1}, p.M)
	of, absent, rowStage := p.of, p.Absent, p.rowStage
	for _, e := range p.Jacobian {
		if stage := of[e.Col]; stage > rowStage[e.Row] && !absent[e.Col] {
			rowStage[e.Row] = stage
		}
	}
	p.dependent = simd.Aligned[bool](p.N)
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
	p.rows.runs = make([]run, 0, len(p.w.stages))
	of, absent, rowStage, defines := p.of, p.Absent, p.rowStage, p.defines
	for k, e := range p.Hessian {
		stage := max(of[e.Row], of[e.Col])
		if absent[e.Row] || absent[e.Col] {
			stage = -1
		}
		p.hessian.put(k, stage)
	}
	for k, e := range p.Jacobian {
		defining, soft := rowStage[e.Row], int32(-1)
		if absent[e.Col] {
			defining = -1
		} else if defines[e.Row] < 0 {
			defining, soft = soft, defining
		}
		p.jacobian.put(k, defining)
		p.softEntries.put(k, soft)
	}
	for i, stage := range rowStage {
		p.rows.put(i, stage)
	}
	stages := len(p.w.stages)
	p.hessian.sort(len(p.Hessian), stages)
	p.jacobian.sort(len(p.Jacobian), stages)
	p.softEntries.sort(len(p.Jacobian), stages)
	p.rows.sort(p.M, stages)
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
	w.defining, w.soft = simd.Aligned[int32](defining)[:0], make([]softRow, 0, p.rows.count-defining)
	for k := range w.stages {
		s, first, dep := &w.stages[k], len(w.soft), int32(0)
		for _, r := range p.rows.of(k) {
			for i := r.from; i < r.to; i++ {
				index := int32(p.N) + i
				if p.defines[i] >= 0 {
					p.place[index], w.defining = dep, append(w.defining, index)
					dep++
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
	s, l, since := &p.w.stages[k], &p.local, len(p.indices)
	l.dep, l.free = 0, 0
	seen := p.seen
	take := func(j int32) {
		if seen[j] != int32(k+1) {
			seen[j], p.place[j] = int32(k+1), int32(len(p.indices)-since)
			p.indices = append(p.indices, j)
		}
	}
	for _, r := range p.rows.of(k) {
		for _, j := range p.defines[r.from:r.to] {
			if j >= 0 {
				take(j)
				l.dep++
			}
		}
	}
	for j := first; j < end; j++ {
		if !p.Absent[j] && !p.dependent[j] {
			take(int32(j))
			l.free++
		}
	}
	var linked []int32
	if k+1 < len(p.w.stages) {
		child := &p.w.stages[k+1]
		linked = child.vars[child.dep+child.free:]
	}
	for _, j := range linked {
		take(j)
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
	s.packed = l.dep > 0 && adjacent(s.vars) >= l.dep
	p.orderLinked(s.vars, l.dep+l.free)
	l.size, l.later = len(s.vars), l.later[:0]
	for _, j := range linked {
		l.later = append(l.later, p.place[j])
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
func (p *planner) orderLinked(vars []int32, own int) {
	slices.SortFunc(vars[own:], func(a, b int32) int {
		if p.of[a] != p.of[b] {
			return int(p.of[b] - p.of[a])
		}
		return int(a - b)
	})
	for i, j := range vars[own:] {
		p.place[j] = int32(own + i)
	}
}

// describe lists the entries of stage k by their places in its front.
func (p *planner) describe(k int) {
	s, l := &p.w.stages[k], &p.local
	s.jacobianRuns, s.hessianRuns = p.jacobian.of(k), p.hessian.of(k)
	list := func(dst, entries []nlp.Entry, runs []run, rowPlace []int32) []nlp.Entry {
		n, place := 0, p.place
		for _, r := range runs {
			n += int(r.to - r.from)
		}
		dst = slices.Grow(dst, n)
		for _, r := range runs {
			for _, e := range entries[r.from:r.to] {
				dst = append(dst, nlp.Entry{Row: rowPlace[e.Row], Col: place[e.Col]})
			}
		}
		return dst
	}
	l.jacobian = list(l.jacobian[:0], p.Jacobian, s.jacobianRuns, p.place[p.N:])
	l.hessian = list(l.hessian[:0], p.Hessian, s.hessianRuns, p.place)
	l.softEntries, l.softs = l.softEntries[:0], len(s.soft)
	for i, row := range s.soft {
		for _, e := range row.entries {
			l.softEntries = append(l.softEntries, nlp.Entry{Row: int32(i), Col: e.to})
		}
	}
}

// formBatches puts like stages together where that saves time, and adds up the costs.
func (p *planner) formBatches(plans []*plan) {
	w, counts := p.w, map[*plan]int{}
	for _, pl := range plans {
		counts[pl]++
	}
	open := map[*plan]int{} // the last batch of each plan, or -1 if it has none
	row := 0
	for k, pl := range plans {
		s := &w.stages[k]
		i, met := open[pl]
		if !met && !pl.condenses(counts[pl]) {
			i, open[pl] = -1, -1
		} else if !met {
			w.batches.cost += pl.thin().condensedCost(counts[pl])
		}
		if i < 0 {
			w.totalCost, w.reduceCost = w.totalCost+s.cost, w.reduceCost+s.reduceCost
		} else {
			if !met || len(w.batches.list[i].members) == lanes.Width {
				i, open[pl] = len(w.batches.list), len(w.batches.list)
				w.batches.list = append(w.batches.list, batch{condensation: pl.inLanes(), form: pl.thin(), members: make([]condensed, 0, lanes.Width)})
			}
			b := &w.batches.list[i]
			b.members = append(b.members, condensed{stage: s, firstRow: row})
			s.condensed = &b.members[len(b.members)-1]
		}
		row += s.dep
	}
	w.totalCost += w.batches.cost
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
	each(func(row *softRow, _ move) { row.entries = p.moves[:len(row.entries)+1] })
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
