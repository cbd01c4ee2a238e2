package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/cmd/ocpsolve/internal/explore"
)

var exploreCommand = &command{
	name:     "explore",
	operands: modelOperand,
	summary:  "Serve a live page, with a slider for each const",
	examples: []string{"explore golf-bowl", "explore mine.ocp --set g=1.62 --show plan,v --port 8080"},
	define: func(flags *pflag.FlagSet) action {
		f := new(exploreFlags)
		f.model.define(flags)
		flags.IntVar(&f.port, "port", 0, "listen on port `N` of the loopback address (default any that is free)")
		f.scheme.define(flags)
		f.solver.define(flags)
		f.figures.defineShow(flags)
		flags.Lookup("show").Usage = "start with the panels in `LIST`, as for solve"
		flags.Lookup("time-limit").Usage = "stop serving after this long, such as 30m"
		return f.run
	},
}

type exploreFlags struct {
	model   modelFlags
	scheme  schemeFlags
	solver  solverFlags
	figures figureFlags
	port    int
}

func (f *exploreFlags) run(ctx context.Context, operands []string, con console) error {
	solve, err := f.solver.options(con)
	if err := errors.Join(err, f.scheme.apply(&solve)); err != nil {
		return err
	}
	opts := explore.Options{
		Model: operands[0], Bundled: !isFile(operands[0]), Consts: map[string]float64{}, Solve: solve, Figure: f.figures.opts, Port: f.port,
	}
	if opts.Bundled {
		if _, err := loadBundled(opts.Model); err != nil {
			return err
		}
	}
	for _, a := range f.model.consts {
		opts.Consts[a.name] = a.value
	}
	server, err := explore.Listen(opts)
	if err != nil {
		return err
	}
	fmt.Fprintln(con.out, server.URL())
	fmt.Fprintln(con.log, "Open that address in a browser. Ctrl-C stops the server.")
	return server.Serve(ctx)
}
