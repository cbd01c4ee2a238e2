package model

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Periodic is a table that repeats with the span of its grid, in each argument.
// A call of it becomes a call of the table, with mod around its arguments.
type Periodic struct{ Table *spline.Table }

// Name implements sym.Func.
func (p Periodic) Name() string { return p.Table.Name() }

// Size implements sym.Func.
func (p Periodic) Size() (args, results int) { return p.Table.Size() }

// Serial implements sym.Func.
func (p Periodic) Serial() bool { return false }

// Evaluator implements sym.Func, within the grid.
func (p Periodic) Evaluator(order int) func(dst, args []float64) { return p.Table.Evaluator(order) }

// wrapped returns the arguments of a periodic table, moved into its grid.
func (m *Model) wrapped(pos Pos, p Periodic, args []sym.ID) []sym.ID {
	g, inside := m.Graph, make([]sym.ID, len(args))
	for k, x := range args {
		_, lo, hi := p.Table.Range(k)
		inside[k] = m.Apply(pos, sym.OpAdd, g.Num(lo), m.Mod(pos, g.Sub(x, g.Num(lo)), g.Num(hi-lo)))
	}
	if slices.Contains(inside, Bad) {
		return args
	}
	return inside
}

// table is a model's own copy of a table, which other models may share.
type table struct {
	shared, own *spline.Table
	replaced    bool
	saved       []float64 // scratch, to undo SetTable
}

// own returns what the graph calls for f.
func (m *Model) own(f sym.Func) sym.Func {
	if p, ok := f.(Periodic); ok {
		f = p.Table
	}
	shared, ok := f.(*spline.Table)
	if !ok {
		return f
	}
	if i := slices.IndexFunc(m.tables, func(t *table) bool { return t.shared == shared }); i >= 0 {
		return m.tables[i].own
	}
	t := &table{shared: shared, own: shared.Fork()}
	for _, old := range m.script.tables {
		if old.own.Name() == shared.Name() {
			t.replaced = t.own.Replace(old.own.Values(nil)) == nil // unless its grid has changed
		}
	}
	m.tables = append(m.tables, t)
	return t.own
}

// SetTable gives a table new values on the same grid, with the last argument
// running fastest. If it fails, nothing changes. Only its first calls allocate.
func (m *Model) SetTable(name string, values []float64) error {
	named := func(t *table) bool { return t.own.Name() == name }
	i := slices.IndexFunc(m.tables, named)
	switch {
	case i < 0:
		return fmt.Errorf("%s has no table %q", m.Name, name)
	case slices.ContainsFunc(m.tables[i+1:], named):
		return fmt.Errorf("%s has several tables called %q", m.Name, name)
	}
	t, wasDefined := m.tables[i], m.undefinedConst() == nil
	t.saved = t.own.Values(t.saved[:0])
	if err := t.own.Replace(values); err != nil {
		return fmt.Errorf("table %s: %w", name, err)
	}
	wasReplaced := t.replaced
	t.replaced = true
	if err := m.follow(wasDefined, nil); err != nil {
		_ = t.own.Replace(t.saved) // it has had these values before
		t.replaced = wasReplaced
		m.evaluate()
		return blame("the new values of "+name, err)
	}
	m.DataRevision++
	return nil
}

// Grid reads a table from a matrix with a row for each point of its grid, in any
// order: the arguments, and then the value.
func (m *Model) Grid(pos Pos, rows Array, args []string) (axes []spline.Axis, values []float64, ok bool) {
	n := len(args)
	if rows.Bad() {
		return nil, nil, false
	}
	if rows.Shape.Rank != 2 || rows.Shape.Cols != n+1 {
		m.Fail(pos, "a table of %s needs rows of %d numbers, but this is %s", Arguments(n), n+1, rows.Shape)
		return nil, nil, false
	}
	cells := make([]float64, len(rows.ids))
	for i, f := range rows.ids {
		if !m.limit(pos, f, consts, "a table", "") {
			return nil, nil, false
		}
		cells[i] = m.Rely(pos, f)
	}
	points := slices.Collect(slices.Chunk(cells, n+1))
	slices.SortFunc(points, slices.Compare)
	points = slices.CompactFunc(points, slices.Equal)
	size := 1
	for k, name := range args {
		var along []float64
		for _, point := range points {
			along = append(along, point[k])
		}
		slices.Sort(along)
		axes = append(axes, spline.Axis{Name: name, Points: slices.Compact(along)})
		size = min(size*len(axes[k].Points), len(points)+1)
	}
	for i, point := range points {
		if i > 0 && slices.Equal(point[:n], points[i-1][:n]) {
			m.Fail(pos, "the table has two values at %v: %g and %g", point[:n], points[i-1][n], point[n])
			return nil, nil, false
		}
		values = append(values, point[n])
	}
	if size > len(points) {
		m.Fail(pos, "the %d rows leave gaps; every point of the grid needs a row", len(points))
		return nil, nil, false
	}
	return axes, values, true
}
