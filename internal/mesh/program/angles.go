package program

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// unwind takes needless full turns and changes of form out of the angles, as far as their
// bounds allow. They mean nothing at the points, but spoil the polynomials between.
func (p *Program) unwind(x []float64) {
	for phase, l := range p.layout {
		ph := p.form.Phases[phase]
		for _, m := range ph.Mirrors {
			p.keepToOneForm(x, &l, m)
		}
		for i, angle := range ph.Angle {
			before := math.NaN()
			for node := l.starts[len(l.starts)-1]; angle && node >= l.starts[0]; node-- {
				if j := p.variable(node, i); p.nodes[node].point {
					x[j], _ = p.nearestTurn(j, i, x[j], before)
					before = x[j]
				}
			}
		}
	}
}

// nearestTurn returns a value of the angle that variable j holds, after the whole turns
// that bring it nearest a target. It reports whether that is within the bounds, and
// otherwise returns the value as it is.
func (p *Program) nearestTurn(j, signal int, x, target float64) (float64, bool) {
	turn := 2 * math.Pi / p.Scales.Signals[signal]
	if near := x - turn*math.Round((x-target)/turn); p.shape.Lower[j] < near && near < p.shape.Upper[j] {
		return near, true
	}
	return x, false
}

// keepToOneForm gives a pair of angles at each point the form that is nearer to that at
// the point before, and at the first the form that is nearer to zero.
func (p *Program) keepToOneForm(x []float64, l *layout, m canon.Mirror) {
	var before [2]float64
	for node := l.starts[0]; node <= l.starts[len(l.starts)-1]; node++ {
		if !p.nodes[node].point {
			continue
		}
		var mirrored [2]float64
		gain, allowed := 0.0, true
		for k, i := range m.Signals {
			j, scale := p.variable(node, i), p.Scales.Signals[i]
			other, within := p.nearestTurn(j, i, m.Signs[k]*x[j]+m.Shifts[k]/scale, before[k])
			own, _ := p.nearestTurn(j, i, x[j], before[k])
			mirrored[k], allowed = other, allowed && within
			gain += scale * (math.Abs(own-before[k]) - math.Abs(other-before[k]))
		}
		for k, i := range m.Signals {
			j := p.variable(node, i)
			if allowed && gain > 0 {
				x[j] = mirrored[k]
			}
			before[k] = x[j]
		}
	}
}
