// Package laszip decodes the compressed points of LAZ files, COPC included, into plain LAS records.
//
// The method is that of Isenburg, "LASzip: lossless compression of LiDAR data" (2013). Points come in chunks that
// do not depend on each other. Each field is predicted from earlier points, and the correction is arithmetic coded.
package laszip

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// UserID and RecordID name the variable-length record that describes the compression.
const (
	UserID   = "laszip encoded"
	RecordID = 22204
)

// maxExtraBytes of a point is far above the few dozen in use. Each takes a model of 2 kB in every chunk.
const maxExtraBytes = 1024

// How points are arranged.
const (
	unchunked        = 1
	chunkedPointwise = 2
	chunkedLayered   = 3
)

// variableChunks in place of a chunk's number of points says that the table of chunks has each one's.
const variableChunks = math.MaxUint32

const convertAdvice = "`laszip -i scan.laz -o scan.las` converts it"

// item is a part of a record, as the description lists it.
type item struct{ kind, size uint16 }

// The kinds of item.
const (
	oldExtraItem, oldPointItem, timeItem, oldColorItem     = 0, 6, 7, 8
	newPointItem, newColorItem, infraredItem, newExtraItem = 10, 11, 12, 14
)

// formatItems lists what each point format has before its extra bytes.
var formatItems = map[uint8][]item{
	0: {{oldPointItem, oldPointBytes}},
	1: {{oldPointItem, oldPointBytes}, {timeItem, timeBytes}},
	2: {{oldPointItem, oldPointBytes}, {oldColorItem, colorBytes}},
	3: {{oldPointItem, oldPointBytes}, {timeItem, timeBytes}, {oldColorItem, colorBytes}},
	6: {{newPointItem, newPointBytes}},
	7: {{newPointItem, newPointBytes}, {newColorItem, colorBytes}},
	8: {{newPointItem, newPointBytes}, {infraredItem, colorBytes + infraredBytes}},
}

// Scheme says how a file's points are compressed.
type Scheme struct {
	// CloudOnly lets the decoder leave every field wrong but the position, intensity, flags and colour.
	// That is faster for formats 6 to 8.
	CloudOnly bool

	arrangement, version           uint16
	chunkPoints                    uint32
	recordBytes, extraBytes        int
	hasTime, hasColor, hasInfrared bool
}

// ParseScheme reads the data of the record that UserID and RecordID name. It must agree with the point format
// and the size of a record that the file's header gives.
func ParseScheme(data []byte, format uint8, recordBytes int) (Scheme, error) {
	const chunkPointsAt, itemCountAt, itemsAt, itemBytes = 12, 32, 34, 6
	want := slices.Clone(formatItems[format])
	if want == nil {
		return Scheme{}, fmt.Errorf("LAZ of point format %d is not supported: 0 to 3 and 6 to 8 are; %s", format, convertAdvice)
	}
	if len(data) < itemsAt+itemBytes || len(data) < itemsAt+itemBytes*int(le.Uint16(data[itemCountAt:])) {
		return Scheme{}, errors.New("the record that describes the compression is too short")
	}
	s := Scheme{
		arrangement: le.Uint16(data), version: le.Uint16(data[itemsAt+4:]), chunkPoints: le.Uint32(data[chunkPointsAt:]),
		recordBytes: recordBytes, extraBytes: recordBytes,
		hasTime: format == 1 || format == 3, hasColor: format == 2 || format == 3 || format >= 7, hasInfrared: format == 8,
	}
	for _, part := range want {
		s.extraBytes -= int(part.size)
	}
	extraItem, supported := uint16(oldExtraItem), s.version == 2 && (s.arrangement == unchunked || s.arrangement == chunkedPointwise)
	if want[0].kind == newPointItem {
		extraItem, supported = newExtraItem, (s.version == 3 || s.version == 4) && s.arrangement == chunkedLayered
	}
	if s.extraBytes != 0 {
		want = append(want, item{extraItem, uint16(s.extraBytes)})
	}
	var listed []item
	for entry := range slices.Chunk(data[itemsAt:][:itemBytes*int(le.Uint16(data[itemCountAt:]))], itemBytes) {
		listed = append(listed, item{le.Uint16(entry), le.Uint16(entry[2:])})
		supported = supported && le.Uint16(entry[4:]) == s.version
	}
	switch coder := le.Uint16(data[2:]); {
	case !supported || coder != 0:
		return s, fmt.Errorf("LASzip's compressor %d with items of version %d is not supported: %s", s.arrangement, s.version, convertAdvice)
	case s.extraBytes < 0 || !slices.Equal(listed, want):
		return s, fmt.Errorf("the compressed fields are not those of point format %d in %d bytes", format, recordBytes)
	case s.extraBytes > maxExtraBytes:
		return s, fmt.Errorf("a point has %d extra bytes; the limit for LAZ is %d", s.extraBytes, maxExtraBytes)
	}
	return s, nil
}
