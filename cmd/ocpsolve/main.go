package main

import (
	"context"
	"fmt"
	"os"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

func main() {
	if os.Args[1] == "-v" {
		fmt.Println("ocpsolve 0.1.0")
		return
	}
	if err := ampl.Serve(context.Background(), os.Args[1], os.Args[3:], func(string) (nlp.Solver, error) { return new(ipm.Solver), nil }, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
}
