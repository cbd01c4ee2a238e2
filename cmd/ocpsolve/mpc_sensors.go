package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// sensorFlags put an estimator between the plant and the controller.
type sensorFlags struct {
	flags               *pflag.FlagSet
	measured, estimated formulaList
	noise, drift        deviations
	window              int
	seed                uint64
}

// formulaList is a repeatable flag whose items are parted by the commas outside brackets.
type formulaList []string

func (l *formulaList) Type() string   { return "LIST" }
func (l *formulaList) String() string { return "" }

func (l *formulaList) Set(text string) error {
	*l = append(*l, lang.SplitList(text)...)
	return nil
}

// deviations is a repeatable flag of standard deviations, each for a formula or, with no name, for all.
type deviations []assignment

func (d *deviations) Type() string   { return "NAME=SIGMA" }
func (d *deviations) String() string { return "" }

func (d *deviations) Set(text string) error {
	for _, item := range lang.SplitList(text) {
		at := strings.LastIndex(item, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(item[at+1:]), 64)
		if err != nil || !(value >= 0) {
			return errors.New("write a name and a standard deviation, as in T=0.1")
		}
		*d = append(*d, assignment{strings.TrimSpace(item[:max(at, 0)]), value})
	}
	return nil
}

// of returns the deviation of a name, or zero.
func (d deviations) of(name string) float64 {
	for _, wanted := range []string{name, ""} {
		for _, a := range slices.Backward(d) {
			if a.name == wanted {
				return a.value
			}
		}
	}
	return 0
}

func (f *sensorFlags) define(flags *pflag.FlagSet) {
	f.flags = flags
	flags.Var(&f.measured, "measure", "let the controller see only the formulas in `LIST`, through an estimator")
	flags.Var(&f.noise, "noise", "add Gaussian noise to a measurement, or with no NAME to all; may be repeated")
	flags.Var(&f.estimated, "estimate", "estimate the consts in `LIST` too")
	flags.Var(&f.drift, "drift", "let a state or an estimated const change by so much in a sample, unforeseen; may be repeated")
	flags.IntVar(&f.window, "window", 0, "estimate from the last `N` samples, and a summary of the rest (default 10)")
	flags.Uint64Var(&f.seed, "seed", 0, "draw the noise from the seed `N`")
}

// newEstimator returns nil if none is asked for. Without --measure, all states are measured.
func (f *sensorFlags) newEstimator(p *ocp.Problem, c *mpc.Controller) (*mpc.Estimator, error) {
	if !slices.ContainsFunc([]string{"measure", "noise", "estimate"}, f.flags.Changed) {
		if slices.ContainsFunc([]string{"drift", "window", "seed"}, f.flags.Changed) {
			return nil, errors.New("--drift, --window and --seed are for an estimator, which --measure, --noise or --estimate asks for")
		}
		return nil, nil
	}
	if !f.flags.Changed("measure") {
		f.measured = c.States()
	}
	opts := mpc.EstimatorOptions{SampleTime: c.SampleTime(), Window: f.window}
	for _, a := range f.noise {
		if a.name != "" && !slices.Contains(f.measured, a.name) {
			return nil, fmt.Errorf("--noise names %s, but what is measured is %s", a.name, strings.Join(f.measured, ", "))
		}
	}
	for _, formula := range f.measured {
		opts.Sensors = append(opts.Sensors, mpc.Sensor{Formula: formula, Noise: f.noise.of(formula)})
	}
	for _, a := range f.drift {
		if a.name == "" {
			return nil, errors.New("--drift needs a name, as in UA=50")
		}
		if !slices.Contains(f.estimated, a.name) {
			f.estimated = append(f.estimated, a.name)
		}
	}
	for _, name := range f.estimated {
		opts.Unknowns = append(opts.Unknowns, mpc.Unknown{Name: name, Drift: f.drift.of(name)})
	}
	if err := positive(f.flags, "window"); err != nil {
		return nil, err
	}
	return mpc.NewEstimator(p, opts)
}
