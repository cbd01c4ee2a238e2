package recast

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// The states follow the integrals of the weights, so modes whose times stay near those integrals
// give states that stay near the relaxed ones. Rounding finds such modes on a grid: Sager's
// combinatorial integral approximation.

const (
	// cellsPerError is the fineness of the grid, beside the error that is allowed.
	cellsPerError = 6
	mostCells     = 1 << 13
	// forbidding is the cost of a cell whose mode breaks a limit, or whose error passes the
	// bound. A switch costs 1.
	forbidding = 1e3
)

// Round returns holds whose integral error, against a solution of the relaxation, stays within a
// share of the time span plus the dwell. Among those it seeks few switches and a small error.
// Unless dwells is set, it takes no notice of them.
func (r *Relaxation) Round(s *ocp.Solution, share float64, dwells bool) (Timing, error) {
	t, err := r.paramsOf(s)
	if err != nil {
		return t, err
	}
	t.Holds = make([][]Hold, len(r.choices))
	span := r.span(t)
	for _, g := range r.groups {
		least := make([]float64, len(g.members))
		for j, i := range g.members {
			if dwells {
				least[j] = r.model.ValueOf(r.choices[i].Choice.Dwell)
			}
		}
		grid := newGrid(span, share*span, least)
		r.sample(grid, g, s)
		var holds []Hold
		for cell, mode := range newBeam(grid, g.modes).search() {
			holds = extended(holds, Hold{float64(cell) * grid.width, mode})
		}
		t = withModes(g, t, holds)
	}
	return t, nil
}

// DwellsMatter reports whether a rounding of a solution, to a share of its time span, can differ from
// others by the dwells. There must be one, and it must not dwarf the error that is allowed.
func (p *Problem) DwellsMatter(s *ocp.Solution, share float64) bool {
	const dwarfs = 16
	allowed := share * p.span(Timing{Params: s.Params})
	return slices.ContainsFunc(p.choices, func(c *model.Symbol) bool {
		dwell := p.model.ValueOf(c.Choice.Dwell)
		return dwell > 0 && dwell <= dwarfs*allowed
	})
}

// Fits reports whether the holds of a timing could all last their dwells.
func (p *Problem) Fits(t Timing) bool {
	for i, holds := range t.Holds {
		const rounding = 1e-9
		if float64(len(holds))*p.model.ValueOf(p.choices[i].Choice.Dwell) > p.longest()*(1+rounding) {
			return false
		}
	}
	return true
}

// grid is a rounding problem. Its times are in cells.
type grid struct {
	width float64 // of a cell, in the model's time
	// allowed is the error that is worth a switch.
	allowed float64
	dwells  []int
	// weights holds the mean of each mode's in each cell, and broken the share of the cell in which it breaks a limit.
	weights, broken [][]float64
}

// newGrid returns one with no weights, in which the shortest dwell is a whole number of cells.
func newGrid(span, allowed float64, dwells []float64) *grid {
	const rounding = 1e-9
	g := &grid{width: max(allowed/cellsPerError, span/mostCells), allowed: 1}
	shortest := slices.Min(append(slices.DeleteFunc(slices.Clone(dwells), func(d float64) bool { return d < span/mostCells }), span))
	g.width = shortest / math.Ceil(shortest/g.width-rounding)
	cells := 1
	if span > 0 {
		cells, g.allowed = int(span/g.width+rounding), allowed/g.width
	} else {
		g.width = 0
	}
	for _, dwell := range dwells {
		g.dwells = append(g.dwells, int(min(math.Ceil(finite.Or(dwell/g.width, 0)-rounding), float64(cells))))
	}
	g.weights, g.broken = make([][]float64, cells), make([][]float64, cells)
	return g
}

// sample fills in a grid from a solution of the relaxation.
func (r *Relaxation) sample(to *grid, g *group, s *ocp.Solution) {
	const leastSamples = 1024
	samples := 1 + leastSamples/len(to.weights)
	relaxed, weights := newAlong(r.Model, s), r.Model.Graph.Evaluator(g.weights...)
	stated, limits := newAlong(r.model, s), make([][]limit, len(s.Phases))
	for k, phase := range r.model.Phases {
		limits[k] = r.compileLimits(r.limitsOf(phase, g))
	}
	for cell := range to.weights {
		to.weights[cell], to.broken[cell] = make([]float64, len(g.modes)), make([]float64, len(g.modes))
		for i := range samples {
			time := s.Phases[0].Time[0] + to.width*(float64(cell)+(float64(i)+0.5)/float64(samples))
			at := locate(s, time, time)
			weights.Run(relaxed.variables(at))
			for k, mode := range g.modes {
				to.weights[cell][k] += weights.Values[g.weights[k]] / float64(samples)
				if !keeps(limits[at.phase], r.inMode(g, mode, stated.variables(at))) {
					to.broken[cell][k] += 1 / float64(samples)
				}
			}
		}
	}
	r.markConditions(to, g, s)
}

// limit is a constraint that is ready to be tested often.
type limit struct {
	evaluator *sym.Evaluator
	body      sym.ID
	lo, hi    float64
}

func (r *Relaxation) compileLimits(constraints []model.Constraint) (limits []limit) {
	m := r.model
	for _, c := range constraints {
		limits = append(limits, limit{m.Graph.Evaluator(c.Body), c.Body, m.ValueOf(c.Lower), m.ValueOf(c.Upper)})
	}
	return limits
}

func keeps(limits []limit, variables func(sym.ID) float64) bool {
	for _, l := range limits {
		l.evaluator.Run(variables)
		if !within(l.lo, l.evaluator.Values[l.body], l.hi) {
			return false
		}
	}
	return true
}

// markConditions marks the modes that break a condition on the value of one control, such as w(0) = 0.
func (r *Relaxation) markConditions(to *grid, g *group, s *ocp.Solution) {
	m := r.model
	for _, c := range m.Conditions {
		unknowns := slices.DeleteFunc(m.Graph.Inputs(c.Body), m.Fixed)
		point := m.Symbol(unknowns[0])
		if len(unknowns) > 1 || point.Kind != model.Point || r.groupOf[point.Of.ID] != g {
			continue
		}
		const rounding = 1e-9
		passed := (valueOf(m, point.Formula, s.Params) - s.Phases[0].Time[0]) / to.width
		cell := min(max(int(math.Ceil(finite.Or(passed, 0)-rounding))-1, 0), len(to.broken)-1)
		c.Body = substituted(m, c.Body, point.ID, point.Of.ID)
		limits := r.compileLimits([]model.Constraint{c})
		for k, mode := range g.modes {
			if !keeps(limits, r.inMode(g, mode, func(id sym.ID) float64 { return m.Symbol(id).Value })) {
				to.broken[cell][k] = forbidding
			}
		}
	}
}
