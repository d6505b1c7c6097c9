package bundle

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/geometry"
)

// Level returns the rotations in a frame whose y axis points down and whose z axis
// points at the middle of the panorama.
func Level(rotations []geometry.Rotation) []geometry.Rotation {
	down := findDown(rotations)
	ahead := down.Ortho()
	right := down.Cross(ahead)
	var headings []float64
	for _, r := range rotations {
		// The x axis tells the heading of a camera that looks straight up or down.
		look := axis(r, 2).Add(axis(r, 0).Cross(down).Mul(0.1))
		headings = append(headings, math.Atan2(look.Dot(right), look.Dot(ahead)))
	}
	sin, cos := math.Sincos(middleHeading(headings))
	ahead = ahead.Mul(cos).Add(right.Mul(sin))
	right = down.Cross(ahead)

	fromLevel := geometry.Rotation{{right.X, down.X, ahead.X}, {right.Y, down.Y, ahead.Y}, {right.Z, down.Z, ahead.Z}}
	levelled := make([]geometry.Rotation, len(rotations))
	for i, r := range rotations {
		levelled[i] = r.Mul(fromLevel)
	}
	return levelled
}

// axis returns a camera's x, y or z axis in the panorama's frame.
func axis(r geometry.Rotation, k int) r3.Vector { return r3.Vector{X: r[k][0], Y: r[k][1], Z: r[k][2]} }

// middleHeading returns the heading opposite to the widest gap between the headings.
func middleHeading(headings []float64) (middle float64) {
	slices.Sort(headings)
	widest, previous := 0.0, headings[len(headings)-1]-2*math.Pi
	for _, heading := range headings {
		if gap := heading - previous; gap > widest {
			widest, middle = gap, heading-gap/2+math.Pi
		}
		previous = heading
	}
	return middle
}

// findDown uses that people tilt a camera freely but seldom roll it: down is the
// direction most nearly square to all x axes (Brown and Lowe, 2007, section 5).
// Where those are nearly parallel, the cameras' mean y axis decides.
func findDown(rotations []geometry.Rotation) r3.Vector {
	const (
		roll, tilt = 1.5 * math.Pi / 180, 20 * math.Pi / 180 // their usual sizes
		rounds     = 5
	)
	var meanX, meanY, meanZ r3.Vector
	for _, r := range rotations {
		share := 1 / float64(len(rotations))
		meanX, meanY, meanZ = meanX.Add(axis(r, 0).Mul(share)), meanY.Add(axis(r, 1).Mul(share)), meanZ.Add(axis(r, 2).Mul(share))
	}
	// A long sweep about the x axis was shot with the camera on its side and no
	// orientation recorded. Lying down, it stays clear of the poles.
	const steady, longSweep = 0.95, 0.8 // lengths of mean axes: within 18 degrees, and over 130 degrees of arc
	if meanX.Norm() > steady && meanZ.Norm() < longSweep {
		return meanX.Normalize()
	}
	if meanY.Norm() == 0 {
		return axis(rotations[0], 1)
	}
	meanY = meanY.Normalize()

	down := meanY
	for round := range rounds {
		cost := mat.NewSymDense(3, nil)
		add := func(weight float64, v r3.Vector) {
			cost.SymRankOne(cost, weight, mat.NewVecDense(3, []float64{v.X, v.Y, v.Z}))
		}
		for _, r := range rotations {
			// A photo that was rolled on purpose counts for less and less.
			rolled := axis(r, 0).Dot(down) / (3 * roll * float64(rounds-round))
			add(1/(roll*roll*(1+rolled*rolled)), axis(r, 0))
		}
		add(-1/(tilt*tilt), meanY)
		var eigen mat.EigenSym
		if !eigen.Factorize(cost, true) {
			break
		}
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		if down = (r3.Vector{X: vectors.At(0, 0), Y: vectors.At(1, 0), Z: vectors.At(2, 0)}); down.Dot(meanY) < 0 {
			down = down.Mul(-1)
		}
	}
	return down
}
