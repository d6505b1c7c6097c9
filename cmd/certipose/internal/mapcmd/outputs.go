package mapcmd

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/g2o"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/trajectory"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/mapping"
)

// outputs are the files to write.
type outputs struct {
	cloud, poses, graph, report, proof string
	thin                               float64
}

func (o *outputs) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVarP(&o.cloud, "output", "o", "", "write the merged cloud to this `file`: .ply, .pcd, .las, .xyz, .csv and others")
	flags.Float64Var(&o.thin, "thin", 0, "keep one point of the merged cloud in each cube of this `size` (default: keep all)")
	flags.StringVar(&o.poses, "poses", "", "write each scan's name and 3x4 pose to this `file`; or a trajectory, to a .tum or .kitti one")
	flags.StringVar(&o.graph, "graph", "", "write the pose graph to this .g2o `file`")
	flags.StringVar(&o.report, "report", "", "write an HTML report to this `file`")
	app.AddCertificateFlag(cmd, &o.proof)
}

// first returns one of the outputs, or nothing.
func (o *outputs) first() string { return cmp.Or(o.cloud, o.poses, o.graph, o.report, o.proof) }

func (o *outputs) checkNames() error {
	if o.cloud == "" {
		return nil
	}
	return datasets.CheckCloudPath(o.cloud)
}

// save writes all that it can, the small files first.
func (o *outputs) save(ctx context.Context, a *app.App, scans *scanList, built *mapping.Result) error {
	if len(built.Placed) < 2 {
		if o.first() != "" {
			a.Warnf("no two scans were put together, so no file was written")
		}
		return nil
	}
	var failures []error
	if o.poses != "" {
		failures = append(failures, atomicfile.Write(o.poses, func(w io.Writer) error { return writePoses(w, o.poses, scans.names, built.Placed) }))
		if strings.EqualFold(filepath.Ext(o.poses), ".kitti") && len(built.LeftOut) > 0 {
			a.Warnf("%s has no line for the scans that were left out, so its lines do not count the scans; a .tum file numbers them", o.poses)
		}
	}
	if o.graph != "" {
		failures = append(failures, o.saveGraph(ctx, a, built))
	}
	if o.cloud != "" || o.report != "" {
		failures = append(failures, o.saveClouds(ctx, a, scans, built))
	}
	return errors.Join(failures...)
}

// writePoses takes the format from the path. A TUM stamp is the scan's place among all that were given.
func writePoses(w io.Writer, path string, names []string, placed []mapping.Placed) error {
	var stamps []float64
	var poses []geometry.Pose
	for _, p := range placed {
		stamps, poses = append(stamps, float64(p.Index)), append(poses, p.WorldFromScan)
	}
	table := csv.NewWriter(w) // which quotes a name with a space in it
	switch strings.ToLower(filepath.Ext(path)) {
	case ".tum":
		return trajectory.WriteTUM(w, stamps, poses)
	case ".kitti":
		return trajectory.WriteKITTI(w, poses)
	case ".csv":
	default:
		table.Comma = ' '
	}
	rows := make([][]string, len(placed))
	for k, p := range placed {
		name := names[p.Index]
		if table.Comma == ',' && strings.ContainsAny(name[:1], "=+-@\t\r") { // A spreadsheet would take it for a formula.
			name = "./" + name
		}
		rows[k] = []string{name}
		matrix := p.WorldFromScan.Matrix()
		for _, row := range matrix[:3] {
			for _, entry := range row {
				rows[k] = append(rows[k], fmt.Sprint(entry))
			}
		}
	}
	return table.WriteAll(rows)
}

// saveGraph also saves the proof. That is made for the graph as it is read back, since the file's quaternions
// do not give the rotations to the last bit.
func (o *outputs) saveGraph(ctx context.Context, a *app.App, built *mapping.Result) error {
	var text bytes.Buffer
	if err := g2o.Write(&text, g2o.New(built.Graph), built.Unrefined); err != nil {
		return err
	}
	err := atomicfile.Write(o.graph, func(w io.Writer) error { _, err := w.Write(text.Bytes()); return err })
	if err != nil || o.proof == "" {
		return err
	}
	file, err := g2o.Read(&text, o.graph)
	if err != nil {
		return err
	}
	proved, err := certify.PoseGraph(ctx, file.Graph, certify.PoseGraphOptions{
		Method: a.Method, Tolerance: a.Tolerance, TimeLimit: a.TimeLimit, Start: built.Unrefined, KeepProof: true,
	})
	if err != nil {
		return err
	}
	return a.SaveProof(o.proof, proved.Proof)
}

// saveClouds reads each scan once more, for the merged cloud and the report.
func (o *outputs) saveClouds(ctx context.Context, a *app.App, scans *scanList, built *mapping.Result) error {
	bar := a.StartProgress()
	defer bar.Stop()
	merger, merged, page := mapping.Merger{Spacing: o.thin}, scan.Scan{}, report.Map{Names: scans.names, Result: built}
	for k, p := range built.Placed {
		bar.Update("merging the scans", float64(k)/float64(len(built.Placed)))
		s, err := scans.load(ctx, p.Index)
		if err == nil && o.cloud != "" {
			err = merger.Add(ctx, s.Cloud, p.WorldFromScan)
		}
		if err != nil {
			return explain(err)
		}
		if k == 0 {
			merged.CoordinateSystem = s.CoordinateSystem
		}
		page.Show(s.Cloud.Points)
	}
	bar.Stop()
	var pageErr error
	if o.report != "" {
		pageErr = atomicfile.Write(o.report, page.Write)
	}
	if o.cloud == "" {
		return pageErr
	}
	merged.Cloud = merger.Cloud
	warnings, err := datasets.WriteScanFile(o.cloud, &merged)
	a.WarnOf(o.cloud, warnings)
	return errors.Join(pageErr, err)
}
