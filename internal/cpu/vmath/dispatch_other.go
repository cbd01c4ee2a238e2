//go:build !amd64 || noasm

package vmath

func sincosPrefix(_, _, _ []float64) int { return 0 }
func expPrefix(_, _ []float64) int       { return 0 }
func logPrefix(_, _ []float64) int       { return 0 }
