package check

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/ode"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
)

const mostSamples = scheme.MaxDegree + 1

// replayer integrates the states and the cost across a batch of intervals, each
// from its own start, so that an unstable plant cannot drift. Time runs from 0
// to 1 in each.
type replayer struct {
	*Checker
	ode *ode.Integrator

	phase, first, n int
	seconds         tape.Lanes // the length of each interval
	// The controls are polynomials in Newton's form, with terms coefficients.
	terms    int
	nodes    [mostSamples]tape.Lanes
	controls [][mostSamples]tape.Lanes
}

func newReplayer(c *Checker) *replayer {
	r := &replayer{Checker: c, controls: make([][mostSamples]tape.Lanes, len(c.form.Signals)-c.form.States)}
	r.ode = ode.New(c.form.States+1, r.rates)
	return r
}

func (r *replayer) rates(dst, x []float64, t *tape.Lanes) {
	ph, mesh := r.probes.Phases[r.phase], r.t.Arcs[r.phase].Mesh
	m := ph.Rates
	for i := range r.form.States {
		*m.In(i) = tape.Lanes(x[i*tape.Width:])
	}
	for i := range r.controls {
		u, coefficients := m.In(r.form.States+i), &r.controls[i]
		*u = coefficients[r.terms-1]
		for j := r.terms - 2; j >= 0; j-- {
			for l := range u {
				u[l] = u[l]*(t[l]-r.nodes[j][l]) + coefficients[j][l]
			}
		}
		for l, limits := 0, &ph.Form.Ranges[r.form.States+i]; l < r.n && r.terms > 1; l++ {
			u[l] = limits.Clip(u[l])
		}
	}
	for l := 0; l < r.n && ph.Form.Timed; l++ {
		m.In(len(r.form.Signals))[l] = probe.Inside(ph.Form, mesh, r.first+l, t[l])
	}
	m.Run(r.n)
	for i := range r.form.States + 1 {
		rate, out := (*tape.Lanes)(dst[i*tape.Width:]), m.Out(i)
		for l := range rate {
			rate[l] = r.seconds[l] * out[l]
		}
	}
}

func (r *replayer) replay(phase int) {
	intervals := len(r.t.Arcs[phase].Mesh.Degrees)
	share := max(0.3*r.tol/math.Sqrt(float64(intervals)), 1e-14)
	for i := range r.form.States {
		r.ode.Tolerance[i] = share * r.sizes[i]
	}
	r.ode.Tolerance[r.form.States] = share * max(math.Abs(r.t.Objective), 1e-6*r.scales.Terms)
	for r.phase, r.first = phase, 0; r.first < intervals; r.first += tape.Width {
		r.n = min(tape.Width, intervals-r.first)
		r.compare(r.prepare())
	}
}

// samples returns where the interval in a lane is compared. An explicit scheme
// claims values at the mesh points alone.
func (r *replayer) samples(lane int) []float64 {
	samples := r.scheme.Rule(r.t.Arcs[r.phase].Mesh.Degrees[r.first+lane]).Samples
	if r.scheme.Explicit() {
		return samples[len(samples)-1:]
	}
	return samples[1:]
}

// prepare loads a batch, and returns the most samples in any lane.
func (r *replayer) prepare() (most int) {
	ph, a := r.probes.Phases[r.phase], &r.t.Arcs[r.phase]
	_, duration := ph.Span()
	steps := 32.0 // at least, over the phase, so that no narrow feature goes unseen
	if ph.Form.Timed {
		steps = 512
	}
	clear(r.ode.X)
	clear(r.controls)
	r.ode.T, r.seconds, r.terms = tape.Lanes{}, tape.Lanes{}, 1
	for l := range r.n {
		k := r.first + l
		r.seconds[l], r.ode.Longest[l], most = duration*a.Mesh.Width(k), 1/(steps*a.Mesh.Width(k)), max(most, len(r.samples(l)))
		for i, curve := range a.Signals[:r.form.States] {
			r.ode.X[i*tape.Width+l] = curve[a.Offsets[k]]
		}
		rule := r.scheme.Rule(a.Mesh.Degrees[k])
		r.terms = max(r.terms, len(rule.AtPoints))
		for j, s := range rule.AtPoints {
			r.nodes[j][l] = rule.Samples[s]
			for i := range r.controls {
				difference := a.In(a.Signals[r.form.States+i], k)[s]
				for before := range j {
					difference = (difference - r.controls[i][before][l]) / (rule.Samples[s] - r.nodes[before][l])
				}
				r.controls[i][j][l] = difference
			}
		}
	}
	r.ode.Restart()
	return most
}

// compare integrates from sample to sample. A polynomial's slope is exact at
// the points, so that is where its error peaks.
func (r *replayer) compare(most int) {
	a := &r.t.Arcs[r.phase]
	var end tape.Lanes
	for step := range most {
		for l := range r.n {
			samples := r.samples(l)
			end[l] = samples[min(step, len(samples)-1)]
		}
		r.ode.Advance(&end)
		for l := range r.n {
			if left := len(r.samples(l)) - step; left > 0 {
				r.compareLane(l, a.Offsets[r.first+l+1]-left, left == 1)
			}
		}
	}
}

func (r *replayer) compareLane(lane, sample int, last bool) {
	a, k := &r.t.Arcs[r.phase], r.first+lane
	time, cost := r.time(r.phase, a.Tau[sample]), r.ode.X[r.form.States*tape.Width+lane]-a.Costs[k]
	for i := range r.form.States {
		miss := r.ode.X[i*tape.Width+lane] - a.Signals[i][sample]
		if r.ode.Failed[lane] {
			miss = r.sizes[i]
		}
		err := relative(miss, r.sizes[i])
		if last {
			r.states[i].add(err, time)
			r.ends[r.phase][k] = max(r.ends[r.phase][k], err)
			cost += a.Costates[i][sample] * miss
		} else {
			r.states[i].reach(err, time)
			r.blame(r.phase, k, err)
		}
		if err == 1 {
			r.ode.Failed[lane] = true // there is nothing more to learn
		}
	}
	if r.ode.Failed[lane] {
		cost = math.Inf(1)
	}
	if last {
		r.charge(r.phase, k, cost)
	}
}
