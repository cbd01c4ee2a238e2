package route

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route/internal/grid"
)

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
	here := Point{X: float64(state.X), Y: float64(state.Y), Side: sideOf(state.Port)}
	for _, move := range policy.Moves() {
		here.Heading, here.Side = move.Heading.Degrees(), sideOf(move.To.Port)
		here.TWA = math.Abs(math.Remainder(here.Heading-policy.Wind(state).Degrees(), 360))
		s.add(here)
		state = move.To
		here.Time, here.X, here.Y = here.Time+move.Time, float64(state.X), float64(state.Y)
	}
	here.Heading, here.TWA = math.NaN(), math.NaN()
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
		s.Policy = append(s.Policy, Decision{state.X, state.Y, sideOf(state.Port), policy.Wind(state).Degrees(), move.Heading.Degrees(), time})
	}
}
