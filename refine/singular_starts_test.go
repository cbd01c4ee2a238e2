package refine_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/refine"
)

// The default guess says little of these plants. At rest, the first three have no slope in the way that they must go.

func TestAnAreaIsSweptByACircle(t *testing.T) {
	optimum(t, 2*math.Pi, "time from 0 to 1; state x, y, z; control u, v; x' = u, y' = v, z' = x * v - y * u; "+
		"x(0) = y(0) = z(0) = x(1) = y(1) = 0, z(1) = 1; minimize integral(u^2 + v^2)")
}

func TestAUnicycleGoesSideways(t *testing.T) {
	const model = "time from 0 to 1; state x, y, a; control v, w; x' = v * cos(a), y' = v * sin(a), a' = w; " +
		"x(0) = y(0) = a(0) = x(1) = a(1) = 0, y(1) = 1; minimize integral(v^2 + w^2)"
	guided := solve(t, model+"; guess v = 3 * sin(pi * t), w = 4 * cos(pi * t), a = sin(pi * t)", refine.Options{})
	optimum(t, guided.Objective, model)
}

func TestACarParks(t *testing.T) {
	s := solve(t, "param T; time from 0 to T; state x, y, a, v; control push in [-1, 1], steer in [-0.6, 0.6]; "+
		"x' = v * cos(a), y' = v * sin(a), a' = v * tan(steer) / 2.7, v' = push; "+
		"x(0) = y(0) = a(0) = v(0) = x(T) = a(T) = v(T) = 0, y(T) = 2.5; minimize T", refine.Options{})
	assert.InDelta(t, 2.5, s.At("y", s.FinalTime), 1e-6)
	assert.Less(t, s.Objective, 10.0)
}

func TestASwingThatStartsNearItsMiddle(t *testing.T) {
	// The guess hardly moves x, so only a simulation shows its size. The optimum is from the switching curve.
	optimum(t, 16.559630099853113, "param tf; time from 0 to tf; state x, v; control u in [-1, 1]; x' = v, v' = u - x; "+
		"x(0) = -0.05794594665024111, v(0) = 10.748365009391511, x(tf) = v(tf) = 0; minimize tf; guess tf = 42")
}
