package study

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Cases is a table with a row for each solve.
type Cases struct {
	// Consts names the columns, as [ocp.Problem.Set] takes them.
	Consts []string
	// Rows holds a value for each of the Consts.
	Rows [][]float64
	// Labels is nil, or has a name for each row.
	Labels []string
}

// Label returns the name of a row: by default its number, counting from 1.
func (c *Cases) Label(row int) string {
	if c.Labels != nil {
		return c.Labels[row]
	}
	return strconv.Itoa(row + 1)
}

// labelTitles are the titles of a column that names the cases, unless they are consts.
var labelTitles = []string{"case", "name", "label", "id", "run"}

// LoadCases reads a CSV file whose columns name consts of p. A column called case,
// name, label, id or run gives the Labels. Others that hold no number are passed over.
func LoadCases(path string, p *ocp.Problem) (*Cases, error) {
	text, err := textfile.Read(path, sheet.MaxSize)
	if err != nil {
		return nil, err
	}
	s, err := sheet.Parse(path, text)
	if err != nil {
		return nil, err
	}
	m, numeric := model.From(p), s.Others("")
	c := &Cases{Rows: make([][]float64, s.Len())}
	for _, title := range s.Names() {
		name, unknown := constOf(m, title)
		switch {
		case unknown == nil:
			err = c.readColumn(s, title, name)
		case slices.Contains(labelTitles, strings.ToLower(title)):
			if c.Labels == nil {
				c.Labels, err = s.Texts(title)
			}
		case slices.Contains(numeric, title):
			err = fmt.Errorf("%s: column %q: %w", path, title, unknown)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := c.check(m); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// constOf returns the const that heads a column. A unit is dropped, and letter case
// counts only where it tells two names apart.
func constOf(m *model.Model, title string) (string, error) {
	name := sheet.Bare(title)
	err := m.CheckConst(name)
	if err == nil || m.Resolve(name) != nil {
		return name, err
	}
	alike := slices.DeleteFunc(m.Names(), func(other string) bool { return !strings.EqualFold(other, name) })
	if len(alike) == 1 && m.CheckConst(alike[0]) == nil {
		return alike[0], nil
	}
	return name, err
}

func (c *Cases) readColumn(s *sheet.Sheet, title, name string) error {
	values, err := s.Numbers(title)
	for i, x := range values {
		c.Rows[i] = append(c.Rows[i], x)
	}
	c.Consts = append(c.Consts, name)
	return err
}

func (c *Cases) check(m *model.Model) error {
	switch {
	case c == nil || len(c.Rows) == 0:
		return errors.New("there are no cases")
	case len(c.Consts) == 0:
		return errors.New("no column of the cases names a const")
	case c.Labels != nil && len(c.Labels) != len(c.Rows):
		return fmt.Errorf("there are %d cases but %d labels", len(c.Rows), len(c.Labels))
	}
	setBy := map[*model.Symbol]string{}
	for _, name := range c.Consts {
		if err := m.CheckConst(name); err != nil {
			return err
		}
		for _, element := range m.Elements(name) {
			if other, twice := setBy[element]; twice {
				return fmt.Errorf("the columns %s and %s both set %s", other, name, element.Name)
			}
			setBy[element] = name
		}
	}
	for i, row := range c.Rows {
		if len(row) != len(c.Consts) {
			return fmt.Errorf("case %s has %d values, for %d consts", c.Label(i), len(row), len(c.Consts))
		}
		if j := slices.IndexFunc(row, finite.Not); j >= 0 {
			return fmt.Errorf("case %s has %s = %g, but all values must be finite", c.Label(i), c.Consts[j], row[j])
		}
	}
	return nil
}
