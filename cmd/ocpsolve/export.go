package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/transcribe"
)

var exportCommand = &command{
	name:     "export",
	operands: modelOperand + " FILE.nl",
	summary:  "Write the nonlinear program for an AMPL solver",
	examples: []string{"export orbit-raising orbit.nl", "export goddard goddard.nl --scheme trapezoid --steps 400"},
	define: func(flags *pflag.FlagSet) action {
		var model modelFlags
		var scheme schemeFlags
		model.define(flags)
		scheme.define(flags)
		flags.Lookup("steps").Usage = "use `N` equal intervals in each phase (default 100)"
		guess := flags.String("guess", "", guessUsage)
		defineTimeLimit(flags, "")
		return func(_ context.Context, operands []string, con console) error {
			if err := positive(flags, "steps", "substeps"); err != nil {
				return err
			}
			p, err := model.load(con.files, operands[0])
			if err != nil {
				return err
			}
			opts := transcribe.Options{Scheme: transcribe.Scheme(scheme.scheme), Steps: scheme.steps, Substeps: scheme.substeps}
			opts.Guess, err = con.files.loadGuess(*guess)
			if err != nil {
				return err
			}
			return export(p, opts, operands[1], con)
		}
	},
}

func export(p *ocp.Problem, opts transcribe.Options, path string, con console) error {
	if !strings.EqualFold(filepath.Ext(path), ".nl") {
		return fmt.Errorf("%s: the name of the program must end in .nl", path)
	}
	var nl, row, col bytes.Buffer
	stub := strings.TrimSuffix(path, filepath.Ext(path))
	from := func(b *bytes.Buffer) func(io.Writer) error {
		return func(w io.Writer) error {
			_, err := b.WriteTo(w)
			return err
		}
	}
	if err := errors.Join(con.files.add(path, from(&nl)), con.files.add(stub+".row", from(&row)), con.files.add(stub+".col", from(&col))); err != nil {
		return err
	}
	program, err := transcribe.New(p, opts)
	if err != nil {
		return err
	}
	if err := program.WriteNL(&nl, &row, &col); err != nil {
		return err
	}
	variables, rows := bytes.Count(col.Bytes(), []byte("\n")), len(program.Shape().RowLower)
	con.finish(result{ocp.Optimal, nil, func(w io.Writer) {
		fmt.Fprintf(w, "%s has %d variables and %d rows. Their names are in %s.col and %[4]s.row.\n", path, variables, rows, stub)
	}})
	return nil
}
