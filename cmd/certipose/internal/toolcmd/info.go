// Package toolcmd holds the commands info, generate and version.
package toolcmd

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/golang/geo/r3"
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
)

type infoResult struct {
	Schema    int        `json:"schema"`
	Format    string     `json:"format"`
	Points    int        `json:"points"`
	NonFinite int        `json:"non_finite"`
	AtOrigin  int        `json:"at_origin"`
	Centroid  [3]float64 `json:"centroid"`
	Bounds    struct {
		Min [3]float64 `json:"min"`
		Max [3]float64 `json:"max"`
	} `json:"bounds"`
	Fields []string `json:"fields"`
	// Attributes are what is kept beside the position.
	Attributes []string `json:"attributes"`
}

func InfoCommand(a *app.App) *cobra.Command {
	var files app.FileFlags
	cmd := &cobra.Command{
		Use:   "info CLOUD",
		Short: "Describe a point cloud file",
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
			result := newInfoResult(s)
			if c := result.Centroid; app.FiniteOrNil(c[0]+c[1]+c[2]) == nil {
				return fmt.Errorf("%s: the coordinates, from %g to %g, are too large to average: the file is likely damaged",
					args[0], result.Bounds.Min, result.Bounds.Max)
			}
			return a.Print(result)
		},
	}
	files.AddCloudFlags(cmd)
	return cmd
}

func newInfoResult(s *scan.Scan) infoResult {
	c := s.Cloud
	coordinates := func(v r3.Vector) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }
	r := infoResult{
		Schema: app.SchemaVersion, Format: s.Format, Points: len(c.Points), NonFinite: s.NonFinite, AtOrigin: s.OriginPile(),
		Centroid: coordinates(geometry.Centroid(c.Points)), Fields: s.Fields, Attributes: []string{},
	}
	low, high := geometry.Bounds(c.Points)
	r.Bounds.Min, r.Bounds.Max = coordinates(low), coordinates(high)
	if c.Normals != nil {
		r.Attributes = append(r.Attributes, "normals")
	}
	if c.Colors != nil {
		r.Attributes = append(r.Attributes, "colors")
	}
	if c.Intensities != nil {
		r.Attributes = append(r.Attributes, "intensities")
	}
	return r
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
