package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/route"
)

var routeCommand = &command{
	name:     "route",
	operands: "NAME|COURSE.json",
	summary:  "Find a sailing route by dynamic programming",
	examples: []string{
		"route island --polish --plot island.png",
		"route lake --polar boat2 --csv lake.csv",
		"route veering --print > mine.json",
		"route mine.json --step 0.25 --headings 72 --json",
	},
	unfinished: func(s *ocp.Solution) func(io.Writer) error {
		return (&route.Solution{Status: s.Status, Notes: s.Notes, Time: math.NaN(), SearchTime: math.NaN()}).WriteJSON
	},
	define: func(flags *pflag.FlagSet) action {
		f := &routeFlags{flags: flags}
		flags.BoolVar(&f.print, "print", false, "print a bundled course, to copy and edit: "+alternatives(route.Names()))
		flags.StringVar(&f.polar, "polar", "", "sail the boat in `FILE`, a .pol or CSV table, or else boat1 or boat2")
		flags.BoolVar(&f.opts.Polish, "polish", false, "go on to the continuous optimum nearest to the route found")
		flags.Float64Var(&f.opts.Step, "step", 0, "make each stage last the time `T` (default: the course's, or 200 to 500 stages)")
		flags.IntVar(&f.opts.Headings, "headings", 0, "try `N` headings round the compass (default 72, or the angles of a listed polar)")
		flags.Float64Var(&f.opts.Cell, "cell", 0, "keep one boat on each side in squares of size `L` (default: an eighth of a stage)")
		flags.IntVar(&f.opts.Boats, "boats", 0, "keep at most `N` boats at each stage (default 500)")
		flags.Float64Var(&f.opts.Horizon, "horizon", 0, "give up at the time `T` on the course (default: ten times an estimate)")
		flags.Bool("json", false, "print the whole solution as JSON, and nothing else")
		flags.StringVar(&f.csv, "csv", "", "write the route to `FILE`, or - for standard output, a row for each stage")
		f.figures.define(flags)
		flags.IntVar(&f.opts.Threads, "threads", 0, "use at most `N` threads (default all)")
		defineTimeLimit(flags, ", with the best result so far")
		flags.BoolVar(&f.verbose, "verbose", false, "log each search and polish to standard error")
		return f.run
	},
}

type routeFlags struct {
	flags          *pflag.FlagSet
	opts           route.Options
	figures        figureFlags
	polar, csv     string
	print, verbose bool
}

func (f *routeFlags) run(ctx context.Context, operands []string, con console) error {
	if f.print {
		text, err := route.Source(operands[0])
		fmt.Fprint(con.out, text)
		return err
	}
	course, err := f.load(operands[0])
	if err != nil {
		return err
	}
	var s *route.Solution
	if err := errors.Join(
		positive(f.flags, "step", "headings", "cell", "boats", "horizon", "threads"),
		con.files.protect(course.Files()...),
		con.files.add(f.csv, func(w io.Writer) error { return s.WriteCSV(w) }),
		f.figures.add(con.files, func(opts plotting.Options) (*plotting.Figure, error) { return plotting.Map(s, opts) }),
	); err != nil {
		return err
	}
	s, err = f.solve(ctx, course, con)
	if err != nil {
		return err
	}
	con.finish(result{s.Status, s.WriteJSON, func(w io.Writer) { summariseRoute(w, s) }})
	return nil
}

// load reads a course file or, if there is no such file, a bundled course.
func (f *routeFlags) load(name string) (course *route.Course, err error) {
	if isFile(name) {
		course, err = route.Load(name)
	} else {
		var text string
		text, err = route.Source(name)
		if err != nil {
			return nil, fmt.Errorf("%w\nIt is no file either", err)
		}
		course, err = route.Parse(name, text)
	}
	if err != nil || f.polar == "" {
		return course, err
	}
	return course.WithPolar(f.polar)
}

func (f *routeFlags) solve(ctx context.Context, course *route.Course, con console) (*route.Solution, error) {
	if f.verbose {
		f.opts.Log = con.log
	} else if line := newStatusLine(con.log); line != nil {
		defer line.clear()
		f.opts.Progress = func(p route.Progress) {
			line.show(func() string {
				if p.Polishing {
					return "polishing, time " + number(p.Time, 'g', 7)
				}
				return fmt.Sprintf("searching, time %.6g, %d boats", p.Time, p.Boats)
			})
		}
	}
	return route.Solve(ctx, course, f.opts)
}

func summariseRoute(w io.Writer, s *route.Solution) {
	if len(s.Route) > 0 {
		printTurns(w, s.Route)
	}
	verdict := s.Status.String()
	switch {
	case len(s.Route) == 0:
		verdict += " (no route)"
	case s.Status != ocp.Optimal:
	case s.Polished:
		verdict += fmt.Sprintf(" (polished from the search's %.10g)", s.SearchTime)
	case s.Step > 0:
		verdict += fmt.Sprintf(" (the best that the search found, in steps of %g)", s.Step)
	}
	list := newList(w)
	fmt.Fprintf(list, "status\t%s\n", verdict)
	if len(s.Route) > 0 {
		fmt.Fprintf(list, "time\t%s\ntacks\t%d\n", number(s.Time, 'g', 8), s.Tacks)
	}
	_ = list.Flush()
	printNotes(w, s.Notes)
}

// printTurns lists the start, the finish, the tacks and the larger turns: as
// many of those as fit on a screen.
func printTurns(w io.Writer, points []route.Point) {
	const rows, firstTurn = 24, 5.0
	var shown []route.Point
	for turn := firstTurn; shown == nil || len(shown) > rows && turn < 360; turn *= 1.5 {
		shown = points[:1:1]
		for i, p := range points[1:] {
			last := shown[len(shown)-1]
			turned := math.Abs(math.Remainder(p.Heading-last.Heading, 360)) >= turn || math.IsNaN(p.Heading) != math.IsNaN(last.Heading)
			if p.Tack || turned || i+2 == len(points) {
				shown = append(shown, p)
			}
		}
	}
	// Positions get five digits of the route's length, and no noise about zero.
	first, last := points[0], points[len(points)-1]
	decimals := int(min(max(4-math.Floor(math.Log10(math.Hypot(last.X-first.X, last.Y-first.Y))), 0), 9))
	place := func(x float64) string {
		return number(math.Round(x*math.Pow10(decimals))/math.Pow10(decimals)+0, 'f', -1)
	}
	table := newTable(w)
	fmt.Fprintln(table, "time\tx\ty\theading\ttwa\tside\t")
	for _, p := range shown {
		fmt.Fprintf(table, "%.6g\t%s\t%s\t%s\t%s\t%s\t", p.Time, place(p.X), place(p.Y), number(p.Heading, 'f', 1), number(p.TWA, 'f', 1), p.Side)
		if p.Tack {
			fmt.Fprint(table, "  tack")
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush()
	fmt.Fprintln(w)
}
