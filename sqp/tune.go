package sqp

import (
	"os"
	"strconv"
)

func tune(name string, v float64) float64 {
	if x, err := strconv.ParseFloat(os.Getenv("S_"+name), 64); err == nil {
		return x
	}
	return v
}

var (
	tMargin = tune("MARGIN", 0)
	tConvex = tune("CONVEX", 1)
	tRadius = tune("RADIUS", 10)
	tShrink = tune("SHRINK", 2)
	tMem    = tune("MEM", 4)
	tSoc    = tune("SOC", 1)
	tY0     = tune("Y0", 1)
	tWarm   = tune("WARM", 1)
	tOne    = tune("ONE", 0)
	tFull   = tune("FULL", 0)
	tOver   = tune("OVER", 1.1)
	tRho    = tune("RHO", 10)
	tViol   = tune("VIOL", 10)
	tGrow   = tune("GROW", 4)
	tRho0   = tune("RHO0", 1)
	tFloor  = tune("FLOOR", 1)
	tExtra  = tune("EXTRA", 10)
	tForc   = tune("FORC", 0.1)
	tMetric = tune("METRIC", 0)
	tMore   = tune("MORE", 1)
	tGood   = tune("GOOD", 0)
	tJam    = tune("JAM", 0.02)
	tPer    = tune("PER", 5)
	tRe     = tune("RE", 0)
	tGN     = tune("GN", 0.99)
	tSRad   = tune("SRAD", 10)
	tBlind  = tune("BLIND", 1e-10)
	tNear   = tune("NEAR", 0.001)
	tDebug  = tune("DEBUG", 0)
	tUnit   = tune("UNIT", 0.5)
	tFD     = tune("FD", 1.25)
	tLimit  = tune("LIMIT", 0.5)
	tMult   = tune("MULT", 2)
	tSelf   = tune("SELF", 0.5)
	tLow    = tune("LOW", 0.2)
	tFirst  = tune("FIRST", 1)
	tRel    = tune("REL", 1)
	tPrice  = tune("PRICE", 0.01)
	tGam    = tune("GAM", 0)
	tSad    = tune("SAD", 1)
	tLViol  = tune("LVIOL", 3)
)
