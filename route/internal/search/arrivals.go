package search

import (
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// Arrivals holds the earliest time at each place, for a boat that tacks for free.
type Arrivals struct {
	lattice *lattice
	times   []float64
	last    float64 // the time at the finish or, if that was not reached, the latest
}

func newArrivals(forward *sweep) *Arrivals {
	a := &Arrivals{lattice: forward.lattice, times: forward.times}
	for _, t := range a.times {
		if !math.IsInf(t, 1) {
			a.last = max(a.last, min(t, forward.across))
		}
	}
	return a
}

// Refined returns the arrivals of a boat that may take any heading, on a lattice as fine
// as a map needs. Those of the search keep to its headings and to the length of its step,
// so a polished route outruns them.
func (a *Arrivals) Refined(c *course.Course) *Arrivals {
	const headings = 360
	s := survey{Course: c, pacer: &pacer{helm: newHelm(c, headings), steady: c.Steady()}, time: a.last}
	box := a.lattice.box
	return newArrivals(s.forward(context.Background(), newLattice(c, box, min(a.lattice.spacing, spacingFor(box, fineSquares)))))
}

// At returns the time in the middle of the square nearest to p, but no later than the finish.
func (a *Arrivals) At(p geom.Vec) float64 {
	return min(a.times[a.lattice.first[a.lattice.square(p)]], a.last)
}

// Times returns some round times at equal intervals before the finish.
func (a *Arrivals) Times() (times []float64) {
	const fewest = 5
	for interval, i := roundDown(a.last/fewest), 1.0; a.last > 0 && i*interval < a.last; i++ {
		times = append(times, i*interval)
	}
	return times
}

// crossing is a pair of nodes, the earlier first, between which an isochrone runs.
type crossing [2]int32

// Isochrone returns the lines, within a box, that are reached at time t. It
// follows them through the triangles that halve the squares between the nodes.
func (a *Arrivals) Isochrone(t float64, box geom.Box) (lines [][]geom.Vec) {
	l := a.lattice
	place := func(c crossing) geom.Vec {
		return l.nodes[c[0]].at.Towards(l.nodes[c[1]].at, (t-a.times[c[0]])/(a.times[c[1]]-a.times[c[0]]))
	}
	sound := func(c crossing) bool {
		return !math.IsInf(a.times[c[1]], 1) && box.Holds(place(c)) && !l.sea.Bars(l.nodes[c[0]].at, l.nodes[c[1]].at)
	}
	var entries []crossing
	next, follows := map[crossing]crossing{}, map[crossing]bool{}
	for square := range l.columns * (l.rows - 1) {
		if (square+1)%l.columns == 0 {
			continue
		}
		for _, triangle := range [...][3]int{{0, 1, l.columns + 1}, {0, l.columns + 1, l.columns}} {
			var in, out crossing
			for i, corner := range triangle {
				m, n := l.first[square+corner], l.first[square+triangle[(i+1)%3]]
				if a.times[m] < t && t <= a.times[n] {
					in = crossing{m, n}
				} else if a.times[n] < t && t <= a.times[m] {
					out = crossing{n, m}
				}
			}
			if in != out && sound(in) && sound(out) {
				entries, next[in], follows[out] = append(entries, in), out, true
			}
		}
	}
	// Open lines are traced from their heads first. What is left then is loops.
	heads := slices.DeleteFunc(slices.Clone(entries), func(c crossing) bool { return follows[c] })
	for _, c := range append(heads, entries...) {
		line := []geom.Vec{place(c)}
		for to, ok := next[c]; ok; to, ok = next[c] {
			delete(next, c)
			c, line = to, append(line, place(to))
		}
		if len(line) > 1 {
			lines = append(lines, line)
		}
	}
	return lines
}
