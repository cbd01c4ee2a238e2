package dense

// gemmGo adds alpha A B to C, where entry (i, p) of A is a[i*rowA+p*colA].
// It sums tiles of 2 by 4 in registers.
func gemmGo(m, n, k int, alpha float64, a []float64, rowA, colA int, b, c Mat) {
	tiledRows, tiledCols := m&^1, n&^3
	for i := 0; i < tiledRows; i += 2 {
		for j := 0; j < tiledCols; j += 4 {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for p, ia, ib := 0, i*rowA, j; p < k; p, ia, ib = p+1, ia+colA, ib+b.Stride {
				s, t, r := a[ia], a[ia+rowA], b.Data[ib:ib+4:ib+4]
				s0, s1, s2, s3 = s0+s*r[0], s1+s*r[1], s2+s*r[2], s3+s*r[3]
				t0, t1, t2, t3 = t0+t*r[0], t1+t*r[1], t2+t*r[2], t3+t*r[3]
			}
			u, v := c.Data[i*c.Stride+j:][:4], c.Data[(i+1)*c.Stride+j:][:4]
			u[0], u[1], u[2], u[3] = u[0]+alpha*s0, u[1]+alpha*s1, u[2]+alpha*s2, u[3]+alpha*s3
			v[0], v[1], v[2], v[3] = v[0]+alpha*t0, v[1]+alpha*t1, v[2]+alpha*t2, v[3]+alpha*t3
		}
	}
	for i := range m {
		first := tiledCols
		if i == tiledRows {
			first = 0
		}
		for j := first; j < n; j++ {
			var sum float64
			for p := range k {
				sum += a[i*rowA+p*colA] * b.Data[p*b.Stride+j]
			}
			c.Data[i*c.Stride+j] += alpha * sum
		}
	}
}

func gemvGo(y []float64, alpha float64, a Mat, x []float64) {
	for i := range y {
		var sum float64
		for j, entry := range a.Row(i, len(x)) {
			sum += entry * x[j]
		}
		y[i] += alpha * sum
	}
}

func gemvTGo(y []float64, alpha float64, a Mat, x []float64) {
	for i, weight := range x {
		weight *= alpha
		for j, entry := range a.Row(i, len(y)) {
			y[j] += weight * entry
		}
	}
}
