package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// timeLimit is a flag that takes a duration, or a number of seconds.
type timeLimit time.Duration

func (t *timeLimit) Type() string   { return "D" }
func (t *timeLimit) String() string { return "" }

func (t *timeLimit) Set(text string) error {
	if seconds, err := strconv.ParseFloat(text, 64); err == nil {
		text = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return errors.New("write a positive time, such as 500ms, 30s or 5m")
	}
	*t = timeLimit(d)
	return nil
}

// defineTimeLimit adds --time-limit, which every stage of the command then heeds.
func defineTimeLimit(flags *pflag.FlagSet, outcome string) {
	flags.Var(new(timeLimit), "time-limit", "stop after this long, such as 30s or 5m"+outcome)
}

// timeLimitOf returns the value of --time-limit, or zero.
func timeLimitOf(flags *pflag.FlagSet) timeLimit {
	if f := flags.Lookup("time-limit"); f != nil {
		return *f.Value.(*timeLimit)
	}
	return 0
}

// positive checks those of the named numeric flags that were given. The
// libraries would take a zero as a request for the default.
func positive(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		f := flags.Lookup(name)
		if value, _ := strconv.ParseFloat(f.Value.String(), 64); f.Changed && !(value > 0) {
			return fmt.Errorf("--%s is %s, but must be positive", name, f.Value)
		}
	}
	return nil
}

// alternatives lists names as "a, b or c".
func alternatives(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
