package testfiles

import (
	"bytes"
	"hash/crc32"
	"io"
	"maps"
	"slices"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// Compress packs data as "lz4" or "zstd". With any other name it returns data.
func Compress(data []byte, compression string) []byte {
	var packed bytes.Buffer
	var w io.WriteCloser
	switch compression {
	case "lz4":
		frame := lz4.NewWriter(&packed)
		_ = frame.Apply(lz4.BlockSizeOption(lz4.Block1Mb)) // as rosbag has it
		w = frame
	case "zstd":
		w, _ = zstd.NewWriter(&packed, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1)) // the options are sound
	default:
		return data
	}
	_, _ = w.Write(data) // a buffer takes all
	_ = w.Close()
	return packed.Bytes()
}

func u16(n int) []byte { return le.AppendUint16(nil, uint16(n)) }

func u32(n int) []byte { return le.AppendUint32(nil, uint32(n)) }

func u64(n int) []byte { return le.AppendUint64(nil, uint64(n)) }

// counted joins parts after their 32-bit length.
func counted(parts ...[]byte) []byte {
	joined := slices.Concat(append([][]byte{u32(0)}, parts...)...)
	le.PutUint32(joined, uint32(len(joined)-4))
	return joined
}

func text(s string) []byte { return counted([]byte(s)) }

// channels numbers the topics, and returns the first message of each.
func channels(messages []Message) (ids map[string]int, first []Message) {
	ids = map[string]int{}
	for _, m := range messages {
		if _, known := ids[m.Topic]; !known {
			ids[m.Topic], first = len(first), append(first, m)
		}
	}
	return ids, first
}

// span returns the earliest and the latest time of messages, in seconds.
func span(messages []Message) (first, last int) {
	first = int(messages[0].Seconds)
	for _, m := range messages {
		first, last = min(first, int(m.Seconds)), max(last, int(m.Seconds))
	}
	return first, last
}

// ROS1Bag returns a bag with perChunk messages in each chunk. Its compression is "none" or "lz4".
func ROS1Bag(messages []Message, perChunk int, compression string) []byte {
	field := func(name string, value []byte) []byte { return counted([]byte(name+"="), value) }
	record := func(op byte, data []byte, fields ...[]byte) []byte {
		return slices.Concat(counted(append(fields, field("op", []byte{op}))...), u32(len(data)), data)
	}
	ids, first := channels(messages)
	var index []byte
	for id, m := range first {
		topic := field("topic", []byte(m.Topic))
		about := slices.Concat(topic, field("type", []byte(m.Type)), field("md5sum", []byte("*")), field("message_definition", nil))
		index = append(index, record(7, about, field("conn", u32(id)), topic)...)
	}
	header := func(indexAt int) []byte {
		return slices.Concat([]byte("#ROSBAG V2.0\n"), record(3, nil, field("index_pos", u64(indexAt)),
			field("conn_count", u32(len(first))), field("chunk_count", u32((len(messages)+perChunk-1)/perChunk))))
	}
	file := header(0)
	for chunk := range slices.Chunk(messages, perChunk) {
		var plain, counts []byte
		entries := map[int][]byte{}
		for _, m := range chunk {
			id, time := ids[m.Topic], u64(int(m.Seconds))
			entries[id] = append(append(entries[id], time...), u32(len(plain))...)
			plain = append(plain, record(2, m.Data, field("conn", u32(id)), field("time", time))...)
		}
		at, version := len(file), field("ver", u32(1))
		file = append(file, record(5, Compress(plain, compression), field("compression", []byte(compression)), field("size", u32(len(plain))))...)
		for _, id := range slices.Sorted(maps.Keys(entries)) {
			count := u32(len(entries[id]) / 12)
			file = append(file, record(4, entries[id], version, field("conn", u32(id)), field("count", count))...)
			counts = slices.Concat(counts, u32(id), count)
		}
		start, end := span(chunk)
		index = append(index, record(6, counts, version, field("chunk_pos", u64(at)), field("start_time", u64(start)),
			field("end_time", u64(end)), field("count", u32(len(entries))))...)
	}
	copy(file, header(len(file)))
	return append(file, index...)
}

const mcapMagic = "\x89MCAP0\r\n"

func mcapRecord(kind byte, parts ...[]byte) []byte {
	record := slices.Concat(append([][]byte{{kind}, u64(0)}, parts...)...)
	le.PutUint64(record[1:], uint64(len(record)-9))
	return record
}

// MCAP returns a file with a summary, and with perChunk messages in each chunk. Its compression is "", "lz4" or "zstd".
func MCAP(messages []Message, perChunk int, compression string) []byte {
	ids, first := channels(messages)
	var definitions, chunkIndexes, totals []byte
	for id, m := range first {
		schema, encoding := "ros2msg", "cdr"
		if m.Encoding == ROS1 {
			schema, encoding = "ros1msg", "ros1"
		}
		definitions = slices.Concat(definitions, mcapRecord(3, u16(id+1), text(m.Type), text(schema), counted()),
			mcapRecord(4, u16(id), u16(id+1), text(m.Topic), text(encoding), counted()))
	}
	file := slices.Concat([]byte(mcapMagic), mcapRecord(1, text(""), text("")), definitions)
	counts := make([]int, len(first))
	for chunk := range slices.Chunk(messages, perChunk) {
		var plain, places []byte
		entries := map[int][]byte{}
		for _, m := range chunk {
			id, time := ids[m.Topic], u64(int(m.Seconds)*1e9)
			entries[id] = append(append(entries[id], time...), u64(len(plain))...)
			plain = append(plain, mcapRecord(5, u16(id), u32(0), time, time, m.Data)...)
			counts[id]++
		}
		start, end := span(chunk)
		at, times, packed := len(file), slices.Concat(u64(start*1e9), u64(end*1e9)), Compress(plain, compression)
		file = append(file, mcapRecord(6, times, u64(len(plain)), u32(int(crc32.ChecksumIEEE(plain))), text(compression), u64(len(packed)), packed)...)
		indexAt := len(file)
		for _, id := range slices.Sorted(maps.Keys(entries)) {
			places = slices.Concat(places, u16(id), u64(len(file)))
			file = append(file, mcapRecord(7, u16(id), counted(entries[id]))...)
		}
		chunkIndexes = append(chunkIndexes, mcapRecord(8, times, u64(at), u64(indexAt-at), counted(places), u64(len(file)-indexAt),
			text(compression), u64(len(packed)), u64(len(plain)))...)
	}
	for id, count := range counts {
		totals = slices.Concat(totals, u16(id), u64(count))
	}
	start, end := span(messages)
	statistics := mcapRecord(0x0b, u64(len(messages)), u16(len(first)), u32(len(first)), u32(0), u32(0),
		u32((len(messages)+perChunk-1)/perChunk), u64(start*1e9), u64(end*1e9), counted(totals))
	file = append(file, mcapRecord(0x0f, u32(0))...)
	footer := mcapRecord(2, u64(len(file)), u64(0), u32(0))
	return append(file, slices.Concat(definitions, chunkIndexes, statistics, footer, []byte(mcapMagic))...)
}
