package api

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/ocpsolve/ocpsolve/"

// layers lists the folders from the top down. A package imports only its own layer
// and those below it.
var layers = []string{
	"cmd", "plotting", "study", "route", "mpc", "problems", "refine", "transcribe", "internal/verify", "internal/mesh",
	"ocp", "expr", "sqp", "ipm", "nlp/ampl", "internal/solver", "nlp",
	"internal/model", "internal/formula", "internal/linalg", "internal/cpu", "internal/fileio", "internal/bridge",
}

// forTests are the packages that only tests import.
var forTests = []string{"internal/api", "internal/browsertest", "internal/solver/nlptest"}

func within(path, folder string) bool { return path == folder || strings.HasPrefix(path, folder+"/") }

// imports returns what each package of the module imports from it, directly or, for "Deps", at any remove.
func imports(t *testing.T, field string) map[string][]string {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .`+field+` " "}}`, root+"/...").Output()
	require.NoError(t, err)
	all := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		var own []string
		for _, path := range strings.Fields(line) {
			if rest, ok := strings.CutPrefix(path, module); ok {
				own = append(own, rest)
			}
		}
		all[own[0]] = own[1:]
	}
	return all
}

func TestImportsPointOneWay(t *testing.T) {
	layer := func(path string) int {
		return slices.IndexFunc(layers, func(folder string) bool { return within(path, folder) })
	}
	for path, imported := range imports(t, "Imports") {
		if slices.Contains(forTests, path) {
			continue
		}
		require.GreaterOrEqual(t, layer(path), 0, "%s is in no layer", path)
		for _, other := range imported {
			assert.GreaterOrEqual(t, layer(other), layer(path), "%s imports %s", path, other)
			assert.NotContains(t, forTests, other, path)
		}
	}
}

func TestTheVerifierSharesNothingWithWhatItJudges(t *testing.T) {
	deps := imports(t, "Deps")["internal/verify"]
	require.Contains(t, deps, "ocp")
	for _, path := range deps {
		for _, folder := range []string{"internal/mesh", "internal/solver", "internal/model/canon", "ipm", "sqp", "transcribe", "refine"} {
			assert.False(t, within(path, folder), "the verifier depends on %s", path)
		}
	}
}
