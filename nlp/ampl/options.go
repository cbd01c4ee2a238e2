package ampl

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// settings are the options of one run under AMPL's protocol.
type settings struct {
	solver            string
	solve             nlp.Options // its tolerances and threads
	maxIterations     int         // or unset
	wallTime, cpuTime time.Duration
	warm              bool

	// acceptable bounds the errors of a result that is reported as acceptable.
	acceptable      nlp.Tolerances
	neverAcceptable bool

	reverse bool // the sense of the objective
	// A bound beyond these is no bound.
	lowest, highest float64

	printLevel, filePrintLevel int
	outputFile                 string
	appendOutput               bool
	optionFile                 string
	want                       int // what to do with the solution: a sum of the constants below

	warnings []string
}

const unset = -1

// What is printed from which print_level up. Ipopt's table starts at 5 too.
const (
	printOutcome    = 1
	printSummary    = 3
	printIterations = 5
)

// The parts of the option wantsol.
const (
	wantFile = 1 << iota
	wantVariables
	wantDuals
	wantSilence
)

// option is a key with its other spellings, and what it does.
type option struct {
	keys, meaning string
	set           func(s *settings, value string) error
}

// into returns the setter of a field.
func into[T any](parse func(string) (T, error), field func(*settings) *T) func(*settings, string) error {
	return func(s *settings, value string) (err error) {
		*field(s), err = parse(value)
		return err
	}
}

// only returns the setter of an option that changes the answer unless it is harmless.
func only[T any](parse func(string) (T, error), harmless func(T) bool, why string) func(*settings, string) error {
	return func(_ *settings, value string) error {
		x, err := parse(value)
		if err == nil && !harmless(x) {
			return errors.New("is not supported: " + why)
		}
		return err
	}
}

var options = []option{
	{"solver", "the method", into(verbatim, func(s *settings) *string { return &s.solver })},
	{"tol", "the scaled error of an optimum", into(positive, func(s *settings) *float64 { return &s.solve.Tol })},
	{"constr_viol_tol", "its unscaled violation", into(positive, func(s *settings) *float64 { return &s.solve.Unscaled.Violation })},
	{"dual_inf_tol", "its unscaled error in stationarity", into(positive, func(s *settings) *float64 { return &s.solve.Unscaled.Stationarity })},
	{"compl_inf_tol", "its unscaled error in complementarity", into(positive, func(s *settings) *float64 { return &s.solve.Unscaled.Complementarity })},
	{"acceptable_tol", "the scaled error of an acceptable point", into(positive, func(s *settings) *float64 { return &s.solve.AcceptableTol })},
	{"acceptable_constr_viol_tol", "its unscaled violation", into(positive, func(s *settings) *float64 { return &s.acceptable.Violation })},
	{"acceptable_dual_inf_tol", "its unscaled error in stationarity", into(positive, func(s *settings) *float64 { return &s.acceptable.Stationarity })},
	{"acceptable_compl_inf_tol", "its unscaled error in complementarity", into(positive, func(s *settings) *float64 { return &s.acceptable.Complementarity })},
	{"acceptable_iter", "0 calls no point acceptable", into(isZero, func(s *settings) *bool { return &s.neverAcceptable })},
	{"max_iter maxit", "the limit on iterations", into(natural, func(s *settings) *int { return &s.maxIterations })},
	{"time_limit max_wall_time", "the limit on seconds", into(duration, func(s *settings) *time.Duration { return &s.wallTime })},
	{"max_cpu_time", "another, also by the wall clock", into(duration, func(s *settings) *time.Duration { return &s.cpuTime })},
	{"threads", "the limit on threads", into(natural, func(s *settings) *int { return &s.solve.Threads })},
	{"warm_start warm_start_init_point", "yes starts from the given multipliers", into(yesOrNo, func(s *settings) *bool { return &s.warm })},
	{"obj_scaling_factor", "a negative one reverses the objective's sense", into(isNegative, func(s *settings) *bool { return &s.reverse })},
	{"nlp_lower_bound_inf", "a lower bound at or below this is none", into(number, func(s *settings) *float64 { return &s.lowest })},
	{"nlp_upper_bound_inf", "an upper bound at or above this is none", into(number, func(s *settings) *float64 { return &s.highest })},
	{"print_level outlev", "0 prints nothing, 1 the outcome, 5 every iteration", into(natural, func(s *settings) *int { return &s.printLevel })},
	{"output_file", "a file for the log", into(verbatim, func(s *settings) *string { return &s.outputFile })},
	{"file_print_level", "print_level for that file", into(natural, func(s *settings) *int { return &s.filePrintLevel })},
	{"file_append", "yes adds to that file", into(yesOrNo, func(s *settings) *bool { return &s.appendOutput })},
	{"option_file_name", "a file of further options", into(verbatim, func(s *settings) *string { return &s.optionFile })},
	{"wantsol", "without -AMPL, a sum: 1 writes the .sol file, 2 prints variables, 4 duals, 8 no outcome", into(natural, func(s *settings) *int { return &s.want })},
	{"sb", "has no effect, as there is no banner", func(*settings, string) error { return nil }},

	{"mu_target", "must be 0", only(number, func(x float64) bool { return x == 0 }, "the barrier always goes to zero")},
	{"objno", "must be 1", only(natural, func(n int) bool { return n == 1 }, "the first objective is the one solved for")},
	{"diverging_iterates_tol", "must be 1e18 or more", only(positive, func(x float64) bool { return x >= 1e18 }, "bound the variables instead")},
	{"run_sens compute_red_hessian compute_dsdp", "must be no", only(yesOrNo, func(yes bool) bool { return !yes }, "there is no sensitivity analysis")},
}

// apply sets options. It warns of those that it does not know, which can only tune the method.
func (s *settings) apply(all []assignment, err error) error {
	if err != nil {
		return err
	}
	for _, a := range all {
		key := strings.ToLower(a.key)
		i := slices.IndexFunc(options, func(o option) bool { return slices.Contains(strings.Fields(o.keys), key) })
		if i < 0 {
			s.warn("the option %q is ignored", key)
		} else if err := options[i].set(s, a.value); err != nil {
			return fmt.Errorf("option %s: %q %w", a.key, a.value, err)
		}
	}
	return nil
}

// applyFile sets the options in a file, one to a line. It may be missing unless it is expected.
func (s *settings) applyFile(path string, expected bool) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if expected {
			s.warn("the options file %s does not exist", path)
		}
		return nil
	} else if err != nil {
		return err
	}
	for i, line := range strings.Split(strings.TrimPrefix(string(data), "\ufeff"), "\n") {
		if err := s.apply(assignments(uncommented(line))); err != nil {
			return fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
	}
	return nil
}

func (s *settings) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

func verbatim(value string) (string, error) { return value, nil }

// number also takes Fortran's 1d-8, as Ipopt does.
func number(value string) (float64, error) {
	x, err := strconv.ParseFloat(strings.Replace(strings.ToLower(value), "d", "e", 1), 64)
	if err != nil || math.IsNaN(x) {
		return 0, errors.New("is not a number")
	}
	return x, nil
}

func isNegative(value string) (bool, error) {
	x, err := number(value)
	if err == nil && x == 0 {
		err = errors.New("is not supported: it would remove the objective")
	}
	return x < 0, err
}

func isZero(value string) (bool, error) {
	n, err := natural(value)
	return n == 0, err
}

func positive(value string) (float64, error) {
	x, err := number(value)
	if err != nil || !(x > 0) || math.IsInf(x, 0) {
		return 0, errors.New("is not a positive number")
	}
	return x, nil
}

func natural(value string) (int, error) {
	x, err := strconv.ParseFloat(value, 64)
	if err != nil || x < 0 || x != math.Trunc(x) {
		return 0, errors.New("is not a whole number from 0 up")
	}
	return int(min(x, math.MaxInt32)), nil
}

// duration takes seconds, or a time with units such as 1m30s.
func duration(value string) (time.Duration, error) {
	const forever = 1e9 // seconds; Ipopt's users write 1e20
	if d, err := time.ParseDuration(value); err == nil && d > 0 {
		return d, nil
	}
	seconds, err := positive(value)
	return time.Duration(math.Ceil(min(seconds, forever) * float64(time.Second))), err
}

func yesOrNo(value string) (bool, error) {
	switch strings.ToLower(value) {
	case "yes", "true", "1":
		return true, nil
	case "no", "false", "0":
		return false, nil
	}
	return false, errors.New("is neither yes nor no")
}
