package graphcmd

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/datasets/g2o"
	"github.com/certipose/certipose/datasets/trajectory"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/atomicfile"
)

// outputs are the files to write.
type outputs struct{ output, tum, kitti, plot, proof string }

func (o *outputs) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "write the best poses to this .g2o `file`, with the kept edges; or to a .tum or .kitti one")
	flags.StringVar(&o.tum, "tum", "", "write the best poses to this `file` as a TUM trajectory, with the ids as time stamps")
	flags.StringVar(&o.kitti, "kitti", "", "write the best poses to this `file` as a KITTI trajectory")
	flags.StringVar(&o.plot, "plot", "", "draw the trajectory to this .png, .svg or .pdf `file`")
	app.AddCertificateFlag(cmd, &o.proof)
}

// writer writes a graph's poses.
type writer func(io.Writer, *g2o.File, []geometry.Pose) error

// writerFor returns the writer that a name's extension asks for, or nil.
func writerFor(path string) writer {
	return map[string]writer{"": g2o.Write, ".g2o": g2o.Write, ".tum": writeTUM, ".kitti": writeKITTI}[strings.ToLower(filepath.Ext(path))]
}

// writeTUM takes the ids as stamps, unless a double would confuse two of them, as with GTSAM's symbols.
func writeTUM(w io.Writer, file *g2o.File, poses []geometry.Pose) error {
	var stamps []float64
	for _, id := range file.IDs {
		if id > 1<<53 || id < -1<<53 {
			return trajectory.WriteTUM(w, nil, poses)
		}
		stamps = append(stamps, float64(id))
	}
	return trajectory.WriteTUM(w, stamps, poses)
}

func writeKITTI(w io.Writer, _ *g2o.File, poses []geometry.Pose) error {
	return trajectory.WriteKITTI(w, poses)
}

func (o *outputs) checkNames() error {
	if writerFor(o.output) == nil {
		return app.Usagef("%s: the name after --output must end in .g2o, .tum or .kitti; --tum and --kitti take any name", o.output)
	}
	return app.CheckPlot(o.plot)
}

// save writes all that it can. Where an estimate is beaten, the files get the better poses.
func (o *outputs) save(a *app.App, file *g2o.File, solved *certify.PoseGraphResult) error {
	drawn, cost := report.Trajectory{Graph: file.Graph, Poses: solved.Poses, Outliers: solved.Outliers}, solved.Cost
	if solved.Better != nil {
		drawn.Poses, drawn.Beaten, cost = solved.Better.Poses, solved.Poses, solved.Better.Cost
	}
	save := func(path string, write writer) error {
		if path == "" {
			return nil
		}
		return atomicfile.Write(path, func(w io.Writer) error { return write(w, file.Without(solved.Outliers), drawn.Poses) })
	}
	title := fmt.Sprintf("Pose graph: cost %.7g", cost)
	if solved.Certificate != nil && solved.Certificate.Status == certify.Optimal {
		title += ", optimal"
	}
	return errors.Join(
		save(o.output, writerFor(o.output)), save(o.tum, writeTUM), save(o.kitti, writeKITTI), a.SaveProof(o.proof, solved.Proof),
		app.SavePlot(o.plot, func(w io.Writer, format report.PlotFormat) error {
			return report.PlotTrajectory(w, format, title, drawn)
		}),
	)
}
