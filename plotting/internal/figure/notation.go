package figure

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// greek holds the letters by their names in TeX.
var greek = pairsOf(`alpha α beta β gamma γ delta δ epsilon ε varepsilon ε zeta ζ eta η theta θ iota ι kappa κ lambda λ
	mu μ nu ν xi ξ pi π rho ρ sigma σ tau τ upsilon υ phi φ varphi φ chi χ psi ψ omega ω
	Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ Upsilon Υ Phi Φ Psi Ψ Omega Ω`)

// signs holds the other commands of TeX whose signs the font has.
var signs = pairsOf(`deg ° degree ° cdot · times × pm ± le ≤ leq ≤ ge ≥ geq ≥ approx ≈ infty ∞ partial ∂ prime ′ to →`)

func pairsOf(list string) map[string]string {
	pairs, words := map[string]string{}, strings.Fields(list)
	for i := 0; i < len(words); i += 2 {
		pairs[words[i]] = words[i+1]
	}
	return pairs
}

// lazily compiles a pattern when it is first used, since a program may never draw.
func lazily(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var (
	command = lazily(`\\[a-zA-Z]+`)
	upright = lazily(`\\(?:mathrm|text)\{([^{}]*)\}`)
	// dollars matches mathematics: one letter, or something with a command or a script.
	dollars = lazily(`\$(\pL|[^$]*[\\_^][^$]*)\$`)
	braced  = lazily(`([_^])\{([^{}]*)\}`)
	power   = lazily(`\^(-?[0-9]+|\pL)`)
	// lowered matches the script of a lone letter, and so not that of fuel_mass.
	lowered = lazily(`(^|[^\pL\pN_])(\pL\x{FDD1}?)_(\x{FDD0}?[\pL\pN]+\x{FDD1}?)`)
	letter  = lazily(`\\[a-zA-Z]+\{[^{}]*\}|\\?[a-zA-Z]+|[_^]\{[^{}]*\}|[_^]\pL+`)
	word    = lazily(`[0-9.]+[eE][-+]?[0-9]+|[\pL_][\pL\pN_]*(\[[0-9, ]+\])?\(?`)
)

// Typeset marks up a label that may use a little of TeX: \alpha, x_1, T_{max}, s^2, and
// italics between dollars. What is none of that stays as it was written.
func Typeset(label string) string {
	if !strings.ContainsAny(label, `\_^$`) {
		return label
	}
	label = dollars().ReplaceAllStringFunc(label, func(formula string) string {
		return letter().ReplaceAllStringFunc(strings.Trim(formula, "$"), func(s string) string {
			if name := strings.TrimPrefix(s, `\`); name == s && s[0] != '_' && s[0] != '^' || greek[name] != "" {
				return Italic(s)
			}
			return s
		})
	})
	label = upright().ReplaceAllString(strings.ReplaceAll(label, `^\circ`, "°"), "$1")
	label = command().ReplaceAllStringFunc(label, func(s string) string {
		if sign := greek[s[1:]] + signs[s[1:]]; sign != "" {
			return sign
		}
		return s
	})
	label = braced().ReplaceAllStringFunc(label, func(s string) string {
		if s[0] == '_' {
			return Sub(s[2 : len(s)-1])
		}
		return Sup(minus(s[2 : len(s)-1]))
	})
	label = power().ReplaceAllStringFunc(label, func(s string) string { return Sup(minus(s[1:])) })
	return lowered().ReplaceAllString(label, "$1$2"+Sub("$3"))
}

var operators = strings.NewReplacer("<=", "≤", ">=", "≥", "-", "−", " * ", "·", "*", "·", "'", "′")

// Formula marks up a name or a formula of a model as a paper would set it: theta as θ,
// and T[3] and v_x with subscripts.
func Formula(text string) string {
	text = word().ReplaceAllStringFunc(text, func(s string) string {
		if first, _ := utf8.DecodeRuneInString(s); first == '.' || unicode.IsDigit(first) {
			return s
		}
		name, called := strings.CutSuffix(s, "(")
		if called && utf8.RuneCountInString(name) > 2 && greek[name] == "" {
			return s // a function
		}
		return Italic(symbol(name)) + s[len(name):]
	})
	return operators.Replace(power().ReplaceAllStringFunc(text, func(s string) string { return Sup(s[1:]) }))
}

// Subscripted is Formula for a symbol with a name as its subscript.
func Subscripted(base, name string) string {
	head, script := splitName(name)
	return Italic(base + Sub(strings.TrimSuffix(head+","+script, ",")))
}

func symbol(name string) string {
	head, script := splitName(name)
	if script == "" {
		return head
	}
	return head + string(endItalic) + Sub(script)
}

// splitName parts a name into a symbol and its subscript, which may be empty.
func splitName(name string) (head, script string) {
	name, indices, _ := strings.Cut(strings.TrimSuffix(name, "]"), "[")
	head, script, _ = strings.Cut(name, "_")
	if script == "" {
		head = strings.TrimRightFunc(name, unicode.IsDigit)
		script = name[len(head):]
	}
	switch {
	case greek[head] != "":
		head = greek[head]
	case utf8.RuneCountInString(head) != 1:
		head, script = name, ""
	}
	return head, strings.Trim(script+","+strings.ReplaceAll(indices, " ", ""), ",")
}
