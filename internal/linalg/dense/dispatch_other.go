//go:build !amd64 || noasm

package dense

func gemm(m, n, k int, alpha float64, a []float64, rowA, colA int, b, c Mat) {
	gemmGo(m, n, k, alpha, a, rowA, colA, b, c)
}

func gemv(y []float64, alpha float64, a Mat, x []float64) { gemvGo(y, alpha, a, x) }

func gemvT(y []float64, alpha float64, a Mat, x []float64) { gemvTGo(y, alpha, a, x) }

func addUpperTiles(int, Mat, Mat) (done int) { return 0 }

func mirrorTiles(int, Mat, Mat) (done int) { return 0 }
