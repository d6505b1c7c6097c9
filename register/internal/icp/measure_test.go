package icp

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

func TestLeastEigenvalueOfATinyBlock(t *testing.T) {
	const tiny = 1e-140 // as a plane that is exact but for such noise gives
	m := mat.NewSymDense(3, []float64{1, 0, 0, 0, 2 * tiny, tiny, 0, tiny, 2 * tiny})
	require.InDelta(t, 0, leastEigenvalue(m), 1e-15)
}
