package bag

import (
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

const (
	// maxChunkBytes is the most that a ROS 1 bag can state. Recorders write chunks of about a megabyte, or one message.
	maxChunkBytes = 1<<32 - 1
	// likelyRatio is more than clouds compress by. Up to it a chunk's claimed size is believed; past it memory grows as bytes arrive.
	likelyRatio = 16
	// maxWindowBytes is the history that zstd's own program allows a stream by default.
	maxWindowBytes = 128 << 20
	// keptChunks lets readers on a few cores each stay within a chunk.
	keptChunks = 4
)

// decompress returns the plain bytes of packed. There must be size of them, or at most so many if exact is false.
func decompress(packed []byte, compression string, size uint64, exact bool) ([]byte, error) {
	if size > maxChunkBytes {
		return nil, fmt.Errorf("it claims %d bytes; the limit is 4 GiB", size)
	}
	var r io.Reader
	switch compression {
	case "", "none":
		if uint64(len(packed)) != size {
			return nil, fmt.Errorf("it claims %d bytes, and has %d", size, len(packed))
		}
		return packed, nil
	case "lz4":
		r = lz4.NewReader(bytes.NewReader(packed))
	case "bz2":
		r = bzip2.NewReader(bytes.NewReader(packed))
	case "zstd":
		decoder, err := zstd.NewReader(bytes.NewReader(packed), zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
			zstd.WithDecoderMaxWindow(max(maxWindowBytes, min(size, likelyRatio*uint64(len(packed))))))
		if err != nil {
			return nil, err
		}
		defer decoder.Close()
		r = decoder
	default:
		return nil, fmt.Errorf("its compression %s is not one of lz4, zstd and bz2", input.Quote(compression))
	}
	// One byte more than the size shows that the stream goes on, and makes a sound one reach its checksum.
	most := int(size) + 1
	plain, err := container.ReadUpTo(r, record.Growth{What: "bytes", Limit: most, Claimed: most, Expected: min(most, likelyRatio*len(packed))})
	if err != nil {
		return nil, fmt.Errorf("its %s data cannot be unpacked: %w", compression, err)
	}
	if len(plain) == most || exact && len(plain) != int(size) {
		return nil, fmt.Errorf("its %s data does not hold the %d bytes that it claims", compression, size)
	}
	return plain, nil
}

// chunkCache keeps the chunks that were read last, so that reading a topic in turn unpacks each chunk once.
type chunkCache struct {
	mutex  sync.Mutex
	chunks []cachedChunk
}

type cachedChunk struct {
	at    uint64
	plain func() ([]byte, error)
}

// message returns what find takes from the plain bytes of the chunk at a place, which load reads if they are not kept.
func (c *chunkCache) message(at uint64, load func(at uint64) ([]byte, error), find func(plain []byte) ([]byte, error)) ([]byte, error) {
	plain, err := c.entry(at, load)()
	var message []byte
	if err == nil {
		message, err = find(plain)
	}
	if err != nil || 2*len(message) > len(plain) { // a chunk that is mostly one message is not worth its memory
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.chunks = slices.DeleteFunc(c.chunks, func(kept cachedChunk) bool { return kept.at == at })
	}
	if err != nil {
		return nil, inChunk(at, err)
	}
	return message, nil
}

func (c *chunkCache) entry(at uint64, load func(at uint64) ([]byte, error)) func() ([]byte, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, kept := range c.chunks {
		if kept.at == at {
			return kept.plain
		}
	}
	if len(c.chunks) == keptChunks {
		c.chunks = slices.Delete(c.chunks, 0, 1)
	}
	plain := sync.OnceValues(func() ([]byte, error) { return load(at) })
	c.chunks = append(c.chunks, cachedChunk{at, plain})
	return plain
}

func inChunk(at uint64, err error) error { return fmt.Errorf("the chunk at byte %d: %w", at, err) }

var errNoMessage = errors.New("the index points at no message of the topic: the file is damaged")
