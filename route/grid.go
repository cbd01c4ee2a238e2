package route

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route/internal/grid"
)

var gridSides = [...]Side{grid.Either: Either, grid.Port: Port, grid.Starboard: Starboard}

// walk solves Vanderbei's problem.
func (s *Solution) walk(ctx context.Context) {
	policy := grid.Solve(ctx, s.course.Grid)
	if policy == nil {
		s.Status = ocp.Limit
		s.note("The value iteration was stopped before it had settled.")
		return
	}
	state, time := policy.First()
	s.Status, s.Time, s.SearchTime = ocp.Optimal, time, time
	here := Point{X: float64(state.X), Y: float64(state.Y), Side: gridSides[state.Side]}
	for _, move := range policy.Moves() {
		here.Heading, here.Side = move.Heading.Degrees(), gridSides[move.To.Side]
		here.TWA = math.Abs(math.Remainder(here.Heading-policy.Wind(state).Degrees(), 360))
		here.Tack = state.Side != grid.Either && state.Side != move.To.Side
		s.add(here)
		state = move.To
		here.Time, here.X, here.Y = here.Time+move.Time, float64(state.X), float64(state.Y)
	}
	here.Heading, here.TWA, here.Tack = math.NaN(), math.NaN(), false
	s.add(here)
	if !policy.Random() {
		return
	}
	s.note("The wind is random, so the time is an expectation. The route is what the policy does if the wind never shifts by chance.")
	if state.Point != policy.Finish {
		s.note("That route circles and does not finish, since waiting for a shift pays.")
	}
	s.Policy = []Decision{}
	for state := range policy.States() {
		move, time := policy.Best(state)
		s.Policy = append(s.Policy, Decision{state.X, state.Y, gridSides[state.Side], policy.Wind(state).Degrees(), move.Heading.Degrees(), time})
	}
}
