package laszip

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/parallel"
)

// Reader yields a file's plain records. It decodes a few chunks ahead, on all cores.
// One that is dropped early needs no closing: each goroutine ends with its chunk.
type Reader struct {
	ctx    context.Context
	scheme Scheme
	chunks []chunk
	// Chunk i is decoded in slots[i%len(slots)]. Those before taken have been handed out.
	slots  []*slot
	taken  int
	unread []byte
	err    error
}

// slot is the memory for one chunk at a time.
type slot struct {
	pointwise pointwise
	layered   layered
	arena     arena
	records   []byte
	done      chan error
}

// NewReader decodes count points. Data is the file from the start of its points, which is at the byte start, to its end.
// Reading fails once ctx has ended.
func NewReader(ctx context.Context, scheme Scheme, data []byte, start int64, count int) (*Reader, error) {
	r := &Reader{ctx: ctx, scheme: scheme}
	var err error
	switch {
	case count == 0:
	case scheme.arrangement == unchunked:
		r.chunks = []chunk{{data, count}}
	default:
		if r.chunks, err = readTable(scheme, data, start, count); err != nil {
			return nil, err
		}
	}
	// Twice the cores keeps them all busy while the caller works on the oldest chunk.
	for i := range min(2*parallel.Workers(), len(r.chunks)) {
		r.slots = append(r.slots, &slot{done: make(chan error, 1)})
		r.begin(i)
	}
	return r, nil
}

func (r *Reader) begin(i int) {
	if i < len(r.chunks) {
		s := r.slots[i%len(r.slots)]
		go func() { s.done <- s.decode(r.ctx, r.scheme, r.chunks[i]) }()
	}
}

func (r *Reader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		r.unread, r.err = r.nextChunk()
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, r.err
}

func (r *Reader) nextChunk() ([]byte, error) {
	if r.taken == len(r.chunks) {
		return nil, io.EOF
	}
	if r.taken > 0 {
		r.begin(r.taken - 1 + len(r.slots))
	}
	s := r.slots[r.taken%len(r.slots)]
	r.taken++
	err := <-s.done
	if stopped := r.ctx.Err(); stopped != nil {
		return nil, stopped
	}
	if err != nil {
		return nil, fmt.Errorf("chunk %d of %d is damaged: %w", r.taken, len(r.chunks), err)
	}
	return s.records, nil
}

// points is a chunk that is being decoded.
type points interface {
	// next turns a copy of the last record into the next.
	next(record []byte)
	// codes lists its arithmetic codes. Some may be nil.
	codes() []*decoder
}

func (s *slot) open(scheme Scheme, c chunk) (points, error) {
	if len(c.data) < scheme.recordBytes {
		return nil, errors.New("it ends within its first point")
	}
	s.arena.reset()
	s.records = append(s.records[:0], c.data[:scheme.recordBytes]...)
	if scheme.arrangement == chunkedLayered {
		return &s.layered, s.layered.start(scheme, c.data, c.points, &s.arena)
	}
	s.pointwise.start(scheme, c.data, &s.arena)
	return &s.pointwise, nil
}

// decode fills s.records. LAZ has no checksums, but damage throws the decoder off, and it then does not end
// where its code does.
func (s *slot) decode(ctx context.Context, scheme Scheme, c chunk) error {
	const (
		// batchPoints are decoded between checks, so a wrong count costs little time or memory.
		batchPoints = 4096
		// slack is the bytes that the decoder holds ahead, which encoders may pad differently.
		slack = 4
	)
	p, err := s.open(scheme, c)
	if err != nil {
		return err
	}
	size := scheme.recordBytes
	growth := record.Growth{What: "bytes", Limit: math.MaxInt, Claimed: c.points * size, Expected: min(c.points, len(c.data)) * size}
	for left := c.points - 1; left > 0; left -= batchPoints {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch := min(left, batchPoints)
		if s.records, err = record.Grow(s.records, batch*size, growth); err != nil {
			return err
		}
		s.extend(p, batch, size)
		for _, code := range p.codes() {
			switch {
			case code == nil:
			case code.at > code.size+slack:
				return fmt.Errorf("its bytes end before its %d points do", c.points)
			case left == batch && code.at < code.size-slack && scheme.arrangement != unchunked:
				return fmt.Errorf("its bytes go on after its %d points", c.points)
			}
		}
	}
	return nil
}

// extend decodes n more records, for which there is room.
func (s *slot) extend(p points, n, size int) {
	at := len(s.records)
	records := s.records[:at+n*size]
	for ; at < len(records); at += size {
		next := records[at : at+size]
		copy(next, records[at-size:at])
		p.next(next)
	}
	s.records = records
}
