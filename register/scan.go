package register

import (
	"context"
	"errors"
	"fmt"

	"github.com/golang/geo/r3"
)

// Scan is a cloud or a mesh, in its own frame.
type Scan struct {
	Points []r3.Vector
	// Faces, if any, are triangles of Points. The scan is then their surface, however large they are.
	Faces [][3]int32
	// Sensor is where the sensor stood. If it is nil, the place is worked out from the scan.
	Sensor *r3.Vector
	// NoSensor says that no one place saw the scan, as for a merged map or a model. No space then counts as empty.
	NoSensor bool
}

// SensorPlace is where a sensor was taken to have stood, and why.
type SensorPlace struct {
	From SensorSource
	// Place is in the scan's own frame. It is zero for SensorNone and SensorUnused.
	Place r3.Vector
}

// SensorSource says how the place of a sensor is known.
type SensorSource string

const (
	// SensorGiven is Scan.Sensor.
	SensorGiven SensorSource = "given"
	// SensorOrigin is the origin of the scan's frame, which the scan's density and shadows bear out.
	SensorOrigin SensorSource = "origin"
	// SensorFound is another place, which was worked out from them.
	SensorFound SensorSource = "found"
	// SensorNone means that no one place explains the scan, or that Scan.NoSensor is set.
	SensorNone SensorSource = "none"
	// SensorUnused means that the place was not needed.
	SensorUnused SensorSource = "unused"
)

// survey is a scan that has been checked, with a mesh's faces turned into points.
type survey struct {
	Scan
	// flat says that the scan is a curve in a level plane.
	flat bool
}

// newSurvey takes the voxel size, or zero if that is yet to be chosen.
func newSurvey(ctx context.Context, scan Scan, voxel float64) (survey, error) {
	if scan.Sensor != nil && scan.NoSensor {
		return survey{}, errors.New("it has both a sensor's place and NoSensor")
	}
	if scan.Sensor != nil && !(scan.Sensor.Norm() <= maxLength) {
		return survey{}, fmt.Errorf("its sensor's place is NaN, infinite or beyond %g", maxLength)
	}
	if len(scan.Faces) > 0 {
		sampled, err := sampleFaces(ctx, scan.Points, scan.Faces, voxel)
		if err != nil {
			return survey{}, err
		}
		scan.Points, scan.Faces = sampled, nil
	}
	if err := checkScan(ctx, scan.Points); err != nil {
		return survey{}, err
	}
	return survey{scan, isFlat(scan.Points)}, nil
}

// measure returns what the scan asks of the voxel size, when taken as flat or not.
func (s survey) measure(ctx context.Context, flat bool) (grain, error) {
	points := s.Points
	if flat {
		points, _ = flatten(points)
	}
	return measureGrain(ctx, points, flat)
}
