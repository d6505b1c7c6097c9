// Package stride solves semidefinite programs, above all tight relaxations of nonconvex problems,
// with STRIDE (Yang, Liang, Carlone and Toh, "An inexact projected gradient method with rounding and
// lifting by nonlinear programming for solving rank-one semidefinite relaxation of polynomial
// optimization").
//
// A problem plugs in through an [Operator] for its constraints and, if it is a relaxation, an
// [Original] for rounding, local search and lifting. [Solve] returns the SDP's solution, the best
// point of the original problem, and a lower bound that allows for rounding errors and holds
// however early the solve is stopped.
package stride
