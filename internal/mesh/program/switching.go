package program

import (
	"math"
	"slices"
	"sort"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
)

// A free mesh point is a variable of the program, which can thus put it exactly where
// a control jumps (Pager and Rao, 2022) or a state meets a surface (Nurkanović and
// others, 2024). The free points, the required breaks and the ends of a phase cut it
// into segments, and the intervals of a segment stretch with it.
//
// The variable is the point's shift, in units of the shorter segment beside it. It follows the node at
// which the segment before it starts, so that it burdens only the stages that use it.
// Two shifts that stay zero follow the params, and stand for the ends that are not free.

const (
	stillShifts = 2
	// moveLimit is the share of the segment beside it that a free point may take.
	moveLimit = 0.45
	// leastSegment is the share of itself that a segment beside an event may shrink to.
	leastSegment = 1e-3
)

// anchor is an end of a segment.
type anchor struct {
	point int     // of the mesh
	shift int     // its variable, or -1
	unit  float64 // of that, as a share of the phase
}

// stretch adds to f the shifts of a segment's ends as variables, and as data their units,
// the share of it that lies before a node and the share that the node stands for. It returns the
// node's time and its share of the phase.
func stretch(f *assemble.Function, tau, share sym.ID) (_, _ sym.ID) {
	g := f.Graph
	shifts, units, passed, weight := g.Vars(2), g.Vars(2), g.Var(), g.Var()
	f.Vars, f.Data = slices.Concat(f.Vars, shifts), slices.Concat(f.Data, units, []sym.ID{passed, weight})
	start, end := g.Mul(units[0], shifts[0]), g.Mul(units[1], shifts[1])
	growth := g.Sub(end, start)
	return g.Add(tau, g.Add(start, g.Mul(passed, growth))), g.Add(share, g.Mul(weight, growth))
}

// numberVariables gives each node its first variable and each free point its shift.
// It returns the number of variables.
func (p *Program) numberVariables() int {
	n := len(p.form.Params)
	if slices.ContainsFunc(p.Meshes, func(m scheme.Mesh) bool { return len(m.Free) > 0 }) {
		n += stillShifts
	}
	for phase, mesh := range p.Meshes {
		l := &p.layout[phase]
		for k := 0; k < len(mesh.Breaks) && len(mesh.Free) > 0; k++ {
			if _, free := slices.BinarySearch(mesh.Free, k); free {
				l.anchors = append(l.anchors, anchor{point: k})
			} else if k == 0 || k == len(mesh.Degrees) || p.isBreak(phase, k) || slices.Contains(mesh.Held, k) {
				l.anchors = append(l.anchors, anchor{point: k, shift: -1})
			}
		}
		next := 1
		for at := l.starts[0]; at <= l.starts[len(l.starts)-1]; at++ {
			p.nodes[at].first = int32(n)
			n += len(p.form.Signals)
			if next < len(l.anchors) && at == l.starts[l.anchors[next-1].point] {
				if l.anchors[next].shift == 0 {
					at := func(i int) float64 { return mesh.Breaks[l.anchors[i].point] }
					l.anchors[next].shift, l.anchors[next].unit = n, min(at(next)-at(next-1), at(next+1)-at(next))
					n++
				}
				next++
			}
		}
	}
	return n
}

// segmentOf returns the anchors before and after interval k.
func (l *layout) segmentOf(k int) (from, to anchor) {
	i := sort.Search(len(l.anchors), func(i int) bool { return l.anchors[i].point > k })
	return l.anchors[i-1], l.anchors[i]
}

// addStretch completes an instance at the share c of interval k, if the phase has free points.
func (p *Program) addStretch(g *assemble.Group, phase, k int, c, weight float64) {
	mesh, l := p.Meshes[phase], &p.layout[phase]
	if len(l.anchors) == 0 {
		return
	}
	from, to := l.segmentOf(k)
	for end, a := range [2]anchor{from, to} {
		if a.shift < 0 {
			a.shift = len(p.form.Params) + end
		}
		g.Vars, g.Data = append(g.Vars, int32(a.shift)), append(g.Data, a.unit)
	}
	length := mesh.Breaks[to.point] - mesh.Breaks[from.point]
	g.Data = append(g.Data, (mesh.At(k, c)-mesh.Breaks[from.point])/length, weight*mesh.Width(k)/length)
}

// eachShift calls f with each free point, and the lengths of the segments beside it in its unit.
func (p *Program) eachShift(phase int, f func(a anchor, before, after float64)) {
	breaks, anchors := p.Meshes[phase].Breaks, p.layout[phase].anchors
	for i, a := range anchors {
		if a.shift >= 0 {
			f(a, (breaks[a.point]-breaks[anchors[i-1].point])/a.unit, (breaks[anchors[i+1].point]-breaks[a.point])/a.unit)
		}
	}
}

func (p *Program) boundShifts(phase int) {
	p.eachShift(phase, func(a anchor, before, after float64) {
		j := a.shift
		p.shape.Lower[j], p.shape.Upper[j], p.stages.Weight[j] = -moveLimit*before, moveLimit*after, a.unit
		if p.isEvent(phase, a.point) {
			p.shape.Lower[j], p.shape.Upper[j] = -1/a.unit, 1/a.unit
		}
	})
	for _, rest := range p.Meshes[phase].Rests {
		for _, node := range p.rule(phase, rest.Interval).Points {
			j := p.variable(p.layout[phase].starts[rest.Interval]+node, rest.Signal)
			p.shape.Lower[j] = p.Scales.Variable(rest.Signal, p.form.Phases[phase].Ranges[rest.Signal].Clip(rest.Value))
			p.shape.Upper[j] = p.shape.Lower[j]
		}
	}
	for _, s := range p.layout[phase].segments {
		p.shape.RowLower[s.row], p.shape.RowUpper[s.row] = (leastSegment-1)*s.length, math.Inf(1)
	}
}

// isEvent reports whether the mode of a kink changes at a mesh point.
func (p *Program) isEvent(phase, point int) bool {
	for i, modes := range p.Modes {
		if modes != nil && p.form.Kinks[i].Phase == phase && modes[point-1] != modes[point] {
			return true
		}
	}
	return false
}

// segment is the row that bounds how far one shrinks.
type segment struct {
	row    int
	length float64
}

// addSegments keeps each segment beside an event from vanishing. An event must go
// where the states put it, so it has no move limit, and may push other points along.
func (p *Program) addSegments(phase int) {
	l, breaks := &p.layout[phase], p.Meshes[phase].Breaks
	isEvent := func(a anchor) bool { return a.shift >= 0 && p.isEvent(phase, a.point) }
	for i := 1; i < len(l.anchors); i++ {
		from, to := l.anchors[i-1], l.anchors[i]
		if !isEvent(from) && !isEvent(to) {
			continue
		}
		length := breaks[to.point] - breaks[from.point]
		row := p.addRow(-1, length)
		if from.shift >= 0 {
			p.linear.Add(row, from.shift, -from.unit)
		}
		if to.shift >= 0 {
			p.linear.Add(row, to.shift, to.unit)
		}
		l.segments = append(l.segments, segment{row, length})
	}
}

// moved returns the mesh of a phase at x. Only the points that have come to rest
// within their move limits are still Free.
func (p *Program) moved(phase int, x []float64) scheme.Mesh {
	mesh, l := p.Meshes[phase], &p.layout[phase]
	if len(l.anchors) == 0 {
		return mesh
	}
	moved := scheme.Mesh{Breaks: slices.Clone(mesh.Breaks), Degrees: mesh.Degrees, Switches: mesh.Switches}
	shift := func(a anchor) float64 {
		if a.shift < 0 {
			return 0
		}
		return a.unit * min(max(finite.Or(x[a.shift], 0), p.shape.Lower[a.shift]), p.shape.Upper[a.shift])
	}
	for i, to := range l.anchors[1:] {
		from := l.anchors[i]
		if !(shift(to)-shift(from) > (leastSegment/2-1)*(mesh.Breaks[to.point]-mesh.Breaks[from.point])) { // as a failed solve may leave it
			return scheme.Mesh{Breaks: mesh.Breaks, Degrees: mesh.Degrees, Switches: mesh.Switches}
		}
	}
	for k := range mesh.Degrees {
		from, to := l.segmentOf(k)
		passed := (mesh.Breaks[k] - mesh.Breaks[from.point]) / (mesh.Breaks[to.point] - mesh.Breaks[from.point])
		moved.Breaks[k] += (1-passed)*shift(from) + passed*shift(to)
	}
	for k := range mesh.Degrees {
		const narrowest = 1e-13 // so that its nodes stay distinct, however often it is squeezed
		if moved.Width(k) < narrowest {
			return scheme.Mesh{Breaks: mesh.Breaks, Degrees: mesh.Degrees, Switches: mesh.Switches}
		}
	}
	p.eachShift(phase, func(a anchor, _, _ float64) {
		if j := a.shift; math.Max(x[j]/p.shape.Lower[j], x[j]/p.shape.Upper[j]) < 0.99 {
			moved.Free = append(moved.Free, a.point)
		}
	})
	return moved
}

// heightBounds returns those of a kink's height in interval k: the side that its mode
// keeps it on. At the interval's end a height of the states obeys the next mode too.
func (p *Program) heightBounds(k int, c *canon.Constraint, atEnd bool) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if p.Modes == nil {
		return lo, hi
	}
	modes := p.Modes[c.Kink][k:]
	if !atEnd || !c.OnStates {
		modes = modes[:1]
	}
	for _, mode := range modes[:min(2, len(modes))] {
		if mode != trajectory.Below {
			lo = 0
		}
		if mode != trajectory.Above {
			hi = 0
		}
	}
	return lo, hi
}

// boundSides fixes the side of each kink at each point by its mode, or lets it slide.
func (p *Program) boundSides() {
	for at := range p.nodes {
		for i, v := range p.form.Signals {
			if j := p.variable(at, i); v.IsSide {
				p.shape.Lower[j], p.shape.Upper[j] = 0, 0
			}
		}
	}
	for index, modes := range p.Modes {
		kink := p.form.Kinks[index]
		for k, mode := range modes {
			for _, node := range p.rule(kink.Phase, k).Points {
				j := p.variable(p.layout[kink.Phase].starts[k]+node, kink.Side)
				if mode == trajectory.Above {
					p.shape.Lower[j] = 1
				}
				if mode != trajectory.Below {
					p.shape.Upper[j] = 1
				}
			}
		}
	}
}
