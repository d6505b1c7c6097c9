package stitch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/stitch/internal/blend"
	"github.com/certipose/certipose/stitch/internal/bundle"
)

// Limits on a panorama's size.
const (
	MaxCanvasPixels = 500_000_000
	MaxCanvasSide   = photo.MaxSide
	// MinCanvasWidth is the least width that can be asked for.
	MinCanvasWidth = 64
)

// Projection is the surface on which a panorama is drawn.
type Projection string

const (
	// Spherical is the equirectangular projection, which can show every direction. The empty Projection means the same.
	Spherical Projection = "spherical"
	// Cylindrical keeps the shape of upright things, and ends 76 degrees above and below the horizon.
	Cylindrical Projection = "cylindrical"
	// Planar keeps all straight lines straight, and reaches 76 degrees from the middle.
	Planar Projection = "planar"
)

// RenderOptions are the settings of Render.
type RenderOptions struct {
	Projection Projection
	// Width, in pixels, or Megapixels sets the size before cropping. With neither, the
	// photos keep their resolution as far as the limits allow.
	Width      int
	Megapixels float64
	// Crop cuts the picture to the largest rectangle that the photos cover. A full
	// turn stays a full turn.
	Crop bool
	// Rigid draws each photo exactly as its camera says. Otherwise photos are bent
	// a little where parallax would break a seam.
	Rigid bool
	// HalfChroma draws the colours at half size, which is all that a JPEG file keeps,
	// even if a photo has them at full size. It is then faster.
	HalfChroma bool
}

// Panorama is a finished picture.
type Panorama struct {
	// Image starts at (0, 0) unless it was cropped. Where no photo covers it, it is black and transparent.
	Image      *image.NYCbCrA
	Projection Projection
	// Centre is the pixel of Image at which the panorama's z axis is seen, and Scale
	// the pixels to a radian there.
	Centre r2.Point
	Scale  float64
	// FullTurn says that the right edge continues at the left.
	FullTurn bool
	// Reduced says that the limits made the picture smaller than the photos' resolution.
	Reduced bool
	// Seams says how well the photos meet. Alignment.Judge turns that into a verdict.
	Seams *Seams
}

// Render draws the views, each from the photo at its Index. It evens out exposure,
// puts the seams where the photos agree, mends what parallax leaves and blends across them.
func Render(ctx context.Context, photos []photo.Photo, views []View, options RenderOptions) (Panorama, error) {
	d, err := newDraft(ctx, photos, views, options)
	if err != nil {
		return Panorama{}, err
	}
	p := Panorama{Projection: cmp.Or(options.Projection, Spherical), Reduced: d.reduced}
	if p.Image, err = d.plan.Draw(ctx, options.HalfChroma); err != nil {
		return Panorama{}, err
	}
	layout, width := d.layout, d.width
	p.Scale, p.FullTurn = float64(width)/layout.Bounds.X.Length(), layout.Wraps
	p.Centre = layout.Bounds.Lo().Mul(-p.Scale).Sub(r2.Point{X: 0.5, Y: 0.5})
	if options.Crop {
		covered := blend.Covered(ctx, p.Image, layout.Wraps)
		if ctx.Err() != nil {
			return Panorama{}, ctx.Err()
		}
		covered.Min = covered.Min.Add(image.Pt(covered.Min.X&1, covered.Min.Y&1)) // so that half-size chroma stays in step
		if cropped, ok := p.Image.SubImage(covered).(*image.NYCbCrA); ok && !covered.Empty() {
			p.Image, p.FullTurn = cropped, p.FullTurn && covered.Dx() == width
		}
	}
	p.Seams = newSeams(d.plan, p.Image.Rect)
	return p, nil
}

// draft is a panorama that is planned but not yet drawn.
type draft struct {
	layout  blend.Layout
	width   int
	reduced bool
	plan    blend.Plan
}

func newDraft(ctx context.Context, photos []photo.Photo, views []View, options RenderOptions) (d draft, err error) {
	projections := map[Projection]blend.Projection{Spherical: blend.Spherical, Cylindrical: blend.Cylindrical, Planar: blend.Planar}
	projection, known := projections[cmp.Or(options.Projection, Spherical)]
	if !known {
		return d, fmt.Errorf("RenderOptions.Projection is %q; it must be spherical, cylindrical or planar", options.Projection)
	}
	sources, err := sourcesOf(photos, views)
	if err != nil {
		return d, err
	}
	if d.layout, err = blend.NewLayout(sources, projection); err != nil {
		return d, err
	}
	if d.width, d.reduced, err = canvasWidth(&d.layout, views, options); err != nil {
		return d, err
	}
	d.plan, err = blend.NewPlan(ctx, d.layout, d.width, options.Rigid)
	return d, err
}

func sourcesOf(photos []photo.Photo, views []View) ([]blend.Source, error) {
	if len(views) == 0 || len(views) > MaxPhotos {
		return nil, fmt.Errorf("there are %d views to draw; there must be from 1 to %d", len(views), MaxPhotos)
	}
	if err := checkPhotos(photos, 1); err != nil {
		return nil, err
	}
	sources := make([]blend.Source, len(views))
	for i, view := range views {
		p, err := photoOf(photos, views, i)
		if err != nil {
			return nil, err
		}
		if err := checkSize(p, view); err != nil {
			return nil, err
		}
		rotation, err := geometry.NewRotation(view.Rotation)
		lens := bundle.View{Size: p.Size(), Camera: view.Camera}
		if err := cmp.Or(err, view.Camera.Check(), lens.Check()); err != nil {
			return nil, fmt.Errorf("%s: %w", p.Name, err)
		}
		sources[i] = blend.Source{Name: p.Name, Pixels: p.Pixels, Camera: view.Camera, Rotation: rotation}
	}
	return sources, nil
}

func photoOf(photos []photo.Photo, views []View, v int) (*photo.Photo, error) {
	index := views[v].Index
	if index < 0 || index >= len(photos) {
		return nil, fmt.Errorf("view %d is of photo %d, but there are %d photos", v, index, len(photos))
	}
	return &photos[index], nil
}

func checkSize(p *photo.Photo, view View) error {
	if size := p.Size(); view.Size != size && view.Size != (image.Point{}) {
		return fmt.Errorf("%s has %d x %d pixels, but its camera is for %d x %d", p.Name, size.X, size.Y, view.Size.X, view.Size.Y)
	}
	return nil
}

// canvasWidth applies the options and the limits.
func canvasWidth(layout *blend.Layout, views []View, options RenderOptions) (width int, reduced bool, err error) {
	aspect := layout.Bounds.X.Length() / layout.Bounds.Y.Length()
	// One row less than the limits allow leaves room for the rounding of the height.
	widest := math.Floor(min(math.Sqrt((MaxCanvasPixels-MaxCanvasSide)*aspect), MaxCanvasSide, MaxCanvasSide*aspect))
	if !(widest >= MinCanvasWidth) {
		return 0, false, errors.New("the panorama is too tall and narrow to draw: check the focal lengths")
	}
	wanted := float64(options.Width)
	switch {
	case options.Width != 0 && options.Megapixels != 0:
		return 0, false, errors.New("the size is given both as a width and in megapixels")
	case options.Megapixels != 0:
		wanted = math.Round(math.Sqrt(options.Megapixels * 1e6 * aspect))
	case options.Width == 0:
		focals := make([]float64, len(views))
		for i, view := range views {
			focals[i] = view.Camera.Focal
		}
		slices.Sort(focals)
		wanted = 2 * math.Round(focals[len(focals)/2]*layout.Bounds.X.Length()/2) // Hugin draws only even widths
		return int(min(max(wanted, MinCanvasWidth), widest)), wanted > widest, nil
	}
	if !(wanted >= MinCanvasWidth && wanted <= widest) {
		return 0, false, fmt.Errorf("a width of %.0f pixels was asked for; this panorama can have from %d to %.0f, as the limits are %d megapixels and %d pixels a side",
			wanted, MinCanvasWidth, widest, MaxCanvasPixels/1_000_000, MaxCanvasSide)
	}
	return int(wanted), false, nil
}
