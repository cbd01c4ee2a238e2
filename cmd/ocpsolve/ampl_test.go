package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheProgramsNameSaysWhetherItStandsInForIpopt(t *testing.T) {
	for program, want := range map[string]string{
		"/usr/bin/ipopt": `^Ipopt \S+ .*ocpsolve`, "Ipopt.EXE": `^Ipopt `, "ipopt/ocpsolve": `^ocpsolve `,
	} {
		var out strings.Builder
		j := &job{program: program, stdout: &out, stderr: &out}
		require.Equal(t, exitOptimal, j.run(t.Context(), []string{"--version"}))
		assert.Regexp(t, want, out.String())
	}
}
