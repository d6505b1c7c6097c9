package e57

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/internal/input"
)

// A file is a run of pages, each of which ends in a checksum. Offsets in the file count the checksums; lengths do not.
const (
	pageBytes    = 1024
	payloadBytes = pageBytes - crc32.Size
	// pagesAtOnce keeps system calls rare, and the buffer in cache.
	pagesAtOnce = 256
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// pageReader reads the bytes between the checksums, and checks each page that it enters.
type pageReader struct {
	file container.File
	// at is the offset of the next byte.
	at uint64
	// buffer has whole pages, the first of which is at the offset start.
	buffer []byte
	start  uint64
	// checked is the end of the last page that was checked.
	checked uint64
}

// fill reads len(data) bytes.
func (p *pageReader) fill(data []byte) error {
	for len(data) > 0 {
		within := p.at % pageBytes
		if within >= payloadBytes {
			return fmt.Errorf("the offset %d lies in a checksum: the file is damaged", p.at)
		}
		page, err := p.page(p.at - within)
		if err != nil {
			return err
		}
		n := copy(data, page[within:payloadBytes])
		data = data[n:]
		p.at += uint64(n)
		if p.at%pageBytes == payloadBytes {
			p.at += crc32.Size
		}
	}
	return nil
}

func (p *pageReader) page(at uint64) ([]byte, error) {
	if at < p.start || at-p.start >= uint64(len(p.buffer)) {
		size := uint64(p.file.Size)
		if at >= size || size-at < pageBytes {
			return nil, fmt.Errorf("%w: it has no page at byte %d", input.ErrTruncated, at)
		}
		n := min(pagesAtOnce, (size-at)/pageBytes) * pageBytes
		if uint64(cap(p.buffer)) < n {
			p.buffer = make([]byte, n)
		}
		p.buffer, p.start = p.buffer[:n], at
		if err := p.file.Fill(p.buffer, at); err != nil {
			return nil, err
		}
	}
	page := p.buffer[at-p.start:][:pageBytes]
	if p.checked != at+pageBytes && crc32.Checksum(page[:payloadBytes], castagnoli) != binary.BigEndian.Uint32(page[payloadBytes:]) {
		return nil, fmt.Errorf("the page at byte %d fails its checksum: the file is damaged", at)
	}
	p.checked = at + pageBytes
	return page, nil
}
