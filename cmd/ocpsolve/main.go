// Ocpsolve solves optimal-control problems, and verifies the answer.
//
// Run "ocpsolve help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
)

const version = "0.1.0"

// The exit statuses.
const (
	exitOptimal  = 0
	exitUnsolved = 1
	exitBadInput = 2
)

// errUnsolved ends a command that has printed an outcome other than optimal.
var errUnsolved = errors.New("not optimal")

var commands = []*command{
	listCommand,
	showCommand,
	solveCommand,
	simulateCommand,
	compareCommand,
	sweepCommand,
	mpcCommand,
	plotCommand,
	routeCommand,
}

func main() {
	prepareHeap()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run is the whole program, and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	switch err := dispatch(ctx, args, console{stdout, stderr}); {
	case err == nil:
		return exitOptimal
	case errors.Is(err, errUnsolved):
		return exitUnsolved
	default:
		fmt.Fprintln(stderr, err)
		return exitBadInput
	}
}

func dispatch(ctx context.Context, args []string, con console) error {
	if len(args) == 0 {
		return errors.New(overview())
	}
	if i := slices.Index(args, "-AMPL"); i > 0 {
		return serveAMPL(ctx, args[0], slices.Concat(args[1:i], args[i+1:]), con)
	}
	switch args[0] {
	case "-v", "--version", "version":
		fmt.Fprintf(con.out, "ocpsolve %s (%s/%s)\n", version, runtime.GOOS, runtime.GOARCH)
		return nil
	case "-h", "--help", "help":
		if len(args) == 1 {
			fmt.Fprintln(con.out, overview())
			return nil
		}
		args = []string{args[1], "--help"}
	}
	var names []string
	for _, c := range commands {
		if c.name == args[0] {
			return c.run(ctx, args[1:], con)
		}
		names = append(names, c.name)
	}
	if strings.HasSuffix(args[0], ".ocp") {
		return fmt.Errorf("a command comes first, as in: ocpsolve solve %s", args[0])
	}
	return fmt.Errorf("there is no command %q%s\nRun \"ocpsolve help\" for the commands", args[0], spell.Suggest(args[0], names))
}
