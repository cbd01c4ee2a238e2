package main

import (
	"context"
	"fmt"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/problems"
)

var listCommand = &command{
	name:     "list",
	summary:  "List the bundled problems",
	examples: []string{"list"},
	define:   func(*pflag.FlagSet) action { return list },
}

var showCommand = &command{
	name:     "show",
	operands: "NAME",
	summary:  "Print a bundled model, to copy and edit",
	examples: []string{"show goddard > rocket.ocp"},
	define:   func(*pflag.FlagSet) action { return show },
}

func list(_ context.Context, _ []string, con console) error {
	w := tabwriter.NewWriter(con.out, 0, 0, 2, ' ', 0)
	for _, e := range problems.List() {
		fmt.Fprintf(w, "%s\t%s\n", e.Name, e.Summary)
	}
	return w.Flush()
}

func show(_ context.Context, operands []string, con console) error {
	text, err := problems.Source(operands[0])
	if err != nil {
		return err
	}
	for _, e := range problems.List() {
		for _, table := range e.Tables {
			if e.Name == operands[0] {
				fmt.Fprintf(con.log, "A copy needs its table beside it: ocpsolve show %s > %[1]s\n", table)
			}
		}
	}
	_, err = fmt.Fprint(con.out, text)
	return err
}
