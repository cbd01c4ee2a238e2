// Package spell finds the name that a mistyped one was meant to be.
package spell

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Suggest returns a clause to end a message about an unknown name, such as
// `; did you mean "vx"?`, or "" if no known name is near. Of equally near
// names it takes the first.
func Suggest(name string, known []string) string {
	typed := folded(name)
	const longest = 100 // no name beyond it was typed by hand
	if len(typed) > longest {
		return ""
	}
	best, least := "", max(1, (len(typed)+1)/3)+1
	for _, candidate := range known {
		meant := folded(candidate)
		if candidate == name || max(len(typed)-len(meant), len(meant)-len(typed)) >= least {
			continue
		}
		// Names with nothing in common are not near, however short.
		if d := distance(typed, meant); d < least && d < max(len(typed), len(meant)) {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// folded makes letters alike that look alike, such as µ and μ, or ₀ and 0.
func folded(name string) []rune { return []rune(strings.ToLower(norm.NFKC.String(name))) }

// distance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	n := len(b) + 1
	older, old, row := make([]int, n), make([]int, n), make([]int, n)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(old[j]+1, old[j+1]+1, row[j]+1)
			if a[i] == b[j] {
				row[j+1] = old[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
