package datasets

import (
	"bufio"
	"io"
	"strconv"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/geometry"
)

// WriteMatches writes a CSV table with a header and a column of noise bounds, from which ReadMatches gets the
// same numbers to the last bit.
func WriteMatches(w io.Writer, matches []geometry.Match) error {
	if w == nil {
		return points.ErrNoWriter
	}
	buffered := bufio.NewWriter(w)
	_, _ = buffered.WriteString("sx,sy,sz,tx,ty,tz,bound\n") // Flush reports any error.
	for _, m := range matches {
		line := buffered.AvailableBuffer()
		for _, value := range [7]float64{m.Source.X, m.Source.Y, m.Source.Z, m.Target.X, m.Target.Y, m.Target.Z, m.Bound} {
			line = append(strconv.AppendFloat(line, value, 'g', -1, 64), ',')
		}
		line[len(line)-1] = '\n'
		_, _ = buffered.Write(line)
	}
	return buffered.Flush()
}
