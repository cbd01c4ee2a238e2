package sampled

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/mpc/internal/flow"
)

// Grid is a form with its samples and its scales: all that does not depend on how a sample
// is stepped over. Once it is made, its methods do not allocate, except to say what is wrong.
type Grid struct {
	Form   *Form
	Steps  int
	Scales scaling.Scales

	probes *probe.Set
	first  *trajectory.Trajectory // the guess
	flows  []*flow.Flow           // whose consts follow Update
	loaded []float64              // the consts as of the last Update

	// timely gives the arguments of the tables of time, at the end of the horizon.
	timely *tape.Machine
	tables []timeTable
	// roots gives the level of each guarded root.
	roots     *tape.Machine
	rootCount int
	// paces gives the limits on the moves, for the last inputs and the inputs.
	paces      *tape.Machine
	paceLimits []paceLimit
}

// timeTable is an argument of a table that depends on nothing but the time.
type timeTable struct {
	name   string
	lo, hi float64
}

// paceLimit points to the bounds of a constraint, or of the slack that stands for a kink.
type paceLimit struct{ lo, hi *float64 }

// NewGrid divides the time span of a form into samples.
func NewGrid(f *Form, steps int) (*Grid, error) {
	mesh := scheme.Uniform(steps, 1, nil)
	f.Phase.Breaks = mesh.Breaks[1:] // a formula of time may jump at any sample
	g := &Grid{Form: f, Steps: steps, probes: probe.New(f.Problem, scheme.RK4)}
	g.first = guess.New(g.probes).On([]scheme.Mesh{mesh}, guess.Hint{})
	g.Scales = scaling.ForGuess(g.probes, g.first, false)
	for i, move := range f.Stated.Moves {
		g.Scales.Signals[f.Last(i)] = g.Scales.Signals[f.States+move.Input]
	}
	g.findTables()
	g.findPaces()
	g.findRoots()
	f.ForgetStart()
	_, err := g.Update(0)
	return g, err
}

// Update takes over the present values of the consts, and moves the horizon so far on from
// the model's time span. It reports whether the grid still stands for the model.
func (g *Grid) Update(elapsed float64) (current bool, err error) {
	f := g.Form
	if f.Stated.Elapsed != nil {
		f.Stated.Elapsed.Value = elapsed
	}
	if current, err = f.Update(); !current || err != nil {
		return current, err
	}
	if f.Phase.Timed {
		f.ConstValues[f.clock] = elapsed
	}
	if slices.Equal(g.loaded, f.ConstValues) {
		return true, nil
	}
	g.probes.Load(g.first) // nothing that is probed depends on the params
	if err := f.CheckSpan(g.probes.Phases[0]); err != nil {
		return true, err
	}
	g.loaded = append(g.loaded[:0], f.ConstValues...)
	for _, one := range g.flows {
		one.SetConsts(g.loaded)
	}
	return true, nil
}

// Span returns the start and the length of the model's time span.
func (g *Grid) Span() (start, length float64) { return g.probes.Phases[0].Span() }

// SampleTime returns the length of a step.
func (g *Grid) SampleTime() float64 {
	_, length := g.Span()
	return length / float64(g.Steps)
}

// Time returns that of sample k, within the model's time span.
func (g *Grid) Time(k int) float64 {
	start, _ := g.Span()
	return start + float64(k)*g.SampleTime()
}

// Guessed returns the model's guess for a signal at the start.
func (g *Grid) Guessed(signal int) float64 { return g.first.Arcs[0].Signals[signal][0] }

// Compile returns a machine that takes the signals and the time, and whose consts follow Update.
func (g *Grid) Compile(outputs []sym.ID) *tape.Machine {
	return g.probes.Compile(append(canon.IDs(g.Form.Signals), g.Form.Time), outputs)
}

// NewFlow compiles a system of the form's consts, which then follow Update.
func (g *Grid) NewFlow(s flow.System) *flow.Flow {
	g.flows = append(g.flows, flow.New(s, g.Form.ConstValues, g.Scales.Signals))
	return g.flows[len(g.flows)-1]
}

// Physical returns the system of the model's own states, with no cost. It holds the last
// inputs of the moves, and then the inputs.
func (g *Grid) Physical(guard Guard) flow.System {
	f, n := g.Form, len(g.Form.StateNames)
	signals := canon.IDs(f.Signals)
	return flow.System{
		Graph: f.Graph, Consts: slices.Clone(f.Consts), Time: f.Time, Rates: g.rates(guard)[:n], States: signals[:n],
		Held: slices.Concat(signals[n:][:len(f.Stated.Moves)], signals[f.States:][:len(f.InputNames)]),
	}
}

func (f *Form) mentionsOnly(formulas []sym.ID, allowed ...[]sym.ID) bool {
	all := slices.Concat(allowed...)
	return !slices.ContainsFunc(f.Graph.Inputs(formulas...), func(id sym.ID) bool { return !slices.Contains(all, id) })
}

func (g *Grid) findTables() {
	f, graph := g.Form, g.Form.Graph
	var args []sym.ID
	for _, id := range graph.Reach(slices.Concat(f.Phase.Stated(), f.Problem.Stated())...) {
		if graph.Op(id) != sym.OpCall {
			continue
		}
		call := graph.Called(id)
		table, ranged := call.Func.(model.Ranged)
		for i, arg := range call.Args {
			if ranged && slices.Contains(graph.Inputs(arg), f.Time) && f.mentionsOnly([]sym.ID{arg}, f.Consts, []sym.ID{f.Time}) {
				_, lo, hi := table.Range(i)
				args, g.tables = append(args, arg), append(g.tables, timeTable{call.Func.Name(), lo, hi})
			}
		}
	}
	g.timely = g.Compile(args)
}

// Overrun returns the name of a table of time that ends before the horizon does, or "".
func (g *Grid) Overrun() string {
	const rounding = 1e-9
	g.timely.In(len(g.Form.Signals))[0] = g.Time(g.Steps)
	g.timely.Run(1)
	for i, t := range g.tables {
		if x, slack := g.timely.Out(i)[0], rounding*(t.hi-t.lo); x < t.lo-slack || x > t.hi+slack {
			return t.name
		}
	}
	return ""
}

// StateName returns what messages call a state or, after the last of them, the cost.
func (g *Grid) StateName(state int) string {
	if state == g.Form.States {
		return "the cost"
	}
	return g.Form.Signals[state].Name
}
