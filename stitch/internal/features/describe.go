package features

import (
	"math"

	"github.com/certipose/certipose/internal/nearest"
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

// patch holds samples round a keypoint, with a margin of one for the gradients.
type patch [gridSamples + 2][gridSamples + 2]float32

// sample fills the first side rows and columns of the patch from a square that is
// centred on the keypoint and turned by angle.
func (p *patch) sample(r *raster, k keypoint, angle float64, side int) {
	sin, cos := math.Sincos(angle)
	stepX, stepY := k.sigma*float32(cos), k.sigma*float32(sin)
	half := float32(side-1) / 2
	lastX, lastY := float32(r.width-2), float32(r.height-2)
	reach := half*k.sigma*math.Sqrt2 + 1
	inside := k.x > reach && k.y > reach && k.x+reach < lastX && k.y+reach < lastY
	for i := range side {
		down := float32(i) - half
		x, y := k.x-half*stepX-down*stepY, k.y-half*stepY+down*stepX
		for j := range p[i][:side] {
			u, v := x, y
			if !inside {
				u, v = min(max(u, 0), lastX), min(max(v, 0), lastY)
			}
			column, row := int(u), int(v)
			u, v = u-float32(column), v-float32(row)
			at := row*r.width + column
			top, bottom := r.values[at:at+2], r.values[at+r.width:at+r.width+2]
			upper, lower := top[0]+u*(top[1]-top[0]), bottom[0]+u*(bottom[1]-bottom[0])
			p[i][j] = upper + v*(lower-upper)
			x, y = x+stepX, y+stepY
		}
	}
}

// gradient returns the length of the gradient at sample (i+1, j+1), and its direction
// in turns from 0 to 1, to within 0.001 of a turn.
func (p *patch) gradient(i, j int) (length, turns float32) {
	const sign = 1 << 31
	dx, dy := p[i+1][j+2]-p[i+1][j], p[i+2][j+1]-p[i][j+1]
	bitsX, bitsY := math.Float32bits(dx), math.Float32bits(dy)
	x, y := math.Float32frombits(bitsX&^sign), math.Float32frombits(bitsY&^sign)
	// In the first quadrant the angle is an eighth of a turn plus atan(t). The tiny
	// term only keeps 0/0 out. Signs then mirror the angle without a branch.
	t := (y - x) / (y + x + 1e-20)
	turns = 0.125 + t*(0.15476-0.03055*t*t)
	turns = 0.25 + math.Float32frombits(math.Float32bits(turns-0.25)^bitsX&sign)
	turns = 0.5 + math.Float32frombits(math.Float32bits(turns-0.5)^bitsY&sign)
	return float32(math.Sqrt(float64(dx*dx + dy*dy))), turns
}

// orientationWindow is a Gaussian 1.8 samples wide.
var orientationWindow = gaussian(1.8)[6-orientationRadius:]

// orientations returns the main direction of the gradients round a keypoint, and
// the runner-up if it is nearly as strong.
func orientations(r *raster, k keypoint) (angles [2]float64, count int) {
	const side, nearly = 2*orientationRadius + 1, 0.8
	var p patch
	p.sample(r, k, 0, side+2)
	var votes [orientationBins]float32
	for i := range side {
		for j := range side {
			length, turns := p.gradient(i, j)
			votes[int(turns*orientationBins+0.5)%orientationBins] += length * orientationWindow[i] * orientationWindow[j]
		}
	}
	var smooth [orientationBins + 2]float32 // bin b is at b+1, between its neighbours
	for b := range orientationBins {
		for d, weight := range [...]float32{1, 3, 5, 6, 5, 3, 1} {
			smooth[b+1] += weight * votes[(b+d+orientationBins-3)%orientationBins]
		}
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

// cellShares gives each sample along an axis its weight in each cell: a tent, one
// cell wide each way, under a Gaussian half as wide as the descriptor.
var cellShares = func() (shares [gridSamples][gridCells]float32) {
	for s := range shares {
		at := (float64(s) + 0.5) / cellSamples
		offset := 2*at/gridCells - 1
		window := math.Exp(-offset * offset / 2)
		for c := range gridCells {
			shares[s][c] = float32(window * max(0, 1-math.Abs(at-float64(c)-0.5)))
		}
	}
	return shares
}()

func appendDescriptor(out []uint8, r *raster, k keypoint, angle float64) []uint8 {
	var p patch
	p.sample(r, k, angle, gridSamples+2)
	var lines [gridSamples][directions][gridCells]float32 // each row of samples, gathered into cells
	for i := range lines {
		for j := range gridSamples {
			length, turns := p.gradient(i, j)
			bin := int(turns * directions)
			upper := length * (turns*directions - float32(bin))
			addScaled(&lines[i][bin&(directions-1)], &cellShares[j], length-upper)
			addScaled(&lines[i][(bin+1)&(directions-1)], &cellShares[j], upper)
		}
	}
	var histogram [gridCells][directions][gridCells]float32
	total := float32(math.SmallestNonzeroFloat32)
	for c := range histogram {
		for d := range directions {
			sum := &histogram[c][d]
			for i := max(0, c*cellSamples-1); i < min(gridSamples, (c+1)*cellSamples+1); i++ {
				addScaled(sum, &lines[i][d], cellShares[i][c])
			}
			total += sum[0] + sum[1] + sum[2] + sum[3]
		}
	}
	for c := range histogram {
		for d := range directions {
			for _, v := range histogram[c][d] {
				out = append(out, nearest.Quantize(descriptorScale*float32(math.Sqrt(float64(v/total)))))
			}
		}
	}
	return out
}

func addScaled(sum, v *[gridCells]float32, scale float32) {
	sum[0] += scale * v[0]
	sum[1] += scale * v[1]
	sum[2] += scale * v[2]
	sum[3] += scale * v[3]
}
