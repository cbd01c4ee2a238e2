//go:build !noasm

package dense

import "github.com/ocpsolve/ocpsolve/internal/cpu/simd"

// Assembly checks no bounds, so each function first touches the last entry of
// every matrix.

func gemm(m, n, k int, alpha float64, a []float64, rowA, colA int, b, c Mat) {
	if !simd.AVX2 {
		gemmGo(m, n, k, alpha, a, rowA, colA, b, c)
		return
	}
	_, _, _ = a[(m-1)*rowA+(k-1)*colA], b.Data[(k-1)*b.Stride+n-1], c.Data[(m-1)*c.Stride+n-1]
	gemmAVX2(m, n, k, alpha, &a[0], rowA, colA, &b.Data[0], b.Stride, &c.Data[0], c.Stride)
}

func gemv(y []float64, alpha float64, a Mat, x []float64) {
	if !simd.AVX2 {
		gemvGo(y, alpha, a, x)
		return
	}
	_ = a.Data[(len(y)-1)*a.Stride+len(x)-1]
	gemvAVX2(len(y), len(x), alpha, &a.Data[0], a.Stride, &x[0], &y[0])
}

func gemvT(y []float64, alpha float64, a Mat, x []float64) {
	if !simd.AVX2 {
		gemvTGo(y, alpha, a, x)
		return
	}
	_ = a.Data[(len(x)-1)*a.Stride+len(y)-1]
	gemvTAVX2(len(x), len(y), alpha, &a.Data[0], a.Stride, &x[0], &y[0])
}

// tiled returns how many of n columns the kernels for triangles take.
func tiled(n int, c, a Mat) int {
	n &^= 3
	if n == 0 || !simd.AVX2 {
		return 0
	}
	_, _ = c.Data[(n-1)*(c.Stride+1)], a.Data[(n-1)*(a.Stride+1)]
	return n
}

func addUpperTiles(n int, c, a Mat) (done int) {
	done = tiled(n, c, a)
	if done > 0 {
		addUpperAVX2(done, &c.Data[0], c.Stride, &a.Data[0], a.Stride)
	}
	return done
}

func mirrorTiles(n int, c, a Mat) (done int) {
	done = tiled(n, c, a)
	if done > 0 {
		mirrorAVX2(done, &c.Data[0], c.Stride, &a.Data[0], a.Stride)
	}
	return done
}
