// Package toolcmd holds the commands info, generate and version.
package toolcmd

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/result"
)

// infoResult is what the command info prints.
type infoResult struct{ result.Info }

// InfoCommand returns the command info.
func InfoCommand(a *app.App) *cobra.Command {
	var files app.FileFlags
	cmd := &cobra.Command{
		Use:         "info CLOUD",
		Short:       "Describe a point cloud file",
		Annotations: app.Obeys("json"),
		Long: `Print a cloud's format, number of finite points, centroid, bounds and fields.

It reads PLY, PCD, LAS, XYZ, PTS, CSV, OBJ, KITTI .bin and .npy files, also gzipped.`,
		Example: `  certipose info scan.las
  certipose info survey.csv --columns east,north,up --json
  cat 000042.bin | certipose info - --format kitti`,
		Args: app.Arguments("a CLOUD"),
		RunE: func(_ *cobra.Command, args []string) error {
			options := files.CloudOptions()
			options.KeepOriginPile = true
			s, err := app.ReadInput(a, args[0], func(r io.Reader, name string) (*scan.Scan, error) {
				return datasets.ReadCloud(r, name, options)
			})
			if err != nil {
				return err
			}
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
	vector := func(label string, v [3]float64) { t.Fieldf(label, "%.10g %.10g %.10g", v[0], v[1], v[2]) }
	vector("centroid", r.Centroid)
	vector("min", r.Bounds.Min)
	vector("max", r.Bounds.Max)
	fields := strconv.Quote(strings.Join(r.Fields, " ")) // a file's control characters stay off the terminal
	t.Fieldf("fields", "%s", fields[1:len(fields)-1])
	t.Fieldf("kept", "%s", strings.Join(append([]string{"positions"}, r.Attributes...), ", "))
}
