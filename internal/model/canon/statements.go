package canon

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// statePhases copies the statements. Until orderSignals, Rates has a place for
// every signal.
func (l *lowering) statePhases() {
	shared := &l.m.Shared
	for k, phase := range l.m.Phases {
		ph := l.Phases[k]
		for _, s := range l.m.Symbols {
			if !s.Kind.Varies() {
				continue
			}
			ph.Rates, ph.Guesses = append(ph.Rates, exact(l.copy.Apply(l.m.RateIn(phase, s).ID))), append(ph.Guesses, l.guess(s, k))
			if c := l.declared(s); c != nil {
				ph.Paths = append(ph.Paths, c)
			}
		}
		for _, c := range slices.Concat(shared.Paths, phase.Paths) {
			if c.Role != model.Invariant {
				ph.Paths = append(ph.Paths, l.stated(c))
			}
		}
	}
	for _, s := range l.m.Symbols {
		if s.Kind != model.Param {
			continue
		}
		l.ParamGuesses = append(l.ParamGuesses, l.guess(s, 0))
		if c := l.declared(s); c != nil {
			l.Conditions = append(l.Conditions, c)
		}
	}
	for _, c := range l.m.Conditions {
		l.Conditions = append(l.Conditions, l.stated(c))
	}
	for _, v := range l.m.Views {
		v.X, v.Y, v.Surface = l.copy.Apply(v.X), l.copy.Apply(v.Y), l.copy.Apply(v.Surface)
		l.Views = append(l.Views, v)
	}
}

func (l *lowering) guess(s *model.Symbol, phase int) sym.ID {
	first, last := l.Phases[phase], l.Phases[phase]
	guess, ok := l.m.Phases[phase].Guesses[s]
	if !ok {
		if guess, ok = l.m.Shared.Guesses[s]; !ok {
			return NoGuess
		}
		first, last = l.Phases[0], l.Phases[len(l.Phases)-1]
	}
	from := l.copy.Apply(guess.ID)
	if !guess.Line {
		return from
	}
	g := l.g
	share := g.Apply(sym.OpGate, g.Sub(l.Time, first.Start), g.Div(sym.One, g.Sub(last.End, first.Start)))
	return g.Add(from, g.Mul(share, g.Sub(l.copy.Apply(guess.To), from)))
}
