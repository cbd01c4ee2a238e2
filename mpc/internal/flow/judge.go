package flow

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// Judge estimates the error of a method by doubling its steps. The error of a state is measured
// against the most that it has moved in a sample, so it bounds that of a whole plan against how
// far the state travels. The cost counts as one more state.
type Judge struct {
	// Nodes and Times are the samples to judge by, for the caller to fill.
	Nodes [][]float64
	Times []float64

	flow *Flow
	// known holds the largest moves that have been predicted well, and moves and misses those
	// of the last Error.
	known, moves, misses []float64
	// The rest hold a row for each state and the cost, with a lane for each node of a batch.
	coarse, fine, sum, stage []float64
	next                     []float64
}

// NewJudge returns one for so many nodes.
func NewJudge(f *Flow, nodes int) *Judge {
	rows := f.n + 1
	vector := func(n int) []float64 { return make([]float64, n) }
	j := &Judge{flow: f, Times: vector(nodes), known: vector(rows), moves: vector(rows), misses: vector(rows), next: vector(f.n)}
	j.coarse, j.fine, j.sum, j.stage = vector(rows*tape.Width), vector(rows*tape.Width), vector(rows*tape.Width), vector(rows*tape.Width)
	for range nodes {
		j.Nodes = append(j.Nodes, vector(f.w))
	}
	copy(j.known, f.floors)
	return j
}

// Error returns the largest relative error over samples of length h, which is infinite if a step
// has no value, and the state that has it. The cost has the index after the last.
func (j *Judge) Error(m Method, h float64) (worst float64, state int) {
	clear(j.moves)
	clear(j.misses)
	for first := 0; first < len(j.Nodes); first += tape.Width {
		nodes, times := j.Nodes[first:min(first+tape.Width, len(j.Nodes))], j.Times[first:]
		j.advance(j.coarse, m, nodes, times, h)
		j.advance(j.fine, Method{m.Implicit, 2 * m.Substeps}, nodes, times, h)
		for i := range j.moves {
			for lane, fine := range j.fine[i*tape.Width:][:len(nodes)] {
				if miss := math.Abs(fine - j.coarse[i*tape.Width+lane]); !(miss <= j.misses[i]) {
					j.misses[i] = max(j.misses[i], miss)
				}
				if math.Abs(fine) > j.moves[i] {
					j.moves[i] = math.Abs(fine)
				}
			}
		}
	}
	costCounts := j.statesMove()
	for i, miss := range j.misses {
		relative := miss / max(j.moves[i], j.known[i], math.SmallestNonzeroFloat64)
		if math.IsNaN(relative) {
			return math.Inf(1), i
		}
		if relative > worst && (i < j.flow.n || costCounts) {
			worst, state = relative, i
		}
	}
	return worst, state
}

// statesMove reports whether any state does more than rest. If none does, the cost may be all rounding.
func (j *Judge) statesMove() bool {
	for i, floor := range j.flow.floors {
		if j.moves[i] > floor {
			return true
		}
	}
	return false
}

// Trust takes the moves of the last Error as a measure for all later ones.
func (j *Judge) Trust() {
	for i, move := range j.moves {
		j.known[i] = max(j.known[i], move)
	}
}

// Choose returns the first method whose error is within tol, or else the first that comes near
// the least. The model is then not smooth, and more steps would do little better.
func (j *Judge) Choose(methods []Method, h, tol float64) (chosen Method, miss float64) {
	const near = 2
	misses, least := make([]float64, len(methods)), math.Inf(1)
	for i, m := range methods {
		misses[i], _ = j.Error(m, h)
		if misses[i] <= tol {
			return m, misses[i]
		}
		least = min(least, misses[i])
	}
	i := 0
	for misses[i] > near*least {
		i++
	}
	return methods[i], misses[i]
}

// advance sets the increments over a sample for a batch of nodes.
func (j *Judge) advance(increments []float64, m Method, nodes [][]float64, times []float64, h float64) {
	if !m.Implicit {
		j.rungeKutta(increments, m.Substeps, nodes, times, h)
		return
	}
	for lane, z := range nodes {
		increments[len(j.next)*tape.Width+lane] = j.flow.Step(j.next, z, times[lane], h, m.Substeps)
		for i, x := range j.next {
			increments[i*tape.Width+lane] = x - z[i]
		}
	}
}

func (j *Judge) rungeKutta(increments []float64, substeps int, nodes [][]float64, times []float64, h float64) {
	f, m, length := j.flow, j.flow.values, h/float64(substeps)
	starts, rates := j.sum, j.stage
	for lane, z := range nodes {
		for i, x := range z {
			m.In(i)[lane] = x
		}
	}
	clear(increments)
	for k := range substeps {
		for i := range f.n {
			for lane, z := range nodes {
				starts[i*tape.Width+lane] = z[i] + increments[i*tape.Width+lane]
			}
		}
		for _, stage := range [...]struct{ c, b float64 }{{0, 1. / 6}, {0.5, 1. / 3}, {0.5, 1. / 3}, {1, 1. / 6}} {
			for i := range f.n {
				copy(m.In(i)[:], starts[i*tape.Width:])
				if stage.c > 0 { // each stage follows the slope of the one before
					dense.Axpy(m.In(i)[:], stage.c*length, rates[i*tape.Width:][:tape.Width])
				}
			}
			for lane := range nodes {
				m.In(f.w)[lane] = timeOf(times[lane], h, (float64(k)+stage.c)/float64(substeps))
			}
			m.Run(len(nodes))
			for i := range f.n + 1 {
				copy(rates[i*tape.Width:], m.Out(i)[:])
			}
			dense.Axpy(increments, stage.b*length, rates)
		}
	}
}
