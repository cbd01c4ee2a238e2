package accuracy

import (
	"strings"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// Cause returns the note that says why a solution is not optimal, or "".
func Cause(s *ocp.Solution) string {
	for _, note := range s.Notes {
		// That a warm start failed first is no cause.
		if s.Status != ocp.Optimal && !strings.HasPrefix(note, "The warm start") {
			return note
		}
	}
	return ""
}
