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
	tDebug  = tune("DEBUG", 0)
	tUnit   = tune("UNIT", 1)
	tFD     = tune("FD", 0.5)
	tLimit  = tune("LIMIT", 2)
	tMult   = tune("MULT", 0)
	tSelf   = tune("SELF", 0.1)
	tLow    = tune("LOW", 0.2)
	tFirst  = tune("FIRST", 1)
	tRel    = tune("REL", 1)
	tPrice  = tune("PRICE", 0.01)
	tGam    = tune("GAM", 0)
	tSad    = tune("SAD", 1)
	tLViol  = tune("LVIOL", 10)
)
