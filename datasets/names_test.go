package datasets_test

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/internal/testfiles"
)

// recording has count messages on each topic. The one point of message i has x = i.
func recording(count int, topics ...string) string {
	var messages []testfiles.Message
	for i := range count {
		for _, topic := range topics {
			messages = append(messages, testfiles.FloatCloud("lidar", []float32{float32(i), 1, 1, 1}).Message(topic, uint32(i), testfiles.CDR))
		}
	}
	return string(testfiles.MCAP(messages, 10, ""))
}

// stations is a PTX file in which the one point of scan i has x = i.
func stations(count int) (text string) {
	for i := range count {
		text += fmt.Sprintf("1\n1\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n%d 1 1 0.5\n", i)
	}
	return text
}

// inFolder writes files into a new working folder.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o700))
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

func pngOf(t *testing.T, picture image.Image) string {
	var file bytes.Buffer
	require.NoError(t, png.Encode(&file, picture))
	return file.String()
}

func TestListScans(t *testing.T) {
	inFolder(t, map[string]string{
		"two.mcap": recording(2, "/a", "/b/c"), "site.ptx": stations(2), "one.ptx": stations(1), "no#1.xyz": "1 2 3\n",
		"ros2/metadata.yaml": "", "ros2/ros2_0.mcap": recording(2, "/a"),
		"split/metadata.yaml": "", "split/s_10.mcap": recording(1, "/a", "/b"), "split/s_9.mcap": recording(2, "/a", "/b"),
		"scans/s10.ply": "", "scans/s2.PCD.gz": "", "scans/s03.ptx": stations(2), "scans/s4.e57": "broken", "scans/poses.txt": "", "scans/._s2.ply": "", "scans/sub/a.ply": "",
		"frames/0.depth.png": pngOf(t, image.NewGray16(image.Rect(0, 0, 1, 1))), "frames/0.color.png": pngOf(t, image.NewRGBA(image.Rect(0, 0, 1, 1))), "frames/0.pose.txt": "",
		"tables/1700000000.5.csv": "", "tables/1700000000.25.csv": "", "tables/README.md": "",
		"old/metadata.yaml": "", "old/old_0.db3": "SQLite format 3\x00", "none/README.md": "",
	})
	for name, want := range map[string]string{
		"two.mcap#b/c":   "two.mcap#/b/c[0] two.mcap#/b/c[1]",
		"two.mcap#/a[1]": "two.mcap#/a[1]",
		"site.ptx":       "site.ptx#[0] site.ptx#[1]",
		"one.ptx":        "one.ptx",
		"no#1.xyz":       "no#1.xyz",
		"-":              "-",
		"ros2":           "ros2/ros2_0.mcap#/a[0] ros2/ros2_0.mcap#/a[1]",
		"split#/b":       "split/s_9.mcap#/b[0] split/s_9.mcap#/b[1] split/s_10.mcap#/b[0]",
		"scans":          "scans/s2.PCD.gz scans/s03.ptx#[0] scans/s03.ptx#[1] scans/s4.e57 scans/s10.ply",
		"frames":         "frames/0.depth.png",
		"tables":         "tables/1700000000.25.csv tables/1700000000.5.csv",
	} {
		names, err := datasets.ListScans(name, datasets.CloudOptions{})
		require.NoError(t, err, name)
		require.Equal(t, want, filepath.ToSlash(strings.Join(names, " ")))
	}
	for name, want := range map[string]string{
		"two.mcap": "two.mcap: name a topic", "split": "name a topic", "split#/c": `no topic "/c"`, "old": "mcap convert",
		"none": "no cloud files", "absent.bag#/a": "absent.bag: ", "site.ptx#/a": "has no topics",
	} {
		_, err := datasets.ListScans(name, datasets.CloudOptions{})
		require.ErrorContains(t, err, want)
	}
}

func TestPartsOfFiles(t *testing.T) {
	inFolder(t, map[string]string{
		"a#b.mcap": recording(3, "/a"), "one.mcap": recording(1, "/a"), "site.ptx.gz": string(gzipped(t, []byte(stations(3)))), "a.xyz": "1 2 3\n",
		"a.mcap.gz": string(gzipped(t, []byte(recording(3, "/a")))), "a.mcap.zstd": string(testfiles.Compress([]byte("a"), "zstd")),
	})
	for name, x := range map[string]float64{"a#b.mcap#/a[2]": 2, "a#b.mcap#[1]": 1, "one.mcap": 0, "one.mcap#a": 0, "site.ptx.gz#[2]": 2, "a.mcap.gz#/a[1]": 1} {
		s, err := datasets.ReadCloudFile(name, datasets.CloudOptions{})
		require.NoError(t, err, name)
		require.Len(t, s.Cloud.Points, 1)
		require.Equal(t, x, s.Cloud.Points[0].X, name)
	}
	for name, want := range map[string]string{
		"a#b.mcap":        `a#b.mcap: the topic has 3 messages: name one, as in "FILE#/a[0]"`,
		"a#b.mcap#/a[3]":  "a#b.mcap#/a[3]: there is no message 3",
		"a#b.mcap#/a[-1]": `the index "-1" is not a whole number from 0`,
		"site.ptx.gz#[3]": "there is no scan 3",
		"site.ptx.gz#1":   "as in FILE#[0]",
		"a.xyz#[0]":       "the file is one cloud",
		"a.mcap.zstd":     "zstd -d",
	} {
		_, err := datasets.ReadCloudFile(name, datasets.CloudOptions{})
		require.ErrorContains(t, err, want)
	}
}

// Reading an index allocates for each scan in it, so allocations count how often that is done.
func TestReadingAllScansInTurnIsLinear(t *testing.T) {
	inFolder(t, nil)
	for name, write := range map[string]func(int) string{"a.mcap": func(n int) string { return recording(n, "/a") }, "a.ptx": stations} {
		options := datasets.CloudOptions{Cache: &datasets.Cache{}}
		allocations := func(count int) float64 {
			require.NoError(t, os.WriteFile(name, []byte(write(count)), 0o600)) // the cache must notice the second file
			return testing.AllocsPerRun(1, func() {
				names, err := datasets.ListScans(name, options)
				require.NoError(t, err)
				require.Len(t, names, count)
				for i, name := range names {
					s, err := datasets.ReadCloudFile(name, options)
					require.NoError(t, err)
					require.Equal(t, float64(i), s.Cloud.Points[0].X)
				}
			})
		}
		require.Less(t, allocations(500), 6*allocations(100), name)
	}
}

func TestContentTellsTheFormat(t *testing.T) {
	for text, want := range map[string]string{
		stations(1):                         "PTX",
		"# made by hand\nOFF\n1 0 0\n1 2 3": "OFF",
		"solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid": "STL, ASCII",
		"# vtk DataFile Version 2.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 1 float\n1 2 3\n":                                "VTK, ASCII",
		"solid parts of the wall\nx y z\n1 2 3\n":                                                                        "table",
		"OFFICE 2\nx y z\n1 2 3\n": "table",
	} {
		s, err := readCloud(strings.NewReader(text), "scan.txt")
		require.NoError(t, err, text)
		require.Equal(t, want, s.Format)
	}
	cloudtest.RequireRefused(t, readCloud, []byte("SQLite format 3\x00"), "mcap convert")
}

// cancelAtEnd ends its context when all its bytes have been read, so only the decoding is left to notice.
type cancelAtEnd struct {
	io.Reader
	cancel func()
}

func (c cancelAtEnd) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if err != nil {
		c.cancel()
	}
	return n, err
}

func TestFilesHeldInMemoryKeepTheDeadline(t *testing.T) {
	laz := testfiles.LAZ(testfiles.LAZLayout{ChunkPoints: 1}, bytes.Repeat([]byte{1}, 24), 500)
	for _, data := range []string{recording(1, "/a"), string(laz)} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := readCloud(datasets.WithContext(ctx, cancelAtEnd{strings.NewReader(data), cancel}), "a")
		require.ErrorIs(t, err, context.Canceled)
	}
}
