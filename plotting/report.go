package plotting

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// report is what the page shows.
type report struct {
	title, status, verdict, meaning string
	facts                           [][2]string
	notes                           []string
	chapters                        []chapter
	model                           []string // by line
}

type chapter struct {
	heading, text string
	tables        []table
	picture       *picture
}

// picture is a figure as SVG, laid out once for a page and once for a phone.
type picture struct{ wide, narrow string }

// WriteReport writes one HTML page that needs no other file and runs no script.
// It holds the verdict, the notes, the figures, the active constraints, the lets, what the
// check found, the refinement, the consts with their sensitivities, and the
// model. Of the options it heeds Title and Labels.
func WriteReport(w io.Writer, s *ocp.Solution, opts Options) error {
	d, err := newDrawing([]*ocp.Solution{s}, Options{Labels: opts.Labels})
	if err != nil {
		return err
	}
	r := report{title: cmp.Or(opts.Title, s.Name, "Solution"), status: s.Status.String(), facts: facts(s), notes: s.Notes}
	r.verdict, r.meaning = verdict(s)
	if s.Model != "" {
		r.model = strings.Split(strings.TrimRight(strings.ReplaceAll(s.Model, "\r\n", "\n"), "\n"), "\n")
	}
	trajectory := chapter{heading: "Trajectory"}
	if !accuracy.Converged(s) {
		trajectory.text = "This is where the solve stopped. It need not obey the dynamics or the constraints."
	}
	parts, err := d.reportParts(trajectory)
	if err != nil {
		return err
	}
	for _, part := range parts {
		if part.picture, err = d.picture(part.subjects); err != nil {
			return err
		}
		part.tables = slices.DeleteFunc(part.tables, func(t table) bool { return len(t.rows) == 0 })
		if part.picture != nil || len(part.tables) > 0 {
			r.chapters = append(r.chapters, part.chapter)
		}
	}
	return r.write(w)
}

// part is a chapter, and the panels of its picture.
type part struct {
	chapter
	subjects []subject
}

func (d *drawing) reportParts(trajectory chapter) ([]part, error) {
	const mostLets = 24
	s, c := d.layers[0].Solution, d.catalogue()
	in := func(groups ...string) []subject {
		return c.where(func(s subject) bool { return slices.Contains(groups, s.group) })
	}
	shown := in("plan", "states", "controls", "algebraics", "constraints", "fits")
	var others []subject
	if len(s.Show) > 0 && len(s.Phases) > 0 {
		own, err := c.defaults()
		if err != nil {
			return nil, err
		}
		shown, others = own, shown
	}
	unseen := func(subjects []subject) []subject {
		return slices.DeleteFunc(subjects, func(s subject) bool {
			return slices.ContainsFunc(shown, func(t subject) bool { return t.name == s.name })
		})
	}
	lets, varying := chapter{heading: "Lets", tables: []table{constantLets(s)}}, unseen(d.lets())
	if len(varying) > mostLets {
		lets.text = fmt.Sprintf("Of those that vary in time, these are the last %d.", mostLets)
		varying = varying[len(varying)-mostLets:]
	}
	return []part{
		{trajectory, shown},
		{constraints(s), nil},
		{chapter{heading: "Other variables"}, unseen(others)},
		{lets, varying},
		{chapter{heading: "Costates and multipliers", text: "The costate λ of a state is the slope of the best objective in that state. " +
			"A multiplier is its change, per unit of time, from raising a bound."}, in("costates", "multipliers")},
		{findings(s), nil},
		{refinement(s), in("refinement")},
		{consts(s), nil},
	}, nil
}

// picture draws some panels. It returns nil if there are none.
func (d *drawing) picture(subjects []subject) (*picture, error) {
	if len(subjects) == 0 {
		return nil, nil
	}
	var p picture
	for width, svg := range map[vg.Length]*string{figure.DefaultWidth: &p.wide, 8 * vg.Centimeter: &p.narrow} {
		d.sheet, d.opts.Width = figure.Sheet{Width: width}, width
		d.arrange(subjects)
		var text strings.Builder
		if err := d.sheet.Write(&text, "svg"); err != nil {
			return nil, err
		}
		*svg = text.String()
	}
	return &p, nil
}

func verdict(s *ocp.Solution) (verdict, meaning string) {
	switch simulated := len(s.Meshes) == 0 && len(s.Phases) > 0; {
	case s.Status == ocp.Optimal && simulated:
		return "Simulated", "The run reached its end. It is not the solution of one optimisation, and no check has verified it."
	case s.Status == ocp.Optimal && s.Tol > 0:
		return "Optimal", fmt.Sprintf("A local optimum. An independent check puts the relative errors of its states, constraints and objective below %s.", format(s.Tol, 3))
	case s.Status == ocp.Optimal && len(s.Phases) > 0:
		return "Optimal on a fixed mesh", "A local optimum of the discrete problem. Its error is estimated, but not enforced."
	}
	return capital(s.Status.String()), map[ocp.Status]string{
		ocp.Optimal:    "A local optimum.",
		ocp.Feasible:   "It follows the dynamics and keeps the limits. Whether it is optimal is not known.",
		ocp.Inaccurate: "Solved, but the tolerance was not reached.",
		ocp.Infeasible: "No point that meets all the constraints was found.",
		ocp.Unbounded:  "The objective improves without end.",
		ocp.Limit:      "Stopped by a limit on time or iterations, or by an interrupt.",
		ocp.Failed:     "The method broke down, or a formula has no value.",
	}[s.Status]
}
