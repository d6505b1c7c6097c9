package toolcmd

import (
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/g2o"
	"github.com/certipose/certipose/datasets/synthetic"
)

func generateGraph(a *app.App) *cobra.Command {
	const laps, leastPoses, mostPoses, mostNoise = 4, 16, 1_000_000, 10
	var drive synthetic.Drive
	var falseLoops int
	cmd := generator(a, "posegraph", "A g2o file of four laps of a track, with the odometry as its vertices", "poses", 400, func(w io.Writer, size int) error {
		switch {
		case size < leastPoses || size > mostPoses || size%laps != 0:
			return app.Usagef("--size is %d; it must be a multiple of %d from %d to %d", size, laps, leastPoses, mostPoses)
		case falseLoops < 0 || falseLoops > mostPoses:
			return app.Usagef("--false-loops is %d; it must be from 0 to %d", falseLoops, mostPoses)
		case !(drive.TurnNoise >= 1e-9 && drive.TurnNoise <= mostNoise):
			return app.Usagef("--noise is %g; it must be from 1e-9 to %d", drive.TurnNoise, mostNoise)
		}
		drive.Laps, drive.PosesPerLap, drive.ShiftNoise, drive.Seed = laps, size/laps, 2*drive.TurnNoise, a.Seed
		g, _ := drive.Graph()
		g = synthetic.FalseLoops{Count: falseLoops, Turn: math.Pi, Shift: 1, Seed: a.Seed}.AddTo(g)
		odometry, err := g.Odometry()
		if err != nil {
			return err
		}
		return g2o.Write(w, g2o.New(g), odometry)
	})
	cmd.Flags().BoolVar(&drive.Planar, "flat", false, "a 2D graph")
	cmd.Flags().Float64Var(&drive.TurnNoise, "noise", 0.01, "the standard deviation of the turns in radians; that of the shifts is twice as much")
	cmd.Flags().IntVar(&falseLoops, "false-loops", 0, "the number of false loop closures, which come last")
	return cmd
}
