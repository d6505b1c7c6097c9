package las

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/laszip"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// decompress takes s at the start of a LAZ file, reads all of it, and returns a reader of its points as plain records.
// With cloudOnly they have only their position, intensity, flags and colour right.
func (h header) decompress(s *input.Stream, cloudOnly bool) (io.Reader, error) {
	front, err := record.ReadBytes(s, h.dataStart, "a header")
	if err != nil {
		return nil, fmt.Errorf("%w: it ends before its points start", input.Truncated(err))
	}
	description := findDescription(front)
	if description == nil {
		return nil, errors.New("the header says that the points are compressed, but no record says how")
	}
	scheme, err := laszip.ParseScheme(description, h.format, h.size)
	if err != nil {
		return nil, err
	}
	scheme.CloudOnly = cloudOnly
	data, err := container.ReadAll(s) // the table of chunks is at the end, and they take less room than their points will
	if err != nil {
		return nil, err
	}
	return laszip.NewReader(scheme, data, int64(h.dataStart), h.count)
}

// findDescription returns the data of LASzip's record, which is among those between the header and the points, or nil.
func findDescription(front []byte) []byte {
	const userAt, idAt, lengthAt, dataAt = 2, 18, 20, 54
	order := binary.LittleEndian
	rest := front[min(int(order.Uint16(front[headerSizeAt:])), len(front)):]
	for len(rest) >= dataAt {
		end := min(dataAt+int(order.Uint16(rest[lengthAt:])), len(rest))
		if bytes.HasPrefix(rest[userAt:], []byte(laszip.UserID)) && order.Uint16(rest[idAt:]) == laszip.RecordID {
			return rest[dataAt:end]
		}
		rest = rest[end:]
	}
	return nil
}
