package register

import (
	"fmt"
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
	// YawOnly keeps the rotation about the z axis. Flat scans of a 2D laser need it.
	YawOnly bool

	// Method says how to certify: the whole pose by default, the rotation with certify.SDP, or not at all
	// with certify.None.
	Method certify.Method
	// Tolerance is the largest relative gap that counts as optimal. Default 1e-8.
	Tolerance float64
	// TimeLimit bounds the search for a certificate. Default 10 seconds, and none for certify.SDP.
	TimeLimit time.Duration
	// KeepProof fills Result.Proof.
	KeepProof bool

	// Seed drives the search for a scale. Nothing else is random.
	Seed uint64
	// Progress, if set, is told each stage and the rough share of the work, from 0 to 1, that is done.
	Progress func(stage string, share float64)
}

func (o Options) check() error {
	if err := checkLength("voxel size", o.Voxel); err != nil {
		return err
	}
	return checkLength("noise bound", o.NoiseBound)
}

func checkLength(name string, value float64) error {
	if value == 0 || (value >= 1/maxLength && value <= maxLength) {
		return nil
	}
	return fmt.Errorf("the %s is %g; it must be between %g and %g, or 0 to have it chosen", name, value, 1/maxLength, maxLength)
}
