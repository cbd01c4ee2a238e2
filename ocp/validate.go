package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	maxSamples = 128  // in one interval; far above any degree in use
	timeSlack  = 1e-6 // of the time span: by so much a solver may miss an equation between times
)

var kinds = []Kind{State, Control, Algebraic, Costate, Hamiltonian, Constraint, Multiplier, Output}

// Validate reports whether the parts of a solution fit together, as they do in
// any that a solver or [ReadSolution] returned.
func (s *Solution) Validate() error {
	for i := range s.Phases {
		if err := s.Phases[i].validate(); err != nil {
			return fmt.Errorf("phase %d: %w", i+1, err)
		}
	}
	for i, v := range s.Views {
		if v.Surface != nil {
			if err := v.Surface.validate(); err != nil {
				return fmt.Errorf("view %d: %w", i+1, err)
			}
		}
	}
	for i := range s.Plans {
		if err := s.Plans[i].validate(); err != nil {
			return fmt.Errorf("plan %d: %w", i+1, err)
		}
	}
	for i := range s.Readings {
		if err := s.Readings[i].validate(); err != nil {
			return fmt.Errorf("readings %d: %w", i+1, err)
		}
	}
	return s.validate()
}

// validate checks what the phases and the views have not checked themselves.
// The last point of a solve that did not converge may have any times.
func (s *Solution) validate() error {
	if s.Iterations < 0 || slices.ContainsFunc(s.Meshes, func(m Mesh) bool { return min(m.Intervals, m.Variables, m.Iterations) < 0 }) {
		return errors.New("a count is negative")
	}
	for i := range s.Phases {
		p := &s.Phases[i]
		if p.After != "" && s.before(i) < 0 {
			return fmt.Errorf("phase %d follows %q, but no earlier phase has that name", i+1, p.After)
		}
		for _, v := range s.Views {
			for _, name := range []string{v.X, v.Y} {
				if p.variable(name) == nil {
					return fmt.Errorf("a view shows %q, but phase %d has no such curve", name, i+1)
				}
			}
		}
		if s.Status == Optimal || s.Status == Inaccurate {
			if err := s.validateTimes(i); err != nil {
				return fmt.Errorf("phase %d: %w", i+1, err)
			}
		}
	}
	return nil
}

func (s *Solution) validateTimes(phase int) error {
	p := &s.Phases[phase]
	first, last := s.span()
	start, end := p.span()
	slack := timeSlack * max(math.Abs(first), math.Abs(last), math.Abs(end), 1)
	if !(end-start >= -slack && end-start <= math.MaxFloat64) {
		return fmt.Errorf("time runs from %g to %g", start, end)
	}
	if phase > 0 {
		if _, before := s.Phases[s.before(phase)].span(); !(start >= before-slack) {
			return fmt.Errorf("it starts at %g, but the phase before ends at %g", start, before)
		}
	}
	for i, t := range p.Time {
		if !(math.Abs(t-(start+p.Fraction[i]*(end-start))) <= slack) {
			return fmt.Errorf("sample %d has time %g, which does not fit its fraction %g", i+1, t, p.Fraction[i])
		}
	}
	return nil
}

func (p *Phase) validate() error {
	n, intervals := len(p.Time), len(p.Offsets)-1
	switch {
	case len(p.Fraction) != n:
		return fmt.Errorf("there are %d times but %d fractions", n, len(p.Fraction))
	case intervals < 1 || p.Offsets[0] != 0 || p.Offsets[intervals] != n:
		return fmt.Errorf("the offsets must run from 0 to the number of samples, %d", n)
	case len(p.Errors) != 0 && len(p.Errors) != intervals:
		return fmt.Errorf("there are %d intervals but %d errors", intervals, len(p.Errors))
	}
	for _, c := range p.Curves {
		switch {
		case !slices.Contains(kinds, c.Kind):
			return fmt.Errorf("curve %q is of the unknown kind %q", c.Name, c.Kind)
		case len(c.Values) != n:
			return fmt.Errorf("curve %q has %d values, but there are %d times", c.Name, len(c.Values), n)
		case c.Lower > c.Upper:
			return fmt.Errorf("curve %q has its lower bound above its upper bound", c.Name)
		}
	}
	return p.validateMesh()
}

// validateMesh checks that the intervals tile the phase.
func (p *Phase) validateMesh() error {
	const roundoff = 1e-12
	reached := 0.0
	for k, from := range p.Offsets[:len(p.Offsets)-1] {
		to := p.Offsets[k+1]
		if to < from+2 || to > min(from+maxSamples, len(p.Fraction)) {
			return fmt.Errorf("interval %d must have 2 to %d samples, but its offsets are %d and %d", k+1, maxSamples, from, to)
		}
		if !(math.Abs(p.Fraction[from]-reached) <= roundoff) || !rising(p.Fraction[from:to]) {
			return fmt.Errorf("the fractions of interval %d must rise from %g", k+1, reached)
		}
		reached = p.Fraction[to-1]
	}
	if !(math.Abs(reached-1) <= roundoff) {
		return fmt.Errorf("the fractions end at %g, not 1", reached)
	}
	return nil
}

func (s *Surface) validate() error {
	if len(s.X) < 2 || len(s.Y) < 2 || !rising(s.X) || !rising(s.Y) {
		return errors.New("x and y must each hold two or more rising numbers")
	}
	if len(s.Z)%len(s.X) != 0 || len(s.Z)/len(s.X) != len(s.Y) {
		return fmt.Errorf("a grid of %d by %d points cannot have %d values", len(s.X), len(s.Y), len(s.Z))
	}
	return nil
}

func (r *Readings) validate() error {
	if n := len(r.X); len(r.Value) != n || len(r.Fitted) != n || len(r.Sigma) != n && len(r.Sigma) != 0 {
		return errors.New("x, value, fitted and any sigma must be of one length")
	}
	return nil
}

func rising(x []float64) bool {
	for i := 1; i < len(x); i++ {
		if !(x[i] > x[i-1]) {
			return false
		}
	}
	return true
}
