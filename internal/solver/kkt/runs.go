package kkt

// run is a range of entries, or of rows, that belong to one stage. A problem
// made stage by stage has few and long ones.
type run struct{ from, to, stage int32 }

// buckets sorts runs by stage.
type buckets struct {
	runs  []run
	start []int32
	count int // of the entries
}

// add appends entry k, which must follow all others.
func (b *buckets) add(k int, stage int32) {
	b.count++
	if last := len(b.runs) - 1; last >= 0 && b.runs[last].to == int32(k) && b.runs[last].stage == stage {
		b.runs[last].to++
	} else {
		b.runs = append(b.runs, run{int32(k), int32(k + 1), stage})
	}
}

func (b *buckets) sort(stages int) {
	b.start = make([]int32, stages+2)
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
