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

// detailGain multiplies what is finer than a cell, in all channels alike.
func (e *exposure) detailGain(offAxis float32) float32 {
	return luma(e.gains[0], e.gains[1], e.gains[2]) * e.lift(offAxis)
}

// evened returns a cell's colour with the layer's exposure applied.
func (l *layer) evened(cell int) colour {
	red, green, blue := l.cells[cell].rgb()
	red, green, blue = red*l.gains[0], green*l.gains[1], blue*l.gains[2]
	y := luma(red, green, blue)
	return colour{y: y, cb: (blue - y) * (1 / blueRange), cr: (red - y) * (1 / redRange)}.times(l.lift(l.places[cell].offAxis))
}

// sighting is one cell as a photo shows it.
type sighting struct {
	layer   int
	logs    [3]float64 // of red, green and blue
	offAxis float64
}

// evenExposure fits a gain for each photo and channel, and one vignetting for all,
// so that the logarithms of colours agree in the overlaps. Reweighting discounts
// things that moved.
func (g *grid) evenExposure(ctx context.Context) {
	const (
		rounds = 4
		// A lens darkens its corners, and by no more than about two stops.
		maxVignetting = 0.7
	)
	pairs := g.sightings()
	n := 3*len(g.layers) + 1
	solution := make([]float64, n) // the log gains, then the vignetting
	for round := range rounds {
		// The tolerance, a difference of logarithms, falls from 0.32 to 0.04.
		normal, next := exposureSystem(pairs, solution, 0.04*float64(int(1)<<(rounds-1-round)))
		if dense.Cholesky(ctx, normal) != nil {
			break
		}
		dense.CholeskySolve(normal, next)
		solution = next
	}
	for i := range g.layers {
		e := &g.layers[i].exposure
		e.vignetting = float32(min(max(solution[n-1], 0), maxVignetting))
		for c := range e.gains {
			e.gains[c] = float32(math.Exp(solution[3*i+c]))
		}
	}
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
			wanted := b.logs[c] - a.logs[c]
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
func (g *grid) sightings() (pairs [][2]sighting) {
	// Outside these levels a channel is noise or is clipped, and does not follow the exposure.
	const darkest, brightest = 12, 245
	step := 3 * g.block
	var seen []sighting
	for y := g.mosaic.rect.Min.Y; y < g.mosaic.rect.Max.Y; y += step {
		for x := g.mosaic.rect.Min.X; x < g.mosaic.rect.Max.X; x += step {
			seen = seen[:0]
			for i := range g.layers {
				l, at := &g.layers[i], image.Pt(x, y)
				if g.Wraps {
					at.X = l.rect.Min.X + wrap(x-l.rect.Min.X, g.period)
				}
				if !at.In(l.rect) {
					continue
				}
				cell := l.index(at.X, at.Y)
				red, green, blue := l.cells[cell].rgb()
				if l.cells[cell].weight > 0 && min(red, green, blue) > darkest && max(red, green, blue) < brightest {
					logs := [3]float64{math.Log(float64(red)), math.Log(float64(green)), math.Log(float64(blue))}
					seen = append(seen, sighting{layer: i, logs: logs, offAxis: float64(l.places[cell].offAxis)})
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
