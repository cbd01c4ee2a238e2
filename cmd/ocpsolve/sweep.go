package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/study"
)

const mostPoints = 10_000

var sweepCommand = &command{
	name:     "sweep",
	operands: modelOperand,
	summary:  "Solve over a range of one const, or for each row of a table",
	examples: []string{
		"sweep goddard --vary Tmax --from 3 --to 4 --plot thrust.png",
		"sweep brachistochrone --vary g --from 1 --to 10 --points 50 --csv gravity.csv",
		"sweep golf-bowl --cases putts.csv --csv results.csv --plot spread.png",
	},
	unfinished: unfinishedStudy,
	define: func(flags *pflag.FlagSet) action {
		var f studyFlags
		s := new(sweep)
		flags.StringVar(&s.name, "vary", "", "vary the const `NAME`")
		flags.Float64Var(&s.from, "from", 0, "start at the value `A`")
		flags.Float64Var(&s.to, "to", 0, "end at the value `B`")
		flags.IntVar(&s.points, "points", 21, "solve at `N` equally spaced values, both ends among them")
		flags.StringVar(&s.cases, "cases", "", "solve once for each row of `FILE.csv`, whose columns name consts, on all cores")
		s.scheme.define(flags)
		flags.BoolVar(&s.sensitivity, "sensitivity", false, "give the slope of the best objective in each const")
		f.define(flags)
		f.figures.defineShow(flags)
		flags.Lookup("show").Usage += "; against the const, objective, iterations or a param"
		return func(ctx context.Context, operands []string, con console) error {
			switch {
			case flags.Changed("cases") && slices.ContainsFunc([]string{"vary", "from", "to", "points"}, flags.Changed):
				return errors.New("--cases takes the place of --vary, --from, --to and --points")
			case s.cases != "":
				return s.runCases(ctx, operands[0], con, &f)
			case s.name == "" || !flags.Changed("from") || !flags.Changed("to"):
				return errors.New("sweep needs a const and a range, as in --vary g --from 1 --to 10, or a table, as in --cases FILE.csv")
			case !(math.Abs(s.to-s.from) <= math.MaxFloat64):
				return errors.New("--from and --to must be finite")
			case s.points < 1 || s.points > mostPoints:
				return fmt.Errorf("--points is %d; it must be from 1 to %d", s.points, mostPoints)
			}
			return f.run(ctx, operands[0], con, s)
		}
	},
}

// sweep is the studier of the command sweep.
type sweep struct {
	name, cases string
	from, to    float64
	points      int
	scheme      schemeFlags
	sensitivity bool
	solutions   []*ocp.Solution
}

// values returns the points, rounded so that a third of the way from 0 to 0.3 is 0.1.
func (s *sweep) values() []float64 {
	values := make([]float64, s.points)
	for i := range values {
		share := float64(i) / float64(max(s.points-1, 1))
		values[i] = (1-share)*s.from + share*s.to
		if i == 0 || i == s.points-1 {
			continue
		}
		values[i], _ = strconv.ParseFloat(strconv.FormatFloat(values[i], 'g', 14, 64), 64)
		if math.Abs(values[i]) < 1e-14*math.Abs(s.to-s.from) {
			values[i] = 0
		}
	}
	return values
}

func (s *sweep) solve(ctx context.Context, p *ocp.Problem, opts study.Options) (r *records, err error) {
	opts.Solve.Sensitivity = s.sensitivity
	if err := s.scheme.apply(&opts.Solve); err != nil {
		return nil, err
	}
	s.solutions, err = study.Sweep(ctx, p, s.name, s.values(), opts)
	if err != nil {
		return nil, err
	}
	r = &records{solutions: s.solutions}
	value := r.numberColumn(s.name, s.name, 'g', 7, func(one *ocp.Solution) float64 { return one.Consts[s.name] })
	value.member = "value"
	r.columns = []column{value, r.statusColumn(), r.objectiveColumn()}
	params := map[string]float64{}
	for _, one := range s.solutions {
		maps.Copy(params, one.Params)
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		r.columns = append(r.columns, r.numberColumn(name, name, 'g', 7, ifConverged(func(one *ocp.Solution) float64 { return one.Params[name] })))
	}
	if s.sensitivity {
		r.columns = append(r.columns, r.numberColumn("sensitivity", "slope", 'g', 7, ifConverged(func(one *ocp.Solution) float64 { return one.Sensitivity[s.name] })))
	}
	r.columns = append(r.columns, r.numberColumn("error_estimate", "error", 'e', 1, func(one *ocp.Solution) float64 { return one.ErrorEstimate }))
	r.columns = append(r.columns, r.workColumns()...)
	return r, nil
}

func (s *sweep) draw(opts plotting.Options) (*plotting.Figure, error) {
	return plotting.Family(s.solutions, s.name, opts)
}

func (s *sweep) conclude(w io.Writer) ocp.Status {
	var optimal, iterations int
	var notes []string
	for _, one := range s.solutions {
		iterations += one.Iterations
		if one.Status == ocp.Optimal {
			optimal++
		}
		notes = append(notes, causes(fmt.Sprintf("%s = %.7g", s.name, one.Consts[s.name]), one)...)
	}
	fmt.Fprintf(w, "\n%d of %d points optimal, in %d iterations\n", optimal, s.points, iterations)
	printCauses(w, notes)
	return worst(s.solutions)
}
