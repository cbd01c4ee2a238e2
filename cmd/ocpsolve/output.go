package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

const mostSamples = 10_000_000

// outputs are the files that a command is to write. They are opened before the
// work, so that a bad path costs no time, and nothing is replaced until commit.
type outputs struct {
	inputs []string // the files that state the problem, which no output may replace
	files  []*textfile.Pending
	writes []func(io.Writer) error
	paths  []string
}

// add opens a file, unless the path is empty.
func (o *outputs) add(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	same := func(other string) bool { return filepath.Clean(other) == filepath.Clean(path) }
	if slices.ContainsFunc(o.paths, same) {
		return fmt.Errorf("%s is named for two outputs", path)
	}
	if slices.ContainsFunc(o.inputs, func(input string) bool { return sameFile(input, path) }) {
		return fmt.Errorf("%s is an input of this run; give the output another name", path)
	}
	file, err := textfile.Create(path)
	if err == nil {
		o.files, o.writes, o.paths = append(o.files, file), append(o.writes, write), append(o.paths, path)
	}
	return err
}

// sameFile reports whether two paths lead to one regular file.
func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

// commit writes every file that it can.
func (o *outputs) commit() (err error) {
	for i, file := range o.files {
		err = errors.Join(err, file.Commit(o.writes[i]))
	}
	return err
}

// finish commits the files and prints the result, as JSON or as a summary. The
// summary is printed even if a file fails, so that the work is not all lost.
func (o *outputs) finish(con console, asJSON bool, writeJSON func(io.Writer) error, summarise func(io.Writer), status ocp.Status) error {
	err := o.commit()
	if !asJSON {
		summarise(con.out)
	} else if err == nil {
		err = writeJSON(con.out)
	}
	return cmp.Or(err, outcome(status))
}

func (o *outputs) discard() {
	for _, file := range o.files {
		file.Discard()
	}
}

// solutionFlags say what to do with one solution.
type solutionFlags struct {
	flags   *pflag.FlagSet
	json    bool
	csv     string
	samples int
	figures figureFlags
}

func (f *solutionFlags) define(flags *pflag.FlagSet) {
	f.flags = flags
	flags.BoolVar(&f.json, "json", false, "print the whole solution as JSON, and nothing else")
	flags.StringVar(&f.csv, "csv", "", "write the trajectory to `FILE`, a row for each mesh node")
	flags.IntVar(&f.samples, "samples", 0, "make the rows of --csv `N` equal steps in time")
	f.figures.define(flags)
	f.figures.defineShow(flags)
	f.figures.defineReport(flags)
}

// deliver opens the files, calls solve, and writes and prints what it returns.
func (f *solutionFlags) deliver(con console, inputs []string, solve func() (*ocp.Solution, error), summarise func(io.Writer, *ocp.Solution)) (err error) {
	switch {
	case f.samples > mostSamples:
		return fmt.Errorf("--samples is %d; the limit is %d", f.samples, mostSamples)
	case f.samples > 0 && f.csv == "":
		return errors.New("--samples sets the rows of --csv, which is not given")
	}
	var s *ocp.Solution
	files := outputs{inputs: inputs}
	defer files.discard()
	if err := errors.Join(
		positive(f.flags, "samples"),
		files.add(f.csv, func(w io.Writer) error { return s.WriteCSV(w, f.samples) }),
		f.figures.add(&files, func(opts plotting.Options) (*plotting.Figure, error) { return plotting.New(s, opts) }),
		f.figures.addReport(&files, func() *ocp.Solution { return s }),
	); err != nil {
		return err
	}
	if s, err = solve(); err != nil {
		return err
	}
	return files.finish(con, f.json, s.WriteJSON, func(w io.Writer) { summarise(w, s) }, s.Status)
}

func outcome(status ocp.Status) error {
	if status != ocp.Optimal {
		return errUnsolved
	}
	return nil
}
