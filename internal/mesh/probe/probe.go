// Package probe evaluates a model's functions along a trajectory, in the
// model's own units, for all that happens between solves: scaling, building the
// continuous solution, and checking it.
package probe

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Set holds the machines of one problem. They are scratch space: what they give
// depends on the last Load alone. A Set serves one goroutine at a time.
type Set struct {
	Form   *canon.Problem
	Scheme *scheme.Scheme
	Phases []*Phase
	// Boundary takes the Points. Its outputs are the cost and each condition
	// as stated, the cost and each condition as smoothed, the arguments of the
	// kinks outside the phases, and then BoundarySlopes.
	Boundary *tape.Machine
	// BoundarySlopes has rows for the cost and the conditions, and columns for
	// the params and the Points.
	BoundarySlopes []sym.Entry

	firstSlope   int
	dataRevision int
	timeSlopes   [][]int // for each param, the BoundarySlopes of the durations in it
	uniforms     []sym.ID
	values, next []float64
	machines     []*tape.Machine
}

// Phase holds the machines of one phase. Each takes the signals and then tau,
// the share of the phase that has passed.
type Phase struct {
	Form *canon.Phase
	// Rates gives the rates and then the integrand, as stated, per unit of
	// time. Then come the phase's start and its duration.
	Rates *tape.Machine
	// Limits gives each path constraint as stated, then the arguments of the phase's Kinks, then X and Y of each view.
	Limits *tape.Machine
	// Hamiltonian also takes the costates, and the multipliers of the paths
	// per unit of tau. For H per unit of tau it gives the slope in each signal,
	// the curvature in each control, and then Leverage.
	Hamiltonian *tape.Machine
	// Approach takes the signals and tau. For each of Kinks that has a side and is of
	// the states, it gives the rate of its height, by the sides among the signals.
	Approach *tape.Machine
	// Leverage lists the slopes of the rates, per unit of tau, in the controls.
	Leverage []sym.Entry
	// Jacobian gives Slopes, which has rows for the rates, the integrand and
	// the paths, and columns for the params and the signals.
	Jacobian *tape.Machine
	Slopes   []sym.Entry
	Kinks    []canon.Kink
}

// New compiles the machines. They need Load before use.
func New(p *canon.Problem, s *scheme.Scheme) *Set {
	m := &Set{Form: p, Scheme: s, uniforms: slices.Concat(p.Uniforms(), canon.IDs(p.Params))}
	m.values = make([]float64, len(m.uniforms))
	for k, ph := range p.Phases {
		m.Phases = append(m.Phases, m.newPhase(k, ph))
	}
	stated, smoothed := []sym.ID{p.Cost.Exact}, []sym.ID{p.Cost.Smooth}
	for _, c := range p.Conditions {
		stated, smoothed = append(stated, c.Body.Exact), append(smoothed, c.Body.Smooth)
	}
	m.BoundarySlopes = p.Graph.Jacobian(smoothed, slices.Concat(canon.IDs(p.Params), p.PointIDs()))
	m.firstSlope, m.timeSlopes = 2*len(stated)+len(m.KinksOf(-1)), make([][]int, len(p.Params))
	lengths := map[*canon.Constraint]bool{}
	for _, ph := range p.Phases {
		lengths[ph.Length] = true
	}
	for k, e := range m.BoundarySlopes {
		if e.Row > 0 && lengths[p.Conditions[e.Row-1]] {
			m.timeSlopes[e.Col] = append(m.timeSlopes[e.Col], k)
		}
	}
	m.Boundary = m.Compile(p.PointIDs(), slices.Concat(stated, smoothed, arguments(m.KinksOf(-1)), sym.ValuesOf(m.BoundarySlopes)))
	return m
}

// Compile returns a machine whose uniforms, the consts and the params, follow Load.
func (m *Set) Compile(inputs, outputs []sym.ID) *tape.Machine {
	machine := tape.Compile(m.Form.Graph, m.uniforms, inputs, outputs).NewMachine(m.values)
	m.machines = append(m.machines, machine)
	return machine
}

// Load gives all machines the present consts, and the widths and params of a
// trajectory. If it has no widths, they are ones.
func (m *Set) Load(t *trajectory.Trajectory) {
	next := append(append(m.next[:0], m.Form.ConstValues...), t.Widths...)
	for range len(m.Form.Kinks) - len(t.Widths) {
		next = append(next, 1)
	}
	next = append(next, t.Params...)
	m.next = next
	if slices.Equal(m.next, m.values) && m.dataRevision == m.Form.Model.DataRevision {
		return
	}
	m.dataRevision = m.Form.Model.DataRevision
	copy(m.values, m.next)
	for _, machine := range m.machines {
		machine.SetUniforms(m.values)
	}
}

// KinksOf returns the kinks of a phase, or for -1 those outside the phases.
func (m *Set) KinksOf(phase int) []canon.Kink {
	return slices.DeleteFunc(slices.Clone(m.Form.Kinks), func(k canon.Kink) bool { return k.Phase != phase })
}

// BoundarySlope returns entry k of BoundarySlopes, as of the Boundary's last run.
func (m *Set) BoundarySlope(k int) *tape.Lanes { return m.Boundary.Out(m.firstSlope + k) }

// TimeSlope returns the largest slope of a duration in a param, which is zero unless it sets a time.
func (m *Set) TimeSlope(t *trajectory.Trajectory, param int) (slope float64) {
	for _, k := range m.timeSlopes[param] {
		if slope == 0 {
			m.RunBoundary(t)
		}
		slope = max(slope, math.Abs(m.BoundarySlope(k)[0]))
	}
	return slope
}

// HasFreeTime reports whether any duration depends on a param.
func (m *Set) HasFreeTime() bool {
	return slices.ContainsFunc(m.timeSlopes, func(slopes []int) bool { return len(slopes) > 0 })
}

// TimePrice returns what the cost outside the phases charges for a unit of time.
func (m *Set) TimePrice(t *trajectory.Trajectory) (price float64) {
	for k, e := range m.BoundarySlopes {
		if j := int(e.Col); e.Row == 0 && j < len(t.Params) && len(m.timeSlopes[j]) > 0 {
			slope := m.TimeSlope(t, j)
			price = max(price, finite.Or(math.Abs(m.BoundarySlope(k)[0])/slope, 0))
		}
	}
	return price
}

// Curvature returns the Hamiltonian's in a control, as of its last run.
func (ph *Phase) Curvature(control int) *tape.Lanes {
	return ph.Hamiltonian.Out(len(ph.Form.Ranges) + control - len(ph.Form.Rates))
}

// Lever returns entry j of Leverage, as of the Hamiltonian's last run.
func (ph *Phase) Lever(j int) *tape.Lanes {
	return ph.Hamiltonian.Out(2*len(ph.Form.Ranges) - len(ph.Form.Rates) + j)
}

// Span returns the start and the duration of the phase.
func (ph *Phase) Span() (start, duration float64) {
	n := len(ph.Form.Rates)
	return ph.Rates.Out(n + 1)[0], ph.Rates.Out(n + 2)[0]
}

func arguments(kinks []canon.Kink) []sym.ID {
	ids := make([]sym.ID, len(kinks))
	for i, k := range kinks {
		ids[i] = k.Argument
	}
	return ids
}

func (m *Set) newPhase(k int, from *canon.Phase) *Phase {
	g, ph := m.Form.Graph, &Phase{Form: from, Kinks: m.KinksOf(k)}
	signals, tau, duration := canon.IDs(m.Form.Signals), g.Var(), from.Duration(g)
	inputs, r := append(slices.Clip(signals), tau), g.Rewriter(g)
	r.Set(m.Form.Time, from.TimeAt(g, tau))

	var rates, paths, smooth, views []sym.ID
	for _, f := range append(slices.Clip(from.Rates), from.Cost) {
		rates, smooth = append(rates, f.Exact), append(smooth, r.Apply(f.Smooth))
	}
	for _, c := range from.Paths {
		paths, smooth = append(paths, c.Body.Exact), append(smooth, r.Apply(c.Body.Smooth))
	}
	for _, v := range m.Form.Views {
		views = append(views, v.X, v.Y)
	}
	ph.Rates = m.Compile(inputs, append(r.ApplyAll(rates), from.Start, duration))
	ph.Limits = m.Compile(inputs, r.ApplyAll(slices.Concat(paths, arguments(ph.Kinks), views)))
	ph.Slopes = g.Jacobian(smooth, slices.Concat(canon.IDs(m.Form.Params), signals))
	ph.Jacobian = m.Compile(inputs, sym.ValuesOf(ph.Slopes))

	costates, multipliers := g.Vars(m.Form.States), g.Vars(len(paths))
	h := g.Mul(duration, g.Add(smooth[m.Form.States], g.Dot(costates, smooth)))
	ph.Approach = m.Compile(inputs, r.ApplyAll(approaches(m.Form, from, ph.Kinks)))
	h = g.Add(h, g.Dot(multipliers, smooth[m.Form.States+1:]))
	outputs := make([]sym.ID, 2*len(signals)-m.Form.States)
	for _, e := range g.Jacobian([]sym.ID{h}, signals) {
		outputs[e.Col] = e.Value
	}
	for _, e := range g.Hessian(h, signals[m.Form.States:]) {
		if e.Row == e.Col {
			outputs[len(signals)+int(e.Row)] = e.Value
		}
	}
	for _, e := range ph.Slopes {
		e.Col -= int32(len(m.Form.Params))
		if int(e.Row) < m.Form.States && int(e.Col) >= m.Form.States {
			ph.Leverage, outputs = append(ph.Leverage, e), append(outputs, g.Mul(duration, e.Value))
		}
	}
	ph.Hamiltonian = m.Compile(slices.Concat(inputs, costates, multipliers), outputs)
	return ph
}

// approaches returns the rate of each kink's height with no rounding, or zero.
func approaches(p *canon.Problem, ph *canon.Phase, kinks []canon.Kink) []sym.ID {
	g, rates := p.Graph, make([]sym.ID, len(kinks))
	for i, kink := range kinks {
		if kink.Side < 0 || !ph.Paths[kink.Path].OnStates {
			continue
		}
		for _, e := range g.Jacobian([]sym.ID{kink.Argument}, append(canon.IDs(p.Signals[:p.States]), p.Time)) {
			if int(e.Col) < p.States {
				e.Value = g.Mul(e.Value, p.Unrounded(ph.Rates[e.Col].Smooth))
			}
			rates[i] = g.Add(rates[i], e.Value)
		}
	}
	return rates
}

// Height returns that of one of Kinks, as of the last run of Limits.
func (ph *Phase) Height(kink int) *tape.Lanes { return ph.Limits.Out(len(ph.Form.Paths) + kink) }
