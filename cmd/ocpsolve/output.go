package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

const mostSamples = 10_000_000

// solutionFlags say what to do with one solution.
type solutionFlags struct {
	flags   *pflag.FlagSet
	csv     string
	samples int
	figures figureFlags
}

func (f *solutionFlags) define(flags *pflag.FlagSet) {
	flags.Bool("json", false, "print the whole solution as JSON, and nothing else")
	f.defineFiles(flags)
}

func (f *solutionFlags) defineFiles(flags *pflag.FlagSet) {
	f.flags = flags
	flags.StringVar(&f.csv, "csv", "", "write the trajectory to `FILE`, or - for standard output, a row for each mesh node")
	flags.IntVar(&f.samples, "samples", 0, "make the rows of --csv `N` equal steps in time")
	f.figures.define(flags)
	f.figures.defineShow(flags)
	f.figures.defineReport(flags)
}

// addFiles opens the files that the flags name, for a solution and the figure that draw makes.
func (f *solutionFlags) addFiles(files *files, solution func() *ocp.Solution, draw func(plotting.Options) (*plotting.Figure, error)) error {
	switch {
	case f.samples > mostSamples:
		return fmt.Errorf("--samples is %d; the limit is %d", f.samples, mostSamples)
	case f.samples > 0 && f.csv == "":
		return errors.New("--samples sets the rows of --csv, which is not given")
	}
	return errors.Join(
		positive(f.flags, "samples"),
		f.figures.addCSV(files, f.csv, f.samples, solution),
		f.figures.add(files, draw),
		f.figures.addReport(files, solution),
	)
}

// deliver names the files, calls solve, and leaves what it returns as the result.
// The inputs are any that no loader has protected.
func (f *solutionFlags) deliver(con console, inputs []string, solve func() (*ocp.Solution, error), summarise func(io.Writer, *ocp.Solution)) error {
	var s *ocp.Solution
	err := errors.Join(con.files.protect(inputs...), f.addFiles(con.files, func() *ocp.Solution { return s },
		func(opts plotting.Options) (*plotting.Figure, error) { return plotting.New(s, opts) }))
	if err != nil {
		return err
	}
	s, err = solve()
	if err != nil {
		return err
	}
	con.finish(result{s.Status, s.WriteJSON, func(w io.Writer) { summarise(w, s) }})
	return nil
}
