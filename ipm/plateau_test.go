package ipm

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

func TestAPlateauEndsOnlyWhenNothingGains(t *testing.T) {
	// follow returns how many iterates it takes, and the best of them.
	follow := func(fall float64, errors ...float64) (count int, best float64) {
		var p plateau
		p.leave()
		for k, err := range errors {
			at := prep.Point{Point: nlp.Point{Y: []float64{float64(k)}}, F: 1 - fall*float64(k)}
			if p.extend(&at, err, 1e-8) {
				return k + 1, p.best.Y[0]
			}
		}
		return 0, 0
	}
	noisy := []float64{5, 2, 3, 1.5, 4, 2, 3, 9, 2, 2}
	count, best := follow(1e-10, noisy...)
	assert.Equal(t, 8, count)
	assert.Equal(t, 3.0, best)

	count, _ = follow(3e-9, noisy...)
	assert.Zero(t, count, "the objective creeps down")
	count, _ = follow(0, 9, 8, 7, 4, 3.5, 3, 2.5, 1.9, 1.5, 1.2)
	assert.Zero(t, count, "the error falls slowly")
}
