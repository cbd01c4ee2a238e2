package refine

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// noteCauses names what is likely to have kept a round from the answer.
func (r *run) noteCauses(at *round) {
	r.noteSingularities(at.trajectory)
	r.noteHighIndex()
	r.noteNoise(at.trajectory)
	r.noteKinks(at)
	if r.redundant != nil {
		r.note("On a coarse mesh %s, but less so on a finer one. A condition that follows from the others and the dynamics does that; leave it out.", list(r.redundant))
	}
}

// noteSingularities names each root that a trajectory takes to zero, and each pole that it or the guess crosses.
func (r *run) noteSingularities(t *trajectory.Trajectory) {
	const near = 1e-4 // of the argument's size
	guessed, moves := r.guess(t.Meshes()), r.form.Graph.Dependents(canon.IDs(r.form.Signals)...)
	for phase, ph := range r.form.Phases {
		for _, id := range r.form.Graph.Reach(ph.Stated()...) {
			argument, ok := canon.SingularArgument(r.form.Graph, id)
			if !ok || !moves[argument] {
				continue
			}
			text, pos := r.form.Describe(id)
			share, crossed, when := r.approachToZero(t, phase, argument)
			what := "The best trajectory found"
			if _, fromStart, at := r.approachToZero(guessed, phase, argument); fromStart {
				what, crossed, when = "The guess", true, at
			}
			if crossed && r.form.Graph.Op(id) == sym.OpDiv {
				r.note("%s crosses a pole of %s%s near t = %.6g. No true one can, so check the conditions, or guess a path on one side of it.", what, text, lineOf(pos), when)
			} else if share <= near {
				r.note("%s%s is singular near t = %.6g, where its argument reaches zero. Start or end a little way off zero, or change the variables.", text, lineOf(pos), when)
			}
		}
	}
}

// approachToZero returns the least magnitude of a formula in a phase, as a share of the
// median; whether it changes its sign; and the time of either.
func (r *run) approachToZero(t *trajectory.Trajectory, phase int, f sym.ID) (share float64, crossed bool, when float64) {
	const samples = 200
	least, before, magnitudes := math.Inf(1), 0.0, []float64(nil)
	r.walk(t, phase, []sym.ID{f}, samples, func(values map[sym.ID]float64, time float64) bool {
		x := values[f]
		crossed, before, magnitudes = crossed || x*before < 0, cmp.Or(x, before), append(magnitudes, math.Abs(x))
		if math.Abs(x) < least {
			least, when = math.Abs(x), time
		}
		return true
	})
	slices.Sort(magnitudes)
	return least / magnitudes[len(magnitudes)/2], crossed, when
}

// noteHighIndex names each path equation that has no algebraic variable or control in it.
func (r *run) noteHighIndex() {
	for _, ph := range r.form.Phases {
		for _, c := range ph.Paths {
			if c.Equation() && c.OnStates && !c.Implied && !c.Internal {
				r.note("%s%s holds only states, so the model is a DAE of high index. Declare the control that it fixes as algebraic, and the index will be reduced.", c.Text, lineOf(c.Pos))
			}
		}
	}
}

// noteNoise names the noisiest Go function, if its values are not smooth on a very small scale.
func (r *run) noteNoise(t *trajectory.Trajectory) {
	const audible = 1e-11
	if name, level := r.noisiest(t); level > audible {
		r.note("%s has noise of about %.0e of its value, which its derivatives magnify. Compute it more precisely, or fit a table to it.", name, level)
	}
}

// noisiest returns the Go function with the most relative noise along a trajectory, and that noise.
func (r *run) noisiest(t *trajectory.Trajectory) (name string, level float64) {
	const samples = 12
	for phase, ph := range r.form.Phases {
		for _, id := range ph.Calls {
			call := r.form.Graph.Called(id)
			if _, isGo := call.Func.(model.Fallible); !isGo {
				continue
			}
			var levels []float64
			r.walk(t, phase, call.Args, samples, func(values map[sym.ID]float64, _ float64) bool {
				levels = append(levels, noiseOf(call, values))
				return true
			})
			slices.Sort(levels)
			if quartile := levels[3*len(levels)/4]; quartile > level { // rounded values often have no fourth difference
				name, level = call.Func.Name(), quartile
			}
		}
	}
	return name, level
}

// noiseOf estimates the relative noise in a function from its fourth differences over
// tiny steps, in which a smooth function leaves only rounding.
func noiseOf(call sym.Called, values map[sym.ID]float64) (level float64) {
	const step = 1e-5
	weights := [...]float64{1, -4, 6, -4, 1}
	_, results := call.Func.Size()
	f, args := call.Func.Evaluator(0), make([]float64, len(call.Args))
	out, difference, size := make([]float64, results), make([]float64, results), make([]float64, results)
	for k, w := range weights {
		for i, arg := range call.Args {
			args[i] = values[arg] + float64(k)*step*cmp.Or(values[arg], 1)
		}
		f(out, args)
		floats.AddScaled(difference, w, out)
		for i, x := range out {
			size[i] = max(size[i], math.Abs(x))
		}
	}
	for i, d := range difference {
		level = max(level, finite.Or(math.Abs(d)/size[i]/floats.Norm(weights[:], 2), 0))
	}
	return level
}

// noteKinks names the kinks that the trajectory runs into, as a likely cause of trouble.
func (r *run) noteKinks(at *round) {
	c := r.probes
	c.Load(at.trajectory)
	for phase, ph := range c.Phases {
		for i, kink := range ph.Kinks {
			if _, gap, tau := scaling.SurveyKink(c, at.trajectory, phase, i); gap > 0 && !kink.Far {
				text, pos := c.Form.Describe(kink.Node)
				r.note("%s%s switches near t = %.6g, where the model is not smooth. It may help to end a phase there: declare a param t1, "+
					"write each side's formula in its own phase, and require the switching condition at t1.", text, lineOf(pos), r.time(canon.Place{Phase: phase, Tau: tau}))
			}
		}
	}
}
