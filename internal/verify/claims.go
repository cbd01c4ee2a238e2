package verify

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// arc is what a solution claims for one phase, in the signs of a minimum. A claim
// that is missing is nil.
type arc struct {
	from     *ocp.Phase
	signals  [][]float64
	costates [][]float64
	// multipliers holds that of each limit per unit of tau, or the side of a surface.
	multipliers [][]float64
	// lo and hi hold each signal when a formula is evaluated.
	lo, hi []float64
	bases  *bases
}

func (a *arc) intervals() int                 { return len(a.from.Offsets) - 1 }
func (a *arc) samples(k int) int              { return a.from.Offsets[k+1] - a.from.Offsets[k] }
func (a *arc) start(k int) float64            { return a.from.Fraction[a.from.Offsets[k]] }
func (a *arc) width(k int) float64            { return a.from.Fraction[a.from.Offsets[k+1]-1] - a.start(k) }
func (a *arc) basis(k int) *basis             { return a.bases.of(a.in(a.from.Fraction, k)) }
func (a *arc) tauAt(k int, c float64) float64 { return a.start(k) + c*a.width(k) }

// in returns the samples of a curve in interval k.
func (a *arc) in(curve []float64, k int) []float64 {
	return curve[a.from.Offsets[k]:a.from.Offsets[k+1]]
}

func (a *arc) clip(signal int, x float64) float64 {
	switch {
	case x < a.lo[signal]:
		return a.lo[signal]
	case x > a.hi[signal]:
		return a.hi[signal]
	}
	return x
}

// holds reports whether a control is held within the bounds that the model gives it.
func (a *arc) holds(p *phase, control int) bool {
	lo, hi := p.signalBounds(control)
	return a.lo[control] >= lo && a.hi[control] <= hi
}

// find returns the interval that holds tau. At a mesh point it is the earlier one, unless later is set.
func (a *arc) find(tau float64, later bool) int {
	if later {
		tau += 2 * sameTime
	}
	return sort.Search(a.intervals()-1, func(k int) bool { return tau <= a.start(k+1)+sameTime })
}

// sameTime is the share of a phase within which two times are one.
const sameTime = 1e-9

// readClaims takes the params, the curves and the multipliers from a solution.
func (t *trial) readClaims() error {
	s, sol := t.statement, t.solution
	if err := sol.Validate(); err != nil {
		return err
	}
	if len(sol.Phases) != len(s.phases) {
		return fmt.Errorf("it has %d phases, and the model has %d", len(sol.Phases), len(s.phases))
	}
	for i, slot := range s.slots[:s.params] {
		value, ok := sol.Params[slot.symbol.Name]
		if !ok {
			return fmt.Errorf("it has no value for the param %s", slot.symbol.Name)
		}
		t.slots[i] = value
	}
	for k, p := range s.phases {
		p.load(t.slots, t.weights, nil)
		a, err := t.readArc(p, &sol.Phases[k])
		if err != nil {
			return err
		}
		t.arcs = append(t.arcs, a)
	}
	t.readMultipliers()
	t.readPrices()
	return t.placePoints()
}

func (t *trial) readArc(p *phase, from *ocp.Phase) (*arc, error) {
	type key struct {
		kind ocp.Kind
		name string
	}
	curves := make(map[key]*ocp.Curve, len(from.Curves))
	for i, c := range from.Curves {
		if c.Kind == ocp.Control || c.Kind == ocp.Algebraic {
			c.Kind = ocp.State
		}
		curves[key{c.Kind, c.Name}] = &from.Curves[i]
	}
	claim := func(kind ocp.Kind, name string, factor float64) []float64 {
		c := curves[key{kind, name}]
		if c == nil || slices.ContainsFunc(c.Values, finite.Not) {
			return nil
		}
		if factor == 1 {
			return c.Values
		}
		return floats.ScaleTo(t.memory.zeros(len(c.Values)), factor, c.Values)
	}
	s, a := t.statement, &arc{from: from, bases: t.bases}
	for i, symbol := range s.signals {
		c := curves[key{ocp.State, symbol.Name}]
		if c == nil {
			return nil, fmt.Errorf("it has no curve for the %v %s", symbol.Kind, symbol.Name)
		}
		lo, hi := p.signalBounds(i)
		if i >= s.states { // a solution says that its controls are held within its own bounds
			lo, hi = c.Lower, c.Upper
		} else {
			a.costates = append(a.costates, claim(ocp.Costate, symbol.Name, s.sign))
			t.hasCostates = t.hasCostates && a.costates[i] != nil
		}
		a.signals, a.lo, a.hi = append(a.signals, c.Values), append(a.lo, lo), append(a.hi, hi)
	}
	_, duration := p.span()
	a.multipliers = make([][]float64, len(p.limits))
	for i, l := range p.limits {
		switch {
		case l.kind == onSurface:
			a.multipliers[i] = claim(ocp.State, l.claim, 1)
		case l.kind == stated || l.kind == bound && l.onStates:
			a.multipliers[i] = claim(ocp.Multiplier, l.claim, -s.sign*duration)
		}
	}
	return a, nil
}

func (t *trial) readMultipliers() {
	s, claims := t.statement, map[string]float64{}
	for _, c := range t.solution.Conditions {
		claims[c.Text] += finite.Or(-s.sign*c.Multiplier, 0)
	}
	for i, c := range s.ends.conditions {
		t.multipliers[i] = claims[c.text]
		delete(claims, c.text)
		if !c.link {
			continue
		}
		entry := s.slots[c.index]
		if costate := t.arcs[entry.joint.phase].costates[entry.signal]; costate != nil {
			t.multipliers[i] = costate[0]
		}
	}
}

// price is the slope of the best objective in an integral, as a solution claims it.
type price struct {
	slot    int
	claimed float64
}

// readPrices takes them from the costates of the integrals' running values, where there are any.
func (t *trial) readPrices() {
	s := t.statement
	for i, slot := range s.slots {
		if !slot.coupled {
			continue
		}
		if c := t.solution.Phases[0].Curve(ocp.Costate, slot.symbol.Name); c != nil && finite.Is(c.Values[0]) {
			t.prices = append(t.prices, price{i, s.sign * c.Values[0]})
		}
	}
}

// placePoints finds the place and the value of each point.
func (t *trial) placePoints() error {
	s := t.statement
	s.times.Run(func(id sym.ID) float64 {
		if slot, ok := s.slotOf[id]; ok {
			return t.slots[slot]
		}
		return s.model.Symbol(id).Value
	})
	for i, slot := range s.slots {
		if slot.kind != model.Point {
			continue
		}
		at, ok := slot.joint, true
		if slot.symbol != nil {
			at, ok = s.locate(slot.symbol)
		}
		if !ok {
			return fmt.Errorf("%s lies outside its time span", slot.symbol.Name)
		}
		a := t.arcs[at.phase]
		k := a.find(at.tau, t.holdsControls && slot.signal >= s.states)
		for _, end := range []float64{a.start(k), a.in(a.from.Fraction, k)[a.samples(k)-1]} {
			if math.Abs(at.tau-end) <= sameTime {
				at.tau = end
			}
		}
		t.places[i], t.slots[i] = at, poly.Interpolate(a.in(a.from.Fraction, k), a.in(a.signals[slot.signal], k), at.tau)
		if slot.signal >= s.states {
			t.slots[i] = a.clip(slot.signal, t.slots[i])
		}
	}
	return nil
}

// locate returns the place of a point value. A joint is the end of the earlier phase.
func (s *statement) locate(point *model.Symbol) (place, bool) {
	first, last := s.model.PhasesOf(point)
	when, phases, values := point.Formula, s.model.Phases[first:last+1], s.times.Values
	if when == s.model.Phases[0].Start {
		return place{}, true
	}
	if k := slices.IndexFunc(phases, func(p *model.Phase) bool { return p.End == when }); k >= 0 {
		return place{first + k, 1}, true
	}
	const margin = 1e-6 // of a phase, for a time that was written with few digits
	for k, p := range phases {
		tau := (values[when] - values[p.Start]) / (values[p.End] - values[p.Start])
		if values[when] == values[p.Start] {
			tau = 0
		}
		if tau >= -margin && (tau <= 1+sameTime || tau <= 1+margin && k == len(phases)-1) {
			return place{first + k, min(max(tau, 0), 1)}, true
		}
	}
	return place{}, false
}
