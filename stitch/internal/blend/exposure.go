package blend

import (
	"context"
	"image"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// exposure evens out one photo's brightness, white balance and dark corners.
type exposure struct {
	gains      [3]float32 // red, green, blue
	vignetting float32
}

// meanOffAxis is the mean of place.offAxis over a photo. Correcting vignetting about
// it leaves the photo's mean brightness as it was.
const meanOffAxis = 1.0 / 3

// The shares of red, green and blue in luma, and the ranges of chroma, as in JPEG.
const (
	lumaRed, lumaGreen, lumaBlue = 0.299, 0.587, 0.114
	blueRange, redRange          = 2 * (1 - lumaBlue), 2 * (1 - lumaRed)
)

func (c colour) rgb() (red, green, blue float32) {
	red, blue = c.y+redRange*c.cr, c.y+blueRange*c.cb
	return red, (c.y - lumaRed*red - lumaBlue*blue) * (1 / lumaGreen), blue
}

func luma(red, green, blue float32) float32 { return lumaRed*red + lumaGreen*green + lumaBlue*blue }

func (e *exposure) lift(offAxis float32) float32 { return 1 + e.vignetting*(offAxis-meanOffAxis) }

// lumaGain is the gain of what is finer than a cell. Chroma that fine is left as it is.
func (e *exposure) lumaGain(offAxis float32) float32 {
	return luma(e.gains[0], e.gains[1], e.gains[2]) * e.lift(offAxis)
}

const white = 255

// brighten multiplies dark and middle levels by gain, and leaves white as it is, as
// a camera's own tone curve does: highlights neither burn out nor turn grey.
func brighten(level, gain float32) float32 {
	const perWhite = 1.0 / white
	share := level * perWhite
	squared := float32(share * share)
	if squared > 1 || gain == 1 {
		return level
	}
	return gain * level / float32(math.Sqrt(float64(1+float32((float32(gain*gain)-1)*squared))))
}

// stops is the scale on which brighten adds the logarithm of its gain.
func stops(level float32) float64 {
	squared := float64(level * level)
	return math.Log(squared/(white*white-squared)) / 2
}

// applyExposure fills in the layer's evened colours.
func (l *layer) applyExposure() {
	l.evened = make([]colour, len(l.cells))
	for i, c := range l.cells {
		if l.places[i].inset <= -rim {
			continue
		}
		red, green, blue := c.rgb()
		lift := l.lift(l.places[i].offAxis)
		red, green, blue = brighten(red, lift*l.gains[0]), brighten(green, lift*l.gains[1]), brighten(blue, lift*l.gains[2])
		y := luma(red, green, blue)
		l.evened[i] = colour{y: y, cb: (blue - y) * (1 / blueRange), cr: (red - y) * (1 / redRange)}
	}
}

// sighting is one cell as a photo shows it.
type sighting struct {
	layer   int
	stops   [3]float64 // of red, green and blue
	offAxis float64
}

// evenExposure fits a gain for each photo and channel, and one vignetting for all,
// so that colours agree in the overlaps. Reweighting discounts
// things that moved.
func (g *grid) evenExposure(ctx context.Context) {
	const (
		rounds = 4
		// A lens darkens its corners, and by no more than about two stops.
		maxVignetting = 0.7
	)
	pairs := g.sightings(ctx)
	n := 3*len(g.layers) + 1
	solution := make([]float64, n) // the log gains, then the vignetting
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		// The tolerance, a difference of logarithms, falls from 0.32 to 0.04.
		normal, next := exposureSystem(pairs, solution, 0.04*float64(int(1)<<(rounds-1-round)))
		if dense.Cholesky(ctx, normal) != nil {
			break
		}
		dense.CholeskySolve(normal, next)
		solution = next
	}
	g.eachLayer(ctx, func(i int, l *layer) {
		l.vignetting = float32(min(max(solution[n-1], 0), maxVignetting))
		for c := range l.gains {
			l.gains[c] = float32(math.Exp(solution[3*i+c]))
		}
		l.applyExposure()
	})
}

func exposureSystem(pairs [][2]sighting, current []float64, tolerance float64) (dense.Matrix, []float64) {
	// The pull of each unknown towards zero, counted in sightings. It fixes the overall
	// brightness, and keeps small errors from adding up along a row of photos.
	const prior = 3
	n := len(current)
	normal, right := dense.New(n, n), make([]float64, n)
	for i := range n {
		normal.Set(i, i, prior)
	}
	for _, pair := range pairs {
		a, b := &pair[0], &pair[1]
		for c := range 3 {
			columns, slopes := [3]int{3*a.layer + c, 3*b.layer + c, n - 1}, [3]float64{1, -1, a.offAxis - b.offAxis}
			wanted := b.stops[c] - a.stops[c]
			miss := (current[columns[0]] - current[columns[1]] + slopes[2]*current[n-1] - wanted) / tolerance
			weight := 1 / (1 + miss*miss)
			for p, row := range columns {
				right[row] += weight * slopes[p] * wanted
				for q, column := range columns[:p+1] {
					normal.Data[row*n+column] += weight * slopes[p] * slopes[q]
				}
			}
		}
	}
	return normal, right
}

// sightings returns pairs of views of the cells of a sparse lattice, the earlier layer first.
func (g *grid) sightings(ctx context.Context) (pairs [][2]sighting) {
	// Outside these levels a channel is noise or is clipped, and does not follow the exposure.
	const darkest, brightest = 12, 230
	step := 3 * g.block
	var seen []sighting
	for y := g.mosaic.rect.Min.Y; y < g.mosaic.rect.Max.Y && ctx.Err() == nil; y += step {
		for x := g.mosaic.rect.Min.X; x < g.mosaic.rect.Max.X; x += step {
			seen = seen[:0]
			for i := range g.layers {
				l := &g.layers[i]
				cell, covered := g.cellIn(l, image.Pt(x, y))
				if !covered {
					continue
				}
				red, green, blue := l.cells[cell].rgb()
				if min(red, green, blue) > darkest && max(red, green, blue) < brightest {
					seen = append(seen, sighting{i, [3]float64{stops(red), stops(green), stops(blue)}, float64(l.places[cell].offAxis)})
				}
			}
			// Three partners each tie all together without growing as the square of a deep stack.
			for k := range seen {
				for _, earlier := range seen[max(0, k-3):k] {
					pairs = append(pairs, [2]sighting{earlier, seen[k]})
				}
			}
		}
	}
	return pairs
}
