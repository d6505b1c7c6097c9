package proof

// SDP states the semidefinite program that a proof of the kind "sdp" is about:
//
//	minimise <C, X> subject to <A_i, X> = B[i-1] and X positive semidefinite.
type SDP struct {
	// Blocks holds the sizes of X's blocks. A negative size is a diagonal block.
	Blocks  []int
	B       []float64
	Entries []SDPEntry
}

// SDPEntry is a nonzero of a symmetric matrix: of C if Matrix is 0, and else of A_Matrix. Block, Row and Col
// count from zero. Off the diagonal it stands for its mirror image too.
type SDPEntry struct {
	Matrix, Block, Row, Col int
	Value                   float64
}

// Hash returns the input hash of a proof about the program.
func (s SDP) Hash() string {
	return Hash(func(add func(...float64)) {
		add(float64(len(s.B)), float64(len(s.Blocks)))
		for _, size := range s.Blocks {
			add(float64(size))
		}
		add(s.B...)
		for _, e := range s.Entries {
			add(float64(e.Matrix), float64(e.Block), float64(e.Row), float64(e.Col), e.Value)
		}
	})
}
