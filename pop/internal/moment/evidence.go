package moment

import (
	"context"
	"math"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// Evidence is the sections of a saved proof. docs/polynomials.md describes them.
type Evidence map[string][]float64

// NewEvidence starts the identity minimand - constant = sum of squares + multiples of the equalities.
func NewEvidence(constant float64) Evidence { return Evidence{proof.ConstantSection: {constant}} }

// Identity says how a relaxation's slack reads as a sum of squares.
type Identity struct {
	// Bases holds the basis of each block.
	Bases []polynomial.Polynomial
	// Factors multiply the blocks after the first.
	Factors []float64
	// Trace, unless zero, is the squared length that the first basis has at every feasible point.
	Trace float64
}

// FromSlack returns the identity that multipliers y prove. It shifts each block of the slack until it is
// safely positive definite, and leaves what that adds for the re-check to bound.
func FromSlack(sdp stride.Problem, y []float64, identity Identity) Evidence {
	e := NewEvidence(dense.Dot(sdp.B, y))
	slack := stride.NewMatrix(sdp.A.Blocks())
	sdp.A.Adjoint(slack, y)
	dense.Scal(-1, slack.Data())
	dense.Axpy(1, sdp.C.Data(), slack.Data())
	for k, basis := range identity.Bases {
		n := len(basis)
		block := dense.View(n, n, slack.Block(k))
		if k > 0 {
			dense.Scal(identity.Factors[k-1], block.Data)
		}
		shift, gram := definiteShift(block), make([]float64, 0, n*(n+1)/2)
		for a := range n {
			gram = append(gram, block.Row(a)[:a+1]...)
			gram[len(gram)-1] += shift
		}
		e[proof.GramSection(k)], e[proof.BasisSection(k)] = gram, proof.EncodePolynomial(basis)
		if k == 0 {
			e[proof.ConstantSection][0] -= shift * identity.Trace
		}
	}
	return e
}

// definiteShift returns a shift that makes a positive definite.
func definiteShift(a dense.Matrix) float64 {
	var eigen dense.Eigen
	values, err := eigen.Values(context.Background(), a)
	if err != nil {
		return 0 // the re-check will then refuse the block
	}
	n := len(values)
	// The eigensolver's error is at most a few sqrt(n)·u·|a| in practice.
	shift := max(0, -values[0]+8*math.Sqrt(float64(n))*Unit*max(values[n-1], -values[0], 1e-100))
	// That is a share of the largest row. Where the rows differ much in size a far smaller shift may do.
	const mostRows, tries = 300, 12
	for try := 0; try < tries && n <= mostRows && shift > 0 && isSafelyDefinite(a, shift/2); try++ {
		shift /= 2
	}
	return shift
}

// isSafelyDefinite reports whether a + shift I has a Cholesky factor, after each diagonal entry has given up the
// share of itself that covers the factorisation's rounding.
func isSafelyDefinite(a dense.Matrix, shift float64) bool {
	n := a.Rows
	work := dense.New(n, n)
	work.CopyFrom(a)
	for i := range n {
		work.Set(i, i, (a.At(i, i)+shift)*(1-float64((n+1)*(n+8))*Unit))
	}
	return dense.Cholesky(context.Background(), work) == nil
}
