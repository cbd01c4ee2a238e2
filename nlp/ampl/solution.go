package ampl

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Warm returns the start with the initial multipliers in the file, for
// [nlp.Options], or nil if the file has none. Those of the bounds come from
// the suffixes ipopt_zL_in and ipopt_zU_in.
func (p *Problem) Warm() *nlp.Point {
	if p.duals == nil && p.boundDuals == nil && p.header.Rows > 0 {
		return nil
	}
	warm := &nlp.Point{X: slices.Clone(p.shape.Start), Y: make([]float64, p.header.Rows)}
	for i, dual := range p.duals {
		warm.Y[i] = p.userSign(-dual)
	}
	for _, dual := range p.boundDuals {
		warm.Z = append(warm.Z, p.userSign(dual))
	}
	return warm
}

// WriteSolution writes a result for p in the .sol format. Its duals are the
// slopes of the user's objective in the bounds of the rows. Those in the bounds
// of the variables are the suffixes ipopt_zL_out and ipopt_zU_out.
func (p *Problem) WriteSolution(w io.Writer, r *nlp.Result) error {
	_, err := w.Write(p.solution(r, p.plainReport(r)))
	return err
}

// report is how a .sol file tells of an outcome.
type report struct {
	message string // whole lines, none of them empty
	code    int
	// likeIpopt lays the file out line for line as Ipopt does, as some clients count on that.
	likeIpopt bool
}

func (p *Problem) plainReport(r *nlp.Result) report {
	return report{message: p.message(r), code: resultCode(r)}
}

// resultCode returns AMPL's solve_result_num. Its clients take the codes from
// 100 to 199 for success, so an answer that is not even acceptable counts as a failure.
func resultCode(r *nlp.Result) int {
	if r.Status == nlp.Inaccurate && r.Acceptable {
		return 1
	}
	switch r.Status {
	case nlp.Optimal:
		return 0
	case nlp.Infeasible:
		return 200
	case nlp.Unbounded:
		return 300
	case nlp.Limit:
		return 400
	}
	return 500
}

// message returns the lines that tell the user the outcome.
func (p *Problem) message(r *nlp.Result) string {
	lines := []string{"ocpsolve: " + r.Status.String(), r.Message}
	if len(r.X) == p.header.Variables {
		lines[0] += fmt.Sprintf("; objective %.15g; iterations %d", p.Objective(r), r.Iterations)
	}
	if r.Status == nlp.Infeasible && !p.namesFaults(r) {
		lines = append(lines, "constraints at fault: "+p.faults(r))
	}
	for _, warning := range p.warnings {
		lines = append(lines, "warning: "+warning)
	}
	var text strings.Builder
	for line := range strings.Lines(strings.Join(lines, "\n")) {
		line = strings.TrimSpace(line)
		if line != "" { // an empty line would end the message
			text.WriteString(line + "\n")
		}
	}
	return text.String()
}

// mostFaults is how many rows a message names.
const mostFaults = 5

// namesFaults reports whether the solver's own message names the worst rows.
func (p *Problem) namesFaults(r *nlp.Result) bool {
	return !slices.ContainsFunc(r.Faults[:min(mostFaults, len(r.Faults))], func(i int) bool {
		return !strings.Contains(" "+r.Message+" ", " "+p.RowName(i)+" ")
	})
}

// faults names the worst rows of an infeasible result, and their misses.
func (p *Problem) faults(r *nlp.Result) string {
	var names []string
	for _, i := range r.Faults[:min(mostFaults, len(r.Faults))] {
		name := p.RowName(i)
		if i < len(r.Rows) {
			name += fmt.Sprintf(" (off by %.3g)", max(p.shape.RowLower[i]-r.Rows[i], r.Rows[i]-p.shape.RowUpper[i]))
		}
		names = append(names, name)
	}
	if len(r.Faults) > mostFaults {
		names = append(names, fmt.Sprintf("and %d more", len(r.Faults)-mostFaults))
	}
	return strings.Join(names, ", ")
}

// solution returns the text of a .sol file. AMPL reads text after a binary .nl too.
func (p *Problem) solution(r *nlp.Result, told report) []byte {
	const bytesPerNumber = 24
	x, y, z := whole(r.X, p.header.Variables), whole(r.Y, p.header.Rows), whole(r.Z, p.header.Variables)
	text := append(make([]byte, 0, bytesPerNumber*(len(x)+len(y)+32)), told.message...)

	options, tolerance := p.header.Options, p.header.HasTolerance()
	if len(options) < 3 { // readers insist on three
		options, tolerance = []int{1, 1, 0}, false
	}
	count := len(options)
	if tolerance {
		count += 2
	}
	text = append(text, "\nOptions\n"...)
	for _, n := range slices.Concat([]int{count}, options, []int{p.header.Rows, len(y), p.header.Variables, len(x)}) {
		text = fmt.Appendln(text, n)
	}
	if tolerance {
		text = appendNumber(text, p.header.Tolerance)
	}
	for _, multiplier := range y {
		text = appendNumber(text, p.userSign(-multiplier))
	}
	for _, value := range x {
		text = appendNumber(text, value)
	}
	text = fmt.Appendln(text, "objno 0", told.code)
	if told.likeIpopt {
		text = p.appendBoundDuals(text, "ipopt_zU_out", z, p.shape.Upper, -1, true)
		return p.appendBoundDuals(text, "ipopt_zL_out", z, p.shape.Lower, 1, true)
	}
	text = p.appendBoundDuals(text, "ipopt_zL_out", z, p.shape.Lower, 1, false)
	return p.appendBoundDuals(text, "ipopt_zU_out", z, p.shape.Upper, -1, false)
}

// whole returns values if there are n of them, and else none.
func whole(values []float64, n int) []float64 {
	if len(values) != n {
		return nil
	}
	return values
}

func appendNumber(text []byte, x float64) []byte {
	return append(strconv.AppendFloat(text, x, 'g', -1, 64), '\n')
}

// appendBoundDuals appends a suffix with the multipliers of the finite bounds
// on one side, which are the parts of z that have the given sign.
func (p *Problem) appendBoundDuals(text []byte, name string, z, bounds []float64, sign float64, evenIfEmpty bool) []byte {
	const realOnVariables = 4
	var lines []byte
	count := 0
	for j, multiplier := range z {
		if !math.IsInf(bounds[j], 0) {
			lines = append(strconv.AppendInt(lines, int64(j), 10), ' ')
			lines = appendNumber(lines, p.userSign(sign*max(0, sign*multiplier)))
			count++
		}
	}
	if count == 0 && !evenIfEmpty {
		return text
	}
	return append(fmt.Appendf(text, "suffix %d %d %d 0 0\n%s\n", realOnVariables, count, len(name)+1, name), lines...)
}
