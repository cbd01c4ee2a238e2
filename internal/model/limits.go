package model

// Limits that keep a few lines from filling the memory or the day.
const (
	maxNodes       = 1 << 23
	maxDiffNodes   = 1 << 18 // in a formula to differentiate
	maxDerivatives = 1 << 22 // of one call, with the two orders that solving adds
	maxOrder       = 4       // of diff on a table or a Go function

	maxElements = 1_000_000 // of any array
	maxDeclared = 100_000   // of one whose elements are symbols
	// maxExpansion bounds the elements that are computed, and the words that
	// loops and functions read again.
	maxExpansion = 1 << 24
)

// What costs more than one step, measured against one arithmetic operation.
const (
	stepsPerStatement = 16  // or declaration
	nodesPerStep      = 256 // of the graph, for each of which a derivative clears a word
)

// roomFor reports whether the graph may grow by so many nodes.
func (m *Model) roomFor(pos Pos, nodes int) bool {
	if m.Graph.Len()+nodes > maxNodes {
		m.exhaust(pos, "the model would grow beyond the limit of %d operations", maxNodes)
	}
	return !m.exhausted
}

// Affords reports whether arrays, loops and functions may take so many more steps.
func (m *Model) Affords(pos Pos, steps int) bool {
	if steps > maxExpansion-m.expansion {
		m.exhaust(pos, "the arrays, loops and functions would take more than the limit of %d steps to write out", maxExpansion)
	}
	return m.roomFor(pos, 0)
}

// Spend is Affords for steps that are about to be taken.
func (m *Model) Spend(pos Pos, steps int) bool {
	ok := m.Affords(pos, steps)
	if ok {
		m.expansion += steps
	}
	return ok
}

// Spent returns the steps taken so far.
func (m *Model) Spent() int { return m.expansion }

func (m *Model) exhaust(pos Pos, format string, limit int) {
	m.Fail(pos, format, limit)
	m.exhausted = true
}
