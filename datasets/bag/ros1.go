package bag

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/internal/input"
)

// A ROS 1 bag is a version line and then records. Each has a header of named fields, and data.
const ros1Version = ROS1Magic + "2.0\n"

// The kinds of record, in the field "op".
const (
	ros1Message    = 2
	ros1BagHeader  = 3
	ros1IndexData  = 4
	ros1Chunk      = 5
	ros1ChunkInfo  = 6
	ros1Connection = 7
)

// maxHeaderBytes is far above the hundred bytes of a record's header.
const maxHeaderBytes = 1 << 20

const reindexAdvice = "`rosbag reindex` mends a recording that was cut short"

type ros1 struct {
	file   container.File
	chunks []ros1ChunkEntry
	cache  chunkCache
}

// ros1ChunkEntry is what the index says of a chunk.
type ros1ChunkEntry struct {
	at uint64
	// counts has, for each connection in the chunk, its number and its count of messages.
	counts []byte
}

// fields is a record's header: a run of "name=value", each after its length.
type fields []byte

func (f fields) value(name string) []byte {
	for c := (cursor{data: f}); c.left() > 0; {
		if key, value, _ := bytes.Cut(c.counted(), []byte("=")); string(key) == name {
			return value
		}
	}
	return nil
}

// number returns a field's integer, or 0 if it is absent.
func (f fields) number(name string) uint64 {
	value := f.value(name)
	return (&cursor{data: value}).number(uint64(min(len(value), 8)))
}

// record reads the header of the record at a place, which must be of the given kind, and says where its data is.
func (b *ros1) record(at uint64, kind uint64, what string) (header fields, dataAt, dataBytes uint64, _ error) {
	prefix, err := b.file.Bytes(at, 4, what)
	if err != nil {
		return nil, 0, 0, err
	}
	size := (&cursor{data: prefix}).number(4)
	var data []byte
	if size <= maxHeaderBytes {
		if data, err = b.file.Bytes(at+4, size+4, what); err != nil {
			return nil, 0, 0, err
		}
	}
	c := cursor{data: data}
	header = c.bytes(size)
	if header.number("op") != kind {
		return nil, 0, 0, fmt.Errorf("%s is not at byte %d: the file is damaged", what, at)
	}
	return header, at + 8 + size, c.number(4), nil
}

func openROS1(file container.File) (storage, map[uint32]*channel, error) {
	version, err := file.Bytes(0, uint64(len(ros1Version)), "the header")
	if err != nil {
		return nil, nil, err
	}
	if string(version) != ros1Version {
		return nil, nil, fmt.Errorf("bags of version %s are not supported: `rosbag fix` converts them to 2.0", input.Quote(bytes.TrimSpace(version[len(ROS1Magic):])))
	}
	b := &ros1{file: file}
	header, _, _, err := b.record(uint64(len(version)), ros1BagHeader, "the header")
	if err != nil {
		return nil, nil, err
	}
	indexAt, size := header.number("index_pos"), uint64(file.Size)
	switch {
	case header.value("encryptor") != nil && string(header.value("encryptor")) != "rosbag/NoEncryptor":
		return nil, nil, errors.New("the bag is encrypted: `rosbag decrypt` undoes that")
	case indexAt == 0:
		return nil, nil, errors.New("the bag has no index: " + reindexAdvice)
	case indexAt > size:
		return nil, nil, fmt.Errorf("%w: its index should be at byte %d of %d; %s", input.ErrTruncated, indexAt, size, reindexAdvice)
	case size-indexAt > maxIndexBytes:
		return nil, nil, fmt.Errorf("the index has %d bytes; the limit is 1 GiB", size-indexAt)
	}
	index, err := file.Bytes(indexAt, size-indexAt, "the index")
	if err != nil {
		return nil, nil, err
	}
	channels, err := b.readIndex(index, header.number("conn_count"), header.number("chunk_count"))
	return b, channels, err
}

// readIndex takes the records at the end of the file: the connections, and then an entry for each chunk.
func (b *ros1) readIndex(index []byte, connections, chunks uint64) (map[uint32]*channel, error) {
	channels := map[uint32]*channel{}
	c := cursor{data: index}
	for i := range connections + chunks {
		header, data := fields(c.counted()), c.counted()
		switch op := header.number("op"); {
		case c.failed:
			return nil, fmt.Errorf("%w: it ends within its index; %s", input.ErrTruncated, reindexAdvice)
		case op == ros1Connection && i < connections:
			channels[uint32(header.number("conn"))] = &channel{
				topic: string(header.value("topic")), messageType: string(fields(data).value("type")), encoding: ros1Encoding,
			}
		case op == ros1ChunkInfo && i >= connections:
			entry := ros1ChunkEntry{at: header.number("chunk_pos"), counts: data}
			for counts := (cursor{data: data}); counts.left() > 0; {
				connection := channels[uint32(counts.number(4))]
				if connection == nil {
					return nil, errors.New("the index names a connection that the bag lacks: the file is damaged")
				}
				connection.messages += counts.number(4)
			}
			b.chunks = append(b.chunks, entry)
		default:
			return nil, fmt.Errorf("record %d of the index is damaged", i)
		}
	}
	return channels, nil
}

func (e ros1ChunkEntry) hasAny(channels map[uint32]bool) bool {
	for c := (cursor{data: e.counts}); c.left() > 0; c.number(4) {
		if channels[uint32(c.number(4))] {
			return true
		}
	}
	return false
}

// locate reads the records that follow each chunk, one for each of its connections, with the times and offsets of messages.
func (b *ros1) locate(channels map[uint32]bool) ([]location, error) {
	var found locations
	for _, chunk := range b.chunks {
		if !chunk.hasAny(channels) {
			continue
		}
		_, at, size, err := b.record(chunk.at, ros1Chunk, "a chunk")
		if err != nil {
			return nil, err
		}
		for range len(chunk.counts) / 8 {
			var header fields
			if header, at, size, err = b.record(at+size, ros1IndexData, "a chunk's index"); err != nil {
				return nil, err
			}
			id := uint32(header.number("conn"))
			if !channels[id] {
				continue
			}
			entries, err := b.file.Bytes(at, size, "a chunk's index")
			for c := (cursor{data: entries}); c.left() > 0 && err == nil; {
				seconds, nanoseconds := c.number(4), c.number(4)
				err = found.add(location{time: seconds*1e9 + nanoseconds, chunk: chunk.at, offset: c.number(4), channel: id})
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return found, nil
}

func (b *ros1) message(at location) ([]byte, error) {
	return b.cache.message(at.chunk, b.readChunk, func(plain []byte) ([]byte, error) {
		c := cursor{data: plain}
		c.bytes(at.offset)
		for !c.failed {
			header, data := fields(c.counted()), c.counted()
			op := header.number("op")
			if op == ros1Message && !c.failed && uint32(header.number("conn")) == at.channel {
				return data, nil
			}
			if op != ros1Connection { // some writers point at the connection's record before its first message
				break
			}
		}
		return nil, errNoMessage
	})
}

func (b *ros1) readChunk(at uint64) ([]byte, error) {
	header, dataAt, size, err := b.record(at, ros1Chunk, "a chunk")
	if err != nil {
		return nil, err
	}
	packed, err := b.file.Bytes(dataAt, size, "its data")
	if err != nil {
		return nil, err
	}
	return decompress(packed, string(header.value("compression")), header.number("size"), true)
}
