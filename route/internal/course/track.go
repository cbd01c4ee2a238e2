package course

import "github.com/ocpsolve/ocpsolve/route/internal/geom"

// Fix is a point of a route, and how the boat sails from there to the next.
// The last fix of a route has only a time, a place and a side.
type Fix struct {
	Time float64
	At   geom.Vec
	Port bool // the wind comes over the port side
	// Tacking is the time that the boat first drifts, to pay for a change of side.
	Tacking float64
	// Sailing says that it then holds Offset, the angle from downwind. If not, it drifts on.
	Sailing bool
	Offset  float64
}

// Heading returns the unit vector along which the boat points.
func (f Fix) Heading(downwind geom.Vec) geom.Vec {
	if f.Port {
		return downwind.Turn(geom.Direction(f.Offset))
	}
	return downwind.Turn(geom.Direction(-f.Offset))
}
