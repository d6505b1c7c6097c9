package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/jpeg"
	"io"
	"math"
	"strings"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stitch"
)

//go:embed stitch.html
var stitchPage string

const (
	// The longer sides of the pictures on the page, in pixels.
	thumbnailSide, overviewSide = 560, 2000
	// drawnMatches caps the matches drawn for a pair, beyond which they hide the photos.
	drawnMatches = 300
)

type stitchData struct {
	stitch.Alignment
	Overview template.URL
	Photos   []stitchPhoto
	Drawings []pairDrawing
	// OverviewSize is in the panorama's pixels.
	OverviewSize image.Point
	Evidence     []stitchCheck
	Seams        []seamDrawing
}

// stitchPhoto is a view as the page shows it. Each is embedded once, however many pairs it is in.
type stitchPhoto struct {
	stitch.View
	Picture       template.URL
	Width, Height float64
	// origin and scale carry the photo's pixels to the page's.
	origin     r2.Point
	scale      float64
	Yaw, Pitch float64
}

type pairDrawing struct {
	stitch.Pair
	From, To                 *stitchPhoto
	Shift, Width, Height     float64
	InlierLines, OutlierDots string
}

// Stitch writes the page for an alignment. The photos, which are those that the views' indices refer to, the panorama and the seams may be nil.
func Stitch(w io.Writer, photos []photo.Photo, alignment stitch.Alignment, panorama *stitch.Panorama, seams *stitch.Seams) error {
	page, err := newPage(stitchPage, nil)
	if err != nil {
		return err
	}
	data := stitchData{Alignment: alignment, Photos: make([]stitchPhoto, len(alignment.Views))}
	if panorama != nil {
		data.Overview = thumbnail(&panorama.Image.YCbCr, overviewSide)
		data.OverviewSize = panorama.Image.Rect.Size()
	}
	data.Evidence, data.Seams = stitchEvidence(alignment, seams), seamDrawings(alignment, panorama, seams)
	parallel.For(len(data.Photos), func(v int) {
		data.Photos[v] = newStitchPhoto(alignment, v)
		if index := alignment.Views[v].Index; index < len(photos) {
			data.Photos[v].Picture = thumbnail(photos[index].Pixels, thumbnailSide)
		}
	})
	for _, pair := range alignment.Pairs {
		data.Drawings = append(data.Drawings, newPairDrawing(pair, &data.Photos[pair.First], &data.Photos[pair.Second]))
	}
	return page.Execute(w, data)
}

func newStitchPhoto(alignment stitch.Alignment, v int) stitchPhoto {
	view := alignment.Views[v]
	area := r2.RectFromPoints(r2.Point{}, r2.Point{X: float64(view.Size.X), Y: float64(view.Size.Y)})
	for _, pair := range alignment.Pairs {
		for side, end := range [2]int{pair.First, pair.Second} {
			for k := 0; end == v && view.Size.X == 0 && k < len(pair.Matches); k++ {
				area = area.AddPoint(pair.Matches[k][side])
			}
		}
	}
	size, ahead := area.Size(), view.Rotation[2]
	scale := thumbnailSide / max(size.X, size.Y, 1)
	return stitchPhoto{
		View: view, Width: math.Ceil(size.X * scale), Height: math.Ceil(size.Y * scale), origin: area.Lo(), scale: scale,
		Yaw: math.Atan2(ahead[0], ahead[2]) * 180 / math.Pi, Pitch: math.Atan2(-ahead[1], math.Hypot(ahead[0], ahead[2])) * 180 / math.Pi,
	}
}

func newPairDrawing(pair stitch.Pair, from, to *stitchPhoto) pairDrawing {
	const gap = 12
	d := pairDrawing{Pair: pair, From: from, To: to, Shift: from.Width + gap, Width: from.Width + gap + to.Width, Height: max(from.Height, to.Height)}
	isInlier := make([]bool, len(pair.Matches))
	for _, k := range pair.Inliers {
		isInlier[k] = true
	}
	var lines, dots strings.Builder
	every := len(pair.Matches)/drawnMatches + 1
	for k := 0; k < len(pair.Matches); k += every {
		a, b := pair.Matches[k][0].Sub(from.origin).Mul(from.scale), pair.Matches[k][1].Sub(to.origin).Mul(to.scale)
		if isInlier[k] {
			_, _ = fmt.Fprintf(&lines, "M%.0f %.0fL%.0f %.0f", a.X, a.Y, b.X+d.Shift, b.Y)
		} else {
			_, _ = fmt.Fprintf(&dots, "M%.0f %.0fh0M%.0f %.0fh0", a.X, a.Y, b.X+d.Shift, b.Y)
		}
	}
	d.InlierLines, d.OutlierDots = lines.String(), dots.String()
	return d
}

// thumbnail returns a data URL of the picture, reduced to a longer side of at most side pixels.
func thumbnail(img *image.YCbCr, side int) template.URL {
	const samples = 4 // along each side of a pixel, against aliasing
	bounds := img.Rect
	longer := max(bounds.Dx(), bounds.Dy(), side)
	small := image.NewRGBA(image.Rect(0, 0, max(1, bounds.Dx()*side/longer), max(1, bounds.Dy()*side/longer)))
	for y := range small.Rect.Dy() {
		for x := range small.Rect.Dx() {
			var sum [3]int
			for k := range samples * samples {
				c := img.YCbCrAt(bounds.Min.X+(x*samples+k%samples)*bounds.Dx()/(samples*small.Rect.Dx()), bounds.Min.Y+(y*samples+k/samples)*bounds.Dy()/(samples*small.Rect.Dy()))
				sum[0], sum[1], sum[2] = sum[0]+int(c.Y), sum[1]+int(c.Cb), sum[2]+int(c.Cr)
			}
			red, green, blue := color.YCbCrToRGB(uint8(sum[0]/(samples*samples)), uint8(sum[1]/(samples*samples)), uint8(sum[2]/(samples*samples)))
			small.SetRGBA(x, y, color.RGBA{R: red, G: green, B: blue, A: 255})
		}
	}
	var file bytes.Buffer
	_ = jpeg.Encode(&file, small, &jpeg.Options{Quality: 80}) // it fails only on a failing writer or a huge picture
	return template.URL("data:image/jpeg;base64," + base64.StdEncoding.EncodeToString(file.Bytes()))
}
