package refine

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
	tK0     = tune("K0", 12)
	tD0     = tune("D0", 4)
	tRough  = tune("ROUGH", 1e-7)
	tCoarse = tune("COARSE", 1e-3)
	tRatio  = tune("RATIO", 8)
	tGap    = tune("GAP", 3)
	tLeast  = tune("LEAST", 12)
	tPace   = tune("PACE", 1.5)
)
