package ampl

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// optionsVariable is the environment variable in which AMPL passes options.
const optionsVariable = "ocpsolve_options"

// settings are the options of one run under AMPL's protocol.
type settings struct {
	solver        string
	tol           float64
	maxIterations int // or unset
	timeLimit     time.Duration
	printLevel    int
	warm          bool
	threads       int
	ignored       []string
}

const unset = -1

// What is printed from which print_level up. Ipopt's table starts at 5 too.
const (
	printOutcome    = 1
	printIterations = 5
)

// parseSettings reads the options in the environment's text, and then those
// in the arguments.
func parseSettings(environment string, args []string) (*settings, error) {
	s := &settings{maxIterations: unset, printLevel: printOutcome}
	if err := s.read(words(environment)); err != nil {
		return nil, fmt.Errorf("%s: %w", optionsVariable, err)
	}
	var all []string
	for _, arg := range args {
		if key, value, ok := strings.Cut(arg, "="); ok && value != "" && len(words(key)) == 1 && !strings.Contains(value, "=") {
			all = append(all, strings.TrimSpace(key), strings.Trim(value, `"' `)) // the value may have blanks
		} else if arg != "-AMPL" && arg != "-s" {
			all = append(all, words(arg)...)
		}
	}
	return s, s.read(all)
}

// words splits text at blanks and equals signs, but not between quotes.
func words(text string) (all []string) {
	separates := func(r rune) bool { return r == '=' || unicode.IsSpace(r) }
	for {
		text = strings.TrimLeftFunc(text, separates)
		if text == "" {
			return all
		}
		word := text
		if quote := text[:1]; quote == `"` || quote == "'" {
			word, text, _ = strings.Cut(text[1:], quote)
		} else if end := strings.IndexFunc(text, separates); end >= 0 {
			word, text = text[:end], text[end:]
		} else {
			text = ""
		}
		all = append(all, word)
	}
}

// read applies keys and values, which come by turns.
func (s *settings) read(words []string) error {
	for pair := range slices.Chunk(words, 2) {
		if len(pair) < 2 {
			return fmt.Errorf("option %q has no value", pair[0])
		}
		if err := s.set(strings.ToLower(pair[0]), pair[1]); err != nil {
			return fmt.Errorf("option %s: %q %w", pair[0], pair[1], err)
		}
	}
	return nil
}

func (s *settings) set(key, value string) (err error) {
	switch key {
	case "solver":
		s.solver = value
	case "tol":
		s.tol, err = positive(value)
	case "max_iter", "maxit":
		s.maxIterations, err = natural(value)
	case "time_limit", "max_wall_time", "max_cpu_time":
		s.timeLimit, err = duration(value)
	case "print_level", "outlev":
		s.printLevel, err = natural(value)
	case "warm_start", "warm_start_init_point":
		s.warm, err = yesOrNo(value)
	case "threads":
		s.threads, err = natural(value)
	case "wantsol", "sb": // there is always a .sol file, and never a banner
	default:
		if !slices.Contains(s.ignored, key) {
			s.ignored = append(s.ignored, key)
		}
	}
	return err
}

// positive also takes Fortran's 1d-8, as Ipopt does.
func positive(value string) (float64, error) {
	x, err := strconv.ParseFloat(strings.Replace(strings.ToLower(value), "d", "e", 1), 64)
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
