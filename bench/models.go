package main

import (
	"embed"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/ocp"
)

//go:embed models
var files embed.FS

var raced = []string{"vanderpol", "cartpole", "racer", "quadrotor", "springs3"}

// load returns one of the models here, springsN for a chain of N masses, or a model file.
func load(name string) (*ocp.Problem, error) {
	if text, err := files.ReadFile("models/" + name + ".ocp"); err == nil {
		return ocp.Parse(name, string(text))
	}
	if masses, err := strconv.Atoi(strings.TrimPrefix(name, "springs")); err == nil && masses > 0 {
		return ocp.Parse(name, springs(masses))
	}
	return ocp.Load(name)
}

// springs returns a chain that hangs between the origin and a hand, whose
// velocity is the control. The hand must bring it to rest, clear of a wall.
func springs(masses int) string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	line("const mass = 0.033, stiffness = 1, rest = 0.033, g = 9.81\ntime from 0 to 4\nlet x0 = 0, y0 = 0, z0 = 0")
	line("control ux in [-1, 1], uy in [-1, 1], uz in [-1, 1]")
	hand, cost := masses+1, ""
	for i := 1; i <= hand; i++ {
		s := float64(i) / float64(hand)
		if i < hand {
			line("state x%d, y%[1]d in [-0.05, inf], z%[1]d, vx%[1]d, vy%[1]d, vz%[1]d", i)
			line("z%d(0) = %g, vx%[1]d(0) = 0, vy%[1]d(0) = 0, vz%[1]d(0) = 0", i, 0.8*math.Abs(s-0.5)-0.6)
			cost += fmt.Sprintf(" + vx%d^2 + vy%[1]d^2 + vz%[1]d^2", i)
		} else {
			line("state x%d, y%[1]d, z%[1]d\nz%[1]d(0) = 0\nx%[1]d' = ux, y%[1]d' = uy, z%[1]d' = uz", i)
		}
		line("x%d(0) = %g, y%[1]d(0) = %[3]g", i, s, s/2)
		line("let dx%d = x%[1]d - x%[2]d, dy%[1]d = y%[1]d - y%[2]d, dz%[1]d = z%[1]d - z%[2]d", i, i-1)
		line("let pull%d = stiffness / mass * (1 - rest / sqrt(dx%[1]d^2 + dy%[1]d^2 + dz%[1]d^2))", i)
	}
	for i := 1; i < hand; i++ {
		for k, axis := range "xyz" {
			line("%c%d' = v%[1]c%[2]d, v%[1]c%[2]d' = pull%[3]d * d%[1]c%[3]d - pull%[2]d * d%[1]c%[2]d%[4]s", axis, i, i+1, []string{"", "", " - g"}[k])
		}
	}
	line("minimize integral(25 * ((x%d - 0.8)^2 + y%[1]d^2 + z%[1]d^2) + 0.1 * (ux^2 + uy^2 + uz^2)%s)", hand, cost)
	return b.String()
}
