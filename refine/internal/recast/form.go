package recast

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Form is an ordinary model that stands for a Problem, while its events keep their order.
type Form struct {
	Model *model.Model
	// Broken is the text of a limit that the values from the sets miss whatever else is
	// done, or empty. The Model lacks all limits that have no unknown left.
	Broken string

	*timeline
	// times holds, for each piece and then for the end, the time since the start.
	times []float64
	// copies holds those of each signal, by step. The first is the signal itself.
	copies map[sym.ID][]*model.Symbol
	// rewriters take formulas into each piece, as far as they have been needed.
	rewriters []*sym.Rewriter
	// images holds those of the params that are tied, the Points and the Integrals.
	images map[sym.ID]sym.ID
	points map[[2]sym.ID]sym.ID // by signal and time
	// links holds the state that each condition between two steps leads into, by its text.
	links map[string]*model.Symbol
	// sums holds the names of the states that stand for integrals.
	sums []string
	// broken lists the path constraints that are Broken.
	broken []breach
}

// breach is a limit, as the problem states it, in a piece.
type breach struct {
	piece int
	body  sym.ID
}

// Form restates the problem for the order of a timing, which is also its guess for the params.
// Events that are at one time are tied there.
func (p *Problem) Form(t Timing) (*Form, error) {
	f := &Form{copies: map[sym.ID][]*model.Symbol{}, images: map[sym.ID]sym.ID{}, points: map[[2]sym.ID]sym.ID{}, links: map[string]*model.Symbol{}}
	_, err := p.model.Recast(func(m *model.Model) (err error) {
		f.Model, m.InPieces = m, true
		f.timeline, err = p.newTimeline(m, t, p.tie)
		if err == nil {
			f.restate()
		}
		return err
	})
	return f, err
}

// restate turns the Model, which starts as a copy of the problem's, into the form.
func (f *Form) restate() {
	m := f.Model
	f.times, f.rewriters = f.timesFor(f.values), make([]*sym.Rewriter, f.pieces())
	for _, t := range f.ties {
		f.images[t.param.ID] = f.tied(t.param.ID)
	}
	conditions, dropped := m.Conditions, slices.Clone(m.Symbols)
	dropped = slices.DeleteFunc(dropped, func(s *model.Symbol) bool {
		_, isTied := f.images[s.ID]
		return !isTied && s.Choice == nil && s.Kind != model.Point && s.Kind != model.Integral && s.Kind != model.Delayed
	})
	m.Remove(dropped...)
	m.Conditions, m.Shared.Guesses = nil, map[*model.Symbol]model.Guess{}
	guessParams(m, f.values)
	f.copySignals()
	f.layPhases()
	for piece := range f.steps() * f.phases() {
		if piece < f.pieces() {
			f.statePiece(piece)
		} else {
			f.stateRest(piece)
		}
	}
	f.linkPieces()
	for _, c := range conditions {
		f.file(0, c, f.in(0).Apply(c.Body))
	}
	m.EachEnd(f.in(0).Apply)
	f.stateDwells()
}

// timesFor returns the time since the start of each piece, and of the end.
func (f *Form) timesFor(params map[string]float64) []float64 {
	times := make([]float64, f.pieces()+1)
	for piece := range f.pieces() {
		times[piece+1] = max(f.begins(piece+1, params), times[piece])
	}
	return times
}

func (f *Form) copySignals() {
	m, signals := f.Model, f.signals()
	for _, s := range signals {
		f.copies[s.ID] = []*model.Symbol{m.Symbol(s.ID)}
	}
	for step := 1; step < f.steps(); step++ {
		for _, s := range signals {
			own := m.AddSymbol(s.Pos, stepName(s.Name, step), s.Kind)
			own.StretchOf, f.copies[s.ID] = m.Symbol(s.ID), append(f.copies[s.ID], own)
			if f.isWhole(step) {
				own.Lower, own.Upper = s.Lower, s.Upper
			}
			if s.Hidden() {
				own.Of = f.copies[s.Of.ID][step]
				own.Of.Rate = own
			}
		}
	}
}

// isWhole reports whether a step has a piece in every phase. If not, its signals have their bounds only there.
func (f *Form) isWhole(step int) bool { return (step+1)*f.phases() <= f.pieces() }

// jointTime returns a formula for that of a joint, in the first step.
func (f *Form) jointTime(j int) sym.ID { return f.tied(f.joints[j].folded) }

func (f *Form) layPhases() {
	m := f.Model
	phases := make([]*model.Phase, f.phases())
	for j := range phases {
		phases[j] = &model.Phase{
			Name: "from " + f.joints[j].name + " to " + f.joints[j+1].name, Pos: f.stated(j).Pos, Start: f.jointTime(j), End: f.jointTime(j + 1),
			Rates: map[*model.Symbol]model.Formula{}, Jumps: map[*model.Symbol]model.Formula{},
		}
	}
	if last := len(phases); last < f.perStep() && f.joints[last+1].folded != model.Bad {
		room := m.Graph.Sub(f.jointTime(last+1), f.jointTime(last))
		if !m.Fixed(room) {
			m.Conditions = append(m.Conditions, atLeast(m, "the end comes before "+f.joints[last+1].name, phases[0].Pos, room, sym.Zero))
		}
	}
	m.Phases = phases
}

// stated returns the phase of the problem that a piece lies in.
func (f *Form) stated(piece int) *model.Phase { return f.model.Phases[f.within(f.ends, piece)] }

// phaseOf returns the phase of the Model that a piece lies in, and its step.
func (f *Form) phaseOf(piece int) (*model.Phase, int) {
	return f.Model.Phases[piece%f.perStep()], piece / f.perStep()
}

// statePiece gives a piece its rates and its limits.
func (f *Form) statePiece(piece int) {
	phase, step := f.phaseOf(piece)
	from, r := f.stated(piece), f.in(piece)
	var bounds []model.Constraint
	for _, s := range f.model.Symbols {
		if rate, ok := from.Rates[s]; ok {
			phase.Rates[f.copies[s.ID][step]] = model.Formula{ID: r.Apply(rate.ID), Pos: rate.Pos}
		}
		if s.Choice != nil || f.copies[s.ID] != nil && !f.isWhole(step) && isBounded(f.model, s) {
			bounds = append(bounds, boundsOf(f.model, s))
		}
	}
	for _, c := range slices.Concat(bounds, from.Paths) {
		if c.Role != model.Invariant || f.enters(piece, c) {
			c.Text = stepName(c.Text, step)
			f.file(piece, c, r.Apply(c.Body))
		}
	}
}

// enters reports whether an invariant is imposed in the step of a piece. Otherwise an earlier step hands it on.
func (f *Form) enters(piece int, invariant model.Constraint) bool {
	k := f.within(f.ends, piece)
	return f.steps() == 1 || f.ends[k].step == piece/f.perStep() &&
		slices.ContainsFunc(f.model.Entry(k), func(c model.Constraint) bool { return c.Body == invariant.Body })
}

// stateRest holds the signals of the last step still, in a phase that comes after the end.
func (f *Form) stateRest(piece int) {
	phase, step := f.phaseOf(piece)
	for _, s := range f.signals() {
		own := f.copies[s.ID][step]
		if s.Kind == model.State {
			phase.Rates[own] = model.Formula{ID: sym.Zero, Pos: s.Pos}
		} else {
			phase.Paths = append(phase.Paths, equation(own.Name+" rests after the end", s.Pos, f.Model.Graph.Sub(own.ID, f.Model.Graph.Num(f.restOf(s)))))
		}
	}
}

// restOf returns the value at which a control rests: that within its bounds which is nearest zero.
func (p *Problem) restOf(s *model.Symbol) float64 {
	return min(max(0, p.model.ValueOf(s.Lower)), p.model.ValueOf(s.Upper))
}

// file puts a constraint with a new body where it belongs.
func (f *Form) file(piece int, c model.Constraint, body sym.ID) {
	m, stated, isPath := f.Model, c.Body, f.model.Varies(c.Body)
	c.Body = body
	switch phase, _ := f.phaseOf(piece); {
	case isIdle(m, c, body):
	case m.Varies(body):
		phase.Paths = append(phase.Paths, c)
	case !m.Fixed(body):
		if isPath {
			c.Text += " " + phase.Name
		}
		if !isPath || !slices.ContainsFunc(m.Conditions, func(old model.Constraint) bool { return old.Body == body && old.Pos == c.Pos }) {
			m.Conditions = append(m.Conditions, c)
		}
	case allows(m, c, m.ValueOf(body)):
	case isPath:
		f.Broken, _ = splitName(c.Text)
		f.broken = append(f.broken, breach{piece, stated})
	case mentions(f.model, stated, isChosen):
		f.Broken = c.Text
	}
}

// linkPieces makes the states jump between the problem's phases, and carries them from each step into the next.
func (f *Form) linkPieces() {
	m, g := f.Model, f.Model.Graph
	for piece := 1; piece < f.pieces(); piece++ {
		phase, step := f.phaseOf(piece)
		for _, s := range ofKind(f.model, model.State) {
			own := f.copies[s.ID][step]
			jump, jumps := f.stated(piece).Jumps[s]
			jump.ID = f.in(piece - 1).Apply(jump.ID)
			if f.stated(piece) == f.stated(piece-1) {
				jump.ID, jumps = sym.Zero, false
			}
			switch {
			case phase == m.Phases[0]:
				carried := f.at(g.Add(f.copies[s.ID][step-1].ID, jump.ID), f.jointTime(f.perStep()))
				link := equation(own.Name+" on entry", s.Pos, g.Sub(carried, f.at(own.ID, f.jointTime(0))))
				m.Conditions, f.links[link.Text] = append(m.Conditions, link), own
			case jumps:
				phase.Jumps[own] = jump
			}
		}
	}
}

func (f *Form) stateDwells() {
	m := f.Model
	for i, s := range f.choices {
		events := append(slices.Clip(f.switches[i]), f.ends[len(f.ends)-1])
		for k := 1; k < len(events) && m.ValueOf(s.Choice.Dwell) > 0; k++ {
			length := f.tied(m.Graph.Sub(events[k].when, events[k-1].when))
			c := atLeast(m, dwellText(m, s, k-1), s.Pos, length, s.Choice.Dwell)
			if param, _ := lever(m, length, f.values); param != nil {
				m.Conditions = append(m.Conditions, c)
			} else if f.value(length)+f.close < m.ValueOf(s.Choice.Dwell) {
				f.Broken = c.Text
			}
		}
	}
}

// Unsteady returns the consts whose least change would change the order of the events. The
// form's slope in them is not the problem's.
func (f *Form) Unsteady() (names []string) {
	m := f.Model
	open := slices.Clone(f.premises)
	for _, s := range f.delays {
		if steps := f.stepsOf(s); !math.IsInf(steps, 1) {
			open = append(open, m.Graph.Sub(s.Formula, f.stepLength(int(steps))))
		}
	}
	for ; len(open) > 0; open = open[1:] {
		for _, id := range m.Graph.Inputs(open[0]) {
			if s := m.Symbol(id); s.Kind == model.Const && !slices.Contains(names, s.Name) {
				names = append(names, s.Name)
				if !s.Overridden {
					open = append(open, s.Formula)
				}
			}
		}
	}
	return names
}
