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
	"strings"
	"syscall"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/ocp"
)

const version = "0.2.0"

// The exit statuses.
const (
	exitOptimal  = 0
	exitUnsolved = 1
	exitBadInput = 2
	exitKilled   = 130 // as a shell reports an interrupt
)

// errUnsolved ends a command that has printed an outcome other than optimal.
var errUnsolved = errors.New("not optimal")

var commands = []*command{
	listCommand,
	showCommand,
	solveCommand,
	verifyCommand,
	simulateCommand,
	exportCommand,
	compareCommand,
	sweepCommand,
	mpcCommand,
	plotCommand,
	exploreCommand,
	routeCommand,
	serveCommand,
}

func main() {
	prepareHeap()
	j := &job{program: os.Args[0], stdout: os.Stdout, stderr: os.Stderr}
	os.Exit(j.run(j.heedSignals(), os.Args[1:]))
}

// heedSignals returns a context that ends at the first interrupt. The second
// ends the process at once. No signal that can be caught leaves a temporary file.
func (j *job) heedSignals() context.Context {
	signal.Ignore(syscall.SIGPIPE) // the write fails instead
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		<-signals
		j.files.discard()
		os.Exit(exitKilled)
	}()
	return ctx
}

// run is the whole program, and returns its exit status.
func (j *job) run(ctx context.Context, args []string) int {
	ctx, j.hangUp = context.WithCancelCause(ctx)
	defer j.hangUp(nil)
	err := j.dispatch(ctx, args)
	switch {
	case err == nil:
		return exitOptimal
	case errors.Is(err, errUnsolved):
		return exitUnsolved
	case !errors.Is(err, errNoReader): // whoever closed the pipe knows
		fmt.Fprintln(j.stderr, err)
	}
	return exitBadInput
}

// say prints a text, as all that a command does.
func (j *job) say(ctx context.Context, text string) error {
	return j.print(ctx, false, nil, result{status: ocp.Optimal, summarise: func(w io.Writer) { fmt.Fprint(w, text) }})
}

func (j *job) dispatch(ctx context.Context, args []string) error {
	if j.speaksAMPL(args) {
		return j.serveAMPL(ctx, args)
	}
	if len(args) == 0 {
		return errors.New(overview())
	}
	switch args[0] {
	case "-v", "--version", "version":
		return j.say(ctx, fmt.Sprintf("ocpsolve %s (%s/%s)\n", version, runtime.GOOS, runtime.GOARCH))
	case "-h", "--help", "help":
		if len(args) == 1 {
			return j.say(ctx, overview()+"\n")
		}
		args = []string{args[1], "--help"}
	}
	var names []string
	for _, c := range commands {
		if c.name == args[0] {
			return c.run(ctx, args[1:], j)
		}
		names = append(names, c.name)
	}
	if strings.HasSuffix(args[0], ".ocp") {
		return fmt.Errorf("a command comes first, as in: ocpsolve solve %s", args[0])
	}
	return fmt.Errorf("there is no command %q%s\nRun \"ocpsolve help\" for the commands", args[0], spell.Suggest(args[0], names))
}
