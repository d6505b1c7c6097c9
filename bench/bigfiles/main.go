// Bigfiles writes files of about ten million points into a folder, for the benchmark of the readers:
//
//	bigfiles DATA FOLDER
//
// DATA is the folder of real data, which has the chunks that the LAZ files repeat.
package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/certipose/certipose/internal/testfiles"
)

// The simulated scanner has rows times columns beams.
const rows, columns, points = 2500, 4000, rows * columns

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: bigfiles DATA FOLDER")
	}
	samples := filepath.Join(os.Args[1], "more_formats", "laz")
	save := func(name string, data []byte) {
		if err := os.WriteFile(filepath.Join(os.Args[2], name), data, 0o600); err != nil {
			log.Fatal(err)
		}
	}
	repeat := func(name, source string, layout testfiles.LAZLayout, chunkBytes int) {
		chunk, err := firstChunk(filepath.Join(samples, source), chunkBytes)
		if err != nil {
			log.Fatal(err)
		}
		save(name, testfiles.LAZ(layout, chunk, (points+layout.ChunkPoints-1)/layout.ChunkPoints))
	}
	// The sizes are those in the two files' tables of chunks.
	repeat("format3.laz", "format3_three_chunks.laz", testfiles.LAZLayout{Format: 3, ChunkPoints: 50_000}, 283_499)
	repeat("format8.laz", "format8.laz", testfiles.LAZLayout{Format: 8, ChunkPoints: 37_805, ExtraBytes: 3}, 184_317)

	values := scanRoom()
	save("cartesian.e57", survey(values, false))
	save("spherical.e57", survey(values, true))
	cloud := testfiles.FloatCloud("lidar", values)
	ros1 := []testfiles.Message{cloud.Message("/points", 1, testfiles.ROS1)}
	save("plain.bag", testfiles.ROS1Bag(ros1, 1, "none"))
	save("lz4.bag", testfiles.ROS1Bag(ros1, 1, "lz4"))
	save("zstd.mcap", testfiles.MCAP([]testfiles.Message{cloud.Message("/points", 1, testfiles.CDR)}, 1, "zstd"))
}

// firstChunk returns the bytes after the pointer that starts a LAZ file's points.
func firstChunk(path string, size int) ([]byte, error) {
	const dataStartAt, pointerBytes = 96, 8
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if len(file) > size {
		if start := int(binary.LittleEndian.Uint32(file[dataStartAt:])) + pointerBytes; start+size <= len(file) {
			return file[start : start+size], nil
		}
	}
	return nil, fmt.Errorf("%s is shorter than its first chunk", path)
}

func azimuth(beam int) float64 { return 2 * math.Pi * (float64(beam/rows)/columns - 0.5) }

func elevation(beam int) float64 { return 2 * (float64(beam%rows)/rows - 0.5) }

// scanRoom returns x, y, z and an intensity for each beam in a room of 20 by 12 by 4 metres. Coordinates have 5 mm of
// noise and are whole millimetres, so that they compress about as a sensor's do.
func scanRoom() []float32 {
	random := rand.New(rand.NewPCG(1, 2))
	values := make([]float32, 0, 4*points)
	for beam := range points {
		sinA, cosA := math.Sincos(azimuth(beam))
		sinE, cosE := math.Sincos(elevation(beam))
		x, y, z := cosE*cosA, cosE*sinA, sinE
		distance := 1/max(math.Abs(x)/10, math.Abs(y)/6, math.Abs(z)/2) + 0.005*random.NormFloat64()
		along := func(direction float64) float32 { return float32(math.Round(1000*distance*direction) / 1000) }
		values = append(values, along(x), along(y), along(z), float32(random.IntN(256)))
	}
	return values
}

// survey returns one posed scan with all that a terrestrial scanner writes for a point.
func survey(values []float32, spherical bool) []byte {
	value := func(place int) func(int) float64 { return func(i int) float64 { return float64(values[4*i+place]) } }
	millimetres := func(name string, place int) testfiles.E57Field {
		return testfiles.E57Field{Name: name, Minimum: -1e6, Maximum: 1e6, Scale: 0.001, Value: func(i int) float64 { return math.Round(1000 * value(place)(i)) }}
	}
	fields := []testfiles.E57Field{millimetres("cartesianX", 0), millimetres("cartesianY", 1), millimetres("cartesianZ", 2)}
	invalid := "cartesianInvalidState"
	if spherical {
		distance := func(i int) float64 { return math.Hypot(math.Hypot(value(0)(i), value(1)(i)), value(2)(i)) }
		fields = []testfiles.E57Field{
			{Name: "sphericalRange", FloatBits: 32, Value: distance},
			{Name: "sphericalAzimuth", FloatBits: 32, Value: azimuth},
			{Name: "sphericalElevation", FloatBits: 32, Value: elevation},
		}
		invalid = "sphericalInvalidState"
	}
	fields = append(fields, []testfiles.E57Field{
		{Name: "intensity", FloatBits: 32, Value: value(3)},
		{Name: "colorRed", Maximum: 255, Value: value(3)},
		{Name: "colorGreen", Maximum: 255, Value: value(3)},
		{Name: "colorBlue", Maximum: 255, Value: value(3)},
		{Name: "rowIndex", Maximum: rows - 1, Value: func(i int) float64 { return float64(i % rows) }},
		{Name: "columnIndex", Maximum: columns - 1, Value: func(i int) float64 { return float64(i / rows) }},
		{Name: invalid, Maximum: 2, Value: func(int) float64 { return 0 }},
	}...)
	const packetPoints = 2500 // nearly fill a packet's 64 KiB
	pose := testfiles.E57Pose([4]float64{0, 0, 0.6, 0.8}, [3]float64{100, 200, 30})
	return testfiles.E57(packetPoints, testfiles.E57Scan{XML: pose, Points: points, Fields: fields})
}
