// Package bag reads point clouds and laser scans from robots' recordings: ROS 1 bags and MCAP files.
//
// Both formats keep their messages in chunks, which may be compressed, and have an index. Opening a file reads its
// list of topics. Reading a message takes its topic's part of the index, once, and the chunk that holds the message.
package bag

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// The first bytes of the two formats.
const (
	ROS1Magic = "#ROSBAG V"
	MCAPMagic = "\x89MCAP"
)

const (
	// maxIndexBytes is room for five million chunks, which is terabytes of messages.
	maxIndexBytes = 1 << 30
	// maxMessages of a topic is a month of scans at 40 Hz.
	maxMessages = 100_000_000
)

// Topic is a named series of messages.
type Topic struct {
	Name string
	// Type is as the file spells it, as in "sensor_msgs/msg/PointCloud2".
	Type     string
	Messages int
}

// HasClouds tells whether the topic has messages, and they are of a type that File.Read takes.
func (t Topic) HasClouds() bool { return t.Messages > 0 && decoderOf(t.Type) != nil }

// File is a recording whose topics have been read.
type File struct {
	format  string
	storage storage
	topics  []*topic
}

// storage is what differs between the two formats.
type storage interface {
	// locate lists the messages of the given channels, in any order.
	locate(channels map[uint32]bool) ([]location, error)
	// message returns the serialised message at a location. The caller must not change it.
	message(at location) ([]byte, error)
}

// channel is one publisher's messages on a topic; ROS 1 calls it a connection.
type channel struct {
	topic, messageType, encoding string
	messages                     uint64
}

// location is where a message is.
type location struct {
	// time is when it was recorded, in nanoseconds.
	time uint64
	// chunk is the place in the file of the chunk that holds it, and offset its place in the chunk's plain bytes.
	// A chunk of 0 stands for the file itself.
	chunk, offset uint64
	channel       uint32
}

type topic struct {
	Topic
	encoding  string
	locations func() ([]location, error)
}

// Open reads the topics of the recording that is the first size bytes of r. The File goes on using r.
func Open(r io.ReaderAt, size int64) (*File, error) {
	file, err := container.New(r, size)
	if err != nil {
		return nil, err
	}
	head, err := file.Bytes(0, uint64(min(size, int64(len(ROS1Magic)))), "the header")
	if err != nil {
		return nil, err
	}
	f := &File{}
	var channels map[uint32]*channel
	switch {
	case strings.HasPrefix(string(head), ROS1Magic):
		f.format = "ROS 1 bag"
		f.storage, channels, err = openROS1(file)
	case strings.HasPrefix(string(head), MCAPMagic):
		f.format = "MCAP"
		f.storage, channels, err = openMCAP(file)
	default:
		err = errors.New("not a ROS 1 bag or an MCAP file: it lacks their first bytes")
	}
	if err != nil {
		return nil, err
	}
	f.groupTopics(channels)
	return f, nil
}

// groupTopics joins the channels that have the same name, type and encoding.
func (f *File) groupTopics(channels map[uint32]*channel) {
	groups := map[channel]map[uint32]bool{}
	for id, c := range channels {
		key := channel{topic: c.topic, messageType: c.messageType, encoding: c.encoding}
		if groups[key] == nil {
			groups[key] = map[uint32]bool{}
		}
		groups[key][id] = true
	}
	for _, key := range slices.SortedFunc(maps.Keys(groups), func(a, b channel) int {
		return cmp.Or(cmp.Compare(a.topic, b.topic), cmp.Compare(a.messageType, b.messageType), cmp.Compare(a.encoding, b.encoding))
	}) {
		t := &topic{Topic: Topic{Name: key.topic, Type: key.messageType}, encoding: key.encoding}
		for id := range groups[key] {
			t.Messages += int(min(channels[id].messages, 1<<40)) // so that the sum cannot overflow
		}
		t.locations = sync.OnceValues(func() ([]location, error) { return f.locate(t.Topic, groups[key]) })
		f.topics = append(f.topics, t)
	}
}

// locate lists a topic's messages in the order in which a player sends them.
func (f *File) locate(t Topic, channels map[uint32]bool) ([]location, error) {
	if t.Messages > maxMessages {
		return nil, fmt.Errorf("the topic claims %d messages; the limit is %d", t.Messages, maxMessages)
	}
	locations, err := f.storage.locate(channels)
	if err != nil {
		return nil, err
	}
	if len(locations) != t.Messages {
		return nil, fmt.Errorf("the topic claims %d messages, and the index has %d: the file is damaged", t.Messages, len(locations))
	}
	slices.SortFunc(locations, func(a, b location) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.chunk, b.chunk), cmp.Compare(a.offset, b.offset))
	})
	return locations, nil
}

// Format returns "ROS 1 bag" or "MCAP".
func (f *File) Format() string {
	if f == nil {
		return ""
	}
	return f.format
}

// Topics returns all topics, in the order of their names.
func (f *File) Topics() []Topic {
	if f == nil {
		return nil
	}
	topics := make([]Topic, len(f.topics))
	for i, t := range f.topics {
		topics[i] = t.Topic
	}
	return topics
}

// Find returns a topic of clouds, once its index has been checked. The slash that starts its name may be left out.
// An empty name stands for the file's only topic of clouds.
func (f *File) Find(name string) (Topic, error) {
	t, err := f.find(name)
	if err != nil {
		return Topic{}, err
	}
	_, err = t.locations()
	return t.Topic, err
}

func (f *File) find(name string) (*topic, error) {
	var clouds []string
	var found, other []*topic
	topics := f.Topics()
	isExact := slices.ContainsFunc(topics, func(t Topic) bool { return t.Name == name })
	for i, t := range topics {
		named := t.Name == name || !isExact && strings.TrimPrefix(t.Name, "/") == strings.TrimPrefix(name, "/")
		if t.HasClouds() {
			clouds = append(clouds, fmt.Sprintf("%q with %d", t.Name, t.Messages))
		}
		switch {
		case t.HasClouds() && (named || name == ""):
			found = append(found, f.topics[i])
		case named:
			other = append(other, f.topics[i])
		}
	}
	choices := "the file has no PointCloud2 or LaserScan messages"
	if len(clouds) > 0 {
		choices = "its topics of clouds are " + strings.Join(clouds, ", ")
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1 && name != "":
		return nil, fmt.Errorf("the topic %s has messages of several types", input.Quote(name))
	case len(found) > 1:
		return nil, fmt.Errorf("name a topic and a message, as in FILE#%s[0]: %s", printable(found[0].Name), choices)
	case name == "":
		return nil, errors.New(choices)
	case len(other) > 0:
		return nil, fmt.Errorf("the topic %s has %d messages of type %q; %s", input.Quote(name), other[0].Messages, other[0].Type, choices)
	}
	return nil, fmt.Errorf("there is no topic %s; %s", input.Quote(name), choices)
}

// printable keeps a file's control characters off the terminal.
func printable(text string) string {
	quoted := fmt.Sprintf("%q", text)
	return quoted[1 : len(quoted)-1]
}

// Read returns a message of the topic that Find gives for name. Messages count from zero, in the order of the
// times at which they were recorded. The cloud is in the message's own frame: no transform is applied.
func (f *File) Read(name string, index int) (*scan.Scan, error) {
	t, err := f.find(name)
	if err != nil {
		return nil, err
	}
	if index < 0 || index >= t.Messages {
		return nil, fmt.Errorf("there is no message %d: the topic %q has %d, numbered from 0", index, t.Name, t.Messages)
	}
	locations, err := t.locations()
	if err != nil {
		return nil, err
	}
	data, err := f.storage.message(locations[index])
	if err != nil {
		return nil, err
	}
	result, err := decodeMessage(data, t.Type, t.encoding)
	if err != nil {
		return nil, err
	}
	result.Format = f.format + ", " + result.Format
	return result, nil
}

// locations is a list that grows no further than the limit and memory allow.
type locations []location

func (l *locations) add(at location) error {
	grown, err := record.Grow(*l, 1, record.Growth{What: "messages", Limit: maxMessages})
	if err == nil {
		*l = append(grown, at)
	}
	return err
}
