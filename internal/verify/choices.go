package verify

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// nearestValue returns a formula for that of a set, or x itself if there is no set.
func nearestValue(m *model.Model, set *model.Choice, x sym.ID) sym.ID {
	if set == nil {
		return x
	}
	g, values := m.Graph, valuesOf(m, set)
	nearest := g.Num(values[0])
	for i, value := range values[1:] {
		nearest = g.Apply(sym.OpIf, g.Apply(sym.OpLess, g.Num((values[i]+value)/2), x), g.Num(value), nearest)
	}
	return nearest
}

// valuesOf returns those of a set, rising.
func valuesOf(m *model.Model, set *model.Choice) (values []float64) {
	for _, v := range set.Values {
		values = append(values, m.ValueOf(v))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// judgeChoice returns how far a control strays from its set, and how far its shortest hold falls short of the dwell.
func judgeChoice(m *model.Model, choice *model.Symbol, s *ocp.Solution) [2]ocp.Finding {
	values := valuesOf(m, choice.Choice)
	size, dwell, all := slices.Max(values)-slices.Min(values), m.ValueOf(choice.Choice.Dwell), spansOf(s.Phases)
	stray, brief := ocp.Finding{Subject: "the set of " + choice.Name}, ocp.Finding{Subject: "the dwell of " + choice.Name}
	note := func(f *ocp.Finding, err, time float64) {
		if err > f.Error {
			f.Error, f.Time = err, time
		}
	}
	level, since := math.NaN(), all[0].from
	end := func(time float64) {
		note(&brief, relative(max(dwell-(time-since)-roundings*epsilon*math.Abs(time), 0), dwell), since)
		since = time
	}
	for k, in := range all {
		samples := signalNamed(in.phase, choice.Name).Values[in.first:in.end]
		now := slices.MinFunc(values, func(a, b float64) int { return cmp.Compare(math.Abs(a-samples[0]), math.Abs(b-samples[0])) })
		for _, x := range samples {
			note(&stray, relative(x-now, size), in.from)
		}
		if k > 0 && now != level {
			end(in.from)
		}
		level = now
	}
	end(all[len(all)-1].to)
	return [2]ocp.Finding{stray, brief}
}
