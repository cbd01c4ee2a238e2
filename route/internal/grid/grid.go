// Package grid solves Vanderbei's sailing problem on a grid, as Buchanan (2007)
// states it in section D.2.1.
//
// A timetable of winds and a random wind are one Markov decision process, whose
// state is a point, a side and the weather. So one value iteration solves both.
package grid

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
)

// Point is a place on the grid, counted from 1.
type Point struct{ X, Y int }

// Compass counts eighths of a turn clockwise from north.
type Compass int

const points = 8

var steps = [points]Point{{0, 1}, {1, 1}, {1, 0}, {1, -1}, {0, -1}, {-1, -1}, {-1, 0}, {-1, 1}}

func (c Compass) turn(by int) Compass { return (c + Compass(by) + points) % points }

// Degrees returns the bearing of c.
func (c Compass) Degrees() float64 { return 360 / points * float64(c) }

// Problem is a lake on which a move goes to any of the eight neighbours.
type Problem struct {
	Size          Point // at least 2 by 2, so that the finish can always be reached
	Start, Finish Point
	// Times are those of a move at 0, 45, 90 and 135 degrees from downwind.
	Times [4]float64
	Tack  float64
	// Winds says where the wind comes from in the first moves. After the last
	// of them, it backs or veers by 45 degrees with these chances at each move.
	Winds      []Compass
	Back, Veer float64
}

// Random reports whether the wind is left to chance.
func (p *Problem) Random() bool { return p.Back+p.Veer > 0 }

// Side is that over which the wind comes.
type Side int

// A boat is on Either side until it first sails other than dead downwind.
const (
	Either Side = iota
	Port
	Starboard
	sides = 3
)

// State is what the sailor knows before a move.
type State struct {
	Point
	Side Side
	// weather is an index into the timetable less its last entry, and after
	// those, one for each direction.
	weather int
}

// Move is a step to a neighbour.
type Move struct {
	Heading Compass
	Time    float64 // with the tack, if it is one
	// To is where it leads if the wind keeps to the timetable, and then stays.
	To State
}

// Policy holds the least expected time to the finish from every state.
type Policy struct {
	*Problem
	togo []float64
}

// Solve iterates on Bellman's equation until the values stand still. It returns
// nil if ctx ends first.
func Solve(ctx context.Context, p *Problem) *Policy {
	const tolerance = 1e-14
	timetable := len(p.Winds) - 1
	policy := &Policy{p, make([]float64, sides*p.Size.X*p.Size.Y*(timetable+points))}
	// Values that start too high, swept outward from the finish, settle in a few sweeps.
	order := p.outward()
	high := 100 * float64(p.Size.X+p.Size.Y) * (slices.Max(p.Times[:]) + p.Tack)
	for _, at := range order {
		for weather := range timetable + points {
			for side := range Side(sides) {
				policy.togo[p.index(State{at, side, weather})] = high
			}
		}
	}
	for policy.sweep(order, timetable, timetable+points) > tolerance {
		if ctx.Err() != nil {
			return nil
		}
	}
	for weather := timetable - 1; weather >= 0; weather-- {
		policy.sweep(order, weather, weather+1)
	}
	return policy
}

// outward returns every point but the finish, the nearest to it first.
func (p *Problem) outward() (order []Point) {
	for y := 1; y <= p.Size.Y; y++ {
		for x := 1; x <= p.Size.X; x++ {
			order = append(order, Point{x, y})
		}
	}
	distance := func(q Point) float64 { return math.Hypot(float64(q.X-p.Finish.X), float64(q.Y-p.Finish.Y)) }
	slices.SortStableFunc(order, func(a, b Point) int { return cmp.Compare(distance(a), distance(b)) })
	return order[1:]
}

// sweep updates the values in a range of weathers, and returns the largest relative change.
func (p *Policy) sweep(order []Point, from, to int) (change float64) {
	for _, at := range order {
		for weather := from; weather < to; weather++ {
			for side := range Side(sides) {
				s := State{at, side, weather}
				_, value := p.Best(s)
				old := &p.togo[p.index(s)]
				change, *old = max(change, math.Abs(value-*old)/value), value
			}
		}
	}
	return change
}

func (p *Problem) index(s State) int {
	return sides*((s.weather*p.Size.Y+s.Y-1)*p.Size.X+s.X-1) + int(s.Side)
}

// after returns the state at a point once the timetable has run out.
func (p *Problem) after(at Point, side Side, wind Compass) State {
	return State{at, side, len(p.Winds) - 1 + int(wind)}
}

// Wind returns where the wind comes from in a state.
func (p *Problem) Wind(s State) Compass {
	if timetable := len(p.Winds) - 1; s.weather >= timetable {
		return Compass(s.weather - timetable)
	}
	return p.Winds[s.weather]
}

// scheduled returns the state in which the wind is entry i of the timetable.
func (p *Problem) scheduled(at Point, side Side, i int) State {
	if i == len(p.Winds)-1 {
		return p.after(at, side, p.Winds[i])
	}
	return State{at, side, i}
}

// move returns the move on a heading, if it is legal.
func (p *Problem) move(s State, heading Compass) (Move, bool) {
	const downwind = points / 2
	to := State{Point{s.X + steps[heading].X, s.Y + steps[heading].Y}, s.Side, s.weather}
	fromWind := int(heading.turn(-int(p.Wind(s))))
	if fromWind == 0 || to.X < 1 || to.Y < 1 || to.X > p.Size.X || to.Y > p.Size.Y {
		return Move{}, false
	}
	time := p.Times[max(fromWind-downwind, downwind-fromWind)]
	switch {
	case fromWind < downwind:
		to.Side = Port
	case fromWind > downwind:
		to.Side = Starboard
	}
	if s.Side != Either && s.Side != to.Side {
		time += p.Tack
	}
	if s.weather < len(p.Winds)-1 {
		to = p.scheduled(to.Point, to.Side, s.weather+1)
	}
	return Move{heading, time, to}, true
}

// Best returns the best move from a state that is not at the finish, and the
// expected time from there to the finish.
func (p *Policy) Best(s State) (best Move, togo float64) {
	togo = math.Inf(1)
	for heading := range Compass(points) {
		m, legal := p.move(s, heading)
		if !legal {
			continue
		}
		rest := p.togo[p.index(m.To)]
		if s.weather >= len(p.Winds)-1 && p.Random() {
			shifted := func(by int) float64 { return p.togo[p.index(p.after(m.To.Point, m.To.Side, p.Wind(s).turn(by)))] }
			rest = (1-p.Back-p.Veer)*rest + p.Back*shifted(-1) + p.Veer*shifted(1)
		}
		if m.Time+rest < togo {
			best, togo = m, m.Time+rest
		}
	}
	return best, togo
}

// First returns the state at the start, and the expected time from there.
func (p *Policy) First() (State, float64) {
	s := p.scheduled(p.Start, Either, 0)
	return s, p.togo[p.index(s)]
}

// Moves returns the moves from the start if chance leaves the wind alone. They
// end short of the finish if the policy then circles, waiting for a shift.
func (p *Policy) Moves() (moves []Move) {
	seen := map[State]bool{}
	for s, _ := p.First(); s.Point != p.Finish && !seen[s]; {
		m, _ := p.Best(s)
		seen[s], moves, s = true, append(moves, m), m.To
	}
	return moves
}

// States yields those after the timetable, but for the finish.
func (p *Problem) States() iter.Seq[State] {
	return func(yield func(State) bool) {
		for _, at := range p.outward() {
			for wind := range Compass(points) {
				for side := range Side(sides) {
					if !yield(p.after(at, side, wind)) {
						return
					}
				}
			}
		}
	}
}
