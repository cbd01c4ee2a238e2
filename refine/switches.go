package refine

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/recast"
)

const (
	// Rounding allows an integral error from coarsest to finest, as shares of the time span.
	coarsest, finest = 0.5, 1.0 / 1024
	// Where the best control chatters, more switches always gain. Beyond manySwitches they are added
	// only while a finer rounding gains worthSwitches of the objective, and never beyond mostSwitches.
	manySwitches, mostSwitches, worthSwitches = 50, 1000, 0.01
	// mostPhases bounds those of all the solves that try neighbouring orders. Unlike a time limit, it is the same on any machine.
	mostPhases = 400
	// patience is the number of finer roundings that may gain nothing.
	patience = 3
)

// switchSearch seeks the best order of the switches.
type switchSearch struct {
	*restated
	relaxation *recast.Relaxation
	relaxed    *ocp.Solution
	tried      map[string]bool
	// best is the best solution so far or, if none is usable, the last failure.
	best *ocp.Solution
	// roundings lists those so far, and broken is a limit that some order has broken.
	roundings []recast.Timing
	broken    error
	// dwelling is the number of switches in the latest rounding that kept the dwells.
	dwelling int
}

// search returns the best order that it finds, with its verdict.
func (s *switchSearch) search(warm *ocp.Solution) (*ocp.Solution, error) {
	if warm != nil {
		at, err := s.TimingOf(warm)
		if err == nil {
			err = s.try(at, start{from: warm, hasty: true})
		}
		if err != nil {
			return nil, err
		}
	}
	if err := s.roundEverFiner(); err != nil {
		return nil, err
	}
	if err := s.seekFeasible(); err != nil {
		return nil, err
	}
	if !isUsable(s.best) {
		return s.failure(), nil
	}
	if err := s.relaxAgain(); err != nil {
		return nil, err
	}
	if err := s.tryNeighbours(); err != nil {
		return nil, err
	}
	at, err := s.TimingOf(s.best)
	switch {
	case err != nil:
		return nil, err
	case (s.opts.Scheme != Radau || s.opts.fixed() || s.opts.Sensitivity || s.best.Status != ocp.Optimal) && s.ctx.Err() == nil:
		return s.finish(s.Walk(at, false), start{from: s.best}, nil)
	}
	return s.finish(s.Walk(at, true), start{from: s.best}, s.best)
}

// roundEverFiner tries roundings until more switches gain too little. One that takes no notice of
// the dwells may keep a short pulse that matters, which the switching times then make room for.
func (s *switchSearch) roundEverFiner() error {
	most := manySwitches
	for share, idle := coarsest, 0; share >= finest && idle < patience; share /= math.Sqrt2 {
		before, tried, crowded := s.best, len(s.tried), true
		for _, dwells := range []bool{true, false} {
			if s.isDone() || dwells && !s.DwellsMatter(s.relaxed, share) {
				continue
			}
			at, err := s.relaxation.Round(s.relaxed, share, dwells)
			if err == nil && s.Fits(at) && at.Switches() <= s.mostFor(dwells, most) {
				crowded, s.roundings = false, append(s.roundings, at)
				if dwells {
					s.dwelling = at.Switches()
				}
				err = s.try(at, start{from: s.relaxed, rough: true, hasty: true})
			}
			if err != nil {
				return err
			}
		}
		switch {
		case crowded:
			return nil
		case !isUsable(s.best) || len(s.tried) == tried:
		case s.best == before:
			idle++
		case !isUsable(before) || gain(s.best, before) > worthSwitches:
			idle, most = 0, min(max(manySwitches, 2*s.switches(s.best)), mostSwitches)
		default:
			idle = 0
		}
	}
	return nil
}

// mostFor returns the switches that a rounding may have. If it has taken no notice of a
// dwell, more than a few beyond the others would only be in each other's way.
func (s *switchSearch) mostFor(dwells bool, most int) int {
	const few = 4
	switch {
	case !isUsable(s.best):
		return mostSwitches
	case !dwells && s.DwellsMatter(s.relaxed, coarsest):
		return max(s.switches(s.best), s.dwelling) + few
	}
	return most
}

// seekFeasible goes on where no rounding has a solution: through the orders near them, the
// simplest first, and then with all effort on the richest.
func (s *switchSearch) seekFeasible() error {
	open, last := slices.Clone(s.roundings), s.phases+mostPhases
	for ; len(open) > 0; open = open[1:] {
		for _, at := range s.relaxation.Neighbours(open[0]) {
			if s.tried[at.Order()] || isUsable(s.best) || s.phases > last || len(open) > mostPhases || s.ctx.Err() != nil {
				continue
			}
			open = append(open, at)
			if err := s.try(at, start{from: s.relaxed, rough: true, hasty: true}); err != nil {
				return err
			}
		}
	}
	if isUsable(s.best) || len(s.roundings) == 0 || s.ctx.Err() != nil {
		return nil
	}
	richness := func(t recast.Timing) int { return min(t.Switches(), manySwitches) }
	richest := slices.MaxFunc(s.roundings, func(a, b recast.Timing) int { return richness(a) - richness(b) })
	_, err := s.optimise(richest, start{from: s.relaxed, rough: true})
	return err
}

// relaxAgain goes on from the best order if that beats the relaxed optimum, which was then a poor local one.
func (s *switchSearch) relaxAgain() error {
	if !s.isBeaten() || s.ctx.Err() != nil {
		return nil
	}
	relaxed, err := s.solveRelaxed(s.relaxation, s.best)
	if err != nil || !isUsable(relaxed) || gain(relaxed, s.relaxed) <= s.opts.Tol {
		return err
	}
	s.relaxed = relaxed
	clear(s.tried)
	return s.roundEverFiner()
}

func (s *switchSearch) isBeaten() bool {
	return gain(s.best, s.relaxed) > max(2*s.opts.Tol, objectiveError(s.relaxed), objectiveError(s.best))
}

// tryNeighbours changes one hold of the best order at a time, in turn, until none gains or the effort is spent.
func (s *switchSearch) tryNeighbours() error {
	var neighbours []recast.Timing
	last := s.phases + mostPhases
	for turn, idle := 0, 0; !s.isDone() && s.phases < last; turn++ {
		if idle == 0 {
			at, err := s.TimingOf(s.best)
			if err != nil {
				return err
			}
			neighbours = s.relaxation.Neighbours(at)
		}
		if idle == len(neighbours) {
			break
		}
		before := s.best
		if _, err := s.optimise(neighbours[turn%len(neighbours)], start{from: s.best, hasty: true}); err != nil {
			return err
		}
		idle++
		if s.best != before {
			idle = 0
		}
	}
	return nil
}

// isDone reports whether the gap to the relaxed optimum is too small to be worth more switches.
func (s *switchSearch) isDone() bool {
	return s.ctx.Err() != nil || isUsable(s.best) && !s.isBeaten() && gain(s.relaxed, s.best) <= s.opts.Tol*float64(1+s.switches(s.best))
}

// try optimises an order, unless that has been done. It goes on without the hold whose dwell
// costs most, for as long as that gains.
func (s *switchSearch) try(at recast.Timing, from start) error {
	for before := (*ocp.Solution)(nil); !s.tried[at.Order()] && !s.isDone(); {
		s.tried[at.Order()] = true
		found, err := s.optimise(at, from)
		if err != nil || !isUsable(found) || before != nil && !s.improves(found, before, s.searching()) {
			return err
		}
		thinner, thinned := s.Thinned(found, s.opts.Tol)
		if !thinned {
			return nil
		}
		at, from, before = thinner, start{from: found, hasty: true}, found
	}
	return nil
}

// optimise solves for the switching times of an order, and keeps the best. It returns nil for one that breaks a limit.
func (s *switchSearch) optimise(at recast.Timing, from start) (*ocp.Solution, error) {
	opts := s.searching()
	s.log("with %d switches", at.Switches())
	found, err := s.descend(s.Walk(s.Mended(at), false), from, nil, opts)
	switch {
	case errors.Is(err, errBroken):
		s.broken = err
	case err != nil:
		return nil, err
	case !isUsable(s.best) || isUsable(found) && s.improves(found, s.best, opts):
		s.best = found
	}
	return found, nil
}

// failure returns the outcome if no order has been solved.
func (s *switchSearch) failure() *ocp.Solution {
	out := s.best
	if out == nil {
		out = s.relaxation.Mixed(s.relaxed)
		out.Status, out.Notes = ocp.Infeasible, nil
		if s.broken != nil {
			out.Notes = []string{capital(s.broken.Error()) + "."}
		}
	}
	if s.ctx.Err() != nil {
		out.Status, out.Notes = ocp.Limit, []string{capital(whyStopped(s.ctx)) + " before any order of the switches was solved."}
		return out
	}
	out.Notes = append(out.Notes, fmt.Sprintf("The problem has a solution if the values of %s can be mixed at will, but no order of switches that was tried has one. A dwell may be too long, or a limit may leave no room to switch.", s.choiceNames()))
	return out
}

func (s *switchSearch) notes() (notes []string) {
	notes = append(notes, fmt.Sprintf("The switching times of %s are optimised, but the order of the switches is not proved best. With the values mixed at will, the objective is %.7g.",
		s.choiceNames(), s.relaxed.Objective))
	switch {
	case s.isBeaten():
		notes = append(notes, "That is no bound here: it is a local optimum, in which the mixed values share the other controls.")
	case objectiveError(s.relaxed) > s.opts.Tol:
		notes = append(notes, fmt.Sprintf("That relaxed objective has an error of about %.2g.", objectiveError(s.relaxed)))
	}
	return notes
}
