// Passes Ipopt's callbacks on to Go.
#include <stdint.h>
#include <IpStdCInterface.h>
#include "_cgo_export.h"

static Bool objective(Index n, Number *x, Bool fresh, Number *f, UserDataPtr h) {
	return goValues((uintptr_t)h, x, fresh, f, NULL);
}

static Bool rows(Index n, Number *x, Bool fresh, Index m, Number *c, UserDataPtr h) {
	return goValues((uintptr_t)h, x, fresh, NULL, c);
}

static Bool gradient(Index n, Number *x, Bool fresh, Number *g, UserDataPtr h) {
	return goSlopes((uintptr_t)h, x, fresh, g, NULL);
}

static Bool jacobian(Index n, Number *x, Bool fresh, Index m, Index count, Index *row, Index *col, Number *values, UserDataPtr h) {
	return values ? goSlopes((uintptr_t)h, x, fresh, NULL, values) : goPattern((uintptr_t)h, 0, row, col);
}

static Bool hessian(Index n, Number *x, Bool fresh, Number sigma, Index m, Number *y, Bool freshY, Index count, Index *row, Index *col, Number *values, UserDataPtr h) {
	return values ? goHessian((uintptr_t)h, x, fresh, sigma, y, values) : goPattern((uintptr_t)h, 1, row, col);
}

static Bool iterated(Index mode, Index count, Number f, Number primal, Number dual, Number mu, Number step, Number shift, Number alphaDual, Number alpha, Index trials, UserDataPtr h) {
	return goIterated((uintptr_t)h, count, primal, dual);
}

IpoptProblem create(int n, double *lower, double *upper, int m, double *rowLower, double *rowUpper, int inJacobian, int inHessian) {
	return CreateIpoptProblem(n, lower, upper, m, rowLower, rowUpper, inJacobian, inHessian, 0, objective, rows, gradient, jacobian, hessian);
}

int solve(IpoptProblem p, double *x, double *c, double *f, double *y, double *zLower, double *zUpper, uintptr_t handle) {
	SetIntermediateCallback(p, iterated);
	return IpoptSolve(p, x, c, f, y, zLower, zUpper, (UserDataPtr)handle);
}
