package model

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Series is the residuals of the Fits that a figure draws together.
type Series struct {
	// Name is what has been fitted.
	Name string
	// OnCurve says that the residuals are all Timed, and share their Curve.
	OnCurve   bool
	Residuals []Residual
}

// Series sorts the residuals of a model that has passed Check by what they fit.
func (m *Model) Series() (all []Series) {
	type key struct {
		curve sym.ID
		text  string
	}
	index := map[key]int{}
	for k, fit := range m.Fits {
		text := cmp.Or(fit.FittedText, "fit "+strconv.Itoa(k+1))
		for _, r := range fit.Residuals {
			// A formula with data of its own, as in lab.gain * x(lab.t), is another for each reading.
			id, onCurve := key{text: text}, r.Timed && m.mentions(r.Curve)&measured == 0
			if onCurve {
				id = key{curve: r.Curve}
			}
			if _, ok := index[id]; !ok {
				index[id] = len(all)
				all = append(all, Series{Name: text, OnCurve: onCurve})
				if onCurve {
					all[index[id]].Name = m.Format(r.Curve)
				}
			}
			s := &all[index[id]]
			s.Residuals = append(s.Residuals, r)
		}
	}
	return all
}

// Abscissa returns what to draw a series against, and its value for each residual:
// t, or the one column of data that the fitted formula uses. Failing those, the name
// is empty, and the values count the readings.
func (m *Model) Abscissa(s Series) (name string, values []sym.ID) {
	for _, r := range s.Residuals {
		x, own := m.abscissa(r)
		if own == "" || name != "" && own != name {
			name = ""
			break
		}
		name, values = own, append(values, x)
	}
	if name != "" {
		return name, values
	}
	values = values[:0]
	for i := range s.Residuals {
		values = append(values, m.Graph.Num(float64(i+1)))
	}
	return "", values
}

func (m *Model) abscissa(r Residual) (x sym.ID, name string) {
	if r.Timed {
		return r.Time, "t"
	}
	g := m.Graph
	cells := slices.DeleteFunc(g.Reach(r.Fitted), func(id sym.ID) bool {
		return g.Op(id) != sym.OpPick || m.ownKinds(g.Node(id).Args[0]) != measured
	})
	if len(cells) != 1 {
		return Bad, ""
	}
	name, _, _ = strings.Cut(m.NameOf(cells[0]), "[")
	return cells[0], name
}
