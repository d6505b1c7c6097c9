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

const degree = math.Pi / 180

func meanAxis(rotations []geometry.Rotation, k int) (mean r3.Vector) {
	for _, r := range rotations {
		mean = mean.Add(axis(r, k).Mul(1 / float64(len(rotations))))
	}
	return mean
}

// findDown returns the direction that is drawn downwards.
func findDown(rotations []geometry.Rotation) r3.Vector {
	meanX, meanZ := meanAxis(rotations, 0), meanAxis(rotations, 2)
	// A long sweep about the x axis was shot with the camera on its side and no
	// orientation recorded. Lying down, it stays clear of the poles.
	const steady, longSweep = 0.95, 0.8 // lengths of mean axes: within 18 degrees, and over 130 degrees of arc
	if meanX.Norm() > steady && meanZ.Norm() < longSweep {
		return meanX.Normalize()
	}
	down := squareToRows(rotations)
	// Views that spread over much of the sphere have no middle to draw them about.
	const oneSided = 0.5 // the length of the mean z axis of a hemisphere of views
	if meanZ.Norm() > oneSided && !showsTilt(rotations, down) {
		return commonDown(rotations, meanZ.Normalize())
	}
	return down
}

// showsTilt reports whether the cameras look like one that was swept, hardly rolled,
// about down. Any photos that were rolled about one line of sight, as scans and drone
// shots are, fit a camera that looks at a pole.
func showsTilt(rotations []geometry.Rotation, down r3.Vector) bool {
	const (
		maxRoll = 10 * degree // more than a hand that means to be level
		// Views within this angle of each other are drawn well about their own middle,
		// and are stretched by half or more beyond steep.
		compact, steep = 70 * degree, 45 * degree
	)
	upright, span := 0, 0.0
	for i, r := range rotations {
		if math.Abs(math.Atan2(axis(r, 0).Dot(down), axis(r, 1).Dot(down))) < maxRoll {
			upright++
		}
		for _, other := range rotations[:i] {
			span = max(span, axis(r, 2).Angle(axis(other, 2)).Radians())
		}
	}
	// A tilt shows as a roll that grows along the sweep, so a short sweep cannot tell a large one.
	tilt := math.Abs(math.Pi/2 - meanAxis(rotations, 2).Angle(down).Radians())
	return 2*upright > len(rotations) && (span > compact || tilt <= min(span, steep))
}

// commonDown returns the mean y axis, square to ahead, of the largest set of photos
// that are the same way up. Of two such sets, the one that draws the views side by side wins.
func commonDown(rotations []geometry.Rotation, ahead r3.Vector) r3.Vector {
	const sameWayUp = 40 * degree // less than half of a quarter turn
	downs := make([]r3.Vector, len(rotations))
	for i, r := range rotations {
		downs[i] = ahead.Cross(axis(r, 1)).Cross(ahead).Normalize()
	}
	best, bestScore := ahead.Ortho(), 0.0
	for _, candidate := range downs {
		var sum r3.Vector
		score := 0.0
		for _, down := range downs {
			if down.Dot(candidate) > math.Cos(sameWayUp) {
				sum, score = sum.Add(down), score+1
			}
		}
		sum = sum.Normalize()
		for _, r := range rotations { // less than one photo's worth in all
			score -= square(axis(r, 2).Dot(sum)) / float64(len(rotations))
		}
		if score > bestScore {
			best, bestScore = sum, score
		}
	}
	return best
}

// squareToRows uses that people tilt a camera freely but seldom roll it: down is the
// direction most nearly square to all x axes (Brown and Lowe, 2007, section 5).
// Where those are nearly parallel, the cameras' mean y axis decides.
func squareToRows(rotations []geometry.Rotation) r3.Vector {
	const (
		roll, tilt = 1.5 * degree, 20 * degree // their usual sizes
		rounds     = 5
	)
	meanY := meanAxis(rotations, 1).Normalize()
	if meanY.Norm() == 0 {
		return axis(rotations[0], 1)
	}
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
		down = r3.Vector{X: vectors.At(0, 0), Y: vectors.At(1, 0), Z: vectors.At(2, 0)}
		if down.Dot(meanY) < 0 {
			down = down.Mul(-1)
		}
	}
	return down
}
