package toolcmd

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/datasets/trajectory"
	"github.com/certipose/certipose/internal/atomicfile"
)

func generateScans(a *app.App) *cobra.Command {
	var size int
	var truth string
	cmd := &cobra.Command{
		Use: "scans FOLDER", Short: "Lidar scans of a drive round a town, for map", Args: app.Arguments("a FOLDER"),
		Annotations: app.Obeys("seed"),
		Example:     "  certipose generate scans town --size 40 --truth truth.kitti",
		RunE: func(cmd *cobra.Command, args []string) error {
			tour, err := synthetic.NewTour(size, a.Seed)
			if err != nil {
				return app.Usagef("%w", err)
			}
			if err := os.MkdirAll(args[0], 0o777); err != nil {
				return err
			}
			for i := range tour.Poses {
				cloud, err := tour.Scan(i)
				if err = cmp.Or(err, cmd.Context().Err()); err != nil {
					return err
				}
				if err := datasets.WriteCloudFile(filepath.Join(args[0], fmt.Sprintf("scan%04d.ply", i)), cloud); err != nil {
					return err
				}
			}
			if truth == "" {
				return nil
			}
			return atomicfile.Write(truth, func(w io.Writer) error { return trajectory.WriteKITTI(w, tour.Poses) })
		},
	}
	cmd.Flags().IntVarP(&size, "size", "n", 20, "the number of scans")
	cmd.Flags().StringVar(&truth, "truth", "", "write the true poses to this `file`, as a KITTI trajectory")
	return cmd
}
