package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
)

const modelOperand = "NAME|FILE.ocp"

// assignments is a repeatable flag that gives consts new values.
type assignments []assignment

type assignment struct {
	name  string
	value float64
}

func (a *assignments) Type() string   { return "NAME=VALUE" }
func (a *assignments) String() string { return "" }

func (a *assignments) Set(text string) error {
	items := lang.SplitList(text)
	if len(items) == 0 {
		items = []string{text}
	}
	for _, item := range items {
		name, number, _ := strings.Cut(item, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if err != nil || math.IsNaN(value) {
			return errors.New("write a const's name and a number, as in g=9.81")
		}
		*a = append(*a, assignment{strings.TrimSpace(name), value})
	}
	return nil
}

func (a assignments) apply(p *ocp.Problem) error {
	names, values := make([]string, len(a)), make([]float64, len(a))
	for i, s := range a {
		names[i], values[i] = s.name, s.value
	}
	if i, err := model.From(p).SetAll(names, values); err != nil {
		return fmt.Errorf("cannot set %s=%g: %w", names[i], values[i], err)
	}
	return nil
}

// modelFlags are those of every command that reads a model.
type modelFlags struct {
	consts assignments
}

func (f *modelFlags) define(flags *pflag.FlagSet) {
	flags.Var(&f.consts, "set", "give a const a new value; may be repeated")
}

// load reads a model file or, if there is no such file, a bundled problem.
func (f *modelFlags) load(files *files, name string) (*ocp.Problem, error) {
	p, err := files.loadModel(name)
	if err != nil {
		return nil, err
	}
	return p, f.consts.apply(p)
}

func (f *files) loadModel(name string) (*ocp.Problem, error) {
	if !isFile(name) {
		return loadBundled(name)
	}
	p, err := ocp.Load(name)
	if err != nil {
		return nil, misplaced(err, name, ".ocp")
	}
	return p, f.protect(append([]string{name}, model.From(p).Tables...)...)
}

func loadBundled(name string) (*ocp.Problem, error) {
	p, err := problems.Load(name)
	if !errors.Is(err, fs.ErrNotExist) {
		return p, err
	}
	if _, missing := os.Stat(name + ".ocp"); missing == nil {
		return nil, fmt.Errorf("there is no bundled problem %q; did you mean the file %s.ocp?", name, name)
	}
	return nil, fmt.Errorf("%w\nIt is no file either. Run \"ocpsolve list\" for the bundled problems", err)
}

// isFile reports whether an operand stands for a file, and not something bundled.
func isFile(operand string) bool {
	info, err := os.Stat(operand)
	return strings.ContainsAny(operand, `./\`) || (err == nil && !info.IsDir())
}
