package plotting

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// compose returns the subject of a panel of any formulas.
func (d *drawing) compose(panel lang.Panel) (subject, error) {
	name, axes := panelName(panel), panel.Axes
	elements, most := make([][]string, len(axes)), 0
	for i, axis := range axes {
		var err error
		if elements[i], err = d.elements(axis.Formulas...); err != nil {
			return subject{}, err
		}
		most = max(most, len(elements[i]))
	}
	if len(axes) == 1 || len(axes) == 2 && axes[1].Name() == "t" {
		if panel.Style == lang.Equal || panel.Style == lang.Free {
			return subject{}, fmt.Errorf("%s is for a plan view, as in y:x %[1]s", panel.Style)
		}
		return d.historySubject(name, "", axes[0].Formulas, panel.Style), nil
	}
	if err := checkPlanStyle(panel.Style); err != nil {
		return subject{}, err
	}
	for i, names := range elements {
		if len(names) == 1 {
			elements[i] = slices.Repeat(names, most)
		} else if len(names) != most {
			return subject{}, fmt.Errorf("%s has %d curves, but another axis has %d", axes[i].Name(), len(names), most)
		}
	}
	if len(axes) == 3 {
		return d.spaceSubject(panel, elements)
	}
	p := plan{x: axes[1].Formulas, y: axes[0].Formulas, style: panel.Style}
	for i := range most {
		p.views = append(p.views, ocp.View{X: elements[1][i], Y: elements[0][i]})
	}
	return d.planSubject(p), nil
}

func checkPlanStyle(style lang.Style) error {
	if style == lang.Lines || style == lang.Heatmap {
		return fmt.Errorf("%s is for an array against time, as in T %[1]s", style)
	}
	return nil
}

// pair returns the subject "y:x", if those are formulas.
func (d *drawing) pair(y, x string) (subject, bool) {
	panel, err := lang.ParsePanel(y + ":" + x)
	if err != nil {
		return subject{}, false
	}
	s, err := d.compose(panel)
	return s, err == nil
}

// restyled returns the model's own plan views in a style.
func (d *drawing) restyled(views []plan, style lang.Style) (subjects []subject, err error) {
	for _, p := range views {
		p.style = style
		subjects = append(subjects, d.planSubject(p))
	}
	return subjects, checkPlanStyle(style)
}
