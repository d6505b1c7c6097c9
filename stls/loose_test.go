package stls

import (
	"context"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stride"
)

// Where face search certifies the fit, the relaxation's value is known: it is the cost.
func TestLooseSolverReachesTheRelaxationsValue(t *testing.T) {
	data, _ := sines(16, 0.2, 2, 0.9)
	p := Problem{Hankel{Rows: 3}, data}
	value := requireCertified(t, p, Options{}).Cost
	f, err := newFitter(p, 0)
	require.NoError(t, err)
	require.NoError(t, f.start(t.Context()))
	s := &solver{fitter: f, options: Options{Tolerance: 1e-5}}
	require.NoError(t, s.solveLoose(t.Context(), 2000))
	require.LessOrEqual(t, s.result.LowerBound, value)
	require.InEpsilon(t, value, s.result.LowerBound, 1e-5)
}

func TestLooseSolverKeepsItsBoundWhenCancelled(t *testing.T) {
	data, _ := sines(24, 0.2, 2, 0.3, 0.9)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last stride.Progress
	result, err := Solve(ctx, Problem{Hankel{Rows: 4}, data}, Options{Progress: func(p stride.Progress) {
		if p.Phase == stride.PhaseLBFGS {
			last = p
			cancel()
		}
	}})
	require.NoError(t, err)
	require.Equal(t, stride.StopCancelled, result.Stop)
	require.Equal(t, last.Iteration, result.Iterations)
	require.InDelta(t, last.LowerBound, result.LowerBound, 0)
}

func TestTwoNoisySinesGetNearlyTheirCostAsBound(t *testing.T) {
	realdata.Long(t)
	text, err := os.ReadFile(realdata.Path(t, "faults/solvers/two-sines-100.txt"))
	require.NoError(t, err)
	p := Problem{Structure: Hankel{Rows: 5}}
	for word := range strings.FieldsSeq(string(text)) {
		value, err := strconv.ParseFloat(word, 64)
		require.NoError(t, err)
		p.Data = append(p.Data, value)
	}
	result, err := Solve(t.Context(), p, Options{})
	require.NoError(t, err)
	require.InDelta(t, 0.9253007, result.Cost, 1e-7)
	require.Greater(t, result.LowerBound, 0.9)
}
