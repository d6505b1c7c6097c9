//go:build unix

package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMediansComeFromEachProgramsOwnRuns(t *testing.T) {
	var s suite
	runs := s.inTurn(3, func(round int) []command {
		seconds := []string{"9", "1", "2"}[round-1]
		return []command{{"echo", `{"seconds": ` + seconds + `}`}, {"N=7", "sh", "-c", `echo "{\"seconds\": $N}"; exit 3`}}
	})
	require.Equal(t, []float64{2, 9, 7}, []float64{runs[0].seconds(), runs[0].worst(reported), runs[1].seconds()})
	require.Zero(t, s.failures)
}

func TestAFailedRunIsNeverAFastOne(t *testing.T) {
	s := suite{rounds: 1}
	runs := s.repeat(command{"false"}, command{"no-such-program"})
	require.True(t, math.IsNaN(runs[0].wall()) && math.IsNaN(runs[1].seconds()))
	require.Equal(t, 2, s.failures)
}
