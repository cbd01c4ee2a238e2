package adapt

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

// spell is a stretch of a phase in which a kink has one mode.
type spell struct {
	from float64
	mode trajectory.Mode
}

// sample is a kink's height at a time, and whether both pieces lead towards the surface there.
type sample struct {
	tau, height float64
	attracts    bool
}

// Modes finds the modes that each kink goes through along a trajectory. It returns
// the meshes with a free point at each change, and the mode in each of their intervals.
func Modes(probes *probe.Set, t *trajectory.Trajectory, meshes []scheme.Mesh) ([]scheme.Mesh, [][]trajectory.Mode) {
	meshes, modes := slices.Clone(meshes), make([][]trajectory.Mode, len(probes.Form.Kinks))
	probes.Load(t)
	first := len(probes.KinksOf(-1))
	for phase, ph := range probes.Phases {
		spells, samples := make([][]spell, len(ph.Kinks)), sampleKinks(probes, phase, &t.Arcs[phase])
		var changes []float64
		for i, kink := range ph.Kinks {
			if kink.Side < 0 {
				continue
			}
			width := 0.0
			if t.Widths != nil {
				width = t.Widths[first+i]
			}
			spells[i] = spellsOf(samples[i], width)
			for _, s := range spells[i][1:] {
				changes = append(changes, s.from)
			}
		}
		mesh := withFreePoints(meshes[phase], changes, ph.Form.Breaks)
		for i, list := range spells {
			for k, at := 0, 0; k < len(mesh.Degrees) && list != nil; k++ {
				for at+1 < len(list) && list[at+1].from <= mesh.At(k, 0.5) {
					at++
				}
				modes[first+i] = append(modes[first+i], list[at].mode)
			}
		}
		meshes[phase], first = mesh, first+len(ph.Kinks)
	}
	return meshes, modes
}

// sampleKinks looks at a phase's kinks at a batch of times across each interval.
func sampleKinks(probes *probe.Set, phase int, a *trajectory.Arc) [][]sample {
	ph := probes.Phases[phase]
	samples := make([][]sample, len(ph.Kinks))
	var cursor trajectory.Cursor
	for k := range a.Mesh.Degrees {
		for lane := range tape.Width {
			share := float64(lane) / (tape.Width - 1)
			cursor.Seek(a, a.Mesh.At(k, share), a.Mesh.At(k, 0.5))
			for i, curve := range a.Signals {
				ph.Limits.In(i)[lane] = ph.Form.Ranges[i].Clip(cursor.Value(curve))
			}
			ph.Limits.In(len(a.Signals))[lane] = probe.Inside(ph.Form, a.Mesh, k, share)
		}
		ph.Limits.Run(tape.Width)
		for i := range len(a.Signals) + 1 {
			*ph.Approach.In(i) = *ph.Limits.In(i)
		}
		takeSide := func(i int) {
			for lane, height := range ph.Height(i) {
				ph.Approach.In(ph.Kinks[i].Side)[lane] = sym.OpLess.Eval(0, height, 0)
			}
		}
		for i, kink := range ph.Kinks {
			if kink.Side >= 0 {
				takeSide(i)
			}
		}
		for i, kink := range ph.Kinks {
			var rates [2]tape.Lanes
			for side := 0; side < 2 && kink.Side >= 0 && kink.Jumps; side++ {
				ph.Approach.In(kink.Side).Fill(float64(side))
				ph.Approach.Run(tape.Width)
				rates[side] = *ph.Approach.Out(i)
				takeSide(i)
			}
			for lane, height := range ph.Height(i) {
				samples[i] = append(samples[i], sample{a.Mesh.At(k, float64(lane)/(tape.Width-1)), height, rates[0][lane] > 0 && rates[1][lane] < 0})
			}
		}
	}
	return samples
}

// spellsOf returns those of a kink that was rounded off over a width, or was exact. A
// sample on the surface slides if the surface attracts, and otherwise goes with the last that is clear of it.
func spellsOf(samples []sample, width float64) (spells []spell) {
	const noise, slidingWidths = 1e-7, 3
	var size float64
	for _, s := range samples {
		size = max(size, finite.Or(math.Abs(s.height), 0))
	}
	last := -1 // the last sample that had a mode
	for i, s := range samples {
		var mode trajectory.Mode
		switch {
		case s.attracts && math.Abs(s.height) <= max(slidingWidths*width, noise*size):
			mode = trajectory.Sliding
		case s.height > max(width/10, noise*size):
			mode = trajectory.Above
		case s.height < -max(width/10, noise*size):
			mode = trajectory.Below
		default:
			continue
		}
		if last < 0 {
			spells = append(spells, spell{0, mode})
		} else if before := spells[len(spells)-1].mode; mode != before {
			spells = append(spells, spell{changeBetween(samples[last:i+1], before, mode), mode})
		}
		last = i
	}
	if spells == nil { // it never leaves the surface, so the side that it leans to will do
		var lean float64
		for _, s := range samples {
			lean += finite.Or(s.height, 0)
		}
		return []spell{{0, trajectory.Mode(sym.OpLessEq.Eval(0, lean, 0))}}
	}
	return spells
}

// changeBetween returns the time at which one mode gives way to another, between the
// last sample of the one and the first of the other.
func changeBetween(samples []sample, before, after trajectory.Mode) float64 {
	last := len(samples) - 1
	if before == trajectory.Sliding {
		return samples[0].tau
	}
	if after == trajectory.Sliding {
		return samples[last].tau
	}
	for last > 1 && samples[last-1].height*samples[last].height > 0 {
		last--
	}
	a, b := samples[last-1], samples[last]
	return a.tau + (b.tau-a.tau)*min(max(finite.Or(a.height/(a.height-b.height), 0), 0), 1)
}

// withFreePoints returns a mesh with a free point at each of the times, in place of any
// near it. A time that falls on a required break or an end needs none.
func withFreePoints(old scheme.Mesh, times, required []float64) scheme.Mesh {
	const near = 0.3 // of an interval
	if len(times) == 0 {
		return old
	}
	breaks, pinned := slices.Clone(old.Breaks), slices.Concat([]float64{0, 1}, required)
	var free []float64
	for _, k := range old.Free {
		free = append(free, old.Breaks[k])
	}
	slices.Sort(times)
	for _, tau := range times {
		if beside(pinned, tau, 10*narrowest) {
			continue
		}
		k, _ := slices.BinarySearch(breaks, tau)
		reach := near * (breaks[k] - breaks[k-1])
		if beside(pinned, tau, reach) {
			reach = narrowest
		}
		breaks = place(breaks, tau, reach, pinned)
		pinned, free = append(pinned, tau), append(free, tau)
	}
	mesh := scheme.Mesh{Breaks: breaks, Degrees: make([]int, len(breaks)-1)}
	for k := range mesh.Degrees {
		from, _ := slices.BinarySearch(old.Breaks, mesh.At(k, 0.5))
		mesh.Degrees[k] = old.Degrees[from-1]
		if slices.Contains(free, breaks[k]) {
			mesh.Free = append(mesh.Free, k)
		}
	}
	mesh.Switches = mesh.Free
	return mesh
}
