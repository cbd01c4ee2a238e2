package main

import (
	"context"
	"os"

	"github.com/spf13/pflag"

	"github.com/ocpsolve/ocpsolve/cmd/ocpsolve/internal/protocol"
)

var serveCommand = &command{
	name:     "serve",
	summary:  "Answer lines of JSON on standard input, for other languages",
	examples: []string{"serve < requests.jsonl"},
	define: func(flags *pflag.FlagSet) action {
		config := protocol.Config{Version: version, NewSolver: newSolver}
		flags.BoolVar(&config.Tethered, "tethered", false, "stop as soon as the input ends, as when the client dies, with requests unanswered")
		defineTimeLimit(flags, "")
		return func(ctx context.Context, _ []string, con console) error {
			keepHeadroom()
			return protocol.Serve(ctx, os.Stdin, con.out, config)
		}
	},
}
