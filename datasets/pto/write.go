package pto

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/golang/geo/r2"
)

// Write writes a project that Hugin and its tools open. Images with the same size
// and camera share a lens, and all rotations but the first are marked for Hugin's optimiser.
func Write(w io.Writer, p Project) error {
	if w == nil {
		return errors.New("there is nothing to write the project to")
	}
	if len(p.Images) == 0 {
		return errors.New("a Hugin project needs an image")
	}
	var out strings.Builder
	printf := func(format string, args ...any) { _, _ = fmt.Fprintf(&out, format, args...) } // a Builder never fails
	printf("# hugin project file\n#hugin_ptoversion 2\n%s\nm i0\n\n# image lines\n", p.canvasLine())
	for i := range p.Images {
		line, err := p.imageLine(i)
		if err != nil {
			return fmt.Errorf("image %q: %w", p.Images[i].Name, err)
		}
		printf("%s\n", line)
	}
	printf("\n# variables to optimise\n")
	for i := 1; i < len(p.Images); i++ {
		printf("v y%d p%d r%d\n", i, i, i)
	}
	printf("v\n\n# control points\n")
	for i, c := range p.ControlPoints {
		if min(c.Images[0], c.Images[1]) < 0 || max(c.Images[0], c.Images[1]) >= len(p.Images) {
			return fmt.Errorf("control point %d joins images %d and %d, but there are %d", i, c.Images[0], c.Images[1], len(p.Images))
		}
		printf("c n%d N%d x%.4f y%.4f X%.4f Y%.4f t0\n", c.Images[0], c.Images[1], c.Pixels[0].X, c.Pixels[0].Y, c.Pixels[1].X, c.Pixels[1].Y)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// canvasLine describes a picture centred on the z axis, as Hugin's all are, cropped to the bounds.
func (p *Project) canvasLine() string {
	c := p.Canvas
	if c.Scale == 0 {
		scale := p.Images[0].Camera.Focal
		c = Canvas{Equirectangular, scale, r2.RectFromCenterSize(r2.Point{}, r2.Point{X: 2 * math.Pi * scale, Y: math.Pi * scale})}
	}
	half := r2.Point{X: math.Round(max(-c.Bounds.X.Lo, c.Bounds.X.Hi, 1)), Y: math.Round(max(-c.Bounds.Y.Lo, c.Bounds.Y.Hi, 1))}
	view := min(2*half.X/c.Scale/degree, 360)
	if c.Projection == Rectilinear {
		view = 2 * math.Atan(half.X/c.Scale) / degree
	}
	low, high := c.Bounds.Lo().Add(half), c.Bounds.Hi().Add(half)
	return fmt.Sprintf(`p f%d w%.0f h%.0f v%.10g E0 R0 S%.0f,%.0f,%.0f,%.0f n"TIFF_m c:LZW r:CROP"`,
		c.Projection, 2*half.X, 2*half.Y, view, max(low.X, 0), min(high.X, 2*half.X), max(low.Y, 0), min(high.Y, 2*half.Y))
}

func (p *Project) imageLine(index int) (string, error) {
	img := p.Images[index]
	if strings.ContainsAny(img.Name, "\"\r\n") {
		return "", errors.New("a Hugin project cannot hold a name with a quotation mark or a line break")
	}
	if min(img.Size.X, img.Size.Y) < 1 {
		return "", errors.New("a Hugin project needs the size of each image")
	}
	if err := img.Camera.Check(); err != nil {
		return "", err
	}
	l, err := lensOf(img.Camera, img.Size)
	if err != nil {
		return "", err
	}
	optics := fmt.Sprintf("v%.10f a%.10f b%.10f c%.10f d%.6f e%.6f", l.fieldOfView, l.a, l.b, l.c, l.shift.X, l.shift.Y)
	for i, earlier := range p.Images[:index] {
		if earlier.Size == img.Size && earlier.Camera == img.Camera {
			optics = fmt.Sprintf("v=%[1]d a=%[1]d b=%[1]d c=%[1]d d=%[1]d e=%[1]d", i)
			break
		}
	}
	yaw, pitch, roll := anglesOf(img.Rotation)
	return fmt.Sprintf(`i w%d h%d f0 %s g0 t0 r%.10f p%.10f y%.10f n"%s"`, img.Size.X, img.Size.Y, optics, roll, pitch, yaw, img.Name), nil
}
