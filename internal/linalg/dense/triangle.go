package dense

// The kernels here take whole tiles of 4 by 4, and leave the last columns to their
// portable twins.

// AddUpper adds the upper triangle of an n×n A to that of C. It also changes some
// entries just below the diagonal.
func AddUpper(n int, c, a Mat) { addUpperGo(addUpperTiles(n, c, a), n, c, a) }

// Mirror sets C to the symmetric n×n matrix that has the upper triangle of A.
func Mirror(n int, c, a Mat) { mirrorGo(mirrorTiles(n, c, a), n, c, a) }

// addUpperGo is AddUpper for the columns from first on.
func addUpperGo(first, n int, c, a Mat) {
	for j := first; j < n; j++ {
		for i := range j + 1 {
			c.Data[i*c.Stride+j] += a.Data[i*a.Stride+j]
		}
	}
}

// mirrorGo is Mirror for the rows and columns from first on.
func mirrorGo(first, n int, c, a Mat) {
	for j := first; j < n; j++ {
		row := c.Row(j, j+1)
		for i := range row {
			x := a.Data[i*a.Stride+j]
			row[i], c.Data[i*c.Stride+j] = x, x
		}
	}
}
