package photo

import (
	"bytes"
	"fmt"
	"image"
	"math"
	"strings"

	"github.com/bep/imagemeta"
)

// exif holds the tags that matter for stitching; a missing one is zero.
type exif struct {
	maker, model, lens string
	orientation        float64
	focal, focal35     float64 // millimetres
	// The sensor's pixels per resolutionUnit, and the size of the picture as taken.
	resolution, resolutionUnit float64
	width, height              float64
}

// readEXIF returns the tags that can be read. Damaged metadata is common in edited
// photos and is no reason to refuse their pixels.
func readEXIF(data []byte, f format) exif {
	var e exif
	texts := map[string]*string{"Make": &e.maker, "Model": &e.model, "LensModel": &e.lens}
	numbers := map[string]*float64{
		"Orientation": &e.orientation, "FocalLength": &e.focal, "FocalLengthIn35mmFormat": &e.focal35,
		"FocalPlaneXResolution": &e.resolution, "FocalPlaneResolutionUnit": &e.resolutionUnit,
		"ExifImageWidth": &e.width, "ExifImageHeight": &e.height,
	}
	_, _ = imagemeta.Decode(imagemeta.Options{
		R: bytes.NewReader(data), ImageFormat: f.meta, Sources: imagemeta.EXIF,
		ShouldHandleTag: func(tag imagemeta.TagInfo) bool {
			// IFD1 describes the thumbnail.
			return strings.HasPrefix(tag.Namespace, "IFD0") && (texts[tag.Tag] != nil || numbers[tag.Tag] != nil)
		},
		HandleTag: func(tag imagemeta.TagInfo) error {
			if text := texts[tag.Tag]; text != nil {
				*text, _ = tag.Value.(string)
			} else if number := numbers[tag.Tag]; number != nil {
				*number = tagNumber(tag)
			}
			return nil
		},
	})
	return e
}

func tagNumber(tag imagemeta.TagInfo) float64 {
	switch v := tag.Value.(type) {
	case uint16:
		return float64(v)
	case uint32:
		return float64(v)
	case float64:
		return v
	case interface{ Float64() float64 }:
		return v.Float64()
	}
	return 0
}

func (e exif) camera() string {
	name := e.maker + " " + e.model + " " + e.lens
	if e.focal > 0 {
		name += fmt.Sprintf(" %.4g mm", e.focal)
	}
	return strings.Join(strings.Fields(name), " ")
}

// focalPixels returns the focal length for a picture of the given size, which may
// have been scaled since it was taken, or 0 if the tags give none that a lens could have.
func (e exif) focalPixels(size image.Point) float64 {
	const shortest, longest = 0.1, 100 // in diagonals: 4 mm and 4 m on 35 mm film
	diagonal := math.Hypot(float64(size.X), float64(size.Y))
	focal := e.focal35 * diagonal / math.Hypot(36, 24)
	if focal == 0 {
		// The units are inches (2, the default), centimetres and millimetres.
		millimetres := map[float64]float64{0: 25.4, 2: 25.4, 3: 10, 4: 1}[e.resolutionUnit]
		focal = e.focal * e.resolution / millimetres
		if e.width > 0 && e.height > 0 {
			focal *= diagonal / math.Hypot(e.width, e.height)
		}
	}
	if focal > shortest*diagonal && focal < longest*diagonal {
		return focal
	}
	return 0
}
