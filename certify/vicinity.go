package certify

import (
	"errors"
	"fmt"
	"math"

	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/certify/internal/bnb"
	"github.com/certipose/certipose/geometry"
)

// Vicinity says how far from a judged estimate the optimum may be.
type Vicinity struct {
	// Angle limits that between the two rotations.
	Angle s1.Angle
	// Distance limits how far apart the two motions put the centroid of the sources of the optimum's inliers.
	// Zero means no limit.
	Distance float64
}

// Nearness says whether the optimum lies in the vicinity of an estimate. It is empty unless Options.Within is set.
type Nearness string

const (
	// Near means that every motion of least cost is proved to lie in the vicinity.
	Near Nearness = "near"
	// Far means that a motion outside the vicinity is proved to fit as well as any inside, to within the tolerance.
	Far Nearness = "far"
	// Undecided means that neither was proved: the search was cut short, or the optimum lies on the vicinity's very rim.
	Undecided Nearness = "undecided"
)

var nearnessOfSide = map[bnb.Side]Nearness{bnb.Inside: Near, bnb.Outside: Far, bnb.Undecided: Undecided}

func (j *job) checkVicinity() error {
	switch v := j.options.Within; {
	case v == nil:
		return nil
	case j.estimate == nil:
		return errors.New("certify: Within is set, but there is no estimate to judge")
	case j.options.Method == SDP || j.options.Method == None:
		return fmt.Errorf("certify: Within needs branch and bound, and the method is %s", j.options.Method)
	case !(v.Angle > 0):
		return fmt.Errorf("certify: the angle of Within is %g degrees; it must be above zero", v.Angle.Degrees())
	case !(v.Distance >= 0):
		return fmt.Errorf("certify: the distance of Within is %g; it must not be negative", v.Distance)
	}
	return nil
}

// vicinity returns the question for branch and bound, or nil. Once the estimate is beaten its status is settled, so
// the least cost matters only to a saved proof.
func (j *job) vicinity() *bnb.Vicinity {
	within := j.options.Within
	if within == nil {
		return nil
	}
	v := &bnb.Vicinity{Estimate: *j.estimate, Angle: within.Angle.Radians(), Distance: within.Distance, Beaten: math.Inf(-1)}
	if v.Distance == 0 {
		v.Distance = math.Inf(1)
	}
	if !j.options.KeepProof {
		// Twice the tolerance leaves no doubt that the gap exceeds it.
		cost := geometry.TruncatedCost(j.matches, *j.estimate)
		v.Beaten = cost - 2*j.options.Tolerance*(1+2*cost)
	}
	return v
}
