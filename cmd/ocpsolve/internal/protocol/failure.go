package protocol

import (
	"errors"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// The codes of errors. The negative ones are JSON-RPC's.
const (
	codeModel = 1 // a mistake in a model
	codeInput = 2 // any other bad input

	codeParse    = -32700
	codeRequest  = -32600
	codeMethod   = -32601
	codeParams   = -32602
	codeInternal = -32603
)

// coded is an error with a code of its own.
type coded struct {
	code int
	error
}

type failure struct {
	Code     int       `json:"code"`
	Message  string    `json:"message"`
	Mistakes []mistake `json:"data,omitempty"`
}

type mistake struct {
	File       string `json:"file"`
	Line       int    `json:"line"`
	Column     int    `json:"column"`
	Message    string `json:"message"`
	SourceLine string `json:"source_line"`
}

func describe(err error) *failure {
	f := &failure{Code: codeInput, Message: err.Error(), Mistakes: mistakesIn(err)}
	var c coded
	switch {
	case errors.As(err, &c):
		f.Code = c.code
	case f.Mistakes != nil:
		f.Code = codeModel
	}
	return f
}

func mistakesIn(err error) (all []mistake) {
	var joined interface{ Unwrap() []error }
	var one *ocp.Error
	switch {
	case errors.As(err, &joined):
		for _, part := range joined.Unwrap() {
			all = append(all, mistakesIn(part)...)
		}
	case errors.As(err, &one):
		all = []mistake{{one.File, one.Line, one.Column, one.Message, one.SourceLine}}
	}
	return all
}
