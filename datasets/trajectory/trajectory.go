// Package trajectory writes poses in the text formats of the TUM RGB-D and KITTI odometry benchmarks, which evo
// and other evaluation tools read. Each pose carries its own frame into the world's.
package trajectory

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/certipose/certipose/geometry"
)

// WriteTUM writes a line "stamp x y z qx qy qz qw" for each pose. If stamps is nil, they are 0, 1, 2 and so on.
func WriteTUM(w io.Writer, stamps []float64, poses []geometry.Pose) error {
	if stamps != nil && len(stamps) != len(poses) {
		return fmt.Errorf("trajectory: there are %d time stamps for %d poses", len(stamps), len(poses))
	}
	return writeLines(w, len(poses), func(line []byte, i int) []byte {
		stamp := float64(i)
		if stamps != nil {
			stamp = stamps[i]
		}
		t, q := poses[i].Translation, poses[i].Rotation.Quaternion()
		line = append(strconv.AppendFloat(line, stamp, 'f', -1, 64), ' ')
		return appendNumbers(line, t.X, t.Y, t.Z, q.X, q.Y, q.Z, q.W)
	})
}

// WriteKITTI writes a line for each pose, with the three rows of [R t].
func WriteKITTI(w io.Writer, poses []geometry.Pose) error {
	return writeLines(w, len(poses), func(line []byte, i int) []byte {
		m := poses[i].Matrix()
		return appendNumbers(line, slices.Concat(m[0][:], m[1][:], m[2][:])...)
	})
}

func writeLines(w io.Writer, count int, appendLine func(line []byte, i int) []byte) error {
	if w == nil {
		return errors.New("trajectory: the writer is nil")
	}
	out := bufio.NewWriter(w)
	for i := range count {
		if _, err := out.Write(append(appendLine(out.AvailableBuffer(), i), '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}

func appendNumbers(line []byte, numbers ...float64) []byte {
	for k, x := range numbers {
		if k > 0 {
			line = append(line, ' ')
		}
		line = strconv.AppendFloat(line, x+0, 'g', -1, 64) // adding zero turns -0 into 0
	}
	return line
}
