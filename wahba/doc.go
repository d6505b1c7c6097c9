// Package wahba solves the outlier-robust Wahba problem with a certificate: it finds the rotation R
// that minimises the truncated least-squares cost
//
//	sum over matches of min(|target - R source|^2 / bound^2, 1)
//
// and proves a lower bound on that minimum by the semidefinite relaxation of Yang and Carlone. The
// vectors may have any length, and each match has its own bound. For N matches the relaxation has
// size 4N + 4, so time grows as N^3 and memory as N^2; package certify picks branch and bound where
// that is too much.
package wahba
