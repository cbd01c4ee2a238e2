package recast

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

const inStep = " in step "

// stepName returns the name of the copy of a signal or a limit.
func stepName(name string, step int) string {
	if step == 0 {
		return name
	}
	return name + inStep + strconv.Itoa(step+1)
}

// splitName undoes stepName.
func splitName(copied string) (name string, step int) {
	i := strings.LastIndex(copied, inStep)
	if i < 0 {
		return copied, 0
	}
	n, err := strconv.Atoi(copied[i+len(inStep):])
	if err != nil {
		return copied, 0
	}
	return copied[:i], n - 1
}

func dwellText(m *model.Model, choice *model.Symbol, hold int) string {
	return fmt.Sprintf("hold %d of %s lasts at least %s", hold+1, choice.Name, m.Format(choice.Choice.Dwell))
}

// Legend explains the names and the times in a message about the Model, or is empty if they need none.
func (f *Form) Legend() string {
	if f.steps() == 1 {
		return ""
	}
	return fmt.Sprintf("For the delays, time is cut into steps of %.6g. In these notes a name with no step is that of the first, and a time is counted as if in the first.", f.step())
}
