package result

import (
	"time"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
)

// Motion holds the keys that give a rotation or a pose, with target = Transform * source.
type Motion struct {
	Rotation   geometry.Rotation     `json:"rotation"`
	Quaternion quaternion.Quaternion `json:"quaternion"`
	Transform  [4][4]float64         `json:"transform"`
}

// NewMotion writes a pose in its three forms.
func NewMotion(pose geometry.Pose) Motion {
	return Motion{Rotation: pose.Rotation, Quaternion: pose.Rotation.Quaternion(), Transform: pose.Matrix()}
}

// Pose returns the rotation and the translation.
func (m Motion) Pose() geometry.Pose {
	return geometry.Pose{Rotation: m.Rotation, Translation: r3.Vector{X: m.Transform[0][3], Y: m.Transform[1][3], Z: m.Transform[2][3]}}
}

// Estimate is what the commands rotation and certify print. Its fields are those of certify.Result.
type Estimate struct {
	Header
	Motion
	Cost float64 `json:"cost"`
	// Matches counts all matches, and Inliers lists those that fit, from zero.
	Matches     int                  `json:"matches"`
	Inliers     []int                `json:"inliers"`
	Certificate *EstimateCertificate `json:"certificate,omitempty"`
	Better      *Alternative         `json:"better,omitempty"`
	// Within and Nearness are set if it was asked whether the optimum is near the estimate. Within is true for certify.Near.
	Within     *bool              `json:"within,omitempty"`
	Nearness   certify.Nearness   `json:"nearness,omitempty"`
	Uniqueness certify.Uniqueness `json:"uniqueness"`
	Rival      *Alternative       `json:"rival,omitempty"`
	Clock
}

// EstimateCertificate is a certificate with the motion, if any, that makes it suboptimal.
type EstimateCertificate struct {
	Certificate
	Better *Alternative `json:"better,omitempty"`
}

// Alternative is a better motion or a rival. Its fields are those of certify.Alternative.
type Alternative struct {
	Motion
	Cost         float64 `json:"cost"`
	AngleDegrees float64 `json:"angle_degrees"`
	Shift        float64 `json:"shift"`
}

// NewEstimate takes a result of package certify, the number of matches that it is for, and the time that it took.
func NewEstimate(r certify.Result, matches int, took time.Duration) Estimate {
	e := Estimate{
		Header: NewHeader(), Motion: NewMotion(r.Pose), Cost: r.Cost, Matches: matches, Inliers: r.Inliers,
		Better: newAlternative(r.Better), Uniqueness: r.Uniqueness, Rival: newAlternative(r.Rival), Clock: newClock(took),
	}
	if r.Nearness != "" {
		e.Within, e.Nearness = new(r.Nearness == certify.Near), r.Nearness
	}
	if r.Certificate != nil {
		e.Certificate = &EstimateCertificate{Certificate: *NewCertificate(r.Certificate), Better: e.Better}
	}
	return e
}

func newAlternative(a *certify.Alternative) *Alternative {
	if a == nil {
		return nil
	}
	return &Alternative{Motion: NewMotion(a.Pose), Cost: a.Cost, AngleDegrees: a.Angle.Degrees(), Shift: a.Shift}
}

func (Estimate) signature() (string, []string) {
	return "rotation or certify", []string{"rotation", "inliers", "uniqueness", "!unrefined"}
}
