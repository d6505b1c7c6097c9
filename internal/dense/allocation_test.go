//go:build !race && !openblas

// The race detector makes sync.Pool drop what it is given, and cgo allocates.

package dense

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRepeatedCallsDoNotAllocate(t *testing.T) {
	const n = 150
	a, work := symmetrised(randomPositive(newRandom(), n).Matrix), New(n, n)
	ctx, exact, rough := t.Context(), new(Eigen), &Eigen{Approximate: true}
	x, errs := make([]float64, n), [3]error{}
	runtime.GC() // a collection during the runs would empty the pools
	require.Zero(t, testing.AllocsPerRun(5, func() {
		RoughGemm(Trans, NoTrans, 1, a, a, 0, work)
		Gemm(Trans, NoTrans, 1, a, a, 0, work)
		errs[0] = Cholesky(ctx, work)
		CholeskySolve(work, x)
		_, _, errs[1] = exact.Full(ctx, a)
		_, _, errs[2] = rough.Smallest(ctx, a, 20)
	}))
	require.Equal(t, [3]error{}, errs)
}
