package mpc

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/mpc/internal/restate"
	"github.com/ocpsolve/ocpsolve/mpc/internal/sampled"
)

// Forecast says how a const that [Options.Forecasts] names, or an element of one, will vary from
// the next step on. Up to Steps values are each held for a sample, and the last of them lasts.
// Steps + 1 values are those at the ends of the samples, joined by straight lines. With none, the
// const has its own value again.
//
// A forecast that is not renewed moves on by a sample at each step. Nothing is compiled, and
// nothing allocated.
func (c *Controller) Forecast(name string, values []float64) error {
	f := c.horizon.Form
	symbol := c.model.Lookup(name)
	i := slices.IndexFunc(f.Stated.Forecasts, func(one *restate.Forecast) bool { return one.Const == symbol })
	switch {
	case i < 0 && symbol == nil && len(c.model.Elements(name)) > 0:
		return fmt.Errorf("%s is an array; forecast each element, such as %s", name, c.model.Elements(name)[0].Name)
	case i < 0:
		return fmt.Errorf("%s is not among the controller's forecasts, which are %q", name, c.opts.Forecasts)
	case len(values) > c.opts.Steps+1:
		return fmt.Errorf("the forecast of %s has %d values, but the horizon has %d samples", name, len(values), c.opts.Steps)
	}
	if err := requireVector(name, values, len(values)); err != nil {
		return err
	}
	one := f.Stated.Forecasts[i]
	one.Values, one.Joined = append(one.Values[:0], values...), len(values) > c.opts.Steps
	f.Renew()
	return nil
}

// SetLastInput tells the controller what was applied over the last sample, if that is not what
// Step gave, as after a pause or an override. The next moves are taken from it.
func (c *Controller) SetLastInput(u []float64) error {
	if err := requireVector("u", u, len(c.last)); err != nil {
		return err
	}
	copy(c.last, u)
	c.closeGates()
	return nil
}

// carryForecasts gives a new form the forecasts of the old one, if there is one.
func (c *Controller) carryForecasts(f, old *sampled.Form) {
	for _, one := range f.Stated.Forecasts {
		one.Values = make([]float64, 0, c.opts.Steps+1)
		for i := 0; old != nil && i < len(old.Stated.Forecasts); i++ {
			if was := old.Stated.Forecasts[i]; was.Const == one.Const {
				one.Values, one.Joined = append(one.Values, was.Values...), was.Joined
			}
		}
	}
	for _, move := range f.Stated.Moves {
		if move.Gate != nil && !c.applied {
			move.Gate.Values = []float64{0, 1}
		}
	}
}

// closeGates ends the freedom of the first move, once there is a last input.
func (c *Controller) closeGates() {
	if c.applied {
		return
	}
	c.applied = true
	for _, move := range c.horizon.Form.Stated.Moves {
		if move.Gate != nil {
			move.Gate.Values = nil
			c.horizon.Form.Renew()
		}
	}
}

func (c *Controller) shiftForecasts() {
	c.closeGates()
	for _, one := range c.horizon.Form.Stated.Forecasts {
		if len(one.Values) > 1 {
			one.Shift()
			c.horizon.Form.Renew()
		}
	}
}
