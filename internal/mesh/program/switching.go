package program

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
)

// A free mesh point is a variable of the program, which can thus put it exactly
// where a control jumps (Pager and Rao, 2022). Its shift, as a share of the
// phase, follows the params. Two shifts that stay zero come first, and stand for
// the ends of intervals that are not free.

const (
	stillShifts = 2
	// moveLimit is the share of the interval beside it that a free point may take.
	moveLimit = 0.45
)

// stretch adds to f the shifts of an interval's ends as variables, and as data
// the share of it that lies before a node and the node's weight. It returns the
// node's time and share.
func stretch(f *assemble.Function, tau, share sym.ID) (_, _ sym.ID) {
	g := f.Graph
	start, end, passed, weight := g.Var(), g.Var(), g.Var(), g.Var()
	f.Vars, f.Data = append(slices.Clip(f.Vars), start, end), append(slices.Clip(f.Data), passed, weight)
	growth := g.Sub(end, start)
	return g.Add(tau, g.Add(start, g.Mul(passed, growth))), g.Add(share, g.Mul(weight, growth))
}

// placeShifts numbers the variables of the free points.
func (p *Program) placeShifts() {
	p.globals = len(p.form.Params)
	if slices.ContainsFunc(p.Meshes, func(m scheme.Mesh) bool { return len(m.Free) > 0 }) {
		p.globals += stillShifts
	}
	for phase, mesh := range p.Meshes {
		p.layout[phase].shifts, p.globals = p.globals, p.globals+len(mesh.Free)
	}
}

// addStretch completes an instance in interval k, if the phase has free points.
func (p *Program) addStretch(g *assemble.Group, phase, k int, passed, weight float64) {
	free := p.Meshes[phase].Free
	if len(free) == 0 {
		return
	}
	for end := range 2 {
		j := len(p.form.Params) + end
		if i, found := slices.BinarySearch(free, k+end); found {
			j = p.layout[phase].shifts + i
		}
		g.Vars = append(g.Vars, int32(j))
	}
	g.Data = append(g.Data, passed, weight)
}

func (p *Program) boundShifts(phase int) {
	mesh := p.Meshes[phase]
	for i, k := range mesh.Free {
		j := p.layout[phase].shifts + i
		p.shape.Lower[j], p.shape.Upper[j] = -moveLimit*mesh.Width(k-1), moveLimit*mesh.Width(k)
		p.stages.Weight[j] = min(mesh.Width(k-1), mesh.Width(k))
	}
}

// moved returns the mesh of a phase at x. Only the points that have come to rest
// within their moveLimit are still Free.
func (p *Program) moved(phase int, x []float64) scheme.Mesh {
	mesh := p.Meshes[phase]
	if len(mesh.Free) == 0 {
		return mesh
	}
	moved := scheme.Mesh{Breaks: slices.Clone(mesh.Breaks), Degrees: mesh.Degrees, Switches: mesh.Switches}
	for i, k := range mesh.Free {
		j := p.layout[phase].shifts + i
		moved.Breaks[k] += finite.Or(x[j], 0)
		if math.Max(x[j]/p.shape.Lower[j], x[j]/p.shape.Upper[j]) < 0.99 {
			moved.Free = append(moved.Free, k)
		}
	}
	return moved
}
