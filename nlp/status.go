package nlp

import (
	"fmt"
	"slices"
)

// Status is the outcome of a solve. Every solver in this module uses it.
type Status int

// The zero Status is Failed, so that nothing is optimal by accident.
const (
	Failed     Status = iota // the method broke down, or a function has no value
	Optimal                  // a local minimum, to the tolerance asked for
	Inaccurate               // solved, but short of the tolerance
	Infeasible               // no feasible point was found nearby
	Unbounded                // the objective falls without end
	Limit                    // stopped by time, iterations or an interrupt
	Feasible                 // a trajectory passed the check, which could not ask whether it is optimal
)

var statusNames = []string{"failed", "optimal", "inaccurate", "infeasible", "unbounded", "limit", "feasible"}

// String returns the status in lower case, as it stands in JSON.
func (s Status) String() string {
	if s < 0 || int(s) >= len(statusNames) {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return statusNames[s]
}

// MarshalText implements encoding.TextMarshaler.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Status) UnmarshalText(text []byte) error {
	i := slices.Index(statusNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown status %q", text)
	}
	*s = Status(i)
	return nil
}
