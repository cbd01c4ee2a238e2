package figure

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var visible = strings.NewReplacer(string(beginItalic), "‹", string(endItalic), "›", string(beginSub), "_{", string(beginSup), "^{", string(endScript), "}")

func TestTypeset(t *testing.T) {
	for label, want := range map[string]string{
		`\alpha_1 (m/s^2)`: "α_{1} (m/s^{2})", `T_{max}, s^{-1}`: "T_{max}, s^{−1}", `$v_\rho$ and $x$`: "‹v›_{‹ρ›} and ‹x›",
		`$T_\mathrm{in}$ (^\circ C)`: "‹T›_{in} (° C)", `\Delta v \cdot t`: "Δ v · t",
		`fuel_mass`: "fuel_mass", `Cost ($) of a unit ($)`: "Cost ($) of a unit ($)", `C:\data`: `C:\data`,
	} {
		assert.Equal(t, want, visible.Replace(Typeset(label)), label)
	}
}

func TestFormula(t *testing.T) {
	for formula, want := range map[string]string{
		"theta": "‹θ›", "K[1, 2]": "‹K›_{1,2}›", "v_x": "‹v›_{x}›", "fuel_mass": "‹fuel_mass›", "x2'": "‹x›_{2}›′",
		"1e3 * sin(psi)^2 <= -a": "1e3·sin(‹ψ›)^{2} ≤ −‹a›",
	} {
		assert.Equal(t, want, visible.Replace(Formula(formula)), formula)
	}
}

func TestALineOfTextIsOneElement(t *testing.T) {
	var svg strings.Builder
	p := NewPanel("every Δ"+Italic("t")+" = 2×10"+Sup("5")+" s", "")
	require.NoError(t, (&Sheet{Grids: []Grid{{Panels: []*Panel{p}}}}).Write(&svg, "svg"))
	assert.Regexp(t, `text-anchor="middle"[^>]*>every Δ<tspan[^>]*>t</tspan> = 2×10<tspan [^>]*dy="-3.42">5</tspan><tspan dy="3.42"> s</tspan></text>`, svg.String())
}
