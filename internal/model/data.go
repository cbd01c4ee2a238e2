package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Data is a set of named columns of numbers, in which NaN is an empty cell.
type Data struct {
	name    string
	columns map[string]*column
	read    func(column string) ([]float64, error)
}

// NewData returns a data set that reads each column when it is first used.
func NewData(name string, read func(column string) ([]float64, error)) *Data {
	return &Data{name, map[string]*column{}, read}
}

// column is a sym.Func of the number of a row. A cell is thus a formula without
// variables, whose value can change though the graph does not.
type column struct {
	name   string
	values []float64
}

func (c *column) Name() string              { return c.name }
func (c *column) Size() (args, results int) { return 1, 1 }
func (c *column) Serial() bool              { return false }

func (c *column) Evaluator(order int) func(dst, args []float64) {
	if order > 0 {
		return func(dst, _ []float64) { dst[0] = 0 }
	}
	return func(dst, args []float64) {
		dst[0] = math.NaN()
		if row := int(args[0]) - 1; 0 <= row && row < len(c.values) {
			dst[0] = c.values[row]
		}
	}
}

// DefineData names a data set, which is nil after a mistake in opening it.
func (m *Model) DefineData(pos Pos, name string, d *Data) {
	if n := m.claim(pos, name, false); n != nil {
		n.Data = d
	}
}

// Column returns a column of a data set as a vector.
func (m *Model) Column(pos Pos, d *Data, name string) Array {
	c, err := d.column(name)
	if err != nil {
		return Scalar(m.Fail(pos, "data %s: %v", d.name, err))
	}
	if a, ok := m.columns[c]; ok {
		return a
	}
	shape := VectorOf(len(c.values))
	a := m.generate(pos, shape, func(i int) sym.ID {
		cell := m.Graph.Call(c, []sym.ID{m.Graph.Num(float64(i + 1))})[0]
		if math.IsNaN(c.values[i]) {
			return m.hold(pos, c.name+shape.Subscript(i), operation{kind: emptyCell, of: cell}, missing)
		}
		m.lets[cell] = c.name + shape.Subscript(i)
		return cell
	})
	put(&m.columns, c, a)
	return a
}

// Add gives the set a column, which it keeps.
func (d *Data) Add(name string, values []float64) error {
	d.columns[name] = &column{d.name + "." + name, values}
	return checkCells(name, values)
}

func (d *Data) column(name string) (*column, error) {
	if d.columns[name] != nil {
		return d.columns[name], nil
	}
	values, err := d.read(name)
	if err == nil {
		err = d.Add(name, values)
	}
	return d.columns[name], err
}

func checkCells(name string, values []float64) error {
	if i := slices.IndexFunc(values, func(x float64) bool { return math.IsInf(x, 0) }); i >= 0 {
		return fmt.Errorf("value %d of the column %s is infinite", i+1, name)
	}
	return nil
}

// SetData gives columns of a data set new values, which it copies. If their
// number or their empty cells differ from before, the model is read anew. If
// SetData fails, nothing changes.
func (m *Model) SetData(name string, columns map[string][]float64) error {
	n := m.names[name]
	if n == nil || n.Data == nil {
		return fmt.Errorf("%s has no data set %q", m.Name, name)
	}
	var reshaped *Pos
	swapped := map[*column][]float64{}
	for _, key := range slices.Sorted(maps.Keys(columns)) {
		c, used := n.Data.columns[key]
		if !used {
			return fmt.Errorf("the model uses no column %s.%s, only %q", name, key, slices.Sorted(maps.Keys(n.Data.columns)))
		}
		if err := checkCells(key, columns[key]); err != nil {
			return err
		}
		swapped[c] = slices.Clone(columns[key])
		if !slices.EqualFunc(c.values, columns[key], func(a, b float64) bool { return math.IsNaN(a) == math.IsNaN(b) }) {
			reshaped = &n.Pos
		}
	}
	swap := func() {
		for c := range swapped {
			c.values, swapped[c] = swapped[c], c.values
		}
	}
	wasDefined := m.undefinedConst() == nil
	swap()
	if err := m.follow(wasDefined, reshaped); err != nil {
		swap()
		m.evaluate()
		return blame("the new values of "+name, err)
	}
	m.DataRevision++
	return nil
}
