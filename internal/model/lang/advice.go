package lang

// These tables hold advice for what people write who know other languages.

const (
	commentAdvice    = "a comment starts with #"
	comparisonAdvice = "a comparison is not a number; write if(a < b, 1, 0)"
	ifAdvice         = "write if(a < b, c, d), which is c where a < b, and else d"
	loopAdvice       = "write LINE for i in 1..n, sum(F for i in 1..n) or [F for i in 1..n]"
	brokenLine       = "a line goes on only after an operator; move this %q to the end of the line above"

	asContinuation = "a line goes on by itself after an operator or a comma, and inside brackets"
	asState        = "declare it with state, control or param"
	asConstraint   = "write each constraint on a line of its own, with no word before it"
	asObjective    = "write minimize F or maximize F"
	asRate         = "write x' for the rate of x"
	asPhase        = "write x(0) for a value at one time, and use a phase for a stretch of time"
	asStep         = "write if(x > 0, 1, 0)"
	asClamp        = "write min(max(x, lo), hi)"
	asLength       = "write length(v)"
	asScalar       = "a scalar stands for an array of that value; or write [0 for i in 1..n]"
	asOneVector    = "put them in one vector, as in [x, y]"
	asPrefix       = "functions need no prefix, as in sin(x)"
)

// forms holds an example of each statement, for a message about its syntax.
var forms = map[string]string{
	"const": "const a = 1, b = 2", "let": "let r = sqrt(x^2 + y^2)", "param": "param p, q in [0, inf]",
	"state": "state x, y in [0, inf]", "control": "control u, w in [-1, 1]", "algebraic": "algebraic z in [0, inf]",
	"table": `table cd(mach) = "aero.csv"`, "time": "time from 0 to tf", "phase": "phase NAME from A to B",
	"minimize": "minimize x(tf) + integral(u^2)", "maximize": "maximize x(tf) - integral(u^2)",
	"data": `data lab = "readings.csv"`, "fit": "fit x(lab.t) to lab.x sigma 0.1",
	"jump": "jump m by -10", "guess": "guess u = sin(t), x from 0 to 1", "plot": "plot y against x",
	"history": "history x = 1, u = sin(t)",
	"show":    "show h / 1000, vx and vy, m log", "label": `label h = "Altitude (m)"`,
}

// signAdvice is about signs that the language does not have.
var signAdvice = map[string]string{
	"%": commentAdvice, "|": `write abs(x) for |x|, and "or" between comparisons`, "&": `write "and" between comparisons`,
	"√": "write sqrt(x)", "∫": "write integral(F)", "°": "angles are in radians: multiply by pi / 180",
	"{": "use round brackets", "}": "use round brackets", "?": ifAdvice, "\\": asContinuation, "…": asContinuation,
	".": "a point stands only in a number, in .* and ./, and after the name of a data set", `"`: "the quotes are not closed",
	":": "write a range as 1..n", "..": "a range stands in an index or after for; for a vector, write [i for i in 1..n]",
	"@":    "write * for the matrix product",
	"\x1b": "it starts a terminal's colour code",
}

// wordAdvice is about words that other languages start statements with.
var wordAdvice = map[string]string{
	"var": asState, "variable": asState, "variables": asState, "real": asState,
	"input": "write control", "parameter": "write const for a number, or param for an unknown", "constant": "write const",
	"subject": asConstraint, "s": asConstraint, "st": asConstraint, "constraint": asConstraint, "constraints": asConstraint,
	"min": asObjective, "max": asObjective, "cost": asObjective, "objective": asObjective,
	"initial": "write x(0) = ...", "final": "write x(tf) = ...", "def": "write let", "function": "write let",
	"for": "write the line first, and end it with: for i in 1..n",
}

// tailAdvice is about words that people put after a formula.
var tailAdvice = map[string]string{
	"dt": "write integral(F) with no dt", "subject": asConstraint, "vs": "write " + forms["plot"], "versus": "write " + forms["plot"],
	"at": asPhase, "for": loopAdvice + "; for a stretch of time, use a phase", "when": asPhase, "during": asPhase, "if": ifAdvice, "then": ifAdvice, "else": ifAdvice,
	"where": "define a name above with let",
	"deg":   "declare const deg = pi / 180, and multiply by it",
}

// nameAdvice is about names that other languages have built in.
var nameAdvice = map[string]string{
	"e": "write exp(x) for e^x", "der": asRate, "ddt": asRate, "dt": asRate + ", and integral(F) with no dt",
	"int": "write integral(F)", "infinity": "write inf", "Infinity": "write inf",
	"tf": "for a free final time, declare param tf, then: time from 0 to tf", "time": "the time is t",
	"deg": "declare const deg = pi / 180", "sec": "write 1 / cos(x)", "cot": "write 1 / tan(x)",
	"hypot": "write norm([x, y])", "sqr": "write x^2 or sqrt(x)", "square": "write x^2",
	"if_else": ifAdvice, "ifelse": ifAdvice, "where": ifAdvice, "heaviside": asStep, "step": asStep,
	"inv": "write solve(M, b) for the inverse of M times b", "len": asLength, "size": asLength, "end": asLength,
	"zeros": asScalar, "ones": asScalar, "mean": "write sum(v) / length(v)", "ceil": "write -floor(-x)", "round": "write floor(x + 0.5)",
	"clamp": asClamp, "clip": asClamp, "sat": asClamp, "np": asPrefix, "math": asPrefix, "ca": asPrefix,
}

// argumentAdvice is about functions that take further arguments in other languages.
var argumentAdvice = map[string]string{
	"atan": "write atan2(y, x)", "log": "for another base, write log(x) / log(b)",
	"integral": "it runs over the phase in which it stands, or else over all",
	"norm":     asOneVector, "sum": asOneVector,
	"diff": "write diff(F, x) for the partial derivative of F in x",
}

// clause returns advice, if there is any, as the end of a message.
func clause(advice string) string {
	if advice == "" {
		return ""
	}
	return "; " + advice
}
