package toolcmd_test

import (
	"bytes"
	"image"
	"image/png"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/internal/testfiles"
	"github.com/certipose/certipose/result"
)

func TestInfoListsTopicsAndReadsMessages(t *testing.T) {
	cloud := func(x float32) testfiles.Message {
		return testfiles.FloatCloud("lidar", []float32{x, 2, 3, 4}).Message("/lidar/points", uint32(x), testfiles.ROS1)
	}
	content := string(testfiles.ROS1Bag([]testfiles.Message{cloud(1), {Topic: "/a\x1b", Type: "std_msgs/Empty"}, cloud(5)}, 2, "lz4"))
	path := clitest.TempFile(t, "drive.bag", content)

	got := clitest.Run(t, "info", path, "--json")
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	listed, err := result.Read[result.BagInfo](strings.NewReader(got.Stdout), "stdout")
	require.NoError(t, err)
	require.Equal(t, []result.Topic{
		{Name: "/a\x1b", Type: "std_msgs/Empty", Messages: 1}, {Name: "/lidar/points", Type: "sensor_msgs/PointCloud2", Messages: 2, Clouds: true},
	}, listed.Topics)
	text := clitest.Run(t, "info", path).Stdout
	require.Contains(t, text, path+"#/lidar/points[0]")
	require.NotContains(t, text, "\x1b")

	require.Contains(t, clitest.Run(t, "info", path+"#/lidar/points[1]", "--json").Stdout, `"centroid":[5,2,3]`)
	require.Contains(t, clitest.RunWithInput(t, content, "info", "--json", "--", "-#[1]").Stdout, `"centroid":[5,2,3]`)
	clitest.Run(t, "info", path+"#/points[1]").RequireRefusal(t, app.ExitFailure, "drive.bag", "/lidar/points")
	clitest.Run(t, "register", path+"#[0]", path+"#[1]", "--report", path).RequireRefusal(t, app.ExitUsage, "both an input and an output")
	require.Equal(t, "drive.bag#/lidar/points[1]", app.CloudTitle(path+"#/lidar/points[1]"))
}

func TestInfoListsScans(t *testing.T) {
	const station = "1\n2\n1 2 3\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n1 2 3 1\n1 1 1 0.5\n0 0 0 0.5\n"
	path := clitest.TempFile(t, "site.ptx", station+station)
	require.Contains(t, clitest.Run(t, "info", path, "--json").Stdout,
		`"no_reading":2,"sensor":[1,2,3],"scans":[{"index":0,"points":1,"sensor":[1,2,3]},{"index":1,"points":1,"sensor":[1,2,3]}]`)
	require.Regexp(t, `scan \[1\] +1 points, sensor at 1 2 3`, clitest.Run(t, "info", path+"#[1]").Stdout)
}

func TestDepthFlags(t *testing.T) {
	var file bytes.Buffer
	require.NoError(t, png.Encode(&file, &image.Gray16{Pix: []byte{0, 100}, Stride: 2, Rect: image.Rect(0, 0, 1, 1)}))
	path := clitest.TempFile(t, "frame.png", file.String())
	require.Contains(t, clitest.Run(t, "info", path, "--intrinsics", "2,4,1,1", "--depth-scale", "25", "--json").Stdout, `"centroid":[-2,-1,4]`)
	require.Contains(t, clitest.Run(t, "info", path, "--intrinsics", "2,4,0,0", "--json").Stdout, `"centroid":[0,0,0.1]`)
	clitest.Run(t, "info", path).RequireRefusal(t, app.ExitUsage, "frame.png", "--intrinsics FX,FY,CX,CY")
	clitest.Run(t, "info", path, "--intrinsics", "2,4,1").RequireRefusal(t, app.ExitUsage, "four numbers")
	clitest.Run(t, "info", path, "--intrinsics", "-2,4,1,1").RequireRefusal(t, app.ExitUsage, "focal lengths")
	clitest.Run(t, "info", path, "--depth-scale", "0.001").RequireRefusal(t, app.ExitUsage, "1000 for millimetres")
}
