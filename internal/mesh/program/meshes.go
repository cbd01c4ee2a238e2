package program

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// FixedDegree is that of Radau's intervals in a mesh that gives none.
const FixedDegree = 3

// mostUnknowns bounds a mesh that the user asks for.
const mostUnknowns = 20_000_000

// Uniform returns n equal intervals of a degree in each phase.
func Uniform(form *canon.Problem, n, degree int) []scheme.Mesh {
	meshes := make([]scheme.Mesh, len(form.Phases))
	for k, ph := range form.Phases {
		meshes[k] = scheme.Uniform(n, degree, ph.Breaks)
	}
	return meshes
}

// Given is the type of a mesh that a user gives.
type Given interface {
	~struct {
		Breaks  []float64
		Degrees []int
	}
}

// Meshes checks the meshes that a user gives, for each phase or for all, and fits
// them to a problem. If there are none it returns so many equal steps.
func Meshes[M Given](form *canon.Problem, s *scheme.Scheme, given []M, steps int) ([]scheme.Mesh, error) {
	if len(given) > 1 && len(given) != len(form.Phases) {
		return nil, fmt.Errorf("there are %d meshes for %d phases", len(given), len(form.Phases))
	}
	var meshes []scheme.Mesh
	total := steps * len(form.Phases)
	if len(given) > 0 {
		total = 0
		for k, ph := range form.Phases {
			m, err := checked(given[min(k, len(given)-1)])
			if err != nil {
				return nil, fmt.Errorf("the mesh of %s: %w", form.PhaseName(k), err)
			}
			meshes, total = append(meshes, m.Through(ph.Breaks)), total+len(m.Degrees)
		}
	}
	if unknowns := total * (len(s.Rule(FixedDegree).AtPoints) + 1) * len(form.Signals); unknowns > mostUnknowns {
		return nil, fmt.Errorf("%d steps make about %d unknowns; the limit is %d", total/len(form.Phases), unknowns, mostUnknowns)
	}
	if meshes == nil {
		meshes = Uniform(form, steps, FixedDegree)
	}
	return meshes, nil
}

func checked(given struct {
	Breaks  []float64
	Degrees []int
}) (m scheme.Mesh, err error) {
	const narrowest = 1e-12 // so that the nodes of an interval are distinct
	m.Breaks, m.Degrees = given.Breaks, given.Degrees
	n := len(m.Breaks) - 1
	if n < 1 || m.Breaks[0] != 0 || m.Breaks[n] != 1 {
		return m, errors.New("its breaks must rise from 0 to 1")
	}
	if m.Degrees == nil {
		m.Degrees = slices.Repeat([]int{FixedDegree}, n)
	}
	if len(m.Degrees) != n {
		return m, fmt.Errorf("it has %d degrees for %d intervals", len(m.Degrees), n)
	}
	for k, degree := range m.Degrees {
		if !(m.Width(k) >= narrowest) {
			return m, fmt.Errorf("its breaks must rise, but %g follows %g", m.Breaks[k+1], m.Breaks[k])
		}
		if degree < 1 || degree > scheme.MaxDegree {
			return m, fmt.Errorf("interval %d has the degree %d; it must be from 1 to %d", k, degree, scheme.MaxDegree)
		}
	}
	return m, nil
}
