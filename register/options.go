package register

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/certipose/certipose/certify"
)

// Options tune a registration. The zero value gives the defaults.
type Options struct {
	// Voxel is the size that the scans are thinned to, in the target's units. By default it is chosen from them.
	Voxel float64
	// NoiseBound is how far apart the points of a right match may be. The default is one voxel.
	NoiseBound float64
	// Scale estimates an unknown scale too. A certificate then covers the pose at that scale, and not the scale.
	Scale bool
	// YawOnly keeps the rotation about the z axis. Two flat scans, as of a 2D laser, get it without asking.
	YawOnly bool
	// Guess, unless nil, is a pose to try.
	Guess *Guess

	// Method says how to certify: the whole pose by default, the rotation with certify.SDP, or not at all
	// with certify.None.
	Method certify.Method
	// Tolerance is the largest relative gap that counts as optimal. Default 1e-8.
	Tolerance float64
	// TimeLimit bounds the search for a certificate; the context bounds everything. By default a pose that the
	// matches settle gets 10 seconds, or no limit with certify.SDP, and any other at most 1.5 seconds.
	TimeLimit time.Duration
	// KeepProof fills Result.Proof.
	KeepProof bool
	// KeepSurfaces fills Result.Surfaces.
	KeepSurfaces bool

	// Seed drives the search for a scale. Nothing else is random.
	Seed uint64
	// Progress, if set, is told each stage and the rough share of the work, from 0 to 1, that is done.
	Progress func(stage string, share float64)
}

func (o Options) check() error {
	if err := checkLength("voxel size", o.Voxel); err != nil {
		return err
	}
	if err := checkLength("noise bound", o.NoiseBound); err != nil {
		return err
	}
	if o.Guess != nil && o.Scale {
		return errors.New("a guess has no scale, so it cannot be used when the scale is unknown")
	}
	switch {
	case !slices.Contains([]certify.Method{"", certify.Auto, certify.SDP, certify.BranchAndBound, certify.None}, o.Method):
		return fmt.Errorf("register: Method is %q; it must be auto, sdp, bnb or none", o.Method)
	case o.YawOnly && o.Method == certify.SDP:
		return errors.New("register: the method sdp does not cover poses that only yaw; use bnb")
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return fmt.Errorf("register: Tolerance is %g; it must be above 0 and below 1", o.Tolerance)
	case o.TimeLimit < 0:
		return fmt.Errorf("register: TimeLimit is %s; it must not be negative", o.TimeLimit)
	}
	return nil
}

func (o Options) forCertifier(yawOnly bool) certify.Options {
	return certify.Options{Method: o.Method, Tolerance: o.Tolerance, TimeLimit: o.TimeLimit, KeepProof: o.KeepProof, YawOnly: yawOnly}
}

func checkLength(name string, value float64) error {
	if value == 0 || (value >= 1/maxLength && value <= maxLength) {
		return nil
	}
	return fmt.Errorf("the %s is %g; it must be between %g and %g, or 0 to have it chosen", name, value, 1/maxLength, maxLength)
}
