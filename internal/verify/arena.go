package verify

// arena hands out the memory of one trial, and keeps it for the next.
type arena struct {
	block   []float64
	used    int // since the last reset, in this block or beyond it
	problem quadratic
}

// reset takes back all that was handed out.
func (a *arena) reset() {
	const mostKept = 1 << 22 // a larger trial takes far longer than its allocation
	if a.used > len(a.block) && a.used <= mostKept {
		a.block = make([]float64, a.used+a.used/4)
	} else {
		clear(a.block[:min(a.used, len(a.block))])
	}
	a.used = 0
	a.problem.reset()
}

// zeros returns n of them.
func (a *arena) zeros(n int) []float64 {
	a.used += n
	if a.used > len(a.block) {
		return make([]float64, n)
	}
	return a.block[a.used-n : a.used : a.used]
}

// table is a matrix of numbers, by rows.
type table struct {
	data  []float64
	width int
}

func (a *arena) table(rows, width int) table { return table{a.zeros(rows * width), width} }

func (t table) row(i int) []float64 { return t.data[i*t.width:][:t.width] }
