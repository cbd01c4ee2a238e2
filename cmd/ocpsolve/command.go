package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// command is one word of the command line.
type command struct {
	name string
	// operands is for the usage line. Empty means none, and a suffix of "..."
	// one or more; otherwise there is one for each word.
	operands string
	summary  string
	examples []string
	// define declares the flags, and returns what to do once they are parsed.
	define func(flags *pflag.FlagSet) action
	// unfinished is that of [work].
	unfinished func(*ocp.Solution) func(io.Writer) error
}

// action is the work of a command. It names its files to con.files, and leaves
// its result with con.finish. Its ctx ends at any --time-limit, and any --json
// chooses the form of the result.
type action func(ctx context.Context, operands []string, con console) error

func (c *command) run(ctx context.Context, args []string, j *job) error {
	flags := pflag.NewFlagSet(c.name, pflag.ContinueOnError)
	flags.SortFlags, flags.Usage = false, func() {}
	flags.SetOutput(io.Discard)
	act := c.define(flags)
	err := flags.Parse(args)
	if errors.Is(err, pflag.ErrHelp) {
		return j.say(ctx, c.help(flags))
	}
	if err == nil {
		if wrong := c.checkOperands(flags.Args()); wrong != nil {
			err = fmt.Errorf("%w%s", wrong, suggestRedirect(args))
		}
	}
	if err != nil {
		return fmt.Errorf("%w%s\nRun \"ocpsolve help %s\" for the usage", err, suggestFlag(err, flags), c.name)
	}
	ctx, cancel := (&solverFlags{limit: timeLimitOf(flags)}).within(ctx)
	defer cancel()
	asJSON, _ := flags.GetBool("json") // false if there is no such flag
	return j.carryOut(ctx, work{
		do:     func(ctx context.Context, con console) error { return act(ctx, flags.Args(), con) },
		asJSON: asJSON, unfinished: c.unfinished,
	})
}

func (c *command) checkOperands(operands []string) error {
	wanted := len(strings.Fields(c.operands))
	switch {
	case wanted == 0 && len(operands) > 0:
		return fmt.Errorf("%s takes no argument, but got %q", c.name, operands[0])
	case len(operands) < wanted:
		return fmt.Errorf("%s needs %s", c.name, c.operands)
	case len(operands) == wanted || strings.HasSuffix(c.operands, "..."):
	case wanted == 1:
		return fmt.Errorf("%s takes one %s, but got %q and %q", c.name, c.operands, operands[0], operands[1])
	default:
		return fmt.Errorf("%s takes %s, but got %q too", c.name, c.operands, operands[wanted])
	}
	return nil
}

// suggestRedirect is for those who give --json a file, as they would --csv.
func suggestRedirect(args []string) string {
	if i := slices.Index(args, "--json"); i >= 0 && i+1 < len(args) && strings.HasSuffix(args[i+1], ".json") {
		return "; --json prints, so write --json > " + args[i+1]
	}
	return ""
}

func suggestFlag(err error, flags *pflag.FlagSet) string {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) {
		return ""
	}
	var names []string
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	typed := unknown.GetSpecifiedShortnames()
	if typed == "" {
		typed = unknown.GetSpecifiedName()
	}
	return spell.Suggest("--"+typed, names)
}

func (c *command) help(flags *pflag.FlagSet) string {
	const boolSuffix = "[=true|false]"
	text := fmt.Sprintf("Usage: %s\n\n%s.\n", strings.TrimSpace("ocpsolve "+c.name+" "+c.operands), c.summary)
	if flags.HasFlags() {
		text += "\nFlags:\n" + strings.ReplaceAll(flags.FlagUsagesWrapped(100), boolSuffix, strings.Repeat(" ", len(boolSuffix)))
	}
	return text + "\nExamples:\n  ocpsolve " + strings.Join(c.examples, "\n  ocpsolve ") + "\n"
}

func overview() string {
	var b strings.Builder
	b.WriteString("ocpsolve solves optimal-control problems, and verifies the answer.\n\nUsage:\n")
	line := func(usage, summary string) { fmt.Fprintf(&b, "  ocpsolve %-34s %s\n", usage, summary) }
	for _, c := range commands {
		line(c.name+" "+c.operands, c.summary)
	}
	line("STUB -AMPL [key=value]", "Act as a solver for AMPL, Pyomo or JuMP")
	line("help COMMAND", "Show a command's flags and examples")
	line("version", "Show the version")
	b.WriteString(`
Examples:
  ocpsolve solve golf-bowl --plot golf.png
  ocpsolve show brachistochrone > mine.ocp
  ocpsolve solve mine.ocp --set g=1.62 --report mine.html

The exit status is 0 for optimal, 1 for any other outcome, and 2 for bad input.`)
	return b.String()
}
