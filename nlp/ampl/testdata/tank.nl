g3 1 1 0	# the largest cylinder of a given surface
 2 2 1 0 1	# variables, constraints, objectives, ranges, equations
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints
 2 2 2	# nonlinear variables in constraints, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 4 2	# Jacobian entries, gradient entries
 7 6	# lengths of names
 1 0 0 0 0	# defined variables
V2 0 0	# the square of the radius
o5
v0
n2
C0	# surface
o0
v2
o2
v0
v1
C1	# slender
n0
O0 1	# volume
o2
v2
v1
d1
0 0.5
x2
0 1.5
1 1
r
4 3
1 10
b
2 0
0 0 100
k1
2
J0 2
0 0
1 0
J1 2
0 -1
1 1
G0 2
0 0
1 0
