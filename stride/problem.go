package stride

import "context"

// Entry is one nonzero of a symmetric block-diagonal matrix. Off the diagonal it stands for both
// (Row, Col) and (Col, Row), as in an SDPA file. Indices start at zero.
type Entry struct {
	Block, Row, Col int
	Value           float64
}

// Operator is the linear map A of the constraints A(X) = b, where A(X)[i] = <A_i, X>. A structured
// problem computes it in closed form and never stores its rows. Solve calls the methods from one
// goroutine at a time, and dst never overlaps another argument.
type Operator interface {
	// Blocks returns the shape of X.
	Blocks() []Block
	// Constraints returns the number of constraints.
	Constraints() int
	// Apply overwrites dst with A(x).
	Apply(dst []float64, x *Matrix)
	// Adjoint overwrites dst, both triangles, with the sum of y[i] A_i.
	Adjoint(dst *Matrix, y []float64)
	// SolveNormal overwrites dst with a solution of A A* dst = r. The constraints may be linearly
	// dependent: r then lies in the range of A, up to rounding, and any solution will do.
	SolveNormal(dst, r []float64)
	// Entries appends the nonzeros of A_i to dst, from one triangle only; repeats add up. The lower
	// bound is proved for these entries, so it does not depend on how Adjoint rounds.
	Entries(dst []Entry, i int) []Entry
}

// Problem is the semidefinite program
//
//	minimise <C, X> subject to A(X) = B and X positive semidefinite,
//
// whose dual maximises B'y subject to S = C - A*y positive semidefinite. Solve does not change it.
type Problem struct {
	A Operator
	B []float64
	C *Matrix

	// TraceBounds holds, for each block, a bound on the trace of that block at some minimiser: of the
	// SDP or, for a relaxation, the lifting of a minimiser of the original problem. Result.LowerBound
	// is then a bound on that minimum. An entry may be +Inf, and nil means that none is known.
	TraceBounds []float64
	// CostError bounds how far <C, X> at that minimiser may exceed its true cost because C was
	// rounded. It is taken off the lower bound.
	CostError float64
	// EntryError bounds the relative error of each entry of A and B against the exact constraints
	// that the minimiser obeys. It is zero when they are exact, as small integers and halves are.
	EntryError float64

	// Original is the nonconvex problem that this SDP relaxes, or nil for a plain SDP.
	Original Original
}

// Original is a nonconvex problem that an SDP relaxes: STRIDE's rounding, local search and lifting.
// A point is a slice of numbers whose meaning is the problem's own. The methods must not change or
// keep their arguments. An Original may also be a [FaceBuilder].
type Original interface {
	// Round turns a unit eigenvector of the first block, of either sign, into a start for Search.
	// It returns nil if the vector suggests none.
	Round(vector []float64) []float64
	// Search returns a feasible local minimum near start, polished to machine precision, and its
	// cost. It returns a nil point if it finds nothing feasible. When ctx ends it should return the
	// feasible point that it has.
	Search(ctx context.Context, start []float64) (point []float64, cost float64)
	// Lift returns a vector v for each block such that the matrix of blocks v v' is feasible for the
	// SDP and has the cost of the point. For a diagonal block, v is the diagonal itself.
	Lift(point []float64) [][]float64
}

// FaceBuilder is an [Original] with its own, faster or better scaled, form of the dual face. Without
// it, face search projects through the Operator.
type FaceBuilder interface {
	// Face describes the dual slacks for the given minima: at least one, all of the same cost, the
	// best first. It may return nil to leave them to the Operator.
	Face(minima [][]float64) *Face
}

// Face describes where face search looks for a certificate: the slacks S = C - A*y that annihilate
// the liftings of the minima. It does so in coordinates of the problem's choice, T'ST for an
// invertible block-diagonal T. The search is fastest where a certificate is near the identity.
type Face struct {
	// Null holds the lifting of each minimum, as from Lift, in the face's coordinates: inv(T) v.
	// The vectors need not be normalised or independent.
	Null [][][]float64
	// Project replaces s, in place, by the nearest matrix of an affine set of slacks that contains the
	// face: all of T'(C - A*y)T will do. It reads and writes both triangles. Nil stands for the
	// projection through the Operator, and so for T = I.
	Project func(s *Matrix)
	// Exact states that the result of Project already annihilates Null. Otherwise the search sees to
	// that, by solving a system with the Gram matrix.
	Exact bool
	// Gram, which is optional and used only with one minimum and one block, writes the matrix of
	// w -> P(w x' + x w') x into the zeroed, row-major dst, both triangles. Here x is the null vector
	// scaled to unit length, and P is the linear part of Project. Without it the search uses
	// conjugate gradients, and forms the matrix through Project if those prove slow.
	Gram func(dst []float64)
	// SolveGram, if not nil, takes the place of Gram: it sets dst to a solution of that matrix times
	// dst = r. The matrix is singular, and r is in its range.
	SolveGram func(dst, r []float64)
	// Unscale replaces T'ST by S, in place. Nil means that T is the identity.
	Unscale func(s *Matrix)
	// Scale is the size of a typical eigenvalue of a certificate: the search starts from Scale times
	// the identity. Zero lets the search estimate it.
	Scale float64
	// Margin is the least eigenvalue that the search aims at, relative to Scale; zero means 0.01.
	// Aiming inside the cone makes it end after finitely many steps. It shrinks if it proves too wide.
	Margin float64
	// Relaxation is the length of the Douglas-Rachford steps, between 0 and 2; zero means 1.6.
	Relaxation float64
	// Plain turns off the Anderson acceleration of those steps, for problems that it does not help.
	Plain bool
}
