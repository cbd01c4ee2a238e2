package nlp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// CheckDerivatives compares the derivatives of p at x with finite differences.
// A nil x means the start, moved inside the bounds and a little aside, as a
// point of zeros and ones hides mistakes.
//
// It finds wrong values, values that are not set, and nonzeros that a pattern
// lacks, down to about one part in 100,000. The error is then a
// [*DerivativeError]. The Hessian is checked once the first derivatives are
// right, if p has one.
//
// The check takes a few evaluations for each variable, within the bounds where
// they leave room. The functions must be smooth near x.
func CheckDerivatives(p Problem, x []float64) error {
	c, err := newChecker(p, x)
	if err != nil {
		return err
	}
	found := c.checkFirst()
	if len(found) == 0 && c.shape.Hessian != nil {
		found = c.checkSecond()
	}
	if len(found) == 0 {
		return nil
	}
	return &DerivativeError{Mismatches: found}
}

// DerivativeError lists the derivatives that disagree with finite differences.
type DerivativeError struct {
	Mismatches []Mismatch
}

// mostShown is how many mismatches are spelled out and, in a Hessian, traced
// to a function.
const mostShown = 10

// Error describes the first few mismatches, one to a line.
func (e *DerivativeError) Error() string {
	var lines []string
	for _, m := range e.Mismatches[:min(mostShown, len(e.Mismatches))] {
		lines = append(lines, m.String())
	}
	if more := len(e.Mismatches) - mostShown; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(lines, "\n")
}

// Mismatch is one derivative that disagrees with finite differences.
type Mismatch struct {
	// Function is the name of a row, or "the objective". It is "the
	// Lagrangian", with weights of the checker's choosing, for an entry of the
	// Hessian that has not been traced to one function.
	Function string
	// Variables names one variable for a first derivative, and two for a second.
	Variables []string
	// Given is the problem's value, which is NaN if it was not set. Estimate is
	// that of the differences.
	Given, Estimate float64
	// Missing reports that the pattern has no entry here.
	Missing bool
}

// String describes the mismatch in a sentence.
func (m Mismatch) String() string {
	what, given := "derivative", fmt.Sprintf("is %.7g", m.Given)
	if len(m.Variables) > 1 {
		what = "second derivative"
	}
	if m.Missing {
		given = "is missing from the pattern"
	} else if math.IsNaN(m.Given) {
		given = "is NaN or not set"
	}
	return fmt.Sprintf("the %s of %s in %s %s, but differences give %.7g",
		what, m.Function, strings.Join(m.Variables, " and "), given, m.Estimate)
}

// checker checks one problem at one point. It numbers the objective as the
// function after the rows.
type checker struct {
	differences
	problem Problem
	shape   *Shape
	rows    int
	random  *rand.Rand
	first   Derivatives // scratch, with no Hessian
}

func newChecker(p Problem, x []float64) (*checker, error) {
	s := p.Shape()
	n := len(s.Start)
	c := &checker{problem: p, shape: s, rows: len(s.RowLower), random: rand.New(rand.NewPCG(1, 2))}
	if err := c.checkSizes(x); err != nil {
		return nil, err
	}
	c.first = Derivatives{Gradient: make([]float64, n), Jacobian: make([]float64, len(s.Jacobian))}
	c.x, c.lower, c.upper = slices.Clone(x), s.Lower, s.Upper
	if c.lower == nil {
		c.lower = slices.Repeat([]float64{math.Inf(-1)}, n)
	}
	if c.upper == nil {
		c.upper = slices.Repeat([]float64{math.Inf(1)}, n)
	}
	if x == nil {
		c.x = c.beside(s.Start)
	}
	values := make([]float64, c.rows+1)
	c.values(values, c.x)
	if i := slices.IndexFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); i >= 0 {
		return nil, fmt.Errorf("%s is %g at the point of the check", c.functionName(i), values[i])
	}
	return c, nil
}

func (c *checker) checkSizes(x []float64) error {
	s, n := c.shape, len(c.shape.Start)
	if x != nil && len(x) != n {
		return fmt.Errorf("the point has %d values for %d variables", len(x), n)
	}
	if (s.Lower != nil && len(s.Lower) != n) || (s.Upper != nil && len(s.Upper) != n) || len(s.RowUpper) != c.rows {
		return errors.New("the bounds do not match the numbers of variables and rows")
	}
	inside := func(name string, pattern []Entry, rows int) error {
		for k, e := range pattern {
			if e.Row < 0 || int(e.Row) >= rows || e.Col < 0 || int(e.Col) >= n {
				return fmt.Errorf("entry %d of the %s, (%d, %d), is outside its %d rows and %d columns", k, name, e.Row, e.Col, rows, n)
			}
		}
		return nil
	}
	return errors.Join(inside("Jacobian", s.Jacobian, c.rows), inside("Hessian", s.Hessian, n))
}

// beside returns a point within the bounds that is close to start.
func (c *checker) beside(start []float64) []float64 {
	const distance = 0.01
	x := make([]float64, len(start))
	for j, lower := range c.lower {
		x[j] = min(max(start[j], lower), c.upper[j])
		shift := distance * (1 + c.random.Float64()) * min(max(1, math.Abs(x[j])), c.upper[j]-lower)
		if x[j]+shift > c.upper[j] {
			shift = -shift
		}
		x[j] += shift
	}
	return x
}

func (c *checker) functionName(i int) string {
	if i == c.rows {
		return "the objective"
	} else if names, ok := c.problem.(Namer); ok {
		return names.RowName(i)
	}
	return fmt.Sprintf("c[%d]", i)
}

func (c *checker) variableName(j int) string {
	if names, ok := c.problem.(Namer); ok {
		return names.VariableName(j)
	}
	return fmt.Sprintf("x[%d]", j)
}

// spoil fills slices with NaN, to show up what the problem does not set.
func spoil(all ...[]float64) {
	for _, values := range all {
		for i := range values {
			values[i] = math.NaN()
		}
	}
}

// values sets dst to the functions at x.
func (c *checker) values(dst, x []float64) {
	spoil(dst)
	dst[c.rows] = c.problem.Values(dst[:c.rows:c.rows], x)
}

// derivatives fills c.first and the Hessian, which may be nil.
func (c *checker) derivatives(hessian, x, weights []float64) {
	dst := c.first
	dst.Hessian = hessian
	spoil(dst.Gradient, dst.Jacobian, dst.Hessian)
	c.problem.Derivatives(dst, x, weights[c.rows], weights[:c.rows:c.rows])
}

func (c *checker) checkFirst() (found []Mismatch) {
	c.derivatives(nil, c.x, make([]float64, c.rows+1))
	columns := make([][]element, len(c.x))
	for k, e := range c.shape.Jacobian {
		columns[e.Col] = append(columns[e.Col], element{int(e.Row), c.first.Jacobian[k]})
	}
	for j, slope := range c.first.Gradient {
		columns[j] = append(columns[j], element{c.rows, slope})
	}
	functions := c.newMapping(c.values, c.rows+1, columns)
	for j := range columns {
		for _, d := range c.compare(functions, j) {
			found = append(found, c.mismatch(d, c.functionName(d.row), j))
		}
	}
	return found
}

func (c *checker) mismatch(d discrepancy, function string, variables ...int) Mismatch {
	m := Mismatch{Function: function, Given: d.given, Estimate: d.estimate, Missing: d.missing}
	for _, j := range variables {
		m.Variables = append(m.Variables, c.variableName(j))
	}
	return m
}

// lagrangian returns the gradient of a weighted sum of the functions, whose
// slopes should be the Hessian.
func (c *checker) lagrangian(weights []float64) *mapping {
	hessian, columns := make([]float64, len(c.shape.Hessian)), make([][]element, len(c.x))
	c.derivatives(hessian, c.x, weights)
	for k, e := range c.shape.Hessian {
		columns[e.Col] = append(columns[e.Col], element{int(e.Row), hessian[k]})
		if e.Row != e.Col {
			columns[e.Row] = append(columns[e.Row], element{int(e.Col), hessian[k]})
		}
	}
	return c.newMapping(func(dst, x []float64) {
		c.derivatives(nil, x, weights)
		for j, slope := range c.first.Gradient {
			dst[j] = weights[c.rows] * slope
		}
		for k, e := range c.shape.Jacobian {
			dst[e.Col] += weights[e.Row] * c.first.Jacobian[k]
		}
	}, len(c.x), columns)
}

func (c *checker) checkSecond() (found []Mismatch) {
	weights := make([]float64, c.rows+1)
	for i := range weights {
		weights[i] = 0.3 + 0.6*c.random.Float64()
	}
	gradient := c.lagrangian(weights)
	for j := range c.x {
		for _, d := range c.compare(gradient, j) {
			if d.row < j {
				continue // the mirror of an earlier entry
			}
			function := "the Lagrangian"
			if len(found) < mostShown {
				if i, alone, ok := c.trace(weights, d.row, j); ok {
					function, d = c.functionName(i), alone
				}
			}
			found = append(found, c.mismatch(d, function, j, d.row))
		}
	}
	return found
}

// trace bisects for a function whose own Hessian is wrong at (i, j). It finds
// none if the fault lies in the use of the weights.
func (c *checker) trace(weights []float64, i, j int) (function int, d discrepancy, ok bool) {
	wrong := func(first int, only ...float64) bool {
		padded := make([]float64, len(weights))
		copy(padded[first:], only)
		for _, found := range c.compare(c.lagrangian(padded), j) {
			if found.row == i {
				d = found
				return true
			}
		}
		return false
	}
	if wrong(0) {
		return 0, d, false
	}
	for end := len(weights); end-function > 1; {
		if middle := (function + end) / 2; wrong(function, weights[function:middle]...) {
			end = middle
		} else {
			function = middle
		}
	}
	ok = wrong(function, 1)
	return function, d, ok
}
