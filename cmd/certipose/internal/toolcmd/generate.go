package toolcmd

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/datasets/quadratic"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/atomicfile"
)

// GenerateCommand returns the command generate.
func GenerateCommand(a *app.App) *cobra.Command {
	cmd := &cobra.Command{
		Use:         "generate KIND",
		Short:       "Write a seeded random instance",
		Annotations: app.Obeys("seed"),
		Long: `Write a random instance for another command to read. The same --seed gives the same file.
The kinds rotation, bqp, q4s and stls are the STRIDE paper's instances.`,
		Example: `  certipose generate rotation --size 100 --outliers 0.9 -o matches.csv --truth truth.txt
  certipose generate bqp --size 30 --seed 2 | certipose bqp -
  certipose generate room source.ply target.ply`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return app.Usagef("generate needs a kind: rotation, pose, room, scans, photos, posegraph, bqp, q4s or stls")
		},
	}
	rotation := generateMatches(a, "rotation", "Unit vectors under a rotation, with outliers", 3, synthetic.RotationMatches)
	rotation.Aliases = []string{"wahba"}
	cmd.AddCommand(rotation, generateRoom(a), generateScans(a), generatePhotos(a), generateGraph(a),
		generateMatches(a, "pose", "Points under a rigid motion, with outliers", 4, synthetic.PoseMatches),
		generator(a, "bqp", "A quadratic in signs", "variables", 20, generateBQP(a)),
		generator(a, "q4s", "A quartic on the unit sphere", "variables", 10, generateQ4S(a)),
		generator(a, "stls", "A series for a square Hankel matrix; solve it with --rows SIZE", "rows", 10, generateSeries(a)))
	return cmd
}

// generator returns a kind that writes one file, of a given size, to -o or to standard output.
func generator(a *app.App, kind, short, unit string, size int, write writeInstance) *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use: kind, Short: short, Args: app.Arguments(), Annotations: app.Obeys("seed"),
		Example: "  certipose generate " + kind + " --size " + strconv.Itoa(size) + " --seed 1 -o instance.txt",
		RunE: func(*cobra.Command, []string) error {
			if output != "" && output != "-" {
				err := atomicfile.Write(output, func(w io.Writer) error { return write(w, size) })
				if usage, ok := errors.AsType[app.UsageError](err); ok {
					return usage // the file is not to blame
				}
				return err
			}
			buffered := bufio.NewWriter(a.Stdout)
			if err := write(buffered, size); err != nil {
				return err
			}
			return buffered.Flush()
		},
	}
	cmd.Flags().IntVarP(&size, "size", "n", size, "the number of "+unit)
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to this `file` in place of standard output")
	return cmd
}

func generateMatches(
	a *app.App, kind, short string, truthSize int, draw func(synthetic.MatchOptions) (synthetic.MatchSet, error),
) *cobra.Command {
	var options synthetic.MatchOptions
	var truth string
	cmd := generator(a, kind, short+"; each row holds its noise bound", "matches", 100, func(w io.Writer, size int) error {
		if options.Noise == 0 {
			return app.Usagef("--noise is 0; it must be above zero")
		}
		options.Count, options.Seed = size, a.Seed
		set, err := draw(options)
		if err != nil {
			return app.Usagef("%w", err)
		}
		if err := writeTruth(truth, set.Truth, truthSize); err != nil {
			return err
		}
		return datasets.WriteMatches(w, set.Matches)
	})
	cmd.Flags().Float64Var(&options.Outliers, "outliers", 0.5, "the share of wrong matches")
	cmd.Flags().Float64Var(&options.Noise, "noise", 0.01, "the standard deviation of the noise; the bound is 4.594 times as much")
	addTruthFlag(cmd, &truth)
	return cmd
}

func generateRoom(a *app.App) *cobra.Command {
	var options synthetic.RoomOptions
	var truth string
	cmd := &cobra.Command{
		Use: "room SOURCE TARGET", Short: "Two laser scans of a furnished room", Args: app.Arguments("SOURCE", "TARGET"),
		Annotations: app.Obeys("seed"),
		Example:     "  certipose generate room source.ply target.pcd --size 1000000 --truth truth.txt",
		RunE: func(_ *cobra.Command, paths []string) error {
			options.Seed = a.Seed
			room, err := synthetic.RoomScans(options)
			if err != nil {
				return app.Usagef("%w", err)
			}
			for i, cloud := range []geometry.Cloud{room.Source, room.Target} {
				if err := datasets.WriteCloudFile(paths[i], cloud); err != nil {
					return err
				}
			}
			return writeTruth(truth, room.Truth, 4)
		},
	}
	cmd.Annotations[app.WritesArguments] = "yes"
	cmd.Flags().IntVarP(&options.Points, "size", "n", 100_000, "the number of points in each scan")
	cmd.Flags().BoolVar(&options.Flat, "flat", false, "scan one level plane, as a ground robot's 2D scanner does")
	addTruthFlag(cmd, &truth)
	return cmd
}

func generatePhotos(a *app.App) *cobra.Command {
	const views, leastWidth, greatestWidth, fieldOfView = 12, 200, 12_000, 60 * s1.Degree
	var width int
	cmd := &cobra.Command{
		Use: "photos FOLDER", Short: "Twelve views, 30 degrees apart, of a painted sphere", Args: app.Arguments("FOLDER"),
		Annotations: app.Obeys("seed"),
		Example:     "  certipose generate photos views && certipose stitch views/*.jpg -o panorama.jpg",
		RunE: func(cmd *cobra.Command, args []string) error {
			if width < leastWidth || width > greatestWidth {
				return app.Usagef("--size is %d; it must be from %d to %d", width, leastWidth, greatestWidth)
			}
			size := image.Pt(width, width*2/3)
			camera := geometry.CenteredCamera(float64(width)/2/math.Tan(fieldOfView.Radians()/2), size.X, size.Y)
			err := os.MkdirAll(args[0], 0o777)
			for i := 0; i < views && err == nil; i++ {
				turn := geometry.RotationFromVector(r3.Vector{Y: -2 * math.Pi * float64(i) / views})
				view := synthetic.Sphere{Seed: a.Seed}.View(size, camera, turn)
				path := filepath.Join(args[0], fmt.Sprintf("view%02d.jpg", i+1))
				err = cmp.Or(photo.Write(path, view, photo.WriteOptions{}), cmd.Context().Err())
			}
			return err
		},
	}
	cmd.Flags().IntVarP(&width, "size", "n", 900, "the width of each view in pixels")
	return cmd
}

// writeInstance writes a random problem of the given size.
type writeInstance func(w io.Writer, size int) error

func generateBQP(a *app.App) writeInstance {
	return func(w io.Writer, size int) error {
		q, e, err := synthetic.BQP(size, a.Seed)
		if err != nil {
			return app.Usagef("%w", err)
		}
		return quadratic.Write(w, q, e)
	}
}

func generateQ4S(a *app.App) writeInstance {
	return func(w io.Writer, size int) error {
		problem, err := synthetic.Q4S(size, a.Seed)
		if err != nil {
			return app.Usagef("%w", err)
		}
		return polytext.Write(w, problem)
	}
}

func generateSeries(a *app.App) writeInstance {
	return func(w io.Writer, size int) error {
		series, err := synthetic.HankelSeries(size, a.Seed)
		if err != nil {
			return app.Usagef("%w", err)
		}
		return writeNumbers(w, series, 1)
	}
}

func addTruthFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "truth", "", "write the matrix of the true motion to this `file`")
}

// writeTruth writes a rotation for the size 3 and a pose for 4, which is how certify tells them apart.
func writeTruth(path string, truth geometry.Pose, size int) error {
	if path == "" {
		return nil
	}
	var numbers []float64
	matrix := truth.Matrix()
	for _, row := range matrix[:size] {
		numbers = append(numbers, row[:size]...)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return writeNumbers(w, numbers, size) })
}

// writeNumbers writes rows of the given width, with all the digits that it takes to read the same numbers back.
func writeNumbers(w io.Writer, numbers []float64, width int) error {
	var lines []byte
	for i, x := range numbers {
		end := byte(' ')
		if (i+1)%width == 0 {
			end = '\n'
		}
		lines = append(strconv.AppendFloat(lines, x, 'g', -1, 64), end)
	}
	_, err := w.Write(lines)
	return err
}
