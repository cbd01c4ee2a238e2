package plotting

import (
	"math"
	"regexp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// section is a part of a figure whose panels go in one grid.
type section int

const (
	tradeOffs section = iota
	plans
	histories
	rounds
	sections // their number
)

// subject is what a panel could show.
type subject struct {
	name, group string
	section     section
	// usual subjects are shown unless the user chooses.
	usual bool
	panel func() *figure.Panel
}

// catalogue is all that a drawing could show.
type catalogue struct {
	subjects []subject
	// pair returns the subject "y:x", if those are variables. It may be nil.
	pair func(y, x string) (subject, bool)
	// drawing makes subjects of formulas. It may be nil.
	drawing *drawing
}

// kinds lists the curves in the order of their panels.
var kinds = []struct {
	kind  ocp.Kind
	group string
	usual bool
}{
	{ocp.State, "states", true},
	{ocp.Control, "controls", true},
	{ocp.Algebraic, "algebraics", true},
	{ocp.Constraint, "constraints", true},
	{ocp.Costate, "costates", false},
	{ocp.Hamiltonian, "costates", false},
	{ocp.Multiplier, "multipliers", false},
}

func (d *drawing) catalogue() *catalogue {
	c := &catalogue{pair: d.pair, drawing: d}
	for _, p := range d.plans() {
		c.subjects = append(c.subjects, d.planSubject(p))
	}
	for _, k := range kinds {
		for _, s := range d.curveSubjects(k.kind, k.group) {
			s.usual = k.usual && s.group != ""
			c.subjects = append(c.subjects, s)
		}
	}
	for _, s := range d.fits() {
		if _, isVariable := variable(d.layers[0].Solution, s.name); !isVariable {
			s.usual = true
			c.subjects = append(c.subjects, s)
		}
	}
	addRound := func(name string, panel func() *figure.Panel, known func(layer) bool) {
		if slices.ContainsFunc(d.layers, known) {
			c.subjects = append(c.subjects, subject{name, "refinement", rounds, false, panel})
		}
	}
	addRound("error", d.errorByRound, func(l layer) bool { return len(l.Meshes) > 0 && !math.IsNaN(l.ErrorEstimate) })
	addRound("mesh", d.meshByRound, func(l layer) bool { return len(l.Meshes) > 0 })
	addRound("local_error", d.errorByInterval, func(l layer) bool { return len(l.Phases) > 0 && len(l.Phases[0].Errors) > 0 })
	return c
}

// few is the most elements of an array that get a panel each.
const few = 4

// index matches what tells the elements of an array apart, in a name or in a constraint.
var index = regexp.MustCompile(`\[[0-9, ]+\]| for \pL\w* = .*`)

// curveSubjects returns one for each curve of a kind. A group has one for all the
// curves of a large array, in place of theirs, and none for a curve that is idle.
func (d *drawing) curveSubjects(kind ocp.Kind, group string) (subjects []subject) {
	var titles []string
	arrays, busy := map[string][]string{}, map[string]bool{}
	for c := range d.curves(kind) {
		q := quantity{kind, c.Name}
		if _, seen := busy[q.title()]; !seen {
			titles, busy[q.title()] = append(titles, q.title()), !d.idle(q, c)
			whole := index.ReplaceAllString(q.title(), "")
			arrays[whole] = append(arrays[whole], q.title())
		}
	}
	for _, title := range titles {
		whole, own := index.ReplaceAllString(title, ""), group
		elements := arrays[whole]
		if len(elements) > few && title == elements[0] && slices.ContainsFunc(elements, func(e string) bool { return busy[e] }) {
			subjects = append(subjects, subject{whole, group, histories, false, func() *figure.Panel {
				return d.history(elements, d.label(whole), lang.Lines)
			}})
		}
		if len(elements) > few || !busy[title] {
			own = ""
		}
		subjects = append(subjects, d.historySubject(title, own, []string{title}, ""))
	}
	return subjects
}

// lastLets returns the lets that a reader could take in. A model that a program has
// written may have thousands, of which the later ones are the results. Each may need all
// the rest, so a long text has fewer.
func lastLets(s *ocp.Solution) []string {
	const mostLets, mostText = 100, 4 << 20 // lets times bytes: about a second of work
	most := min(mostLets, 1+mostText/(1+len(s.Model)))
	names := s.Lets()
	return names[max(0, len(names)-most):]
}

// lets returns a subject for each let that varies, and is more than a name for variables.
func (d *drawing) lets() (subjects []subject) {
	s := d.layers[0].Solution
	for _, name := range lastLets(s) {
		if q, err := s.Quantity(name); err == nil && q.Varies() && !renames(q) {
			subjects = append(subjects, d.historySubject(name, "lets", []string{name}, ""))
		}
	}
	return subjects
}

func renames(q *ocp.Quantity) bool {
	for i := range q.Names() {
		if r := bridge.Of(q)(i); r.Variable == "" || r.Scale != 1 || r.Offset != 0 {
			return false
		}
	}
	return true
}

// idle reports whether a curve shows only the solver's noise: what is left of an
// equation that holds, or the multiplier of a bound that does not press.
func (d *drawing) idle(q quantity, c *ocp.Curve) bool {
	return !slices.ContainsFunc(d.layers, func(l layer) bool {
		switch q.kind {
		case ocp.Constraint:
			return c.Lower != c.Upper || !accuracy.Converged(l.Solution)
		case ocp.Multiplier:
			return force(l.Solution, q.name) > 0
		}
		return true
	})
}
