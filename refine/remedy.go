package refine

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// remedy tries other starts after the task t has failed.
func (r *run) remedy(failed *round, t task) *round {
	const feasible = 1e-6
	if r.result.Iterations == 0 && failed.status == nlp.Failed && r.noteUndefined(t.start) {
		failed.message = ""
		if simulated := r.fromSimulation(); simulated != nil && simulated.solved() {
			r.notes = r.notes[:len(r.notes)-1]
			r.note("The model has no value on the guess, so the solve started from a simulation of the guessed controls.")
			return simulated
		}
		return failed
	}
	type retry struct {
		what string
		try  func() *round
	}
	finer := retry{"on a finer first mesh", func() *round { return r.fromMesh(3) }}
	remedies := []retry{
		{"from its last point, which was feasible", func() *round { return r.resume(failed, 0, feasible) }},
		{"from a simulation of the guessed controls", r.fromSimulation},
		finer,
		{"from its last point, with new scales", func() *round { return r.resume(failed, feasible, math.Inf(1)) }},
		{"on a coarser first mesh", func() *round { return r.fromMesh(0.4) }},
		{"with more iterations", func() *round { return r.persist(failed, t) }},
	}
	if failed.status == nlp.Unbounded { // a coarse mesh can make it so, and nothing else
		remedies = []retry{finer}
	}
	for _, remedy := range remedies {
		next := remedy.try()
		switch {
		case next == nil:
		case next.solved():
			r.note("The first solve from the guess ended as %v, so it was repeated %s.", failed.status, remedy.what)
			return next
		case r.stopped():
			return next
		}
	}
	if failed.status == nlp.Unbounded {
		return failed
	}
	return r.approach(failed, t)
}

// resume starts afresh from the last point, if its violation lies in a range.
func (r *run) resume(failed *round, least, most float64) *round {
	if failed.violation < least || failed.violation >= most || (failed.status == nlp.Infeasible && failed.violation > 1e-2) {
		return nil
	}
	return r.attempt(r.coldTask(failed.trajectory.Meshes(), failed.trajectory))
}

func (r *run) persist(failed *round, t task) *round {
	if failed.status != nlp.Limit {
		return nil
	}
	t.limit = 4 * coldLimit
	return r.attempt(t)
}

func (r *run) fromMesh(factor float64) *round {
	if r.opts.fixed() {
		return nil
	}
	meshes := r.firstMesh(factor)
	return r.attempt(r.coldTask(meshes, r.guess(meshes)))
}

func (r *run) fromSimulation() *round {
	meshes := r.firstMesh(2)
	start := r.guess(meshes)
	if _, ok := r.checker.Simulate(start, 1e-4); !ok {
		return nil
	}
	for i, guess := 0, r.guess(meshes); i < r.form.States; i++ {
		if size := guess.Size(i); size > 0 && start.Size(i) > 1e12*size { // an unstable plant has run away
			return nil
		}
	}
	return r.attempt(r.coldTask(meshes, start))
}

// approach comes as close to the conditions as the dynamics and the limits
// allow. If that meets them it is a feasible start, and otherwise the closest
// point is what the user needs to see.
func (r *run) approach(failed *round, t task) *round {
	form, err := r.form.Elastic(t.scales.Conditions)
	if err != nil {
		return failed
	}
	elastic, meshes, params := r.compile(form), r.firstMesh(3), len(r.form.Params)
	start, scales := elastic.guesser.On(meshes, r.hint), t.scales
	scales.Params = append(slices.Clip(scales.Params), slices.Repeat([]float64{1}, len(form.Params)-params)...)
	scales.Cost = 1
	closest := r.attemptOn(&elastic, task{meshes: meshes, scales: scales, start: start, tol: 1e-10, limit: coldLimit})
	if !closest.solved() {
		return failed
	}
	miss := math.Sqrt(closest.trajectory.Objective)
	r.meshes[len(r.meshes)-1].Objective = math.NaN()
	closest.trajectory.Params, closest.trajectory.Conditions = closest.trajectory.Params[:params], nil
	if miss > firstRelaxation {
		closest.program, closest.status, closest.message = failed.program, nlp.Infeasible, ""
		closest.trajectory.Objective = math.NaN()
		r.noteMisses(closest.trajectory, t.scales)
		return closest
	}
	for _, relaxation := range []float64{r.relaxation, max(firstRelaxation, 3*miss)} {
		r.relaxation = relaxation
		if next := r.attempt(r.coldTask(meshes, closest.trajectory)); next.solved() || r.stopped() {
			r.note("The first solve from the guess ended as %v, so it was repeated from a trajectory that meets the conditions.", failed.status)
			return next
		}
	}
	if failed.status == nlp.Infeasible {
		failed.status, failed.message = nlp.Failed, "a feasible trajectory exists, but no optimum was found from it; try a better guess"
	}
	return failed
}
