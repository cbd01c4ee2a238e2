package prep

import "github.com/ocpsolve/ocpsolve/nlp"

// Policy holds the choices that depend on what a problem vouches for. The solvers
// consult it, and use Stages only for the structure of their linear algebra.
type Policy struct {
	// Prescaled takes the variables, the rows and the objective to be of order one,
	// though from any origin. Otherwise the rows and the objective are scaled by
	// their gradients, and a variable is measured against its own size.
	Prescaled bool
	// TestUnscaled asks for optimality in the problem's own units too.
	TestUnscaled bool
	// FixForced has the presolve look for linear rows that leave their variables no room.
	FixForced bool
	// Restart lets a cold solve that fails start again in other ways.
	Restart bool
	// GuardStalls watches for steps that get nowhere at a feasible point, as among
	// minima that are not isolated.
	GuardStalls bool
	// GuardBarrier keeps the barrier parameter from being too large while the rows are
	// far from met, and raises it when the objective shows it to be too small.
	GuardBarrier bool
	// TameCurvature takes a Hessian that is far from convex as a sign of trouble. While
	// the rows are unmet it shrinks the multipliers, or leaves the rows' curvature out.
	// It also keeps the barrier parameter from falling until the Hessian needs no shift.
	TameCurvature bool
	// EndOnPlateau ends a solve as Inaccurate once only its multipliers still change.
	EndOnPlateau bool
	// ReconcileRows spends further solves on keeping the multipliers of dependent
	// rows small. Otherwise a step in them that blows up is dropped.
	ReconcileRows bool
	// TrustInertia takes a full, unshifted Newton step as proof that there is no
	// saddle, even where a barrier adds its curvature.
	TrustInertia bool
	// Endless is the size of an objective or a variable that counts as unbounded.
	Endless float64
}

// Approximation is a problem that only stands for another, as a mesh does.
type Approximation interface {
	// Doubt returns about how far the scaled objective at the start is from that
	// other problem's optimum, or zero if the problem is to be taken as it is. Gains far
	// below it are not worth many iterations, and a barrier above it undoes the start.
	Doubt() float64
}

// policyFor decides for a problem. One with Stages is a discretisation: it vouches
// for its scaling, and its caller can judge a result and has better remedies for
// a failure than a solver has.
func policyFor(shape *nlp.Shape) Policy {
	if shape.Stages != nil {
		return Policy{Prescaled: true, TameCurvature: true, EndOnPlateau: true, TrustInertia: true, Endless: 1e11}
	}
	return Policy{TestUnscaled: true, FixForced: true, Restart: true, GuardStalls: true, GuardBarrier: true, ReconcileRows: true, Endless: 1e18}
}
