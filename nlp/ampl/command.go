package ampl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Command is a program with the command line that AMPL's solvers share:
//
//	solver [-s] [-oFILE] [-e] [--] STUB [-AMPL] [key=value ...]
//	solver -v | -= | -?
//
// It writes a .sol file if -AMPL, -s, -o or the option wantsol asks for one.
// The options are those of [Serve].
type Command struct {
	// Solvers returns the solver that the option of that name asks for. The default is "".
	Solvers func(name string) (nlp.Solver, error)
	// Stdout gets all that is printed.
	Stdout io.Writer
	// Version says which program this is, such as "ocpsolve 1.0.0".
	Version string
	// AsIpopt serves clients that were written for Ipopt. The version line, the log
	// and the .sol file take the forms that they parse, options also come from
	// ipopt_options, and constr_viol_tol has Ipopt's default.
	AsIpopt bool
}

// request is a command line that asks for a solve.
type request struct {
	stub  string
	args  []string // the assignments
	write bool     // a .sol file
	to    string   // its path, if not the stub's
}

func (r *request) solutionFile() string {
	if r.to != "" {
		return r.to
	}
	stub, _ := stubOf(r.stub)
	return stub + ".sol"
}

func isWriteFlag(arg string) bool { return arg == "-AMPL" || arg == "-s" }

const usage = `usage: %s [flags] STUB [-AMPL] [key=value ...]

  -s      write STUB.sol, as -AMPL does
  -oFILE  write the solution to FILE
  -e      echo no assignments; none ever is
  --      end the flags
  -=      list the options
  -v      show the version
  -?      show this
`

// Run carries out a command line, less the program's name. The outcome of a solve
// is never an error.
func (c *Command) Run(ctx context.Context, args []string) error {
	var req request
	for len(args) > 0 && strings.HasPrefix(args[0], "-") {
		flag := args[0]
		args = args[1:]
		if flag == "--" {
			break
		}
		switch {
		case c.inform(flag):
			return nil
		case isWriteFlag(flag):
			req.write = true
		case flag == "-o" && len(args) > 0:
			req.write, req.to, args = true, args[0], args[1:]
		case strings.HasPrefix(flag, "-o") && flag != "-o":
			req.write, req.to = true, flag[len("-o"):]
		case flag != "-e":
			return fmt.Errorf("the flag %s is not supported\n%s", flag, c.usage())
		}
	}
	if len(args) == 0 {
		return errors.New(c.usage())
	}
	req.stub = args[0]
	for _, arg := range args[1:] {
		if isWriteFlag(arg) {
			req.write = true
		} else {
			req.args = append(req.args, arg)
		}
	}
	if err := spareInput(req.to, req.stub); err != nil {
		return err
	}
	return c.serve(ctx, req)
}

func (c *Command) usage() string {
	name := "ocpsolve"
	if c.AsIpopt {
		name = "ipopt"
	}
	return strings.TrimSpace(fmt.Sprintf(usage, name))
}

// inform answers a flag that asks for information, and reports whether this is one.
func (c *Command) inform(flag string) bool {
	switch flag {
	case "-v", "--version":
		if c.AsIpopt {
			fmt.Fprintf(c.Stdout, "Ipopt %s stand-in: this is %s\n", ipoptVersion, c.Version)
		} else {
			fmt.Fprintln(c.Stdout, c.Version)
		}
	case "-?", "-h", "--help":
		fmt.Fprintln(c.Stdout, c.usage())
	case "-=", "--print-options":
		table := tabwriter.NewWriter(c.Stdout, 0, 0, 2, ' ', 0)
		for _, o := range options {
			for key := range strings.FieldsSeq(o.keys) {
				fmt.Fprintf(table, "%s\t%s\n", key, o.meaning)
			}
		}
		_ = table.Flush() // as for any other printing
	default:
		return false
	}
	return true
}

// printSolution prints the parts of a result that the option wantsol asks for.
func (p *Problem) printSolution(w io.Writer, r *nlp.Result, want int) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if want&wantVariables != 0 {
		fmt.Fprint(table, "\nvariable\tvalue\n")
		for j, x := range r.X {
			fmt.Fprintf(table, "%s\t%v\n", p.VariableName(j), x)
		}
	}
	if want&wantDuals != 0 {
		fmt.Fprint(table, "\nconstraint\tdual value\n")
		for i, y := range r.Y {
			fmt.Fprintf(table, "%s\t%v\n", p.RowName(i), p.userSign(-y))
		}
	}
	_ = table.Flush() // as for any other printing
}
