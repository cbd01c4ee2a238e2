package spell

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSuggest(t *testing.T) {
	known := []string{"x", "vx", "vy", "thrust", "altitude", "ρ0"}
	for typed, want := range map[string]string{
		"X": "x", "vz": "vx", "xv": "x", "thurst": "thrust", "trust": "thrust", "Altitdue": "altitude", "ρ₀": "ρ0",
		"y": "vy", "q": "", "drag": "", "altimeter": "", strings.Repeat("x", 1000): "",
	} {
		if want != "" {
			want = `; did you mean "` + want + `"?`
		}
		assert.Equal(t, want, Suggest(typed, known), typed)
	}
}
