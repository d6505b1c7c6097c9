package pto

import (
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/input"
)

// Read reads the image and control point lines of a project. Errors start with name.
func Read(r io.Reader, name string) (Project, error) {
	if r == nil {
		return Project{}, fmt.Errorf("%s: there is nothing to read", name)
	}
	stream, err := input.Open(r)
	if err != nil {
		return Project{}, input.Named(name, err)
	}
	var p parser
	for lines := input.NewLines(stream); ; {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Project{}, input.Named(name, err)
		}
		if err := p.addLine(strings.TrimSpace(string(line))); err != nil {
			return Project{}, fmt.Errorf("%s: line %d: %w", name, lines.Number, err)
		}
	}
	if len(p.Images) == 0 {
		return Project{}, fmt.Errorf("%s: no line starts with \"i\" and describes an image: it is not a Hugin project", name)
	}
	return p.Project, nil
}

type parser struct {
	Project
	// variables holds each image's numbers, for later images to link to.
	variables [][len(imageKeys)]float64
}

// imageKeys are the numbers of an image line that matter. The last five are shear and translation.
var imageKeys = [...]string{"w", "h", "f", "v", "a", "b", "c", "d", "e", "y", "p", "r", "g", "t", "TrX", "TrY", "TrZ"}

func (p *parser) addLine(line string) error {
	// Real lines have a few hundred bytes and one path.
	const maxLine = 1 << 16
	if line == "" || line[0] != 'i' && line[0] != 'c' || len(line) > 1 && line[1] != ' ' && line[1] != '\t' {
		return nil
	}
	if len(line) > maxLine {
		return fmt.Errorf("the line has %d bytes; the limit is %d", len(line), maxLine)
	}
	fields, err := splitFields(line[1:])
	if err != nil {
		return err
	}
	if line[0] == 'i' {
		return p.addImage(fields)
	}
	return p.addControlPoint(fields)
}

// fields maps the letters that start each word of a line to the rest of the word.
type fields map[string]string

func splitFields(line string) (fields, error) {
	f := fields{}
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		rest := strings.TrimLeftFunc(line, unicode.IsLetter)
		key := line[:len(line)-len(rest)]
		if quoted, isQuoted := strings.CutPrefix(rest, `"`); isQuoted {
			var closed bool
			f[key], line, closed = strings.Cut(quoted, `"`)
			if !closed {
				return nil, errors.New("a quotation mark is not closed: the file may be truncated")
			}
			continue
		}
		line = strings.TrimLeftFunc(rest, func(r rune) bool { return !unicode.IsSpace(r) })
		f[key] = rest[:len(rest)-len(line)]
	}
	return f, nil
}

func (f fields) require(keys ...string) error {
	for _, key := range keys {
		if _, found := f[key]; !found {
			return fmt.Errorf("the line has no value for %q: the file may be truncated", key)
		}
	}
	return nil
}

// number returns 0 for a key that is missing.
func (f fields) number(key string) (float64, error) {
	text, found := f[key]
	if !found {
		return 0, nil
	}
	value, ok := input.ParseNumber([]byte(text), '.')
	if !ok || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%s is %s, which is not a finite number", key, input.Quote(text))
	}
	return value, nil
}

func (p *parser) imageIndex(key, text string) (int, error) {
	index, err := strconv.Atoi(text)
	if err != nil || index < 0 || index >= len(p.Images) {
		return 0, fmt.Errorf("%s refers to image %s, but %d images, counted from 0, come before this line", key, input.Quote(text), len(p.Images))
	}
	return index, nil
}

// imageNumbers reads the values of imageKeys. One written as =N is that of image N.
func (p *parser) imageNumbers(f fields) (values [len(imageKeys)]float64, err error) {
	for k, key := range imageKeys {
		if text, linked := strings.CutPrefix(f[key], "="); linked {
			other, err := p.imageIndex(key, text)
			if err != nil {
				return values, err
			}
			values[k] = p.variables[other][k]
		} else if values[k], err = f.number(key); err != nil {
			return values, err
		}
	}
	return values, f.require("w", "h", "v", "n")
}

func (p *parser) addImage(f fields) error {
	const maxSide = 1 << 20
	if len(p.Images) == MaxImages {
		return fmt.Errorf("there are more images than the limit of %d", MaxImages)
	}
	v, err := p.imageNumbers(f)
	if err != nil {
		return err
	}
	width, height, kind := v[0], v[1], v[2]
	l := lens{fieldOfView: v[3], a: v[4], b: v[5], c: v[6], shift: r2.Point{X: v[7], Y: v[8]}}
	switch {
	case min(width, height) < 1 || max(width, height) > maxSide || width != math.Trunc(width) || height != math.Trunc(height):
		return fmt.Errorf("the image is %g x %g; each side must be a whole number from 1 to %d", width, height, maxSide)
	case kind != 0:
		return fmt.Errorf("the lens is of type f%g; only rectilinear lenses (f0) are supported", kind)
	case l.fieldOfView <= 0 || l.fieldOfView >= 180:
		return fmt.Errorf("the field of view is %g degrees; it must be above 0 and below 180", l.fieldOfView)
	case [5]float64(v[12:]) != [5]float64{}:
		return errors.New("the image is sheared or its camera is moved (g, t, TrX, TrY, TrZ), which a rotation cannot describe")
	}
	img := Image{Name: f["n"], Size: image.Pt(int(width), int(height)), Rotation: rotationOf(v[9], v[10], v[11])}
	if img.Camera, err = l.camera(img.Size); err != nil {
		return err
	}
	p.Images, p.variables = append(p.Images, img), append(p.variables, v)
	return nil
}

func (p *parser) addControlPoint(f fields) error {
	if len(p.ControlPoints) == MaxControlPoints {
		return fmt.Errorf("there are more control points than the limit of %d", MaxControlPoints)
	}
	if err := f.require("n", "N", "x", "y", "X", "Y", "t"); err != nil {
		return err
	}
	var point ControlPoint
	kind, err := f.number("t")
	errs := []error{err}
	for side, keys := range [2][3]string{{"n", "x", "y"}, {"N", "X", "Y"}} {
		var e [3]error
		point.Images[side], e[0] = p.imageIndex(keys[0], f[keys[0]])
		point.Pixels[side].X, e[1] = f.number(keys[1])
		point.Pixels[side].Y, e[2] = f.number(keys[2])
		errs = append(errs, e[:]...)
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if kind != 0 || point.Images[0] == point.Images[1] {
		p.Skipped++
	} else {
		p.ControlPoints = append(p.ControlPoints, point)
	}
	return nil
}
