package result

import (
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// Registration is what the command register prints. Its fields are those of register.Result.
type Registration struct {
	Header
	// Model is rigid, yaw, similarity or yaw_similarity.
	Model string `json:"model"`
	// ScaledMotion is the motion to use.
	ScaledMotion
	FoundBy    register.Finder  `json:"found_by,omitempty"`
	Verdict    register.Verdict `json:"verdict"`
	Warnings   []string         `json:"warnings"`
	Evidence   Evidence         `json:"evidence"`
	Checks     []Check          `json:"checks,omitempty"`
	Stop       certify.Stop     `json:"stop,omitempty"`
	Refinement *Refinement      `json:"refinement,omitempty"`

	// Unrefined is the motion that Cost, Inliers and Certificate speak of.
	Unrefined   ScaledMotion             `json:"unrefined"`
	Matches     int                      `json:"matches"`
	Cost        float64                  `json:"cost"`
	Inliers     []int                    `json:"inliers"`
	Uniqueness  certify.Uniqueness       `json:"uniqueness"`
	Certificate *RegistrationCertificate `json:"certificate,omitempty"`

	Voxel      float64   `json:"voxel,omitempty"`
	NoiseBound float64   `json:"noise_bound,omitempty"`
	Flat       bool      `json:"flat,omitempty"`
	Source     *ScanSize `json:"source,omitempty"`
	Target     *ScanSize `json:"target,omitempty"`

	Clock
}

// ScaledMotion has the scale in its Transform, and not in its Rotation.
type ScaledMotion struct {
	Motion
	Scale float64 `json:"scale"`
}

func newScaledMotion(s geometry.Similarity) ScaledMotion {
	m := ScaledMotion{Motion: NewMotion(s.Pose), Scale: s.Scale}
	m.Transform = s.Matrix()
	return m
}

// Similarity returns the scale, the rotation and the translation.
func (m ScaledMotion) Similarity() geometry.Similarity {
	return geometry.Similarity{Scale: m.Scale, Pose: m.Pose()}
}

// RegistrationCertificate names the motion that it speaks of, which is not the refined one.
type RegistrationCertificate struct {
	Certificate
	Transform [4][4]float64 `json:"transform"`
}

// Refinement has the fields of register.Refinement.
type Refinement struct {
	Fitness     float64       `json:"fitness"`
	RMSE        float64       `json:"rmse"`
	Information [6][6]float64 `json:"information"`
}

// Evidence has the fields of register.Evidence.
type Evidence struct {
	Places         int            `json:"places"`
	FalseAlarms    float64        `json:"false_alarms"`
	Spread         float64        `json:"spread"`
	RivalInliers   int            `json:"rival_inliers"`
	RivalTransform *[4][4]float64 `json:"rival_transform,omitempty"`
	// CloudEvidence is nil unless the pose was refined on clouds.
	*CloudEvidence
}

// CloudEvidence is the part of the evidence that needs clouds.
type CloudEvidence struct {
	Overlap    float64 `json:"overlap"`
	Constraint float64 `json:"constraint"`
	Agreement  float64 `json:"agreement"`
	Drift      float64 `json:"drift"`
	Detail     float64 `json:"detail,omitempty"`
	// Surfaces is nil unless they were searched.
	Surfaces *SurfaceEvidence `json:"surfaces,omitempty"`
}

// SurfaceEvidence has the fields of register.SurfaceEvidence.
type SurfaceEvidence struct {
	Facets      float64 `json:"facets"`
	Hold        float64 `json:"hold"`
	Off         float64 `json:"off"`
	SeenThrough float64 `json:"seen_through"`
	Score       float64 `json:"score"`
	RivalScore  float64 `json:"rival_score"`
	Lead        float64 `json:"lead"`
}

// Check has the fields of register.Check.
type Check struct {
	Name    string `json:"name"`
	Passed  bool   `json:"passed"`
	Finding string `json:"finding"`
}

// SensorFromFile is a Sensor's From if the scan's file states the place.
const SensorFromFile register.SensorSource = "file"

// Sensor is where a scan's sensor was taken to have stood.
type Sensor struct {
	From register.SensorSource `json:"from"`
	// Place is nil if there is none, or none was needed.
	Place *[3]float64 `json:"place,omitempty"`
}

func newSensor(s *scan.Scan, taken register.SensorPlace) *Sensor {
	if taken.From == register.SensorNone || taken.From == register.SensorUnused {
		return &Sensor{From: taken.From}
	}
	if taken.From == register.SensorGiven && s.Sensor != nil && *s.Sensor == taken.Place {
		taken.From = SensorFromFile
	}
	return &Sensor{From: taken.From, Place: &[3]float64{taken.Place.X, taken.Place.Y, taken.Place.Z}}
}

// ScanSize counts a scan's points: those kept, those dropped for each cause, and the voxels that they fill.
type ScanSize struct {
	Points    int `json:"points"`
	NonFinite int `json:"non_finite"`
	AtOrigin  int `json:"at_origin"`
	Voxels    int `json:"voxels"`

	Sensor *Sensor `json:"sensor,omitempty"`
}

// RegistrationRun is what a Registration says beside the register.Result. Any field may be left out.
type RegistrationRun struct {
	// Options are those that the result was made with.
	Options register.Options
	// Source and Target are nil for a registration of matches.
	Source, Target *scan.Scan
	// Read is the time for reading the input, and Solve that for the registration.
	Read, Solve time.Duration
}

// NewRegistration takes a result of package register.
func NewRegistration(found register.Result, run RegistrationRun) Registration {
	e, spent := found.Evidence, found.Timings
	r := Registration{
		Header: NewHeader(), Model: modelName(run.Options, found.Flat), ScaledMotion: newScaledMotion(found.TargetFromSource),
		FoundBy: found.FoundBy, Verdict: found.Verdict, Warnings: found.Warnings, Stop: found.Stop,
		Evidence:  Evidence{Places: e.Places, FalseAlarms: e.FalseAlarms, Spread: e.Spread, RivalInliers: e.RivalInliers},
		Unrefined: newScaledMotion(found.Unrefined),
		Matches:   len(found.Matches), Cost: found.Cost, Inliers: found.Inliers, Uniqueness: found.Uniqueness,
		Voxel: found.Voxel, NoiseBound: found.NoiseBound, Flat: found.Flat,
		Source: newScanSize(run.Source, found.SourceVoxels, found.SourceSensor),
		Target: newScanSize(run.Target, found.TargetVoxels, found.TargetSensor),
		Clock: Clock{Seconds: run.Solve.Seconds(), Timings: map[string]float64{
			"read": run.Read.Seconds(), "downsample": spent.Downsample.Seconds(), "features": spent.Features.Seconds(),
			"match": spent.Match.Seconds(), "estimate": spent.Estimate.Seconds(), "certify": spent.Certify.Seconds(),
			"refine": spent.Refine.Seconds(), "verdict": spent.Verdict.Seconds(), "search": spent.Search.Seconds(),
		}},
	}
	for _, c := range found.Checks {
		r.Checks = append(r.Checks, Check(c))
	}
	if e.Rival != nil {
		r.Evidence.RivalTransform = new(e.Rival.Matrix())
	}
	if found.Certificate != nil {
		r.Certificate = &RegistrationCertificate{Certificate: *NewCertificate(found.Certificate), Transform: r.Unrefined.Transform}
	}
	if fit := found.Refinement; fit != nil {
		r.Refinement = &Refinement{Fitness: fit.Fitness, RMSE: fit.RMSE, Information: fit.Information}
		r.Evidence.CloudEvidence = &CloudEvidence{
			Overlap: e.Overlap, Constraint: e.Constraint, Agreement: e.Agreement, Drift: e.Drift, Detail: e.Detail,
			Surfaces: (*SurfaceEvidence)(e.Surfaces),
		}
	}
	return r
}

func newScanSize(s *scan.Scan, voxels int, sensor register.SensorPlace) *ScanSize {
	if s == nil {
		return nil
	}
	return &ScanSize{Points: len(s.Cloud.Points), NonFinite: s.NonFinite, AtOrigin: s.AtOrigin, Voxels: voxels, Sensor: newSensor(s, sensor)}
}

func modelName(o register.Options, flat bool) string {
	o.YawOnly = o.YawOnly || flat
	switch {
	case o.Scale && o.YawOnly:
		return "yaw_similarity"
	case o.Scale:
		return "similarity"
	case o.YawOnly:
		return "yaw"
	}
	return "rigid"
}

func (Registration) signature() (string, []string) {
	return "register", []string{"transform", "verdict", "unrefined"}
}

// Demo is what the command demo prints: a registration of simulated scans, beside the truth.
type Demo struct {
	Registration
	// Folder holds the files that were written.
	Folder               string        `json:"folder"`
	Truth                [4][4]float64 `json:"truth"`
	RotationErrorDegrees float64       `json:"rotation_error_degrees"`
	TranslationError     float64       `json:"translation_error"`
}

// NewDemo compares a registration with the true pose.
func NewDemo(r Registration, truth geometry.Pose, folder string) Demo {
	return Demo{
		Registration: r, Folder: folder, Truth: truth.Matrix(),
		RotationErrorDegrees: r.Rotation.AngleTo(truth.Rotation).Degrees(),
		TranslationError:     r.Pose().Translation.Distance(truth.Translation),
	}
}

func (Demo) signature() (string, []string) { return "demo", []string{"transform", "truth"} }
