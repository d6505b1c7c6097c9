package toolcmd_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
)

func TestInfoCountsAllFinitePoints(t *testing.T) {
	path := clitest.TempFile(t, "a.csv", "x,y,z,intensity\n0,0,0,1\n0,0,0,1\n3,6,-9,1\nnan,1,1,1\n")
	got := clitest.Run(t, "info", path, "--json")
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	require.JSONEq(t, `{"schema":1,"format":"table","points":3,"non_finite":1,"at_origin":2,"centroid":[1,2,-3],
		"bounds":{"min":[0,0,-9],"max":[3,6,0]},"fields":["x","y","z","intensity"],"attributes":["intensities"]}`, got.Stdout)
	require.Contains(t, clitest.Run(t, "info", path).Stdout, "2 are piled at the origin")
}

func TestInfoFlagsSettleAmbiguity(t *testing.T) {
	const survey = "b;a;up;code\n1,5;2;3;4\n"
	clitest.RunWithInput(t, survey, "info", "-").RequireRefusal(t, app.ExitFailure, "standard input", "--columns")
	require.Contains(t, clitest.RunWithInput(t, survey, "info", "-", "--columns", "a,b,up", "--json").Stdout, `"centroid":[2,1.5,3]`)
	require.Contains(t, clitest.RunWithInput(t, "7 7\n1 3\n2 4\n5 7\n", "info", "-", "--skip-lines", "1", "--transpose", "--json").Stdout, `"centroid":[2,3,6]`)
	clitest.Run(t, "info", "-", "--decimal", "dash").RequireRefusal(t, app.ExitUsage, "point or comma")
	clitest.RunWithInput(t, "1e308 0 0\n-1e308 0 0\n-1e308 0 0\n", "info", "-").RequireRefusal(t, app.ExitFailure, "too large")
	clitest.Run(t, "info", "absent.ply").RequireRefusal(t, app.ExitFailure, "absent.ply")
}
