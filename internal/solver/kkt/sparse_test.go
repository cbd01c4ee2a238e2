package kkt

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// rod is a row of cells that exchange heat, by collocation at a few points in each
// stage. A control heats the first cell, and a param all of them.
type rod struct {
	stages, cells, points int
	limited               bool // each stage has a limit on all its cells
	hollow                bool // G has next to nothing on its diagonal
	shift                 float64
}

func (r rod) system(rng *rand.Rand) *System {
	own := r.cells + 1
	s := Structure{N: 1 + own*(1+r.stages*r.points), Stages: &nlp.Stages{Of: make([]int32, 1+own)}}
	var m Matrix
	var duals []float64
	at := func(node, cell int) int32 { return int32(1 + node*own + cell) }
	entry := func(j int32, value float64) {
		s.Jacobian, m.Jacobian = append(s.Jacobian, nlp.Entry{Row: int32(s.M), Col: j}), append(m.Jacobian, value)
	}
	endRow := func(defines int32, dual float64) {
		s.M, s.Stages.Defines, duals = s.M+1, append(s.Stages.Defines, defines), append(duals, dual)
	}
	for node := 1; node <= r.stages*r.points; node++ {
		stage, point := (node-1)/r.points, (node-1)%r.points
		s.Stages.Of = append(s.Stages.Of, slices.Repeat([]int32{int32(stage + 1)}, own)...)
		strong := node
		if r.hollow {
			strong = stage*r.points + 1 + (point+1)%r.points
		}
		for cell := range r.cells {
			for other := stage * r.points; other <= (stage+1)*r.points; other++ {
				entry(at(other, cell), 1e-4*rng.NormFloat64())
			}
			entry(at(stage*r.points, cell), 2)
			entry(at(strong, cell), -3)
			entry(at(node, (cell+own-1)%own), rng.Float64()/2)
			entry(at(node, min(cell+1, r.cells-1)), rng.Float64()/200)
			entry(0, 0.1)
			endRow(at(node, cell), 0)
			s.Hessian, m.Hessian = append(s.Hessian, nlp.Entry{Row: at(node, cell+1), Col: at(node, cell)}), append(m.Hessian, rng.NormFloat64()/8)
		}
		if r.limited && point == 0 {
			for cell := range own {
				entry(at(node, cell), rng.NormFloat64())
			}
			endRow(-1, 0.01+rng.Float64())
		}
	}
	return finish(s, m, duals, r.shift, rng)
}

func TestSparseStagesMatchTheGeneralMethod(t *testing.T) {
	rng, verdicts := rand.New(rand.NewPCG(10, 10)), map[Verdict]int{}
	for trial := range 24 {
		r := rod{stages: 2 + rng.IntN(2), cells: 25 + rng.IntN(20), points: 2 + rng.IntN(3), limited: trial%2 == 0, hollow: trial%3 == 0, shift: rng.Float64() - 0.6}
		s := r.system(rng)
		verdict := s.Factor()
		require.Same(t, s.staged, s.current, "%+v", r)
		require.Equal(t, sparseStage, s.staged.(*stagewise).stages[1].kind, "%+v", r)
		require.Equal(t, r.hollow, len(s.staged.(*stagewise).pivots) > 0, "%+v", r)
		verdicts[verdict]++
		if verdict == Convex {
			requireExact(t, rng, s, 1e-9)
		}
		require.Equal(t, s.factorGeneral() == Convex, verdict == Convex, "%+v", r)
	}
	assert.Greater(t, min(verdicts[Convex], verdicts[Indefinite]), 3)
}

func TestCondensedStagesMatchTheGeneralMethod(t *testing.T) {
	rng, verdicts, library := rand.New(rand.NewPCG(16, 16)), map[Verdict]int{}, new(Library)
	left := 0
	for trial := range 40 {
		r := rod{stages: 9 + rng.IntN(12), cells: 3 + rng.IntN(6), points: 3 + rng.IntN(3), limited: trial%2 == 0, shift: rng.Float64() - 0.6}
		given := r.system(rng)
		given.planning.Wait()
		structure := given.Structure
		structure.Library = library
		s := New(structure, 2)
		s.Matrix = given.Matrix
		// One stage then needs other pivots, and later no longer does.
		first := slices.IndexFunc(s.Structure.Jacobian, func(e nlp.Entry) bool { return int(e.Row) == 4*s.M/r.stages })
		strong := first + slices.Index(s.Matrix.Jacobian[first:], -3)
		for _, pivot := range []float64{-3, 0, -3} {
			s.Matrix.Jacobian[strong] = pivot
			s.Renew()
			verdict := s.Factor()
			require.Equal(t, given.Factor(), verdict)
			given.Renew()
			alone := slices.ContainsFunc(s.staged.(*stagewise).batches.list, func(b batch) bool {
				return slices.ContainsFunc(b.members, func(m condensed) bool { return m.stage.condensed == nil })
			})
			require.NotEmpty(t, s.staged.(*stagewise).batches.list, "%+v", r)
			require.True(t, pivot == 0 || !alone, "%+v", r)
			if alone {
				left++
			}
			verdicts[verdict]++
			if verdict == Convex {
				requireExact(t, rng, s, map[float64]float64{-3: 1e-11, 0: 1e-4}[pivot]) // without it, G is all but singular
			}
			require.Equal(t, s.factorGeneral() == Convex, verdict == Convex, "%+v", r)
		}
	}
	assert.Greater(t, min(verdicts[Convex], verdicts[Indefinite]), 5)
	assert.Positive(t, left, "some stage has left its batch")
}

func TestFewStagesOfVeryManyStatesGoToTheGeneralMethod(t *testing.T) {
	s := rod{stages: 2, cells: 1900, points: 1, shift: 1}.system(rand.New(rand.NewPCG(11, 11)))
	require.Equal(t, Convex, s.Factor())
	assert.Same(t, s.general, s.current)
}

func BenchmarkRod(b *testing.B) {
	for _, cells := range []int{4, 8, 16, 32, 100, 200, 800} {
		b.Run(fmt.Sprint("cells=", cells), func(b *testing.B) {
			const stages = 30
			rng := rand.New(rand.NewPCG(7, 7))
			benchmarkIteration(b, rng, rod{stages: stages, cells: cells, points: 4, shift: 1}.system(rng), stages)
		})
	}
}
