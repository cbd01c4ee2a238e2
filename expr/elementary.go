package expr

import "github.com/ocpsolve/ocpsolve/internal/formula/sym"

// Sqrt returns the square root of a.
func Sqrt(a Expr) Expr { return apply(sym.OpSqrt, a) }

// Exp returns e to the power a.
func Exp(a Expr) Expr { return apply(sym.OpExp, a) }

// Log returns the natural logarithm of a.
func Log(a Expr) Expr { return apply(sym.OpLog, a) }

// Abs returns the absolute value of a.
func Abs(a Expr) Expr { return apply(sym.OpAbs, a) }

// Sign returns -1, 0 or 1, as a is negative, zero or positive.
func Sign(a Expr) Expr { return apply(sym.OpSign, a) }

// Sin returns the sine of a, which is in radians.
func Sin(a Expr) Expr { return apply(sym.OpSin, a) }

// Cos returns the cosine of a, which is in radians.
func Cos(a Expr) Expr { return apply(sym.OpCos, a) }

// Tan returns the tangent of a, which is in radians.
func Tan(a Expr) Expr { return apply(sym.OpTan, a) }

// Asin returns the inverse sine of a.
func Asin(a Expr) Expr { return apply(sym.OpAsin, a) }

// Acos returns the inverse cosine of a.
func Acos(a Expr) Expr { return apply(sym.OpAcos, a) }

// Atan returns the inverse tangent of a.
func Atan(a Expr) Expr { return apply(sym.OpAtan, a) }

// Sinh returns the hyperbolic sine of a.
func Sinh(a Expr) Expr { return apply(sym.OpSinh, a) }

// Cosh returns the hyperbolic cosine of a.
func Cosh(a Expr) Expr { return apply(sym.OpCosh, a) }

// Tanh returns the hyperbolic tangent of a.
func Tanh(a Expr) Expr { return apply(sym.OpTanh, a) }

// Asinh returns the inverse hyperbolic sine of a.
func Asinh(a Expr) Expr { return apply(sym.OpAsinh, a) }

// Acosh returns the inverse hyperbolic cosine of a.
func Acosh(a Expr) Expr { return apply(sym.OpAcosh, a) }

// Atanh returns the inverse hyperbolic tangent of a.
func Atanh(a Expr) Expr { return apply(sym.OpAtanh, a) }

// Atan2 returns the angle of the point (x, y), from -pi to pi.
func Atan2(y, x Expr) Expr { return apply(sym.OpAtan2, y, x) }

// Erf returns the error function of a.
func Erf(a Expr) Expr { return apply(sym.OpErf, a) }

// Floor returns the greatest whole number that is not above a.
func Floor(a Expr) Expr { return apply(sym.OpFloor, a) }

// Mod returns a less a whole multiple of b, from 0 up to b. It has the sign of b.
func Mod(a, b Expr) Expr { return a.Sub(b.Mul(Floor(a.Div(b)))) }
