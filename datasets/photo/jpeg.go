package photo

import (
	"bytes"
	"context"
	"encoding/binary"
	"image"
	"image/jpeg"
	"io"
	"iter"
	"slices"

	"github.com/certipose/certipose/internal/parallel"
)

// JPEG markers, from ITU-T T.81 table B.1.
const (
	markerFrame           = 0xc0
	markerHuffman         = 0xc4
	markerQuantiser       = 0xdb
	markerEnd             = 0xd9
	markerRestart         = 0xd0
	markerScan            = 0xda
	markerRestartInterval = 0xdd
	markerJFIF            = 0xe0
	markerProfile         = 0xe2
	markerComment         = 0xfe
)

const (
	profileTag      = "ICC_PROFILE\x00"
	maxSegmentBytes = 65533
	// Each chunk of a profile follows the tag, its number and the count of chunks.
	profileChunk    = maxSegmentBytes - len(profileTag) - 2
	maxProfileBytes = 255 * profileChunk
	// jfif declares version 1.1, square pixels and no thumbnail.
	jfif = "JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"

	unitSide = 16 // the encoder's minimum coded unit, in pixels
	// stripUnits is about how many units a strip has: enough to hide the cost of starting it.
	stripUnits = 512
)

// segments yields the marker and content of each segment of a JPEG file, up to the
// header of its first scan.
func segments(data []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		rest, ok := bytes.CutPrefix(data, []byte("\xff\xd8"))
		for ok && len(rest) >= 4 && rest[0] == 0xff {
			marker, end := rest[1], 2+int(binary.BigEndian.Uint16(rest[2:]))
			if end < 4 || end > len(rest) || !yield(marker, rest[4:end]) || marker == markerScan {
				return
			}
			rest = rest[end:]
		}
	}
}

func appendSegment(out []byte, marker byte, content []byte) []byte {
	out = binary.BigEndian.AppendUint16(append(out, 0xff, marker), uint16(len(content)+2))
	return append(out, content...)
}

// jpegProfile returns the ICC profile of a JPEG file, or nil if it has none that
// describes RGB colours: after decoding, any other no longer applies.
func jpegProfile(data []byte) []byte {
	var profile []byte
	for marker, content := range segments(data) {
		if chunk, ok := bytes.CutPrefix(content, []byte(profileTag)); ok && marker == markerProfile && len(chunk) > 2 {
			profile = append(profile, chunk[2:]...)
		}
	}
	if len(profile) < 20 || len(profile) > maxProfileBytes || string(profile[16:20]) != "RGB " {
		return nil
	}
	return profile
}

func jpegComment(data []byte) string {
	for marker, content := range segments(data) {
		if marker == markerComment {
			return string(content)
		}
	}
	return ""
}

// encodeJPEG encodes strips of a planar image in parallel and joins them with
// restart markers, at which a decoder resets just as each strip's encoder began.
func encodeJPEG(ctx context.Context, w io.Writer, img image.Image, options WriteOptions) error {
	planes, ok := img.(*image.YCbCr)
	if withAlpha, hasAlpha := img.(*image.NYCbCrA); hasAlpha {
		planes = &withAlpha.YCbCr
	} else if !ok {
		planes = toYCbCr(img)
	}
	bounds := planes.Rect
	unitsAcross := (bounds.Dx() + unitSide - 1) / unitSide
	unitsDown := max(1, stripUnits/unitsAcross)
	rows := unitsDown * unitSide

	// A file of one pixel brings the standard tables for the quality.
	var model bytes.Buffer
	if err := jpeg.Encode(&model, image.NewRGBA(image.Rect(0, 0, 1, 1)), &jpeg.Options{Quality: options.Quality}); err != nil {
		return err
	}
	tables := readTables(model.Bytes())
	parts := make([][]byte, 1+(bounds.Dy()+rows-1)/rows)
	parts[0] = jpegHeader(model.Bytes(), bounds.Size(), unitsAcross*unitsDown, options)
	strips := parts[1:]
	parallel.For(len(strips), func(i int) {
		if ctx.Err() != nil {
			return // and w refuses the first part
		}
		top, marker := bounds.Min.Y+i*rows, markerRestart+byte(i%8)
		if i == len(strips)-1 {
			marker = markerEnd
		}
		strips[i] = append(encodeScan(planes, bounds.Intersect(image.Rect(bounds.Min.X, top, bounds.Max.X, top+rows)), &tables), 0xff, marker)
	})
	for _, part := range parts {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// jpegHeader rewrites the header of the model file for an image of the given size.
func jpegHeader(model []byte, size image.Point, restartUnits int, options WriteOptions) []byte {
	head := appendSegment([]byte("\xff\xd8"), markerJFIF, []byte(jfif))
	if options.Comment != "" {
		head = appendSegment(head, markerComment, []byte(options.Comment))
	}
	chunks := slices.Collect(slices.Chunk(options.Profile, profileChunk))
	for i, chunk := range chunks {
		head = appendSegment(head, markerProfile, slices.Concat([]byte(profileTag), []byte{byte(i + 1), byte(len(chunks))}, chunk))
	}
	for marker, content := range segments(model) {
		switch marker {
		case markerFrame:
			binary.BigEndian.PutUint16(content[1:], uint16(size.Y))
			binary.BigEndian.PutUint16(content[3:], uint16(size.X))
		case markerScan:
			head = appendSegment(head, markerRestartInterval, binary.BigEndian.AppendUint16(nil, uint16(restartUnits)))
		}
		head = appendSegment(head, marker, content)
	}
	return head
}
