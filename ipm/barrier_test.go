package ipm

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

func TestAHeldMuFollowsTheFallOfTheObjective(t *testing.T) {
	const bounds, mu = 100, 1e-6
	for fall, want := range map[float64]float64{
		1e-1: 1e-3,   // far more than the bounds explain
		1e-4: mu,     // as much as they do
		1e-7: mu / 5, // next to nothing
	} {
		x := iterates{problem: &prep.Problem{Policy: prep.Policy{GuardBarrier: true}}}
		x.bounds.total = bounds
		b := barrier{x: &x, filter: new(filter), watch: new(prep.Watch)}
		b.reset(&tactics[0])
		b.hold(mu)
		x.now.f -= fall
		for range 30 {
			assert.Equal(t, mu, b.mu)
			b.reconsider(prep.Errors{})
		}
		assert.InEpsilon(t, want, b.mu, 1e-12, fall)
	}
}

func TestACrawlIsAStretchThatGainsNextToNothing(t *testing.T) {
	for gain, want := range map[float64]bool{1e-2: false, 5e-4: false, 1e-5: true} {
		c, squares, crawls := crawl{squares: math.Inf(1)}, 1.0, false
		for range 100 {
			crawls = c.add(squares) || crawls
			squares *= 1 - gain
		}
		assert.Equal(t, want, crawls, gain)
	}
}
