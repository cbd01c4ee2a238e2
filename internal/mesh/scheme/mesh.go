package scheme

import (
	"slices"
)

// Mesh divides one phase into intervals.
type Mesh struct {
	// Breaks rises from 0 to 1.
	Breaks  []float64
	Degrees []int
	// Switches lists, rising, the mesh points at which a control is known to
	// jump, and Free those of them that the solver may move. Only an Adaptive
	// scheme has any.
	Switches, Free []int
	// Held lists the points that stay where they are while Free ones move. The mesh is fine
	// about them for a limit on the states, and a solver would gain by sliding that off.
	Held []int
	// Rests holds controls on their bounds beside Free points. Otherwise a solver could as
	// well put a ramp there as move the point, and would wander between the two.
	Rests []Rest
}

// Rest is the value of a control throughout an interval.
type Rest struct {
	Interval, Signal int
	Value            float64
}

// Uniform returns n equal intervals, except that the nearest mesh point moves
// onto each of the required breaks. Breaks that compete for one get their own.
func Uniform(n, degree int, required []float64) Mesh {
	breaks := make([]float64, n+1)
	for k := range breaks {
		breaks[k] = float64(k) / float64(n)
	}
	taken := 0
	for _, tau := range required {
		if k := min(max(int(tau*float64(n)+0.5), 1), n-1); k > taken {
			breaks[k], taken = tau, k
		} else {
			breaks = append(breaks, tau)
		}
	}
	slices.Sort(breaks)
	breaks = slices.Compact(breaks)
	return Mesh{Breaks: breaks, Degrees: slices.Repeat([]int{degree}, len(breaks)-1)}
}

// Graded returns the mesh with its first and last intervals cut ever finer
// towards the ends, down to about the given share of the phase.
func (m Mesh) Graded(finest float64) Mesh {
	const ratio = 3
	var cuts []float64
	for width := min(m.Width(0), m.Width(len(m.Degrees)-1)) / ratio; width > finest; width /= ratio {
		cuts = append(cuts, width, 1-width)
	}
	return m.Through(cuts)
}

// Through returns the mesh with no free points and with the required breaks, each
// in place of a mesh point that is very near, or else splitting an interval.
func (m Mesh) Through(required []float64) Mesh {
	m = Mesh{Breaks: slices.Clone(m.Breaks), Degrees: slices.Clone(m.Degrees)}
	for _, tau := range required {
		k, found := slices.BinarySearch(m.Breaks, tau)
		switch {
		case found:
		case k < len(m.Degrees) && m.Breaks[k]-tau < 1e-10:
			m.Breaks[k] = tau
		case k > 1 && tau-m.Breaks[k-1] < 1e-10:
			m.Breaks[k-1] = tau
		default:
			m = Mesh{Breaks: slices.Insert(m.Breaks, k, tau), Degrees: slices.Insert(m.Degrees, k, m.Degrees[k-1])}
		}
	}
	return m
}

// Equal reports whether two meshes are the same.
func (m Mesh) Equal(other Mesh) bool {
	return slices.Equal(m.Breaks, other.Breaks) && slices.Equal(m.Degrees, other.Degrees)
}

// Width returns the share of the phase that interval k takes.
func (m Mesh) Width(k int) float64 { return m.Breaks[k+1] - m.Breaks[k] }

// At returns the share of the phase at the share c of interval k.
func (m Mesh) At(k int, c float64) float64 {
	if c == 1 {
		return m.Breaks[k+1]
	}
	return m.Breaks[k] + c*m.Width(k)
}
