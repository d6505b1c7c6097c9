package g2o

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/certipose/certipose/geometry"
)

// Write writes a vertex for each of the poses, the FIX records, and the edges with every digit that they were read with.
// If poses is nil, it writes no vertices.
func Write(w io.Writer, f *File, poses []geometry.Pose) error {
	if w == nil {
		return errors.New("g2o: the writer is nil")
	}
	if !f.isSound() {
		return errMalformed
	}
	if poses != nil && len(poses) != len(f.IDs) {
		return fmt.Errorf("g2o: there are %d poses, but the graph has %d", len(poses), len(f.IDs))
	}
	out, s := bufio.NewWriter(w), spaceOf(f.Graph.Planar)
	record := func(tag string, numbers []float64, ids ...int64) {
		line := append(out.AvailableBuffer(), tag...)
		for _, id := range ids {
			line = strconv.AppendInt(append(line, ' '), id, 10)
		}
		for _, x := range numbers {
			line = strconv.AppendFloat(append(line, ' '), x+0, 'g', -1, 64) // adding zero turns -0 into 0
		}
		_, _ = out.Write(append(line, '\n')) // Flush returns the first error
	}
	for i, pose := range poses {
		record(s.vertex, s.appendPose(nil, pose), f.IDs[i])
	}
	for _, id := range f.Fixed {
		record("FIX", nil, id)
	}
	for k, e := range f.Graph.Edges {
		record(s.edge, f.Records[k].Numbers, f.IDs[e.From], f.IDs[e.To])
	}
	return out.Flush()
}
