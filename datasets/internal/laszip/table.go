package laszip

import (
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/internal/input"
)

// chunk is a run of points that can be decoded on its own.
type chunk struct {
	data   []byte
	points int
}

// readTable cuts data, which is the file from its byte start on, into chunks of count points in all.
// The first eight bytes say where the table of chunks is, which is after the last of them.
func readTable(s Scheme, data []byte, start int64, count int) ([]chunk, error) {
	const pointerBytes, tableHeaderBytes = 8, 8
	if len(data) < pointerBytes+tableHeaderBytes {
		return nil, fmt.Errorf("%w: it ends before its first point", input.ErrTruncated)
	}
	at := le.Uint64(data)
	if at == math.MaxUint64 { // a writer that could not go back has put it at the end
		at = le.Uint64(data[len(data)-pointerBytes:])
	}
	if at < uint64(start)+pointerBytes {
		return nil, errors.New("the file has no table of chunks: its writer did not finish")
	}
	if at-uint64(start) > uint64(len(data)-tableHeaderBytes) {
		return nil, fmt.Errorf("%w: its table of chunks should be at byte %d, and it ends at byte %d", input.ErrTruncated, at, start+int64(len(data)))
	}
	body, table := data[pointerBytes:at-uint64(start)], data[at-uint64(start):]
	entries := int(le.Uint32(table[4:]))
	if le.Uint32(table) != 0 || entries > len(body)/s.recordBytes+1 { // each starts with a plain record, but the last may be empty
		return nil, errors.New("the table of chunks is damaged")
	}
	code := newDecoder(table[tableHeaderBytes:], &arena{})
	var numbers integers
	var chunks []chunk
	points, size, left := int32(0), int32(0), count
	for range entries {
		if s.chunkPoints == variableChunks {
			points += numbers.correction(code, 32, 0)
		} else {
			points = int32(min(int(s.chunkPoints), left))
		}
		size += numbers.correction(code, 32, 1)
		if code.at > code.size {
			return nil, fmt.Errorf("%w: it ends within its table of chunks", input.ErrTruncated)
		}
		if size < 0 || int(size) > len(body) || points < 0 {
			return nil, errors.New("the table of chunks is damaged")
		}
		if points == 0 && s.chunkPoints != variableChunks && int(size) > s.recordBytes+4*(pointLayers+3+s.extraBytes) {
			return nil, fmt.Errorf("the chunks hold more than the %d points that the header claims", count)
		}
		if points > 0 {
			chunks = append(chunks, chunk{body[:size], int(points)})
		}
		body, left = body[size:], left-int(points)
	}
	if left != 0 {
		return nil, fmt.Errorf("the header claims %d points, and the chunks hold %d", count, count-left)
	}
	return chunks, nil
}
