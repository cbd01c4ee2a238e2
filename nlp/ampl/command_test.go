package ampl_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

// inTankFolder moves to a folder that holds tank.nl.
func inTankFolder(t *testing.T, edits ...string) {
	t.Helper()
	t.Chdir(strings.TrimSuffix(tankStub(t, edits...), "tank"))
}

// asIpopt runs a command line, and returns what it printed.
func asIpopt(t *testing.T, solver nlp.Solver, args ...string) (string, error) {
	t.Helper()
	var out strings.Builder
	c := ampl.Command{Solvers: func(string) (nlp.Solver, error) { return solver, nil }, Stdout: &out, Version: "ocpsolve 7.8.9", AsIpopt: true}
	err := c.Run(t.Context(), args)
	return out.String(), err
}

func mustAsIpopt(t *testing.T, solver nlp.Solver, args ...string) string {
	t.Helper()
	out, err := asIpopt(t, solver, args...)
	require.NoError(t, err, args)
	return out
}

func contents(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func TestTheCommandLineSaysWhereTheSolutionGoes(t *testing.T) {
	for line, want := range map[string]string{
		"tank.nl": "", "tank wantsol=6": "", "tank -AMPL": "tank.sol", "-s tank": "tank.sol", "-e -- tank wantsol=1": "tank.sol",
		"-oout.sol tank.nl": "out.sol", "-o out.sol tank tol 1e-6": "out.sol",
	} {
		t.Run(line, func(t *testing.T) {
			inTankFolder(t)
			mustAsIpopt(t, &scripted{result: tankResult(nlp.Optimal)}, strings.Fields(line)...)
			for _, name := range []string{"tank.sol", "out.sol"} {
				_, err := os.Stat(name)
				assert.Equal(t, name == want, err == nil, name)
			}
		})
	}
}

func TestTheCommandInformsAndRefuses(t *testing.T) {
	inTankFolder(t)
	s := &scripted{result: tankResult(nlp.Optimal)}
	assert.Regexp(t, `^Ipopt \d+\.\d+\.\d+ .*this is ocpsolve 7\.8\.9\n$`, mustAsIpopt(t, s, "--version"))
	assert.Regexp(t, `(?m)^constr_viol_tol +\w`, mustAsIpopt(t, s, "-="))
	assert.Regexp(t, `(?s)height +2\n.*surface +1\n`, mustAsIpopt(t, s, "tank", "wantsol=6"))
	assert.Empty(t, mustAsIpopt(t, s, "tank", "print_level=0"))

	problem := contents(t, "tank.nl")
	require.NoError(t, os.WriteFile("bad.opt", []byte("tol 1e-3\nmax_iter many\n"), 0o600))
	for line, want := range map[string]string{
		"":                                   "usage: ipopt",
		"-bfile tank":                        "the flag -bfile is not supported",
		"-otank.nl tank":                     "it holds the problem",
		"tank output_file=./tank.nl":         "it holds the problem",
		"tank output_file=no/such/log":       "option output_file",
		"tank option_file_name=bad.opt":      `bad.opt:2: option max_iter: "many"`,
		"tank mu_target=1e-3":                "is not supported",
		"tank obj_scaling_factor=0":          "is not supported",
		"tank run_sens=yes":                  "is not supported",
		"tank diverging_iterates_tol=1000.0": "is not supported",
	} {
		_, err := asIpopt(t, s, strings.Fields(line)...)
		require.ErrorContains(t, err, want, line)
	}
	assert.Equal(t, problem, contents(t, "tank.nl"))
}

func TestIpoptsOptionsComeFromThreePlaces(t *testing.T) {
	inTankFolder(t)
	var s scripted
	t.Setenv("ipopt_options", "tol=1e-3 max_iter=1 output_file= dual_inf_tol=2 print_level=0")
	require.NoError(t, os.WriteFile("ipopt.opt", []byte("\ufeff# comment\r\n\r\nacceptable_tol 1d-2 # too\r\ncompl_inf_tol \"0.5\"\r\n"), 0o600))
	mustAsIpopt(t, &s, "tank", "-AMPL", "max_iter=2", "compl_inf_tol=9")
	assert.Equal(t, nlp.Options{
		Tol: 1e-3, MaxIterations: 2, AcceptableTol: 1e-2, Unscaled: nlp.Tolerances{Violation: 1e-4, Stationarity: 2, Complementarity: 0.5},
	}, s.opts)

	mustAsIpopt(t, &s, "tank", "-AMPL", "option_file_name=")
	assert.Zero(t, s.opts.AcceptableTol)
	mustAsIpopt(t, &s, "tank", "-AMPL", "option_file_name=my a=1.opt")
	assert.Contains(t, contents(t, "tank.sol"), "the options file my a=1.opt does not exist")
}

func TestIpoptsFileCountsUnderOurOwnNameToo(t *testing.T) {
	inTankFolder(t)
	require.NoError(t, os.WriteFile("ipopt.opt", []byte("max_iter 2\n"), 0o600))
	var s scripted
	require.NoError(t, ampl.Serve(t.Context(), "tank", nil, func(string) (nlp.Solver, error) { return &s, nil }, new(strings.Builder)))
	assert.Equal(t, 2, s.opts.MaxIterations)
	assert.Contains(t, contents(t, "tank.sol"), "options were read from ipopt.opt")
}

// Some clients count the lines of the file.
func TestASolutionIsLaidOutLikeIpopts(t *testing.T) {
	inTankFolder(t, "\n0 0 100\n", "\n2 0\n")
	s := &scripted{result: tankResult(nlp.Infeasible)}
	s.result.Message = "one\ntwo"
	mustAsIpopt(t, s, "tank", "-AMPL", "mu_init=1")
	lines := strings.Split(contents(t, "tank.sol"), "\n")
	assert.Regexp(t, `ocpsolve.*Problem may be infeasible.*one; two.*mu_init`, lines[1])
	assert.Equal(t, []string{"1", "0", "1", "2", "objno 0 200", "suffix 4 0 13 0 0", "ipopt_zU_out", "suffix 4 2 13 0 0", "ipopt_zL_out"}, lines[12:21])
}

func TestAnAcceptablePointHasItsOwnCode(t *testing.T) {
	inTankFolder(t)
	s := &scripted{result: tankResult(nlp.Inaccurate)}
	s.result.Acceptable, s.result.Violation = true, 1e-3
	for option, code := range map[string]string{"sb=yes": "1", "acceptable_iter=0": "500", "acceptable_constr_viol_tol=1e-4": "500"} {
		mustAsIpopt(t, s, "tank", "-AMPL", option)
		assert.Contains(t, contents(t, "tank.sol"), "\nobjno 0 "+code+"\n", option)
	}
}

func TestTheLogIsOneThatIpoptsClientsParse(t *testing.T) {
	inTankFolder(t)
	out := mustAsIpopt(t, new(ipm.Solver), "tank", "-AMPL", "output_file=run a=1.log")
	assert.Equal(t, out, contents(t, "run a=1.log"))
	assert.Contains(t, out, "running with linear solver")
	assert.Contains(t, out, "\nEXIT: Optimal Solution Found.\n")
	assert.Regexp(t, `\nObjective\.+: +\S+ +\S+\nDual infeasibility\.+: +\S+e-\d+ +\S+\nConstraint violation`, out)
	rows := regexp.MustCompile(`(?m)^\s*\d+.*$`).FindAllString(out, -1)
	for _, row := range rows {
		assert.Regexp(t, `^ *\d+[ r][ -]?[\d.e+-]+( +[\d.e+-]+){7}[a-z ] *\d+$`, row)
	}
	assert.Regexp(t, regexp.QuoteMeta(rows[len(rows)-1])+`\n.*\nNumber of Iterations\.{4}: `+strings.Fields(rows[len(rows)-1])[0]+"\n", out)

	mustAsIpopt(t, new(ipm.Solver), "tank", "-AMPL", "max_cpu_time=1e-9")
	assert.Regexp(t, `(?s)Maximum CPU Time Exceeded.*objno 0 401`, contents(t, "tank.sol"))
}

func TestOptionsThatChangeTheProblem(t *testing.T) {
	t.Chdir(t.TempDir())
	// Minimise x in [-3, 5].
	require.NoError(t, os.WriteFile("p.nl", []byte("g3 1 1 0\n1 0 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\nO0 0\nn0\nb\n0 -3 5\nG0 1\n0 1\n"), 0o600))
	for option, want := range map[string]string{
		"obj_scaling_factor=10": `optimal; objective -(3|2\.99999)`, "obj_scaling_factor=-1": `optimal; objective (5|4\.99999)`,
		"nlp_lower_bound_inf=-2": "unbounded",
	} {
		assert.Regexp(t, "ocpsolve: "+want, mustAsIpopt(t, new(ipm.Solver), "p", option))
	}
}
