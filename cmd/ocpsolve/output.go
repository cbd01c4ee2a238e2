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
	f.flags = flags
	flags.Bool("json", false, "print the whole solution as JSON, and nothing else")
	flags.StringVar(&f.csv, "csv", "", "write the trajectory to `FILE`, or - for standard output, a row for each mesh node")
	flags.IntVar(&f.samples, "samples", 0, "make the rows of --csv `N` equal steps in time")
	f.figures.define(flags)
	f.figures.defineShow(flags)
	f.figures.defineReport(flags)
}

// deliver names the files, calls solve, and leaves what it returns as the result.
// The inputs are any that no loader has protected.
func (f *solutionFlags) deliver(con console, inputs []string, solve func() (*ocp.Solution, error), summarise func(io.Writer, *ocp.Solution)) error {
	switch {
	case f.samples > mostSamples:
		return fmt.Errorf("--samples is %d; the limit is %d", f.samples, mostSamples)
	case f.samples > 0 && f.csv == "":
		return errors.New("--samples sets the rows of --csv, which is not given")
	}
	var s *ocp.Solution
	err := errors.Join(
		positive(f.flags, "samples"),
		con.files.protect(inputs...),
		con.files.add(f.csv, func(w io.Writer) error { return s.WriteCSV(w, f.samples) }),
		f.figures.add(con.files, func(opts plotting.Options) (*plotting.Figure, error) { return plotting.New(s, opts) }),
		f.figures.addReport(con.files, func() *ocp.Solution { return s }),
	)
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
