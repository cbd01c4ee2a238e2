package guess

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Interpolation says what a control does between the rows of a table.
type Interpolation string

// Interpolations lists them all.
var Interpolations = []Interpolation{straight, held, heldBack, smooth}

const (
	straight Interpolation = "straight"
	held     Interpolation = "held from each row on"
	heldBack Interpolation = "held up to each row"
	smooth   Interpolation = "smooth"
)

// Through returns the trajectory through the rows of a table, each of which becomes a
// mesh point. A repeated time is a jump. Between rows a state is the cubic that has its
// rates at both. The scheme must be Radau.
func (c *Guesser) Through(table *ocp.Guess, between Interpolation) (*trajectory.Trajectory, error) {
	if table == nil || len(table.Time) < 2 {
		return nil, errors.New("the table needs at least two rows")
	}
	hint, err := FromTable(c.form, table)
	if err != nil {
		return nil, err
	}
	for _, v := range c.form.Signals {
		if !v.Internal && column(c.form, table, v) == nil {
			return nil, fmt.Errorf("the table has no column for the %v %s", v.Kind, v.Name)
		}
	}
	tables, branch := byPhase(c.form, table), c.form.Model.FirstBranch()
	if k := slices.Index(tables, table); k >= 0 && branch != nil {
		return nil, fmt.Errorf("the model has branches, so the table needs a column phase, with %d in the rows of %s", k+1, c.form.PhaseName(k))
	}
	fromTime := hint.Param
	hint.Param = func(j int) (float64, bool) {
		if values := column(c.form, table, c.form.Params[j]); len(values) > 0 {
			return values[0], true
		}
		if branch != nil {
			return fromTime(j)
		}
		return c.jointOf(j, table, fromTime)
	}
	for j, v := range c.form.Params {
		if _, known := hint.Param(j); !known && !v.Internal {
			return nil, fmt.Errorf("the table has no column for the param %s; add one that holds its value", v.Name)
		}
	}
	t := &trajectory.Trajectory{Params: c.guessParams(hint, defaults{})}
	for j := range t.Params { // a bound must be seen to be missed
		if value, known := hint.Param(j); known {
			t.Params[j] = value
		}
	}
	c.probes.Load(t)
	for phase := range c.form.Phases {
		a, err := c.arcThrough(tables[phase], phase, between)
		if err != nil {
			return nil, err
		}
		t.Arcs = append(t.Arcs, a)
	}
	return t, nil
}

// jointOf returns the value of a param that ends a phase: the table's last time, or where
// its column "phase" changes. With no such column, repeated times serve if there is one for each joint.
func (c *Guesser) jointOf(param int, table *ocp.Guess, last func(int) (float64, bool)) (float64, bool) {
	phase := slices.IndexFunc(c.form.Phases, func(ph *canon.Phase) bool { return ph.End == c.form.Params[param].ID })
	numbers := table.Values["phase"]
	numbered := len(numbers) == len(table.Time)
	var joints []float64
	for row, time := range table.Time[1:] {
		if numbered && numbers[row+1] != numbers[row] || !numbered && time == table.Time[row] {
			joints = append(joints, table.Time[row])
		}
	}
	if phase >= 0 && phase < len(joints) && (numbered || len(joints) == len(c.form.Phases)-1) {
		return joints[phase], true
	}
	return last(param)
}

func (c *Guesser) arcThrough(table *ocp.Guess, phase int, between Interpolation) (trajectory.Arc, error) {
	const degree, margin, narrowest = 5, 1e-6, 1e-12
	start, duration := c.probes.Phases[phase].Span()
	shares := make([]float64, len(table.Time))
	for row, time := range table.Time {
		shares[row] = (time - start) / duration
	}
	mesh, rows := scheme.Mesh{Breaks: []float64{0}}, []int(nil)
	for row, share := range shares[1:] {
		reached := mesh.Breaks[len(mesh.Breaks)-1]
		if shares[row] >= -margin && share <= 1+margin && min(share, 1) > reached+narrowest && share > shares[row] {
			mesh.Breaks, mesh.Degrees, rows = append(mesh.Breaks, min(share, 1)), append(mesh.Degrees, degree), append(rows, row)
		}
	}
	if len(rows) == 0 || math.Abs(shares[rows[0]]) > margin || mesh.Breaks[len(rows)] < 1-margin {
		return trajectory.Arc{}, fmt.Errorf("the table needs rows at both ends of %s, which runs from %g to %g", c.form.PhaseName(phase), start, start+duration)
	}
	mesh.Breaks[len(rows)] = 1
	a := trajectory.NewArc(c.probes.Scheme, mesh)
	a.Signals = a.NewCurves(len(c.form.Signals))
	for i, v := range c.form.Signals {
		values := column(c.form, table, v)
		for k := 0; k < len(rows) && values != nil; k++ {
			how := between
			if i < c.form.States {
				how = straight
			}
			from, to := how.rows(shares, rows[k])
			for s := a.Offsets[k]; s < a.Offsets[k+1]; s++ {
				passed := (a.Tau[s] - mesh.Breaks[k]) / mesh.Width(k)
				a.Signals[i][s] = poly.Interpolate(shares[from:to], values[from:to], (1-passed)*shares[rows[k]]+passed*shares[rows[k]+1])
			}
		}
	}
	c.bend(&a, phase, duration)
	return a, nil
}

// rows returns those whose polynomial gives a control after a row.
func (how Interpolation) rows(times []float64, row int) (from, to int) {
	switch how {
	case held:
		return row, row + 1
	case heldBack:
		return row + 1, row + 2
	case straight:
		return row, row + 2
	}
	// A short run between repeated times is one interval of a collocation.
	const beside = 2
	from, to = row, row+2
	for from > 0 && times[from-1] < times[from] && row-from <= scheme.MaxDegree {
		from--
	}
	for to < len(times) && times[to-1] < times[to] && to-row <= scheme.MaxDegree+1 {
		to++
	}
	if to-from > scheme.MaxDegree+1 {
		return max(from, row-beside), min(to, row+2+beside)
	}
	return from, to
}

// bend turns the straight states of an arc into Hermite's cubics.
func (c *Guesser) bend(a *trajectory.Arc, phase int, duration float64) {
	m, rates := c.probes.Phases[phase].Rates, a.NewCurves(c.form.States)
	c.probes.Sweep(m, phase, a, func(first, n int) {
		for i, rate := range rates {
			copy(rate[first:], m.Out(i)[:n])
		}
	})
	for i, rate := range rates {
		for k := range a.Mesh.Degrees {
			x, slopes, h := a.In(a.Signals[i], k), a.In(rate, k), duration*a.Mesh.Width(k)
			rise := x[len(x)-1] - x[0]
			early, late := finite.Or(h*slopes[0]-rise, 0), finite.Or(h*slopes[len(x)-1]-rise, 0)
			for s, tau := range a.In(a.Tau, k) {
				passed := (tau - a.Mesh.Breaks[k]) / a.Mesh.Width(k)
				x[s] += passed * (1 - passed) * ((1-passed)*early - passed*late)
			}
		}
	}
}
