package bag

import (
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/internal/input"
)

// An MCAP file is records between two copies of mcapVersion. A record is a kind, a 64-bit length and a body.
// The last is the footer, which says where the summary is: the schemas, the channels and an entry for each chunk.
const (
	mcapVersion     = MCAPMagic + "0\r\n"
	mcapPrefixBytes = 9
	mcapFooterBytes = mcapPrefixBytes + 20
	// mcapMessageBytes are a message's channel, sequence number and two times.
	mcapMessageBytes = 22
)

// The kinds of record.
const (
	mcapFooter       = 0x02
	mcapSchema       = 0x03
	mcapChannel      = 0x04
	mcapMessage      = 0x05
	mcapChunk        = 0x06
	mcapMessageIndex = 0x07
	mcapChunkIndex   = 0x08
	mcapStatistics   = 0x0b
	mcapDataEnd      = 0x0f
)

type mcap struct {
	file container.File
	// end is where the footer starts.
	end      uint64
	schemas  map[uint64]string
	channels map[uint32]*channel
	// chunks come from the summary. If that is of no use, walked has the messages that a pass over the file found.
	chunks []mcapChunkEntry
	walked locations
	cache  chunkCache
}

// mcapChunkEntry is what the summary says of a chunk.
type mcapChunkEntry struct {
	at uint64
	// indexes has, for each channel in the chunk, its number and the place of its list of messages.
	indexes []byte
}

func openMCAP(file container.File) (storage, map[uint32]*channel, error) {
	m := &mcap{file: file, schemas: map[uint64]string{}, channels: map[uint32]*channel{}}
	summary, err := m.readSummary()
	if err != nil {
		return nil, nil, err
	}
	if !m.useSummary(summary) {
		m.chunks, m.channels = nil, map[uint32]*channel{}
		err = m.walk()
	}
	return m, m.channels, err
}

// readSummary checks both ends of the file, and returns the summary's records, if there are any.
func (m *mcap) readSummary() ([]byte, error) {
	const magicBytes = uint64(len(mcapVersion))
	head, err := m.file.Bytes(0, magicBytes, "the header")
	if err != nil {
		return nil, err
	}
	if string(head) != mcapVersion {
		return nil, errors.New("only version 0 of MCAP is supported")
	}
	m.end = max(uint64(m.file.Size), 2*magicBytes+mcapFooterBytes) - magicBytes - mcapFooterBytes
	tail, err := m.file.Bytes(m.end, mcapFooterBytes+magicBytes, "the footer")
	if err != nil {
		return nil, err
	}
	if string(tail[mcapFooterBytes:]) != mcapVersion || tail[0] != mcapFooter {
		return nil, fmt.Errorf("%w: it has no footer; `mcap recover` mends a recording that was cut short", input.ErrTruncated)
	}
	footer := cursor{data: tail[mcapPrefixBytes:]}
	start, _, checksum := footer.number(8), footer.number(8), uint32(footer.number(4))
	switch {
	case start == 0:
		return nil, nil
	case start > m.end:
		return nil, fmt.Errorf("the footer puts the summary at byte %d of %d: the file is damaged", start, m.file.Size)
	case m.end-start > maxIndexBytes:
		return nil, fmt.Errorf("the summary has %d bytes; the limit is 1 GiB", m.end-start)
	}
	summary, err := m.file.Bytes(start, m.end-start, "the summary")
	if err == nil && checksum != 0 && checksum != crc32.Update(crc32.ChecksumIEEE(summary), crc32.IEEETable, tail[:mcapFooterBytes-crc32.Size]) {
		err = errors.New("the summary fails its checksum: the file is damaged")
	}
	return summary, err
}

// useSummary takes the channels and chunks of the summary, and tells whether they lead to every message.
// Each kind of record in it is optional.
func (m *mcap) useSummary(summary []byte) bool {
	var statistics []byte
	for c := (cursor{data: summary}); c.left() > 0; {
		kind := c.number(1)
		body := cursor{data: c.bytes(c.number(8))}
		switch kind {
		case mcapSchema, mcapChannel:
			if m.define(kind, body.data) != nil {
				return false
			}
		case mcapStatistics:
			statistics = body.data
		case mcapChunkIndex:
			body.bytes(16) // the first and last times
			entry := mcapChunkEntry{at: body.number(8)}
			body.number(8) // the chunk's length
			entry.indexes = body.counted()
			if len(entry.indexes) == 0 {
				return false
			}
			m.chunks = append(m.chunks, entry)
		}
	}
	c := cursor{data: statistics}
	unassigned := c.number(8)
	c.bytes(14) // the counts of schemas, channels, attachments and metadata
	chunks := c.number(4)
	c.bytes(16) // the first and last times
	for counts := (cursor{data: c.counted()}); counts.left() > 0; {
		channel := m.channels[uint32(counts.number(2))]
		if channel == nil {
			return false
		}
		channel.messages = counts.number(8)
		unassigned -= channel.messages
	}
	return !c.failed && unassigned == 0 && chunks > 0 && chunks == uint64(len(m.chunks))
}

// define takes a schema or a channel. Either may be repeated.
func (m *mcap) define(kind uint64, body []byte) error {
	c := cursor{data: body}
	id := c.number(2)
	if kind == mcapSchema {
		m.schemas[id] = c.text()
	} else if m.channels[uint32(id)] == nil {
		schema := c.number(2)
		name, known := m.schemas[schema]
		if !known && schema != 0 { // 0 is for messages with no schema
			return fmt.Errorf("channel %d has a schema that the file lacks", id)
		}
		m.channels[uint32(id)] = &channel{messageType: name, topic: c.text(), encoding: c.text()}
	}
	if c.failed {
		return errors.New("a schema or a channel is damaged")
	}
	return nil
}

// prefix reads the kind of the record at a place, the length of its body, and up to n bytes of that.
func (m *mcap) prefix(at, n uint64) (kind, size uint64, start []byte, _ error) {
	if at >= m.end {
		return 0, 0, nil, fmt.Errorf("a record should be at byte %d, past the data: the file is damaged", at)
	}
	data, err := m.file.Bytes(at, mcapPrefixBytes+n, "a record") // the footer and the magic are longer than that
	if err != nil {
		return 0, 0, nil, err
	}
	c := cursor{data: data}
	kind, size = c.number(1), c.number(8)
	return kind, size, c.bytes(min(n, size)), m.file.Require(at+mcapPrefixBytes, size, "a record")
}

// body returns the body of the record at a place, which must be of the given kind.
func (m *mcap) body(at, want uint64, what string) ([]byte, error) {
	kind, size, _, err := m.prefix(at, 0)
	switch {
	case err != nil:
		return nil, err
	case kind != want:
		return nil, fmt.Errorf("%s is not at byte %d: the file is damaged", what, at)
	case size > maxChunkBytes:
		return nil, fmt.Errorf("%s has %d bytes; the limit is 4 GiB", what, size)
	}
	return m.file.Bytes(at+mcapPrefixBytes, size, what)
}

// walk finds the channels and messages of a file with no index. It holds one chunk at a time.
func (m *mcap) walk() error {
	for at := uint64(len(mcapVersion)); at < m.end; {
		kind, size, body, err := m.prefix(at, mcapMessageBytes)
		if err != nil || kind == mcapDataEnd {
			return err
		}
		if kind == mcapSchema || kind == mcapChannel {
			if body, err = m.body(at, kind, "a channel"); err != nil {
				return err
			}
		}
		if kind == mcapChunk {
			if err := m.walkChunk(at); err != nil {
				return inChunk(at, err)
			}
		}
		if err := m.note(kind, body, location{offset: at}); err != nil {
			return err
		}
		at += mcapPrefixBytes + size
	}
	return nil
}

func (m *mcap) walkChunk(at uint64) error {
	plain, err := m.readChunk(at)
	for c := (cursor{data: plain}); c.left() > 0 && err == nil; {
		here := location{chunk: at, offset: c.at}
		kind := c.number(1)
		body := c.bytes(c.number(8))
		if c.failed {
			return errors.New("it ends within a record")
		}
		err = m.note(kind, body, here)
	}
	return err
}

// note takes a record that a walk has met. Of a message it needs only the start.
func (m *mcap) note(kind uint64, body []byte, at location) error {
	if kind == mcapSchema || kind == mcapChannel {
		return m.define(kind, body)
	}
	if kind != mcapMessage {
		return nil
	}
	c := cursor{data: body}
	at.channel = uint32(c.number(2))
	c.number(4) // the sequence number
	at.time = c.number(8)
	channel := m.channels[at.channel]
	if channel == nil || c.failed {
		return fmt.Errorf("a message is on channel %d, which the file has not defined", at.channel)
	}
	channel.messages++
	if decoderOf(channel.messageType) == nil {
		return nil
	}
	return m.walked.add(at)
}

func (m *mcap) locate(channels map[uint32]bool) ([]location, error) {
	var found locations
	for _, at := range m.walked {
		if channels[at.channel] {
			found = append(found, at)
		}
	}
	for _, chunk := range m.chunks {
		for indexes := (cursor{data: chunk.indexes}); indexes.left() > 0; {
			id, at := uint32(indexes.number(2)), indexes.number(8)
			if !channels[id] {
				continue
			}
			body, err := m.body(at, mcapMessageIndex, "a chunk's index")
			c := cursor{data: body}
			c.number(2) // the channel
			for entries := (cursor{data: c.counted()}); entries.left() > 0 && err == nil; {
				err = found.add(location{time: entries.number(8), offset: entries.number(8), chunk: chunk.at, channel: id})
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return found, nil
}

func (m *mcap) message(at location) ([]byte, error) {
	payload := func(body []byte) ([]byte, error) {
		if len(body) < mcapMessageBytes || uint32((&cursor{data: body}).number(2)) != at.channel {
			return nil, errNoMessage
		}
		return body[mcapMessageBytes:], nil
	}
	if at.chunk == 0 {
		body, err := m.body(at.offset, mcapMessage, "a message")
		if err != nil {
			return nil, err
		}
		return payload(body)
	}
	return m.cache.message(at.chunk, m.readChunk, func(plain []byte) ([]byte, error) {
		c := cursor{data: plain}
		c.bytes(at.offset)
		if c.number(1) != mcapMessage {
			return nil, errNoMessage
		}
		return payload(c.bytes(c.number(8)))
	})
}

func (m *mcap) readChunk(at uint64) ([]byte, error) {
	body, err := m.body(at, mcapChunk, "a chunk")
	if err != nil {
		return nil, err
	}
	c := cursor{data: body}
	c.bytes(16) // the first and last times
	size, checksum, compression := c.number(8), uint32(c.number(4)), c.text()
	packed := c.bytes(c.number(8))
	if c.failed {
		return nil, errors.New("it is shorter than it claims")
	}
	plain, err := decompress(packed, compression, size, true)
	if err == nil && checksum != 0 && checksum != crc32.ChecksumIEEE(plain) {
		err = errors.New("it fails its checksum: the file is damaged")
	}
	return plain, err
}
