package ipm

import (
	"os"
	"strconv"
)

func tune(name string, v float64) float64 {
	if x, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
		return x
	}
	return v
}

var (
	tFloor  = tune("FLOOR", 0.01)
	tCorr   = tune("CORR", 2)
	tMu0    = tune("MU0", 0.1)
	tTheta  = tune("THETA", 1e4)
	tWarm   = tune("WARM", 1)
	tMono   = tune("MONO", 0)
	tResto  = tune("RESTO", 0.5)
	tPush   = tune("PUSH", 1e-2)
	tSigMin = tune("SIGMIN", 1e-4)
	tTau    = tune("TAU", 0.99)
	tJam    = tune("JAM", 10)
)
