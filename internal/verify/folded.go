package verify

import (
	"cmp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Where time is folded for the delays, several signals are stretches of one, and conditions
// lead from the end of each into the next.

// isFolded reports whether that is so. An error then travels through the conditions, so only
// the whole linearised problem shows what becomes of it.
func (s *statement) isFolded() bool {
	return slices.ContainsFunc(s.signals, func(v *model.Symbol) bool { return v.StretchOf != nil })
}

// joinStretches measures each stretch of a signal by the whole.
func (t *trial) joinStretches() {
	s, y := t.statement, &t.sizes
	if !s.isFolded() {
		return
	}
	ranges := map[*model.Symbol][2]float64{}
	for i, v := range s.signals {
		whole := cmp.Or(v.StretchOf, v)
		for _, a := range t.arcs {
			lo, hi := slices.Min(a.signals[i]), slices.Max(a.signals[i])
			if r, ok := ranges[whole]; ok {
				lo, hi = min(lo, r[0]), max(hi, r[1])
			}
			ranges[whole] = [2]float64{lo, hi}
		}
	}
	for i, v := range s.signals {
		r := ranges[cmp.Or(v.StretchOf, v)]
		y.magnitudes[i] = finite.Or(max(r[1], -r[0]), 0)
		y.signals[i] = y.magnitudes[i]
		if i < s.states {
			y.signals[i] = finite.Or(r[1]-r[0], 0)
		}
	}
}

// joinPieces measures the limits of a model in pieces by how far its whole signals move them. How far their
// terms move in one piece says nothing, and how far they do in all is seen when the model is judged as written.
func (t *trial) joinPieces() {
	for k := 0; k < len(t.sizes.terms) && t.statement.model.InPieces; k++ {
		for l, spread := range t.sizes.spreads[k] {
			t.sizes.terms[k][l] = max(t.sizes.terms[k][l], spread)
		}
	}
}
