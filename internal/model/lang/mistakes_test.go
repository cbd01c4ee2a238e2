package lang

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

const sound = `const g = 9.81
param tf in [0, 10]
time from 0 to tf
state x, v
control u in [-1, 1]
x' = v
v' = u
x(0) = 0, v(0) = 0
x(tf) = 1, v(tf) = 0
minimize tf
`

// changed returns the sound model after a change "old => new", or with one more line.
func changed(change string) string {
	if old, replacement, ok := strings.Cut(change, " => "); ok {
		return strings.Replace(sound, old, replacement, 1)
	}
	return sound + change
}

// mistakes maps a change to the start of its message.
var mistakes = map[string]string{
	// Names.
	"v' = u => v' = uu":              `7:6: uu is not declared; did you mean "u"?`,
	"v' = u => v' = Sin(u)":          `7:6: Sin is not declared; did you mean "sin"?`,
	"v' = u => v' = G * u":           `7:6: G is not declared; did you mean "g"?`,
	"const µ = 1; x <= μ":            `11:19: μ is not declared; did you mean "µ"?`,
	"v' = u => v' = drag + drag":     "7:6: drag is not declared; declare it above",
	"v' = u => v' = e^u":             "7:6: e is not declared; write exp(x)",
	"v' = u => v' = gamma(u)":        "7:6: gamma is not declared; the functions are abs,",
	"v' = u => v' = np.sin(u)":       "7:6: functions need no prefix",
	"const g = 9.81 => g = 9.81":     "1:1: g is not declared; to define it, write const g",
	"const g = 9.81 => const g = tf": "1:11: tf is used before it is declared, at line 2",
	"param tf in [0, 10] => ":        "3:16: tf is not declared; for a free final time",
	"state v":                        "11:7: v is already declared, at line 4",
	"state t":                        "11:7: t is the time",
	"let sin = 1":                    "11:5: sin is a built-in function",
	"const f(x) = x^2":               "11:8: a const takes no arguments",
	"const c = 2 * x":                "11:7: a const cannot depend on the state x; write let c",

	// Products and numbers.
	"v' = u => v' = 2u":             "7:7: an operator is missing here; for a product, write 2 * u",
	"v' = u => v' = (u + 1)(u - 1)": "7:13: an operator is missing here",
	"v' = u => v' = gu":             `7:6: gu is not declared; did you mean "g"? Or write g * u`,
	"v' = u => v' = g(u + 1)":       "7:6: g is not a function of time; for a product",
	"v' = u => v' = v(1 - v)":       "7:6: the time in v(1 - v) may use only consts and params; for a product",
	"let k = 2; x <= k(1 + g)":      "11:17: k is not a function of time; for a product",
	"9.81 => 60,000":                "1:13: a number holds no comma",
	"9.81 => 0,125":                 "1:12: write a decimal point",
	"u in {0, 1}":                   "11:6: a set stands only where a control is declared",
	"9.81 => 9,81":                  "1:12: write a decimal point",
	"v' = u => v' = 0,5 * u":        "7:7: write a decimal point",
	"9.81 => 9.81 m/s^2":            `1:16: "m" has no meaning here; a unit goes in a comment`,
	"9.81 => 1_000":                 "1:11: this is not a number",
	"9.81 => 9.8.1":                 "1:11: 9.8.1 is not a number",
	"9.81 => 1e999":                 "1:11: 1e999 is too large",
	"9.81 => sqrt(-1)":              "1:11: sqrt(-1) has no value",
	"const c = log(-g)":             "11:7: the const c has no value: log(-g)",
	"v' = u => v' = u / 0":          "7:8: division by zero",

	// Functions and conditions.
	"v' = u => v' = sin u":                    "7:6: sin is a function, and needs brackets",
	"v' = u => v' = sin^2(u)":                 "7:6: a power follows the brackets",
	"v' = u => v' = atan(u, v)":               "7:6: atan takes 1 argument, not 2; write atan2",
	"v' = u => v' = |u|":                      `7:6: "|" has no meaning here; write abs(x)`,
	"v' = u => v' = if t < 1 then u else 0":   "7:6: write if(a < b, c, d)",
	"v' = u => v' = if(t < 1) u else 0":       "7:6: write if(a < b, c, d)",
	"v' = u => v' = if(u, 1, 0)":              "7:10: expected a comparison",
	"v' = u => v' = if(t < 1 && v < 1, u, 0)": `7:15: "&" has no meaning here; write "and"`,
	"v' = u => v' = (t < 1) * u":              "7:9: a comparison is not a number",
	"v' = u => v' = t < 1 ? u : 0":            "7:8: a comparison is not a number",
	"v' = u => v' = diff(u^2, 2 * u)":         "7:6: diff needs t or a declared variable",

	// Lines and brackets.
	"v' = u => v' = u +":         `7:8: the line ends with "+"`,
	"v' = u => v' = u\n  - v":    "8:3: a line goes on only after an operator",
	"v' = u => v' = (u + v":      "7:6: this bracket is never closed",
	"v' = u => v' = u + v)":      "7:11: this bracket was never opened",
	"v' = u => v' = u // thrust": "7:8: a comment starts with #",
	"v' = u => v' = u % thrust":  `7:8: "%" has no meaning here; a comment starts with #`,
	"x <=":                       "11:5: the line ends too soon",
	"x + v":                      "11:1: a formula alone says nothing",
	"end":                        `11:1: nothing needs an "end"`,

	// Rates.
	"v' = u => ":               "4:10: the state v has no rate",
	"v' = u => dv/dt = u":      "7:1: write v' for the rate of v, not dv/dt",
	"v' = u => d(v)/dt = u":    "7:1: write x' for the rate of x",
	"v' = u => v_dot = u":      "7:1: v_dot is not declared; write v'",
	"x' = v => ẋ = v":          "6:1: ẋ is not declared; write x'",
	"v' = u => diff(v, t) = u": "7:1: diff is a partial derivative",
	"v' = u => x'' = u":        "7:2: only first derivatives",
	"v' = u => v'^2 = u":       "7:1: this equation is not linear in v'",
	"tf' = 1":                  "11:1: only what varies in time has a rate, not the param tf",
	"v' = 1":                   "11:1: v already has a rate, at line 7",
	"algebraic z":              "11:11: no path equation is left to fix the algebraic variable z",
	"algebraic z, w; w = x":    "11:11: no path equation is left to fix the algebraic variable z",

	// Times.
	"x(tf) = 1 => x(T) = 1":                "9:3: T is not declared; time runs from 0 to tf",
	"x(tf) = 1 => x(t = tf) = 1":           "9:3: write the time alone",
	"x(tf) = 1 => x[tf] = 1":               "9:2: x is a scalar, so it takes no index; write x(0)",
	"x(0) = 0 => x0 = 0":                   "8:1: x0 is not declared; write x(0)",
	"x(0) = 0 => x = 0 at t = 0":           `8:7: "at" has no meaning here; write x(0)`,
	"v' = u => v' = u(t - 1)":              "7:6: u(t - 1) needs the value of u before the start",
	"time from 0 to tf => ":                "4:7: the model has no time span",
	"time from 0 to tf => time in [0, tf]": `3:6: expected "from", not "in"; the form is: time from 0 to tf`,
	"time from 0 to tf => t from 0 to tf":  "3:1: write: time from 0 to tf",
	"0 to tf => 0 to inf":                  "3:1: a time span must be finite",
	"0 to tf => 5 to 0":                    "3:1: time cannot run backwards",
	"0 to tf => 0 to t":                    "3:1: a start or end time may use only consts and params",
	"time from 0 to 1":                     "11:1: the time span is already given, at line 3",
	"phase a from 0 to 1":                  "11:1: a model has either phases or one time span",
	"time from => phase from":              `3:7: expected a name, not "from"`,
	"jump x by 1":                          "11:6: a jump happens on entry to a phase",

	// Declarations and constraints.
	"state x, v => states x, v":       `4:1: "states" does not start a statement; did you mean "state"?`,
	"state x, v => var x, v":          `4:1: "var" does not start a statement; declare it with state`,
	"state x, v => state x v":         `4:9: expected a comma or the end of the line, not "v"; the form is`,
	"state x, v => state x(0) = 0, v": "4:8: a declaration gives no value",
	"in [0, 10] => = 1":               "2:10: a param is an unknown",
	"in [0, 10] => > 0":               "2:10: write bounds as tf in [lo, hi]",
	"[0, 10] => (0, 10)":              "2:13: expected bounds in square brackets",
	"[0, 10] => [0; 10]":              "2:15: expected a comma",
	"[0, 10] => [0, 10)":              "2:19: bounds include their ends",
	"subject to":                      `11:1: "subject" does not start a statement`,
	"x != 3":                          "11:3: a constraint cannot say that two values differ",
	"x <= 3 and v <= 2":               "11:8: write a comma or a new line",
	"x <= 3 or v <= 2":                "11:8: all constraints must hold",
	"0 <= x >= 3":                     "11:1: the signs of a chain must point one way",
	"x >= inf":                        "11:1: no finite value satisfies x >= inf",
	"g = 10":                          "11:1: g = 10 is false",

	// Objectives, guesses and plots.
	"minimize tf => minimize u^2":                  "10:1: the objective must be one number, but u varies in time; write u(tf) for its final value, or integral(u^2)",
	"minimize tf => minimize t":                    "10:1: the objective must be one number, but t varies",
	"minimize tf => minimze (tf)":                  `10:1: "minimze" does not start a statement; did you mean "minimize"?`,
	"minimize tf => min tf":                        `10:1: "min" does not start a statement; write minimize`,
	"minimize tf => minimize J = tf":               `10:12: expected a comma or the end of the line, not "="; the form is`,
	"minimize tf => minimize integral(u^2) dt":     `10:24: "dt" has no meaning here`,
	"minimize tf => minimize integral(u^2, 0, tf)": "10:10: integral takes 1 argument, not 3",
	"minimize tf => minimize max(u)":               "10:10: max takes two or more arguments, or an array; for an extreme over time",
	"maximize x(tf)":                               "11:1: a model cannot both minimize and maximize",
	"guess x = v":                                  "11:7: the guess for x may use only t, consts and params, not the state v",
	"guess tf = 2 * tf":                            "11:7: the guess for tf depends on itself",
	"guess tf from 0 to 1":                         "11:7: the param tf does not vary in time",
	"guess g = 1":                                  "11:7: only a param, a state, a control or an algebraic variable takes a guess",
	"guess u = 0 to 1":                             `11:13: expected a comma or the end of the line, not "to"; the form is: guess`,
	"plot x vs v":                                  `11:8: "vs" has no meaning here; write plot y against x`,
	"plot x against u over x":                      "11:6: a plot over a surface needs two states",
	"plot x against v over u":                      "11:6: the surface may use only v, x, consts and params, not the control u",

	// Arrays.
	"const a = [1, 2] + [1, 2, 3]":                         "11:18: + needs the same shape throughout, but has a vector of 2 and a vector of 3",
	"[x, v] * [u, 1] <= 1":                                 "11:8: * cannot multiply a vector of 2 by a vector of 2; write dot(a, b)",
	"eye(3) * [x, v] <= 1":                                 "11:8: * cannot multiply a 3 by 3 matrix by a vector of 2",
	"[x, v] / [1, 2] <= 1":                                 "11:8: / cannot divide a vector of 2 by a vector of 2; write a ./ b",
	"[x, v] <= [1, 2, 3]":                                  "11:1: a relation needs the same shape throughout, but has a vector of 2 and a vector of 3",
	"param p[2] in [[1, 2, 3], 9]":                         "11:7: p is a vector of 2, but [1, 2, 3] is a vector of 3",
	"guess x = [1, 2]":                                     "11:7: x is a scalar, but [1, 2] is a vector of 2",
	"param p[2]; p[0] <= 1":                                "11:15: p is a vector of 2, and has no index 0; indices start at 1",
	"param K[2, 3]; K[1, 2..4] <= 1":                       "11:21: K is a 2 by 3 matrix, and has no index 4",
	"param p[2]; p[1, 1] <= 1":                             "11:14: p is a vector of 2, so it cannot take 2 indices",
	"param p[2]; p[1.5] <= 1":                              "11:15: an index must be a whole number, not 1.5",
	"param p[2]; p[tf] <= 1":                               "11:15: an index may use only numbers and consts, not the param tf",
	"param p[2]; p[1:2] <= 1":                              `11:16: ":" has no meaning here; write a range as 1..n`,
	"param p[2]; p(1) <= 1":                                "11:13: p is not a function of time; for an element, write p[1]",
	"param p[0]; p <= 1":                                   "11:9: a size must be at least 1",
	"param p[2, 2, 2]":                                     "11:8: an array has one or two indices",
	"param p [0, 1]":                                       "11:9: write bounds as p in [lo, hi]",
	"param p[1000, 1000]":                                  "11:7: p would be a 1000 by 1000 matrix, but a declared array has 1 to 100000 elements",
	"const a = eye(1e5)":                                   "11:11: this would be a 100000 by 100000 matrix, but an array has at most",
	"const a = [[1, 2], [3]]":                              "11:11: the items of an array must be alike, but the first is a vector of 2 and item 2 is a vector of 1",
	"const a = [1 2]":                                      "11:14: a comma or an operator is missing",
	"const a = [1, 2; 3, 4]":                               "11:16: write a matrix by rows",
	"const a = [1, 2]'":                                    "11:11: [1, 2] does not vary in time, so it has no rate; for its transpose",
	"cross([x, v], [1, 2, 3]) <= 1":                        "11:1: cross needs two vectors of 3, or two of 2, not a vector of 2 and a vector of 3",
	"solve([[1, 2], [2, 4]], [x, v]) <= 1":                 "11:1: the matrix is singular",
	"solve([[g, 1, 2], [g, 2, 3], [2 * g, 3, 5]], x) <= 1": "11:1: the matrix is singular",
	"solve(eye(3), [x, v]) <= 1":                           "11:1: solve needs a square matrix and a right side of as many rows, not a 3 by 3 matrix and a vector of 2",
	"minimize tf => minimize integral([x, v]^2)":           "10:1: the objective must be one number, not a vector of 2",

	// Loops and functions.
	"param p[2]; p[i + 1] <= 1 for i in 1..9":          "11:15: p is a vector of 2, and has no index 3 (for i = 2)",
	"param p[2]; p[i] <= 1":                            "11:15: i is not declared; to repeat a line",
	"x <= i for i in 1:3":                              `11:18: ":" has no meaning here; write a range`,
	"x <= i for i in [1, 2]":                           "11:17: for runs over a range",
	"x <= y for i in 2..1":                             "11:6: y is not declared",
	"for i in 1..3":                                    `11:1: "for" does not start a statement; write the line first`,
	"let y = i for i in 1..3":                          "11:11: for cannot repeat a line that starts with let",
	"x <= i for i in 1..1e8":                           "11:12: the arrays, loops and functions would take more than the limit",
	"x <= sum(sum(j for j in 1..1e4) for i in 1..1e4)": "11:37: the arrays, loops and functions would take more than the limit",
	"let f(a) = f(a - 1); f(x) <= 1":                   "11:12: f cannot call itself",
	"let f(a) = a + k; const k = 1; f(x) <= 1":         "11:16: k is used before it is declared",
	"let f(a, a) = a":                                  "11:6: the arguments of f need different names",
	"let f(a) = a; f(x, v) <= 1":                       "11:15: f takes 1 argument, not 2",
	"let f(a) = a[3]; f([x, v]) <= 1":                  "11:14: a is a vector of 2, and has no index 3 (in the call of f at line 11)",

	// Data.
	`data d = "none.csv"; fit x(d.t) to d.x`:          "11:10: data d: file does not exist",
	`data d = "lab.csv"; fit x(d.t) to d.z`:           `11:37: data d: lab.csv: there is no column "z"`,
	`data d = "lab.csv"; fit x to d.x`:                "11:25: fit needs values at the times of the data",
	`data d = "lab.csv"; fit x(d.t) to [1, 2]`:        "11:25: fit needs the same shape throughout, but has a vector of 4 and a vector of 2",
	`data d = "lab.csv"; fit x(d.t) to d.x sigma d.t`: "11:25: sigma must be above 0, and d.t[1] is not",
	`data d = "lab.csv"; x(d.t) <= d.x`:               "11:21: d.x[3] is empty; only fit leaves out empty cells",
	`data d = "lab.csv"; x <= d`:                      "11:26: d is a data set; name one of its columns",
	"fit x(1) to lab.x":                               "11:13: lab is not declared; declare it above with: data lab",

	// Tables.
	"table f(x) = [[0, 1], [0, 2], [1, 3]]":       "11:14: the table has two values at [0]: 1 and 2",
	"table f(x) = [0, 1]":                         "11:14: a table of 1 argument needs rows of 2 numbers, but this is a vector of 2",
	"table f(a, b) = [[0, 0, 1], [1, 1, 2]]":      "11:17: the 2 rows leave gaps",
	"table f(x) = [[0, 1], [1, tf]]":              "11:14: a table may use only numbers and consts, not the param tf",
	"table f(x) = [[0, 1], [1, 2]] step linear":   "11:36: a table is only one of",
	`table f(x) = "none.csv"; f(x) <= 1`:          "11:14: table f: file does not exist",
	"table f(x) = one.csv":                        "11:14: expected a file name in quotes",
	`table f(x) = "one.csv"`:                      "11:14: table f: x needs at least two different values",
	`table stop(x) = "step.csv"`:                  `11:17: table stop: step.csv:1: there is no column "stop"`,
	`table step(x) = "step.csv" smooth`:           `11:28: "smooth" is no option of a table`,
	`table step(x) = "step.csv"; step(x, v) <= 1`: "11:29: step takes 1 argument, not 2",
}

func TestOneMistakeGivesOneMessage(t *testing.T) {
	for change, want := range mistakes {
		t.Run(change, func(t *testing.T) {
			text := changed(change)
			_, err := read(text)
			var mistake *model.Error
			require.ErrorAs(t, err, &mistake)
			assert.Equal(t, mistake.Error(), err.Error())
			assert.True(t, strings.HasPrefix(err.Error(), "m.ocp:"+want), err)
			assert.Equal(t, strings.Split(text, "\n")[mistake.Line-1], mistake.SourceLine)
		})
	}
}

func TestMistakesInPhases(t *testing.T) {
	_, err := read("state x\nphase a from 0 to 1\nx' = 1\nphase b from 1 to 2")
	require.ErrorContains(t, err, "m.ocp:4:1: the state x has no rate in phase b")
	_, err = read("control u\nphase a from 0 to 1\ncontrol u in [0, 1]\nphase a from 1 to 2")
	require.ErrorContains(t, err, "m.ocp:3:9: u is already declared, at line 1; a name holds in all phases")
	require.ErrorContains(t, err, "m.ocp:4:1: there is already a phase a, at line 2")
}

func TestMistakesAreListedInOrderWithCarets(t *testing.T) {
	_, err := read("state θ, ω\n\tθ' = omega\nω' = -sin θ\nθ(0) = 1 +")
	assert.EqualError(t, err, `m.ocp:2:7: omega is not declared; declare it above with const, let, param, state or control
    	θ' = omega
    	     ^
m.ocp:3:7: sin is a function, and needs brackets: sin(...)
    ω' = -sin θ
          ^
m.ocp:4:11: the line ends too soon: expected a number, a name or a bracket
    θ(0) = 1 +
              ^`)
}

func TestTheListOfMistakesEnds(t *testing.T) {
	var b strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&b, "x%d = )\n", i)
	}
	_, err := read(b.String())
	require.ErrorContains(t, err, "there are more mistakes than these")
	assert.Equal(t, 20, strings.Count(err.Error(), "m.ocp:"))
}
