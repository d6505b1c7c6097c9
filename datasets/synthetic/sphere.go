package synthetic

import (
	"image"
	"image/color"
	"math"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
)

// Sphere is a painted sphere round the cameras: coloured clouds at many scales, with
// a dark line on the horizon (y = 0). Spheres with different seeds have nothing else in common.
type Sphere struct {
	Seed uint64
}

// Colour returns what is seen along a unit direction.
func (s Sphere) Colour(direction r3.Vector) color.YCbCr {
	// The finest clouds are half a degree across, and the horizon about as thick.
	const coarsest, octaves, lacunarity, horizonWidth = 3.1, 5, 2.45, 0.006
	luma, frequency := 128.0, coarsest
	var tint [2]float64
	for octave := range octaves {
		// The offset keeps the lattices of the octaves from lining up.
		value := s.noise(direction.Mul(frequency).Add(r3.Vector{X: 0.37, Y: 0.71, Z: 0.19}.Mul(float64(octave+1))), uint64(octave))
		luma += 26 * value
		if octave < len(tint) {
			tint[octave] = 24 * value
		}
		frequency *= lacunarity
	}
	if height := direction.Y / horizonWidth; math.Abs(height) < 1 {
		luma *= 1 - 0.8*(1-height*height)
	}
	return color.YCbCr{Y: uint8(min(max(luma+0.5, 0), 255)), Cb: uint8(128.5 + tint[0]), Cr: uint8(128.5 + tint[1])}
}

// noise interpolates smoothly between random values from -1 to 1 at whole coordinates.
func (s Sphere) noise(p r3.Vector, octave uint64) float64 {
	const stepX, stepY, stepZ = 0x9e3779b97f4a7c15, 0xc2b2ae3d27d4eb4f, 0x165667b19e3779f9 // odd and unrelated
	split := func(v float64) (uint64, float64) {
		whole := math.Floor(v)
		t := v - whole
		return uint64(int64(whole)), t * t * (3 - 2*t)
	}
	x, tx := split(p.X)
	y, ty := split(p.Y)
	z, tz := split(p.Z)
	random := func(key uint64) float64 {
		key = (key ^ key>>30) * 0xbf58476d1ce4e5b9
		return float64(int64((key^key>>27)*0x94d049bb133111eb)) / (1 << 63)
	}
	edge := func(key uint64) float64 { return (1-tx)*random(key) + tx*random(key+stepX) }
	corner := (s.Seed<<8|octave)*0xd6e8feb86659fd93 + x*stepX + y*stepY + z*stepZ
	return (1-tz)*((1-ty)*edge(corner)+ty*edge(corner+stepY)) + tz*((1-ty)*edge(corner+stepZ)+ty*edge(corner+stepY+stepZ))
}

// View returns the photo that a camera takes, whose rotation carries the sphere's
// frame into its own. Pixels that the camera cannot see are black. A size that is not above zero,
// or is beyond a billion pixels, gives an empty image.
func (s Sphere) View(size image.Point, camera geometry.Camera, rotation geometry.Rotation) *image.YCbCr {
	const maxPixels = 1 << 30 // 3 GiB
	if size.X <= 0 || size.Y <= 0 || size.X > maxPixels/size.Y {
		size = image.Point{}
	}
	img := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio444)
	back := rotation.Inverse()
	parallel.For(size.Y, func(y int) {
		for x := range size.X {
			c := color.YCbCr{Cb: 128, Cr: 128}
			if bearing, ok := camera.Bearing(r2.Point{X: float64(x), Y: float64(y)}); ok {
				c = s.Colour(back.Apply(bearing))
			}
			at := img.YOffset(x, y)
			img.Y[at], img.Cb[at], img.Cr[at] = c.Y, c.Cb, c.Cr
		}
	})
	return img
}
