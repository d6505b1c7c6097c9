// Package verify re-checks saved proofs.
//
// It searches for nothing and trusts nothing in a proof: it recomputes the cost of the answer and the bound from
// the problem's own numbers, and its own rounding errors count against the proof. With the solvers it shares the
// types that state a problem and the encodings of package proof, and none of their arithmetic.
//
// A nil error means that the proof's claims hold on the proof's own terms, which include its tolerance.
// certify.VerifyMatches and its siblings also judge those terms, and return a Certificate.
// docs/certificates.md says what is proved, and docs/proof-format.md describes each check.
package verify
