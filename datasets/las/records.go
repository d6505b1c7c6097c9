package las

import (
	"bytes"
	"math"
	"strings"

	"github.com/certipose/certipose/datasets/internal/laszip"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
)

// Places in the head of a variable length record. An extended one, which follows the points, has a longer length.
const (
	userAt           = 2
	idAt             = 18
	lengthAt         = 20
	shortHeadSize    = 54
	extendedHeadSize = 60
	maxShortRecord   = math.MaxUint16
)

// The records of a coordinate system.
const (
	projectionUser = "LASF_Projection"
	wktID          = 2112
	geoKeysID      = 34735
	geoDoublesID   = 34736
	geoTextID      = 34737
)

// vlr is a variable length record.
type vlr struct {
	head, data []byte
	// start and length are those of an extended record, whose data may be too large to hold.
	start, length int64
}

func newRecord(user string, id uint16, data []byte) vlr {
	r := vlr{head: make([]byte, shortHeadSize), data: data}
	copy(r.head[userAt:], user)
	order.PutUint16(r.head[idAt:], id)
	order.PutUint16(r.head[lengthAt:], uint16(len(data)))
	return r
}

// splitRecords returns up to count records at the start of data, and the bytes after them.
func splitRecords(data []byte, count int) (records []vlr, rest []byte) {
	for len(records) < count && len(data) >= shortHeadSize {
		end := shortHeadSize + int(order.Uint16(data[lengthAt:]))
		if end > len(data) {
			break
		}
		records, data = append(records, vlr{head: data[:shortHeadSize], data: data[shortHeadSize:end]}), data[end:]
	}
	return records, data
}

func untilZero(text []byte) string {
	text, _, _ = bytes.Cut(text, []byte{0})
	return string(text)
}

func (r vlr) user() string { return untilZero(r.head[userAt:idAt]) }

func (r vlr) id() uint16 { return order.Uint16(r.head[idAt:]) }

func (r vlr) describesCompression() bool {
	return strings.HasPrefix(r.user(), laszip.UserID) && r.id() == laszip.RecordID
}

// isCoordinateSystem also knows the copy in well-known text that libLAS adds under its own name.
func (r vlr) isCoordinateSystem() bool {
	return r.user() == projectionUser || r.user() == "liblas" && r.id() == wktID
}

// endsWithMove tells the records that are untrue of a moved, plain file: besides the coordinate system, the
// compression, COPC's octree, and the tile and the spatial index of LAStools.
func (r vlr) endsWithMove() bool {
	const tilingID, indexID = 10, 30
	isIndex := r.user() == "copc" || r.user() == "LAStools" && (r.id() == tilingID || r.id() == indexID)
	return isIndex || r.isCoordinateSystem() || r.describesCompression()
}

// coordinateSystem returns nil if the records state none.
func coordinateSystem(records []vlr) *scan.CoordinateSystem {
	var system scan.CoordinateSystem
	for _, r := range records {
		switch {
		case !r.isCoordinateSystem():
		case r.id() == wktID && (system.WKT == "" || r.user() == projectionUser):
			system.WKT = untilZero(r.data)
		case r.id() == geoKeysID:
			system.GeoKeys = bytes.Clone(r.data)
		case r.id() == geoDoublesID:
			system.GeoDoubles = bytes.Clone(r.data)
		case r.id() == geoTextID:
			system.GeoText = bytes.Clone(r.data)
		}
	}
	if system.WKT == "" && len(system.GeoKeys) == 0 {
		return nil
	}
	return &system
}

func systemRecords(system *scan.CoordinateSystem) (records []vlr) {
	if system == nil {
		return nil
	}
	for i, data := range [][]byte{system.GeoKeys, system.GeoDoubles, system.GeoText} {
		if len(data) > 0 {
			records = append(records, newRecord(projectionUser, geoKeysID+uint16(i), data))
		}
	}
	if system.WKT != "" {
		records = append(records, newRecord(projectionUser, wktID, append([]byte(system.WKT), 0)))
	}
	return records
}

// extraFields returns the fields that the record of extra bytes declares, as far as they are single numbers.
func (f *file) extraFields() (fields []points.Field) {
	const descriptorID, descriptorSize, typeAt, optionsAt, nameAt, nameEnd = 4, 192, 2, 3, 4, 36
	// Types 1 to 10, and then the same as pairs and as triples. Type 0 is raw bytes, as many as its options say.
	const kinds, sizes = "uiuiuiuiff", "\x01\x01\x02\x02\x04\x04\x08\x08\x04\x08"
	at := pointFormats[f.format].size
	for _, r := range f.records {
		for data := r.data; r.user() == "LASF_Spec" && r.id() == descriptorID && len(data) >= descriptorSize; data = data[descriptorSize:] {
			code := int(data[typeAt]) - 1
			if code < 0 {
				at += int(data[optionsAt])
				continue
			}
			kind := record.Type{Kind: kinds[code%len(kinds)], Size: int(sizes[code%len(kinds)])}
			if code < len(kinds) && at+kind.Size <= f.size {
				fields = append(fields, points.Field{Name: untilZero(data[nameAt:nameEnd]), Column: record.Column{Type: kind, Offset: at, Stride: f.size}})
			}
			at += kind.Size * (1 + code/len(kinds))
		}
	}
	return fields
}
