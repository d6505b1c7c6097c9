package bag_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/bag"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/testfiles"
)

func open(t *testing.T, data []byte) *bag.File {
	t.Helper()
	file, err := bag.Open(bytes.NewReader(data), int64(len(data)))
	require.NoError(t, err)
	return file
}

// read returns the last message of the last topic of clouds, once it has read that of each.
func read(r io.Reader, name string) (s *scan.Scan, _ error) {
	data, _ := io.ReadAll(r)
	file, err := bag.Open(bytes.NewReader(data), int64(len(data)))
	for _, topic := range file.Topics() {
		if topic.HasClouds() && err == nil {
			s, err = file.Read(topic.Name, topic.Messages-1)
		}
	}
	if s == nil && err == nil {
		_, err = file.Find("")
	}
	return s, input.Named(name, err)
}

var fan = testfiles.LaserScan{
	FirstAngle: -math.Pi / 2, AngleStep: math.Pi / 2, Nearest: 0.5, Farthest: 10,
	Ranges: []float32{1, 0.25, 2, float32(math.Inf(1)), float32(math.NaN()), 11, 10}, Intensities: []float32{1, 2, 3, 4, 5, 6, 7},
}

// drive has clouds whose x is their time, out of order, among laser scans and other messages.
func drive(encoding testfiles.Encoding) (messages []testfiles.Message) {
	for _, time := range []uint32{2, 1, 5, 3, 4} {
		messages = append(messages, testfiles.FloatCloud("lidar", []float32{float32(time), 2, 3, 4}).Message("/points", time, encoding),
			fan.Message("/scan", time, encoding), testfiles.Message{Topic: "/note", Type: "std_msgs/Empty", Seconds: time, Encoding: encoding})
	}
	return messages
}

func requireDrive(t *testing.T, file *bag.File) {
	t.Helper()
	for i := range 5 {
		s, err := file.Read("points", i)
		require.NoError(t, err)
		require.Equal(t, []r3.Vector{{X: float64(i + 1), Y: 2, Z: 3}}, s.Cloud.Points)
		require.Equal(t, []float32{4}, s.Cloud.Intensities)
		require.Equal(t, &r3.Vector{}, s.Sensor)
	}
	s, err := file.Read("/scan", 4)
	require.NoError(t, err)
	require.Equal(t, []float32{1, 3, 7}, s.Cloud.Intensities)
	for i, want := range []r3.Vector{{Y: -1}, {Y: 2}, {Y: 10}} {
		require.Less(t, s.Cloud.Points[i].Distance(want), 1e-5)
	}
	require.Equal(t, 4, s.NoReading)
	require.Equal(t, &r3.Vector{}, s.Sensor)
}

func TestEveryContainerAndEncoding(t *testing.T) {
	squeezed := drive(testfiles.CDR)
	for i := range squeezed {
		squeezed[i].Data = testfiles.Compress(squeezed[i].Data, "zstd")
	}
	for _, data := range [][]byte{
		testfiles.ROS1Bag(drive(testfiles.ROS1), 4, "none"), testfiles.ROS1Bag(drive(testfiles.ROS1), 1, "lz4"),
		testfiles.MCAP(drive(testfiles.CDR), 4, "zstd"), testfiles.MCAP(drive(testfiles.BigEndianCDR), 99, "lz4"),
		testfiles.MCAP(drive(testfiles.ROS1), 2, ""), testfiles.MCAP(squeezed, 2, ""),
	} {
		file := open(t, data)
		requireDrive(t, file)
		topics := file.Topics()
		require.Len(t, topics, 3)
		require.Equal(t, bag.Topic{Name: "/note", Type: "std_msgs/Empty", Messages: 5}, topics[0])
	}
}

func readCloud(c testfiles.PointCloud) (*scan.Scan, error) {
	return read(bytes.NewReader(testfiles.MCAP([]testfiles.Message{c.Message("/a", 1, testfiles.CDR)}, 1, "")), "a")
}

func TestPaddedRowsOfMixedBigEndianFields(t *testing.T) {
	point := func(x float64, y int16, z float32) []byte {
		return cloudtest.Pack(binary.BigEndian, "?", z, y, x, uint32(0x010203))
	}
	padding := []byte("pad")
	s, err := readCloud(testfiles.PointCloud{
		Frame: "map", Height: 2, Width: 2, PointStep: 19, RowStep: 41, BigEndian: true,
		Fields: []testfiles.PointField{{Name: "rgb", Offset: 15, Type: 7}, {Name: "x", Offset: 7, Type: 8}, {Name: "y", Offset: 5, Type: 3}, {Name: "z", Offset: 1, Type: 7}},
		Data:   slices.Concat(point(1, -2, 3), point(math.NaN(), 0, 0), padding, point(4, 5, 6), point(7, 8, 9), padding),
	})
	require.NoError(t, err)
	require.Equal(t, []r3.Vector{{X: 1, Y: -2, Z: 3}, {X: 4, Y: 5, Z: 6}, {X: 7, Y: 8, Z: 9}}, s.Cloud.Points)
	require.Equal(t, [3]uint8{1, 2, 3}, s.Cloud.Colors[2])
	require.Equal(t, 1, s.NonFinite)
}

func TestOnlyASensorsFrameGivesItsPlace(t *testing.T) {
	for frame, isSensor := range map[string]bool{
		"velodyne": true, "/robot1/os_sensor": true, "camera_depth_optical_frame": true, "base_laser": true,
		"map": false, "/robot1/odom": false, "odom_combined": false, "camera_init": false, "base_link": false, "": false,
	} {
		s, err := readCloud(testfiles.FloatCloud(frame, []float32{1, 2, 3, 4}))
		require.NoError(t, err)
		require.Equal(t, isSensor, s.Sensor != nil, frame)
	}
}

type countingReader struct {
	io.ReaderAt
	bytes atomic.Int64
}

func (c *countingReader) ReadAt(p []byte, at int64) (int, error) {
	c.bytes.Add(int64(len(p)))
	return c.ReaderAt.ReadAt(p, at)
}

func TestOneMessageReadsLittleAndAllReadTheFileOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var messages []testfiles.Message
	for i := range 1000 {
		values := make([]float32, 400)
		for j := range values {
			values[j] = float32(i) + random.Float32()/2
		}
		messages = append(messages, testfiles.FloatCloud("lidar", values).Message("/points", uint32(i), testfiles.ROS1))
	}
	for _, data := range [][]byte{testfiles.ROS1Bag(messages, 40, "lz4"), testfiles.MCAP(messages, 40, "")} {
		counter := &countingReader{ReaderAt: bytes.NewReader(data)}
		file, err := bag.Open(counter, int64(len(data)))
		require.NoError(t, err)
		_, err = file.Read("", 500)
		require.NoError(t, err)
		require.Less(t, counter.bytes.Swap(0), int64(len(data)/10))
		var group sync.WaitGroup
		for i := range messages {
			group.Go(func() {
				if s, err := file.Read("", i); assert.NoError(t, err) {
					assert.Equal(t, i, int(s.Cloud.Points[0].X))
				}
			})
			if i%4 == 3 {
				group.Wait()
			}
		}
		require.Less(t, counter.bytes.Load(), int64(len(data)*11/10))
	}
}

func TestWrongNamesSayWhatThereIs(t *testing.T) {
	file := open(t, testfiles.ROS1Bag(drive(testfiles.ROS1), 4, "none"))
	for topic, want := range map[string]string{
		"":       `name a topic and a message, as in FILE#/points[0]: its topics of clouds are "/points" with 5, "/scan" with 5`,
		"/lidar": `there is no topic "/lidar"; its topics of clouds are "/points"`,
		"/note":  `5 messages of type "std_msgs/Empty"`,
		"/scan":  `there is no message 5: the topic "/scan" has 5`,
	} {
		_, err := file.Read(topic, 5)
		require.ErrorContains(t, err, want)
	}
	_, err := (*bag.File)(nil).Read("", 0)
	require.Error(t, err)
}

func TestBadMessagesAreRefused(t *testing.T) {
	for want, change := range map[string]func(*testfiles.PointCloud){
		"has no points":                         func(c *testfiles.PointCloud) { c.Width = 0 },
		"the limit is 500000000":                func(c *testfiles.PointCloud) { c.Height, c.Width = math.MaxUint32, math.MaxUint32 },
		"3 by 1 points of 16 bytes, and has 32": func(c *testfiles.PointCloud) { c.Width = 3 },
		"1 by 1 points of 16 bytes, and has 32": func(c *testfiles.PointCloud) { c.Width, c.RowStep = 1, 16 },
		"do not include x, y and z":             func(c *testfiles.PointCloud) { c.Fields = c.Fields[1:] },
		"lies outside":                          func(c *testfiles.PointCloud) { c.Fields[2].Offset = 13 },
		"unknown type":                          func(c *testfiles.PointCloud) { c.Fields[2].Type = 0 },
	} {
		c := testfiles.FloatCloud("lidar", make([]float32, 8))
		change(&c)
		_, err := readCloud(c)
		require.ErrorContains(t, err, want)
	}
	for _, message := range drive(testfiles.CDR)[:2] {
		for whole := message.Data; len(message.Data) > 0; {
			message.Data = whole[:len(message.Data)-1]
			_, err := read(bytes.NewReader(testfiles.MCAP([]testfiles.Message{message}, 1, "")), "a")
			require.Error(t, err, "the first %d bytes", len(message.Data))
		}
	}
}

func TestDamagedFilesAreRefused(t *testing.T) {
	ros1, mcap := testfiles.ROS1Bag(drive(testfiles.ROS1)[:2], 2, "lz4"), testfiles.MCAP(drive(testfiles.CDR)[:2], 2, "")
	after := func(file []byte, mark, data string) []byte {
		damaged := slices.Clone(file)
		copy(damaged[bytes.Index(file, []byte(mark))+len(mark):], data)
		return damaged
	}
	for want, data := range map[string][]byte{
		"no index: `rosbag reindex`":     after(ros1, "index_pos=", "\x00\x00\x00"),
		"truncated: its index should be": ros1[:200],
		"`rosbag fix`":                   after(ros1, "#ROSBAG V", "1.2"),
		"does not hold the 4294967295":   after(ros1, "size=", "\xff\xff\xff\xff"),
		"does not hold the 1 bytes":      after(ros1, "size=", "\x01\x00"),
		`compression "zip"`:              after(ros1, "compression=", "zip"),
		"lz4 data cannot be unpacked":    after(ros1, "lidar", "???"),
		"`mcap recover`":                 mcap[:len(mcap)-1],
		"fails its checksum":             after(mcap, "lidar", "???"),
		"not a ROS 1 bag or an MCAP":     []byte("ply"),
	} {
		cloudtest.RequireRefused(t, read, data, want)
	}
	cloudtest.RequireNoPrefixReads(t, read, ros1)
	cloudtest.RequireNoPrefixReads(t, read, mcap)
}

func FuzzRead(f *testing.F) {
	walked := testfiles.MCAP(drive(testfiles.CDR)[:3], 2, "zstd")
	clear(walked[len(walked)-28:][:8]) // it has no summary
	cloudtest.Fuzz(f, read, testfiles.ROS1Bag(drive(testfiles.ROS1)[:3], 2, "none"), testfiles.ROS1Bag(drive(testfiles.ROS1)[:1], 1, "lz4"),
		testfiles.MCAP(drive(testfiles.CDR)[:3], 2, ""), walked)
}

// FuzzMessage gets past the checksums of the container.
func FuzzMessage(f *testing.F) {
	messages := drive(testfiles.CDR)[:2]
	cloudtest.Fuzz(f, func(r io.Reader, name string) (*scan.Scan, error) {
		data, _ := io.ReadAll(r)
		message := messages[len(data)%2]
		message.Data = data
		return read(bytes.NewReader(testfiles.MCAP([]testfiles.Message{message}, 1, "")), name)
	}, messages[0].Data, append(messages[0].Data, 0), messages[1].Data, append(messages[1].Data, 0))
}
