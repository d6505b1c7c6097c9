// Package stls solves structured total least squares: it finds the parameters u nearest to the data,
// in the Euclidean norm, for which a structured matrix L(u) is rank deficient.
//
// With a [Hankel] or [Toeplitz] structure that is the nearest series that obeys a linear recurrence,
// and with a [Sylvester] structure the nearest two polynomials with a common divisor. [Affine] takes
// any other.
//
// [Fit] is a local search by variable projection, for problems of any length. [Solve] adds a lower
// bound from Cifuentes's semidefinite relaxation, which meets the cost when the relaxation is tight.
// Package certify turns that into a certificate and a saved proof.
package stls
