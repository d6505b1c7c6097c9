package e57

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
)

// addTo adds the station's points, with the attributes of the layout, and counts those that it marks as invalid.
// One core unpacks the records while another moves and stores the points.
func (s *station) addTo(builder *points.Builder, file container.File, layout points.Layout) (invalid int, _ error) {
	if s.count == 0 {
		return 0, nil
	}
	columns := slices.Concat(s.position, s.normal[:len(layout.Normal)], s.color[:len(layout.Color)], s.intensity[:len(layout.Intensity)])
	width := len(columns)
	columns = append(columns, s.invalid...)
	store := startStage(func(rows []float64) error {
		s.finish(rows, width, layout)
		return builder.Add(rows)
	})
	err := s.readRecords(file, columns, func(values []float64) error {
		rows, err := store.buffer()
		for ; len(values) > 0 && err == nil; values = values[len(columns):] {
			if len(columns) > width && values[width] != 0 {
				invalid++
				continue
			}
			if s.spherical {
				toCartesian(values)
			}
			rows = append(rows, values[:width]...)
		}
		store.send(rows)
		return err
	})
	return invalid, cmp.Or(store.wait(), err)
}

// finish carries rows into the frame of the file, and keeps their colours within their limits.
func (s *station) finish(rows []float64, width int, layout points.Layout) {
	posed, colorAt := s.isPosed(), len(layout.Position)+len(layout.Normal)
	for ; len(rows) > 0; rows = rows[width:] {
		if posed {
			s.move(rows, layout.Normal != nil)
		}
		for i := range layout.Color {
			if rows[colorAt+i] > math.MaxUint8 { // the builder would take it for a sign of 16-bit colour
				rows[colorAt+i] = math.MaxUint8
			}
		}
	}
}

// toCartesian rewrites a range, an azimuth from the x axis and an elevation from the xy plane.
func toCartesian(row []float64) {
	distance := row[0]
	sinAzimuth, cosAzimuth := math.Sincos(row[1])
	sinElevation, cosElevation := math.Sincos(row[2])
	row[0], row[1], row[2] = distance*cosElevation*cosAzimuth, distance*cosElevation*sinAzimuth, distance*sinElevation
}

// move carries a row's position, and the normal after it, into the frame of the file.
func (s *station) move(row []float64, hasNormal bool) {
	p := s.fileFromScan.Apply(r3.Vector{X: row[0], Y: row[1], Z: row[2]})
	row[0], row[1], row[2] = p.X, p.Y, p.Z
	if hasNormal {
		n := s.fileFromScan.Rotation.Apply(r3.Vector{X: row[3], Y: row[4], Z: row[5]})
		row[3], row[4], row[5] = n.X, n.Y, n.Z
	}
}

// dropSensorPiles removes, and counts, the points of each part that are piled exactly at its sensor. Some scanners put a
// beam with no return at their own origin and do not mark it. A pile at the file's origin is left to scan.Scan.DropOriginPile.
func dropSensorPiles(c *geometry.Cloud, parts []scan.Part) (dropped int) {
	var pile []int32
	first := 0
	for i, part := range parts {
		before := len(pile)
		for j := first; j < first+part.Points && part.Sensor != nil && *part.Sensor != (r3.Vector{}); j++ {
			if c.Points[j] == *part.Sensor {
				pile = append(pile, int32(j))
			}
		}
		if len(pile) == before+1 { // one point is no pile
			pile = pile[:before]
		}
		first, parts[i].Points = first+part.Points, part.Points-(len(pile)-before)
	}
	if len(pile) > 0 {
		c.Points, c.Normals = record.Without(c.Points, pile), record.Without(c.Normals, pile)
		c.Colors, c.Intensities = record.Without(c.Colors, pile), record.Without(c.Intensities, pile)
	}
	return len(pile)
}
