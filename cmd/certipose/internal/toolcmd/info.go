// Package toolcmd holds the commands info, generate and version.
package toolcmd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/result"
)

// infoResult is what the command info prints.
type infoResult struct{ result.Info }

// InfoCommand returns the command info.
func InfoCommand(a *app.App) *cobra.Command {
	var files app.FileFlags
	cmd := &cobra.Command{
		Use:         "info CLOUD",
		Short:       "Describe a point cloud file, or list a bag's topics",
		Annotations: app.Obeys("json"),
		Long: `Print a cloud's format, number of finite points, centroid, bounds and fields.

It reads PLY, PCD, LAS, LAZ, E57, PTX, XYZ, PTS, CSV, OBJ, STL, OFF, VTK, KITTI .bin, .npy and 16-bit depth PNG
files, ROS 1 bags and MCAP, also gzipped. It lists the scans of an E57 or PTX file, and the topics of a bag.
Wherever a cloud is named, FILE#[I] is one such scan and FILE#TOPIC[I] one message, counted from zero.`,
		Example: `  certipose info scan.las
  certipose info survey.csv --columns east,north,up --json
  certipose info drive.bag
  certipose info 'drive.bag#/velodyne_points[120]'
  certipose info frame.png --intrinsics 585,585,320,240
  cat 000042.bin | certipose info - --format kitti`,
		Args: app.Arguments("a CLOUD"),
		RunE: func(_ *cobra.Command, args []string) error {
			options := files.CloudOptions()
			options.KeepOriginPile = true
			contents, err := app.ReadCloudInput(a, args[0], options, datasets.ReadContents)
			if err != nil {
				return err
			}
			s := contents.Scan
			if s == nil {
				path, _ := datasets.SplitName(args[0])
				return a.Print(bagResult{result.NewBagInfo(contents.Format, contents.Topics), path})
			}
			a.WarnOf(args[0], s.Warnings)
			info, err := result.NewInfo(s)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return a.Print(infoResult{info})
		},
	}
	files.AddCloudFlags(cmd)
	return cmd
}

func (r infoResult) Describe(t *app.Text) {
	t.Fieldf("format", "%s", r.Format)
	t.Fieldf("points", "%d", r.Points)
	if r.AtOrigin > 0 {
		t.Fieldf("", "of which %d are piled at the origin, and register drops them", r.AtOrigin)
	}
	if r.NonFinite > 0 {
		t.Fieldf("", "and %d that are NaN or infinite, and were dropped", r.NonFinite)
	}
	if r.NoReading > 0 {
		t.Fieldf("", "and %d beams or pixels with no reading", r.NoReading)
	}
	if r.Faces > 0 {
		t.Fieldf("triangles", "%d", r.Faces)
	}
	vector := func(label string, v [3]float64) { t.Fieldf(label, "%.10g %.10g %.10g", v[0], v[1], v[2]) }
	vector("centroid", r.Centroid)
	vector("min", r.Bounds.Min)
	vector("max", r.Bounds.Max)
	if r.Sensor != nil {
		vector("sensor", *r.Sensor)
	}
	t.Fieldf("fields", "%s", printable(strings.Join(r.Fields, " ")))
	t.Fieldf("kept", "%s", strings.Join(append([]string{"positions"}, r.Attributes...), ", "))
	for _, s := range r.Scans {
		text := fmt.Sprintf("%d points", s.Points)
		if s.Name != "" {
			text += fmt.Sprintf(", named %q", s.Name)
		}
		if s.Sensor != nil {
			text += fmt.Sprintf(", sensor at %.10g %.10g %.10g", s.Sensor[0], s.Sensor[1], s.Sensor[2])
		}
		t.Fieldf(fmt.Sprintf("scan [%d]", s.Index), "%s", text)
	}
}

// printable keeps a file's control characters off the terminal.
func printable(text string) string {
	quoted := strconv.Quote(text)
	return quoted[1 : len(quoted)-1]
}

// bagResult is what the command info prints for the bag at path.
type bagResult struct {
	result.BagInfo
	path string
}

// Describe lists the topics of clouds first.
func (r bagResult) Describe(t *app.Text) {
	t.Fieldf("format", "%s", r.Format)
	width := 0
	for _, topic := range r.Topics {
		width = max(width, len(topic.Name))
	}
	list := func(label string, clouds bool) {
		for _, topic := range r.Topics {
			if topic.Clouds == clouds {
				t.Fieldf(label, "%-*s %8d  %s", min(width, widestColumn), printable(topic.Name), topic.Messages, printable(topic.Type))
				label = ""
			}
		}
	}
	list("clouds", true)
	list("other topics", false)
	first := slices.IndexFunc(r.Topics, func(topic result.Topic) bool { return topic.Clouds })
	if first < 0 {
		t.Linef("The bag has no PointCloud2 or LaserScan messages.")
		return
	}
	t.Linef("Name a message by its topic and its number from zero, as in '%s#%s[0]'.", r.path, printable(r.Topics[first].Name))
}

// widestColumn keeps one long topic from pushing every line's count off the screen.
const widestColumn = 48
