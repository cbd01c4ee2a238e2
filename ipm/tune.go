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
	tBlow   = tune("BLOW", 1e5)
	tRoot   = tune("ROOT", 0.1)
	tWarm   = tune("WARM", 0.3)
	tMuMax  = tune("MUMAX", 1e-2)
	tFar    = tune("FAR", 1e-2)
	tFarZ   = tune("FARZ", 1e-4)
	tHeed = tune("HEED", 0.5)
	tCorr   = tune("CORR", 2)
	tSigMin = tune("SIGMIN", 1e-4)
	tMore   = tune("MORE", 3)
	tEnough = tune("ENOUGH", 0.97)
	tAmb    = tune("AMB", 1.5)
	tAmb0   = tune("AMB0", 0.1)
	tGain   = tune("GAIN", 0.02)
)
