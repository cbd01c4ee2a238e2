package kkt

import "github.com/ocpsolve/ocpsolve/internal/cpu/simd"

// run is a range of entries, or of rows, that belong to one stage. A problem
// made stage by stage has few and long ones.
type run struct{ from, to, stage int32 }

// buckets sorts runs by stage.
type buckets struct {
	runs  []run
	start []int32
	open  run
	count int // of the entries
}

// put gives entry k its stage, or none if that is negative. Each entry must be put in turn.
func (b *buckets) put(k int, stage int32) {
	if stage != b.open.stage {
		b.turn(k, stage)
	}
}

// turn ends the open run before entry k, and opens another.
func (b *buckets) turn(k int, stage int32) {
	if r := (run{b.open.from, int32(k), b.open.stage}); r.stage >= 0 && r.to > r.from {
		b.runs, b.count = append(b.runs, r), b.count+int(r.to-r.from)
	}
	b.open = run{from: int32(k), stage: stage}
}

// sort follows the last of so many entries.
func (b *buckets) sort(entries, stages int) {
	b.turn(entries, -1)
	b.start = simd.Aligned[int32](stages + 2)
	for _, r := range b.runs {
		b.start[r.stage+2]++
	}
	for k := 2; k < len(b.start); k++ {
		b.start[k] += b.start[k-1]
	}
	sorted := make([]run, len(b.runs))
	for _, r := range b.runs {
		sorted[b.start[r.stage+1]] = r
		b.start[r.stage+1]++
	}
	b.runs = sorted
}

func (b *buckets) of(stage int) []run { return b.runs[b.start[stage]:b.start[stage+1]] }

// spread adds runs of a sparse matrix's values to their places.
func spread(dst []float64, places []int32, values []float64, runs []run) {
	for _, r := range runs {
		from := values[r.from:r.to]
		for i, place := range places[:len(from)] {
			dst[place] += from[i]
		}
		places = places[len(from):]
	}
}
