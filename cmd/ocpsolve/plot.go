package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

var plotCommand = &command{
	name:     "plot",
	operands: "SOLUTION.json...",
	summary:  "Draw saved solutions, or write a report or a table",
	examples: []string{
		"solve goddard --json > goddard.json",
		"plot goddard.json --plot goddard.pdf --show h,T --size 85mm --label h=Altitude",
		"plot goddard.json --report goddard.html",
		"plot goddard.json --csv - --show 'drag, (h - 1) * 6371'",
		"plot weak.json strong.json --plot both.svg",
	},
	define: func(flags *pflag.FlagSet) action {
		f := new(plotFlags)
		f.defineFiles(flags)
		flags.StringArrayVar(&f.names, "name", nil, "call the next solution `TEXT` in the key; one for each (default the files' names)")
		defineTimeLimit(flags, "")
		return f.run
	},
}

type plotFlags struct {
	solutionFlags
	names []string
}

func (f *plotFlags) run(_ context.Context, paths []string, con console) (err error) {
	switch {
	case f.figures.report != "" && len(paths) > 1:
		return fmt.Errorf("a report is of one solution, but there are %d", len(paths))
	case f.csv != "" && len(paths) > 1:
		return fmt.Errorf("a CSV file is of one solution, but there are %d", len(paths))
	case f.names != nil && len(f.names) != len(paths):
		return fmt.Errorf("there are %d solutions but %d names; give one --name for each", len(paths), len(f.names))
	case f.names == nil:
		f.names = namesOf(paths)
	}
	solutions := make([]*ocp.Solution, len(paths))
	for i, path := range paths {
		solutions[i], err = con.files.loadSolution(path)
		if err != nil {
			return err
		}
		recoverLets(solutions[i])
	}
	if f.figures.path == "" && f.figures.report == "" && f.csv == "" {
		return fmt.Errorf("plot needs a file to write, as in --plot %s.png or --report %[1]s.html", namesOf(paths[:1])[0])
	}
	return f.addFiles(con.files, func() *ocp.Solution { return solutions[0] },
		func(opts plotting.Options) (*plotting.Figure, error) {
			return plotting.Overlay(solutions, f.names, opts)
		})
}

// recoverLets gives a solution from release 0.1.0, which kept no lets, those of the model's
// text that it holds. That fails for a model with tables, since no file is read.
func recoverLets(s *ocp.Solution) {
	if s.Lets() != nil || s.Readings != nil || s.Show != nil || s.Labels != nil {
		return
	}
	if m, err := lang.Read(lang.Source{Text: s.Model}); err == nil {
		s.Attach((*ocp.Problem)(model.Wrap(m)))
	}
}

// namesOf returns the paths without extensions, and without directories unless
// only those tell them apart.
func namesOf(paths []string) []string {
	long, short := make([]string, len(paths)), make([]string, len(paths))
	for i, path := range paths {
		long[i] = strings.TrimSuffix(path, filepath.Ext(path))
		short[i] = filepath.Base(long[i])
	}
	if len(slices.Compact(slices.Sorted(slices.Values(short)))) < len(short) {
		return long
	}
	return short
}
