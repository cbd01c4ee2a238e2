// Package ocp states optimal-control problems and holds their solutions.
// Package refine solves them.
//
// A [Problem] comes from a model file ([Load]), or is built in Go ([New]) by one
// method for each statement of the model language, which docs/language.md
// describes. There are three ways to write a formula, and they mix in one problem:
//
//   - text in the model language: [Problem.Text] and [Problem.Formula];
//   - [expr.Expr] values, alone or in vectors and matrices, for models made by loops and functions;
//   - plain Go functions, for code that already exists: [expr.NewFunc].
//
// A [Solution] gives states, controls and costates at any time, and is saved as
// JSON or CSV.
//
// A Problem and its formulas serve one goroutine at a time. Any number of
// goroutines may read a Solution.
package ocp
