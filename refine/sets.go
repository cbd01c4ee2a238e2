package refine

import (
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/recast"
)

// solveSets solves a model with controls from a set: it relaxes, rounds, and optimises the switching times.
func (r *restated) solveSets(warm *ocp.Solution) (*ocp.Solution, error) {
	relaxation, err := r.Relax()
	if err != nil {
		return nil, err
	}
	relaxed, err := r.solveRelaxed(relaxation, warm)
	if err != nil {
		return nil, err
	}
	s := &switchSearch{restated: r, relaxation: relaxation, relaxed: relaxed, tried: map[string]bool{}}
	out, bound := relaxation.Mixed(relaxed), math.NaN()
	switch {
	case isUsable(relaxed):
		out, err = s.search(warm)
		bound = s.relaxed.Objective
	case r.ctx.Err() != nil:
		out.Notes = []string{capital(whyStopped(r.ctx)) + " before the relaxed problem was solved, so the values of the sets are still mixed."}
	default:
		out.Notes = append(out.Notes, fmt.Sprintf("That is so even with the values of %s mixed at will, as they are here.", r.choiceNames()))
	}
	if err != nil {
		return nil, err
	}
	out.RelaxedObjective = &bound
	if isUsable(out) {
		out.Notes = append(out.Notes, s.notes()...)
	}
	return out, nil
}

// searching returns the options of the solves that find the order of the switches. That is the
// problem's own, whatever scheme and mesh the solution is then to have.
func (r *restated) searching() Options {
	return Options{Scheme: Radau, Tol: r.opts.Tol, Cold: r.opts.Cold}
}

func (r *restated) choiceNames() string {
	var names []string
	for _, s := range r.model.Choices() {
		names = append(names, s.Name)
	}
	return list(names)
}

// solveRelaxed starts from a solution of the problem or, for nil, from the guess.
func (r *restated) solveRelaxed(relaxation *recast.Relaxation, warm *ocp.Solution) (*ocp.Solution, error) {
	opts := r.searching()
	opts.Guess = relaxation.Guess(r.opts.Guess)
	if warm != nil {
		opts.Guess = relaxation.Guess(recast.Table(r.model, warm))
		relaxation.GuessParams(warm.Params)
	}
	r.log("the relaxed problem")
	relaxed, err := r.runLeading(relaxation.Model, opts)
	if err == nil {
		relaxation.AddFollowers(relaxed)
	}
	return relaxed, err
}

// runLeading solves a model that may have delays, for others to start from.
func (r *restated) runLeading(m *model.Model, opts Options) (*ocp.Solution, error) {
	if m.IsOrdinary() {
		return r.run(m, opts, start{stalls: leadingStalls})
	}
	opts = r.shared(opts)
	opts.Progress = r.opts.Progress
	delayed, err := newRestated(r.ctx, m, opts, r.tally)
	if err != nil {
		return nil, err
	}
	walk, near, err := delayed.fromLags()
	if err != nil {
		return nil, err
	}
	return delayed.descend(walk, start{from: near, rough: true, stalls: leadingStalls}, nil, r.searching())
}
