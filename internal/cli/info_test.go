package cli

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestInfoCountsAllFinitePoints(t *testing.T) {
	path := tempFile(t, "a.csv", "x,y,z,intensity\n0,0,0,1\n0,0,0,1\n3,6,-9,1\nnan,1,1,1\n")
	got := run(t, "info", path, "--json")
	require.Equal(t, exitGood, got.status, got.stderr)
	require.JSONEq(t, `{"schema":1,"format":"table","points":3,"non_finite":1,"at_origin":2,"centroid":[1,2,-3],
		"bounds":{"min":[0,0,-9],"max":[3,6,0]},"fields":["x","y","z","intensity"],"attributes":["intensities"]}`, got.stdout)
	require.Contains(t, run(t, "info", path).stdout, "2 are piled at the origin")
}

func TestInfoFlagsSettleAmbiguity(t *testing.T) {
	const survey = "n;e;up;code\n1,5;2;3;4\n"
	runWithInput(t, survey, "info", "-").requireRefusal(t, exitFailure, "standard input", "--columns")
	require.Contains(t, runWithInput(t, survey, "info", "-", "--columns", "e,n,up", "--json").stdout, `"centroid":[2,1.5,3]`)
	require.Contains(t, runWithInput(t, "7 7\n1 3\n2 4\n5 7\n", "info", "-", "--skip-lines", "1", "--transpose", "--json").stdout, `"centroid":[2,3,6]`)
	run(t, "info", "-", "--decimal", "dash").requireRefusal(t, exitUsage, "point or comma")
	runWithInput(t, "1e308 0 0\n-1e308 0 0\n-1e308 0 0\n", "info", "-").requireRefusal(t, exitFailure, "too large")
	run(t, "info", "absent.ply").requireRefusal(t, exitFailure, "absent.ply")
}
