package features

import (
	"math"
	"slices"
)

const (
	gridCells        = 4 // along each side of the descriptor
	cellSamples      = 3 // along each side of a cell, one sigma apart
	gridSamples      = gridCells * cellSamples
	directions       = 8
	descriptorLength = gridCells * gridCells * directions
	// descriptorScale takes the largest entries of a unit descriptor, about 0.35, near to nearest.MaxValue.
	descriptorScale = 350

	orientationBins   = 36
	orientationRadius = 4 // in samples, one sigma apart
)

// lattice is a square of samples, one sigma apart, row by row, with a margin of one for the gradients.
type lattice struct {
	side int
	// across and down place each sample from the middle. Zeros fill them up to whole vectors.
	across, down []float32
}

func newLattice(inner int) lattice {
	l := lattice{side: inner + 2}
	count := (l.side*l.side + vectorWidth - 1) / vectorWidth * vectorWidth
	l.across, l.down = make([]float32, count), make([]float32, count)
	half := float32(l.side-1) / 2
	for k := range l.side * l.side {
		l.across[k], l.down[k] = float32(k%l.side)-half, float32(k/l.side)-half
	}
	return l
}

var orientationLattice, descriptorLattice = newLattice(2*orientationRadius + 1), newLattice(gridSamples)

// patchRoom holds the larger lattice, and what a last vector reads beyond it.
const patchRoom = (gridSamples+2)*(gridSamples+2) + 2*vectorWidth

// patch is the room in which keypoints are described.
type patch struct {
	samples [patchRoom]float32
	// lengths and turns are the gradients. That of inner sample (i, j) is at i·side + j.
	lengths, turns [patchRoom]float32
	// votes has each inner sample's length, shared between its two nearest directions.
	votes [gridSamples][gridSamples * directions]float32
}

// placement carries a lattice into a raster, and keeps it within lastX and lastY.
type placement struct{ x, y, stepX, stepY, lastX, lastY float32 }

// measure finds the gradients on a lattice that is centred on the keypoint and turned by angle.
func (p *patch) measure(l *lattice, r *raster, k keypoint, angle float64) {
	sin, cos := math.Sincos(angle)
	at := placement{k.x, k.y, k.sigma * float32(cos), k.sigma * float32(sin), float32(r.width - 2), float32(r.height - 2)}
	sample(p.samples[:len(l.across)], l, r, &at)
	gradients(p, l.side)
}

// orientationWindow is a Gaussian 1.8 samples wide.
var orientationWindow = gaussian(1.8)[6-orientationRadius:]

// orientations returns the main direction of the gradients round a keypoint, and
// the runner-up if it is nearly as strong.
func (p *patch) orientations(r *raster, k keypoint) (angles [2]float64, count int) {
	const side, nearly = 2*orientationRadius + 1, 0.8
	const reach = 3 // bins each way that are smoothed together
	p.measure(&orientationLattice, r, k, 0)
	var votes [orientationBins + 2*reach]float32 // bin b is at b+reach, with those that wrap round on both sides
	for i := range side {
		for j := range side {
			at := i*orientationLattice.side + j
			votes[reach+int(p.turns[at]*orientationBins+0.5)] += p.lengths[at] * orientationWindow[i] * orientationWindow[j]
		}
	}
	votes[reach] += votes[reach+orientationBins]
	copy(votes[:reach], votes[orientationBins:])
	copy(votes[reach+orientationBins:], votes[reach:])
	var smooth [orientationBins + 2]float32 // bin b is at b+1, between its neighbours
	for b := range orientationBins {
		v := (*[2*reach + 1]float32)(votes[b:])
		smooth[b+1] = v[0] + v[6] + 3*(v[1]+v[5]) + 5*(v[2]+v[4]) + 6*v[3]
	}
	smooth[0], smooth[orientationBins+1] = smooth[orientationBins], smooth[1]

	var heights [2]float32
	for b := range orientationBins {
		left, height, right := smooth[b], smooth[b+1], smooth[b+2]
		if height <= left || height < right || height <= heights[1] {
			continue
		}
		heights[1], angles[1] = height, (float64(b)+float64((left-right)/(left-2*height+right))/2)*2*math.Pi/orientationBins
		if heights[1] > heights[0] {
			heights[0], heights[1], angles[0], angles[1] = heights[1], heights[0], angles[1], angles[0]
		}
	}
	if heights[1] > nearly*heights[0] {
		return angles, 2
	}
	return angles, 1
}

// cellSpan is the samples along an axis that a cell takes from: its own and one more each way, moved inwards at the ends.
const cellSpan = cellSamples + 2

func firstSample(cell int) int { return min(max(cell*cellSamples-1, 0), gridSamples-cellSpan) }

// cellShares gives each cell the weights of its samples: a tent, one cell wide each
// way, under a Gaussian half as wide as the descriptor.
var cellShares = func() (shares [gridCells][cellSpan]float32) {
	for c := range shares {
		for s := range cellSpan {
			at := (float64(firstSample(c)+s) + 0.5) / cellSamples
			offset := 2*at/gridCells - 1
			shares[c][s] = float32(math.Exp(-offset*offset/2) * max(0, 1-math.Abs(at-float64(c)-0.5)))
		}
	}
	return shares
}()

func (p *patch) appendDescriptor(out []uint8, r *raster, k keypoint, angle float64) []uint8 {
	p.measure(&descriptorLattice, r, k, angle)
	// The votes are gathered into cells down the rows, and then, turned on their side, across the columns.
	var rows [gridSamples][]float32
	for i := range rows {
		first := i * descriptorLattice.side
		rows[i] = p.votes[i][:]
		shareVotes(rows[i], p.lengths[first:first+gridSamples], p.turns[first:first+gridSamples])
	}
	var line [gridSamples * directions]float32
	var columns [gridSamples][gridCells * directions]float32
	for c := range gridCells {
		weightedSum(line[:], rows[firstSample(c):], cellShares[c][:])
		for j := range columns {
			*(*[directions]float32)(columns[j][c*directions:]) = [directions]float32(line[j*directions:])
		}
	}
	for j := range rows {
		rows[j] = columns[j][:]
	}
	var histogram [descriptorLength]float32
	for c := range gridCells {
		weightedSum(histogram[c*len(columns[0]):][:len(columns[0])], rows[firstSample(c):], cellShares[c][:])
	}

	total := float32(1e-20) // only to keep 0/0 out
	for i := 0; i < descriptorLength; i += 4 {
		total += (histogram[i] + histogram[i+1]) + (histogram[i+2] + histogram[i+3])
	}
	out = slices.Grow(out, descriptorLength)[:len(out)+descriptorLength]
	roots((*[descriptorLength]uint8)(out[len(out)-descriptorLength:]), &histogram, descriptorScale*descriptorScale/total)
	return out
}
