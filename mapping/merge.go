package mapping

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/memory"
)

// Merger gathers clouds into one, a cloud at a time. The zero value keeps every point.
type Merger struct {
	// Spacing, if above zero, keeps only the first point in each cube of that size.
	Spacing float64
	// Cloud is the merged cloud so far. It has colours, normals or intensities if any cloud had. The points of
	// the others are then grey, and have zeros.
	Cloud geometry.Cloud

	filled map[[3]int64]struct{}
}

// Add moves a cloud into the map's frame and adds it. If ctx ends, the error is ctx's, and part has been added.
func (m *Merger) Add(ctx context.Context, cloud geometry.Cloud, worldFromScan geometry.Pose) error {
	// bytesPerPoint is for a point with all its fields, while the slices grow.
	const chunk, bytesPerPoint = 1 << 16, 80
	fits := func(entries int) bool { return entries == 0 || entries == len(cloud.Points) }
	switch {
	case m == nil:
		return errors.New("there is no merger")
	case !(m.Spacing >= 0) || math.IsInf(m.Spacing, 0):
		return fmt.Errorf("the spacing is %g; it must be finite and not negative", m.Spacing)
	case !fits(len(cloud.Colors)) || !fits(len(cloud.Normals)) || !fits(len(cloud.Intensities)):
		return errors.New("the cloud's colours, normals or intensities are not one for each point")
	}
	if total := len(m.Cloud.Points) + len(cloud.Points); total > cap(m.Cloud.Points) {
		if err := memory.Check(fmt.Sprintf("merging %d points", total), bytesPerPoint*float64(total)); err != nil {
			return err
		}
	}
	for low := 0; low < len(cloud.Points); low += chunk {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.add(cloud, worldFromScan, low, min(low+chunk, len(cloud.Points)))
	}
	return nil
}

func (m *Merger) add(cloud geometry.Cloud, place geometry.Pose, low, high int) {
	grey, all := [3]uint8{160, 160, 160}, &m.Cloud
	before, kept := len(all.Points), make([]int, 0, high-low)
	if m.filled == nil {
		m.filled = map[[3]int64]struct{}{}
	}
	for i := low; i < high; i++ {
		p := place.Apply(cloud.Points[i])
		if m.Spacing > 0 {
			cube := [3]int64{int64(math.Floor(p.X / m.Spacing)), int64(math.Floor(p.Y / m.Spacing)), int64(math.Floor(p.Z / m.Spacing))}
			if _, taken := m.filled[cube]; taken {
				continue
			}
			m.filled[cube] = struct{}{}
		}
		all.Points, kept = append(all.Points, p), append(kept, i)
	}
	all.Colors = extend(all.Colors, before, cloud.Colors, kept, grey)
	all.Intensities = extend(all.Intensities, before, cloud.Intensities, kept, 0)
	all.Normals = extend(all.Normals, before, cloud.Normals, kept, r3.Vector{})
	for i := before; i < len(all.Normals); i++ {
		all.Normals[i] = place.Rotation.Apply(all.Normals[i])
	}
}

// extend adds the kept entries of a field to that of the points before them. Either may lack the field.
func extend[Entry any](field []Entry, before int, added []Entry, kept []int, blank Entry) []Entry {
	if len(field) == 0 && len(added) == 0 {
		return nil
	}
	field = append(field, slices.Repeat([]Entry{blank}, max(before-len(field), 0))...)
	for _, i := range kept {
		if len(added) == 0 {
			field = append(field, blank)
		} else {
			field = append(field, added[i])
		}
	}
	return field
}
