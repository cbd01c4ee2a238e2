// Package transcribe turns an optimal-control problem into a nonlinear program,
// by a scheme and on a mesh of your own, and takes that program's points to
// solutions and back.
//
// Use it to hand the program to another solver, or to study a scheme. Package
// refine makes its programs in the same way, and also chooses the mesh and
// verifies the answer.
//
// A Program, like the Problem that it comes from, serves one goroutine at a time.
package transcribe

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/nlfile"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Scheme names a way to discretise the dynamics.
type Scheme string

// The schemes, as package refine describes them.
const (
	Radau          Scheme = "radau"
	HermiteSimpson Scheme = "hermite-simpson"
	Trapezoid      Scheme = "trapezoid"
	RK4            Scheme = "rk4"
	Euler          Scheme = "euler"
)

// Mesh divides a phase into intervals. The times of waypoints, and those at which
// a formula of time has a kink, are added to it.
type Mesh struct {
	// Breaks are the ends of the intervals, as shares of the phase. They rise from 0 to 1.
	Breaks []float64
	// Degrees gives that of each interval, from 1 to 9. Only Radau heeds it. Nil means 3.
	Degrees []int
}

// Uniform returns a mesh of n equal intervals.
func Uniform(n int) Mesh { return Mesh{Breaks: scheme.Uniform(max(n, 0), 0, nil).Breaks} }

// Options control a transcription. The zero value is a good default.
type Options struct {
	// Scheme is the discretisation. Empty means Radau.
	Scheme Scheme
	// Meshes has one mesh for each phase, or one for all. Nil means Steps equal intervals.
	Meshes []Mesh
	// Steps is the number of intervals in each phase where there are no Meshes. Zero means 100.
	Steps int
	// Substeps is the number of steps that RK4 or Euler takes in one interval. Zero means 1.
	Substeps int
	// Guess, if not nil, overrides the problem's guesses.
	Guess *ocp.Guess
	// Threads bounds the threads that evaluate the program. Zero means all.
	Threads int
}

// Program is a problem on one mesh, for the values that its consts had in [New].
// It is an [nlp.Problem] and an [nlp.Namer]. Its Start is the problem's guess.
//
// The program is scaled so that its numbers are of order one, and it always
// minimises. [Program.Solution] and [Program.Variable] give the way back. A kink
// that cannot be removed exactly is rounded off over 1e-4 of the size of its argument.
type Program struct {
	compiled *program.Compiled
	probes   *probe.Set
	laidOut  *program.Program
	guess    *trajectory.Trajectory
	chains
}

// chains lets our own solvers see those of the program.
type chains struct{ of kkt.Chained }

// Chains implements kkt.Chained.
func (c chains) Chains() []kkt.Chain { return c.of.Chains() }

// New transcribes a problem.
func New(p *ocp.Problem, opts Options) (*Program, error) {
	const defaultSteps, rounding = 100, 1e-4
	chosen, err := scheme.Choose(string(cmp.Or(opts.Scheme, Radau)), opts.Steps, opts.Substeps)
	if err != nil {
		return nil, err
	}
	if opts.Threads < 0 {
		return nil, fmt.Errorf("the number of threads is %d; it must be positive", opts.Threads)
	}
	form, err := canon.New(model.From(p))
	if err != nil {
		return nil, err
	}
	meshes, err := program.Meshes(form, chosen, opts.Meshes, cmp.Or(opts.Steps, defaultSteps))
	if err != nil {
		return nil, err
	}
	hint, err := guess.FromTable(form, opts.Guess)
	if err != nil {
		return nil, err
	}
	out := &Program{
		compiled: program.Compile(form, chosen, program.Options{Substeps: max(opts.Substeps, 1), Threads: par.Threads(opts.Threads)}),
		probes:   probe.New(form, chosen),
	}
	out.guess = scaling.Rounded(out.probes, guess.New(out.probes).On(meshes, hint), rounding)
	out.laidOut = out.layOut(scaling.ForGuess(out.probes, out.guess, true))
	out.chains = chains{out.laidOut}
	return out, nil
}

func (p *Program) layOut(scales scaling.Scales) *program.Program {
	laidOut := p.compiled.On(p.probes, program.Settings{Meshes: p.guess.Meshes(), Scales: scales, Widths: p.guess.Widths})
	copy(laidOut.Shape().Start, laidOut.Sample(p.guess).X)
	return laidOut
}

// Shape implements nlp.Problem.
func (p *Program) Shape() *nlp.Shape { return p.laidOut.Shape() }

// Values implements nlp.Problem.
func (p *Program) Values(c, x []float64) float64 { return p.laidOut.Values(c, x) }

// Derivatives implements nlp.Problem.
func (p *Program) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	p.laidOut.Derivatives(dst, x, sigma, y)
}

// VariableName implements nlp.Namer.
func (p *Program) VariableName(j int) string { return p.laidOut.VariableName(j) }

// RowName implements nlp.Namer.
func (p *Program) RowName(i int) string { return p.laidOut.RowName(i) }

// Solution returns the trajectory at a point, in the problem's own units. It has
// costates and multipliers if the point has Y. Nothing has judged it, so its
// status is Inaccurate and it has no estimate of its error.
func (p *Program) Solution(at nlp.Point) (*ocp.Solution, error) {
	at.X = slices.Clone(at.X)
	if err := p.laidOut.Complete(&at); err != nil {
		return nil, err
	}
	s := solution.Describe(p.probes, p.laidOut.Trajectory(&at))
	solution.Finish(s, p.probes.Form.Model)
	s.Status = ocp.Inaccurate
	return s, nil
}

// Point returns the point for a solution of this or a neighbouring problem, on any
// mesh. It serves as a warm start. What the solution lacks comes from the guess.
func (p *Program) Point(s *ocp.Solution) (*nlp.Point, error) {
	t, err := solution.Read(p.probes, s, p.guess)
	if err != nil {
		return nil, fmt.Errorf("the solution does not fit: %w", err)
	}
	return p.laidOut.Sample(t), nil
}

// Nodes returns the place of each node of a phase, as a share of the phase, or nil
// if there is no such phase. Nodes are the mesh points and, for a collocation, the
// points between them. Phases and nodes count from 0.
func (p *Program) Nodes(phase int) []float64 { return p.laidOut.Nodes(phase) }

// Variable is an unknown of a program. At a point x, its value in the problem's own
// units is Origin + Scale*x[Index].
type Variable struct {
	Index         int
	Origin, Scale float64
}

// Variable finds a state, a control or an algebraic variable at one of a phase's
// [Program.Nodes], or a param, for which the phase and the node do not matter.
// A control has no variable at a node where the scheme does not use it.
func (p *Program) Variable(name string, phase, node int) (Variable, error) {
	index, origin, scale, err := p.laidOut.Find(name, phase, node)
	return Variable{index, origin, scale}, err
}

// WriteNL writes the program for an AMPL solver: the text of a .nl file, with the
// guess, and the names for its .row and .col files. There the variables and the
// objective are in the problem's own units and sense, and x[k] is x at node k,
// counted through all phases. A table or a Go function is refused by its name.
func (p *Program) WriteNL(nl, row, col io.Writer) error {
	return nlfile.Write(nl, row, col, p.layOut(scaling.Ones(p.probes.Form)).Formulas())
}
