// Package ampl solves the problems that AMPL, Pyomo and JuMP write as .nl files.
//
// [Load] and [Read] give a [Problem] with exact first and second derivatives,
// for any [nlp.Solver]. [Serve] is the whole of a solver's side of AMPL's
// protocol: it reads options and a problem, solves, and writes a .sol file.
// [Command] adds the command line of AMPL's solvers, and can stand in for Ipopt.
//
// Files may be text or binary. Integer variables are relaxed, with a warning.
// Complementarity constraints, logical constraints and imported functions are
// refused.
//
// The functions of this package are safe to call from several goroutines. A
// Problem serves one at a time; it shares a large evaluation among as many
// threads as GOMAXPROCS allowed when it was read.
package ampl

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl/internal/nl"
)

// Problem is the nonlinear program in a .nl file. It implements [nlp.Problem]
// and [nlp.Namer]. It always minimises: a maximised objective is negated.
type Problem struct {
	shape nlp.Shape
	eval  *evaluator
	sense float64 // the user's objective over ours: 1 or -1

	header            nl.Header
	duals, boundDuals []float64 // initial ones, in AMPL's signs

	variableNames, rowNames []string
	warnings                []string
}

// Load reads the file STUB.nl, given STUB or STUB.nl. It takes names from
// STUB.row and STUB.col if they exist.
func Load(path string) (*Problem, error) { return load(path, reading{}) }

// reading holds the options that bear on how a file is read.
type reading struct {
	threads int
	reverse bool // the sense of the objective
}

// stubOf takes a stub or the path of a .nl file, and returns both.
func stubOf(path string) (stub, file string) {
	if extension := filepath.Ext(path); strings.EqualFold(extension, ".nl") {
		return strings.TrimSuffix(path, extension), path
	}
	return path, path + ".nl"
}

func load(path string, how reading) (*Problem, error) {
	stub, file := stubOf(path)
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	p := &Problem{}
	p.variableNames, p.rowNames = p.readNames(stub+".col"), p.readNames(stub+".row")
	if err := p.parse(file, data, how); err != nil {
		return nil, err
	}
	if n := len(p.variableNames); n > 0 && n != p.header.Variables {
		p.variableNames = nil
		p.warn("%s.col is ignored: it has %d names for %d variables", stub, n, p.header.Variables)
	}
	if n := len(p.rowNames); n > 0 && (n < p.header.Rows || n > p.header.Rows+p.header.Objectives) {
		p.rowNames = nil
		p.warn("%s.row is ignored: it has %d names for %d constraints", stub, n, p.header.Rows)
	}
	return p, nil
}

// Read reads a problem in the .nl format. The name stands for it in errors.
func Read(r io.Reader, name string) (*Problem, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	p := &Problem{}
	if err := p.parse(name, data, reading{}); err != nil {
		return nil, err
	}
	return p, nil
}

// readNames returns the lines of a file that need not exist.
func (p *Problem) readNames(path string) (names []string) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		p.warn("names are missing: %v", err)
	}
	for line := range strings.Lines(strings.TrimSpace(strings.TrimPrefix(string(data), "\ufeff"))) {
		names = append(names, strings.TrimSpace(line))
	}
	return names
}

func (p *Problem) parse(name string, data []byte, how reading) error {
	f, err := nl.Parse(data, p.RowName)
	if err != nil {
		return fmt.Errorf("%s:%w", name, err)
	}
	p.header, p.duals, p.boundDuals, p.sense = f.Header, f.Duals, f.BoundDuals, 1
	if f.Maximize != how.reverse {
		p.sense = -1
	}
	parts := split(f, p.sense)
	p.eval, err = newEvaluator(parts, par.Threads(how.threads))
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	p.shape = nlp.Shape{
		Start: f.Start, Lower: f.Lower, Upper: f.Upper, RowLower: f.RowLower, RowUpper: f.RowUpper,
		Linear: parts.linear[parts.firstRow:][:f.Rows],
	}
	p.shape.Jacobian, p.shape.Hessian = p.eval.patterns()

	if f.Integers > 0 {
		p.warn("integrality is ignored for %d of the %d variables", f.Integers, f.Variables)
	}
	if f.OrderedSets {
		p.warn("special ordered sets are ignored")
	}
	if f.Objectives > 1 {
		p.warn("only the first of the %d objectives is used", f.Objectives)
	}
	return nil
}

func (p *Problem) warn(format string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(format, args...))
}

// Warnings says where the problem differs from what the file asks for.
func (p *Problem) Warnings() []string { return slices.Clone(p.warnings) }

// Objective returns the objective of a result in the sign that the user wrote.
func (p *Problem) Objective(r *nlp.Result) float64 { return p.userSign(r.Objective) }

// userSign converts the objective or a slope of it, either way. It gives no -0.
func (p *Problem) userSign(x float64) float64 { return p.sense*x + 0 }

// Shape implements [nlp.Problem]. Neither pattern repeats an entry, and the
// Hessian's is the lower triangle.
func (p *Problem) Shape() *nlp.Shape { return &p.shape }

// Values implements [nlp.Problem].
func (p *Problem) Values(c, x []float64) float64 { return p.eval.values(c, x) }

// Derivatives implements [nlp.Problem].
func (p *Problem) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	p.eval.derivatives(dst, x, sigma, y)
}

// VariableName implements [nlp.Namer]. Without a .col file the names are
// those that AMPL knows the variables by: _svar[1], _svar[2] and so on.
func (p *Problem) VariableName(j int) string { return nameOf(p.variableNames, "_svar", j) }

// RowName implements [nlp.Namer]. Without a .row file the names are _scon[1],
// _scon[2] and so on.
func (p *Problem) RowName(i int) string { return nameOf(p.rowNames, "_scon", i) }

func nameOf(names []string, generic string, i int) string {
	if i < len(names) && names[i] != "" {
		return names[i]
	}
	return fmt.Sprintf("%s[%d]", generic, i+1)
}
