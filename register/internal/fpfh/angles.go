package fpfh

import (
	"math"

	"github.com/golang/geo/r3"
)

const (
	// batch is how many neighbours the vector kernel takes at once.
	batch = 8
	// stepsPerVoxel is the resolution of a sample's position.
	stepsPerVoxel = 4096

	// A neighbour's code has a byte for each angle, which names a slot: the bin, plus usableSlot, plus outerSlot
	// in the outer shell. The code of a neighbour without a normal is zero.
	outerSlot, usableSlot, slots = 8, 16, 32
	everyByte                    = 0x01010101
)

// sample is a point as the kernels read it. The position is in steps and wraps around, so the offsets between
// neighbours are exact in 32 bits wherever on the map they are.
type sample struct {
	at     [3]int32
	usable uint32 // all ones if there is a normal
	normal [3]float32
	_      float32
}

func newSample(inVoxels, normal r3.Vector) sample {
	if normal == (r3.Vector{}) {
		return sample{}
	}
	step := func(x float64) int32 { return int32(int64(math.Floor(x * stepsPerVoxel))) }
	return sample{
		at:     [3]int32{step(inVoxels.X), step(inVoxels.Y), step(inVoxels.Z)},
		usable: math.MaxUint32,
		normal: [3]float32{float32(normal.X), float32(normal.Y), float32(normal.Z)},
	}
}

// classifyFunc stores the code of each listed sample, as seen from centre. The list has whole batches, at least one.
// The inner shell ends at the given squared distance in steps.
type classifyFunc func(codes []uint32, list []int32, samples []sample, centre *sample, innerShell float32)

func classifier(flat bool) classifyFunc {
	if vector := vectorClassifier(); vector != nil && !flat {
		return vector
	}
	return func(codes []uint32, list []int32, samples []sample, centre *sample, innerShell float32) {
		for k, j := range list {
			codes[k] = classifyPlain(&samples[j], centre, innerShell, flat)
		}
	}
}

// classifyPlain is the twin of the vector kernel, to the last bit: its conversions keep products from being fused
// with sums. The angles are the slope of the offset against each normal, the angle between the normals, and their
// twist about the offset.
func classifyPlain(other, centre *sample, innerShell float32, flat bool) uint32 {
	const middle = bins / 2.0
	n, o := vector{centre.normal[0], centre.normal[1], centre.normal[2]}, vector{other.normal[0], other.normal[1], other.normal[2]}
	offset := vector{float32(other.at[0] - centre.at[0]), float32(other.at[1] - centre.at[1]), float32(other.at[2] - centre.at[2])}
	squared, across := offset.dot(offset)+1, n.cross(o) // One more step keeps the length above zero.
	scale := middle / root(squared)
	// This scale also turns the other normal to the centre's side.
	aligned := math.Float32frombits(math.Float32bits(scale) | math.Float32bits(n.dot(o))&(1<<31))
	twist := float32(across.dot(offset) * aligned)
	if flat { // In a plane nothing twists, but left differs from right.
		twist = float32(n.cross(offset).z * scale)
	}
	code := uint32(int32(float32(n.dot(offset)*scale)+middle)) |
		uint32(int32(float32(o.dot(offset)*aligned)+middle))<<8 |
		uint32(int32(root(across.dot(across))*bins))<<16 |
		uint32(int32(twist+middle))<<24
	return (code | uint32(usableSlot+outerSlot*oneIf(squared > innerShell))*everyByte) & other.usable
}

type vector struct{ x, y, z float32 }

func (a vector) dot(b vector) float32 { return float32(a.x*b.x) + float32(a.y*b.y) + float32(a.z*b.z) }

func (a vector) cross(b vector) vector {
	return vector{float32(a.y*b.z) - float32(a.z*b.y), float32(a.z*b.x) - float32(a.x*b.z), float32(a.x*b.y) - float32(a.y*b.x)}
}

func root(x float32) float32 { return float32(math.Sqrt(float64(x))) }
