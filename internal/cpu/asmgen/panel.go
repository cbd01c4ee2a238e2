package main

// panelColumns is sparse.Columns, whose map.go describes the encoding.
const panelColumns = 32

// panelMap applies a sparse map to many vectors at once.
var panelMap = kernel{
	name: "apply", parameters: []string{"code *uint32", "n int", "values *float64", "panel *Row"}, frame: 8,
	body: func(w writer) {
		const pc, n, values, panel, count, dst, value, src gp = 0, 1, 2, 3, 4, 5, 6, 7
		const valueShift, rowShift = 3, 8 // from indices to bytes
		sums := span(0, panelColumns/w.lanes())
		factor := vec(len(sums))
		factors := make([]vec, len(sums))
		for i := range factors {
			factors[i] = factor
		}
		restore := w.flushTiny(count)
		w.repeat(n, func() {
			w.loadWord(dst, address{pc, 0})
			w.loadWord(count, address{pc, 4})
			w.addConstant(pc, 8)
			w.offset(dst, panel, rowShift)
			w.load(sums, address{dst, 0})
			w.repeat(count, func() {
				w.loadWord(value, address{pc, 0})
				w.loadWord(src, address{pc, 4})
				w.offset(value, values, valueShift)
				w.offset(src, panel, rowShift)
				w.broadcast(factor, address{value, 0})
				w.withMemory(addProduct, sums, factors, address{src, 0})
				w.addConstant(pc, 8)
			})
			w.store(sums, address{dst, 0})
		})
		restore()
		w.ret()
	},
}
