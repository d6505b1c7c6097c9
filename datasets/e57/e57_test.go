package e57_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/e57"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/testfiles"
)

func open(data []byte) (*e57.File, error) { return e57.Open(bytes.NewReader(data), int64(len(data))) }

func read(r io.Reader, name string) (*scan.Scan, error) {
	data, _ := io.ReadAll(r)
	file, err := open(data)
	if err != nil {
		return nil, input.Named(name, err)
	}
	s, err := file.ReadAll()
	return s, input.Named(name, err)
}

func doubles(name string, values ...float64) testfiles.E57Field {
	return testfiles.E57Field{Name: name, FloatBits: 64, Value: func(i int) float64 { return values[i] }}
}

func integers(name string, most int64, values ...float64) testfiles.E57Field {
	return testfiles.E57Field{Name: name, Maximum: most, Value: func(i int) float64 { return values[i] }}
}

// survey has two stations. The second is turned by a quarter about z and has spherical coordinates.
func survey(packetPoints int) []byte {
	first := testfiles.E57Scan{XML: `<name type="String"><![CDATA[Hall <1>]]></name>`, Points: 3, Fields: []testfiles.E57Field{
		doubles("cartesianX", 1, 9, 4), doubles("cartesianY", 2, 9, 5), doubles("cartesianZ", 3, 9, 6), integers("cartesianInvalidState", 2, 0, 2, 0),
		integers("colorRed", 65535, 65535, 0, 0), integers("colorGreen", 1023, 0, 0, 1023), integers("colorBlue", 255, 7, 0, 8), doubles("intensity", 0.5, 0, 0.25),
		doubles("nor:normalX", 0, 0, 0), doubles("nor:normalY", 0, 0, 0), doubles("nor:normalZ", 1, 1, 1),
	}}
	second := testfiles.E57Scan{XML: testfiles.E57Pose([4]float64{0, 0, math.Sqrt2 / 2, math.Sqrt2 / 2}, [3]float64{10, 20, 30}), Points: 2, Fields: []testfiles.E57Field{
		doubles("sphericalRange", 2, 3), doubles("sphericalAzimuth", math.Pi/2, 0), doubles("sphericalElevation", 0, math.Pi/2),
		doubles("nor:normalX", 1, 0), doubles("nor:normalY", 0, 1), doubles("nor:normalZ", 0, 0),
	}}
	return testfiles.E57(packetPoints, first, second)
}

var surveyPoints = []r3.Vector{{X: 1, Y: 2, Z: 3}, {X: 4, Y: 5, Z: 6}, {X: 8, Y: 20, Z: 30}, {X: 10, Y: 20, Z: 33}}

func requireNear(t *testing.T, want, got []r3.Vector) {
	t.Helper()
	require.Len(t, got, len(want))
	for i := range want {
		require.Less(t, want[i].Distance(got[i]), 1e-12, "%d: %v", i, got[i])
	}
}

func TestScansPosesAndSensors(t *testing.T) {
	file, err := open(survey(2))
	require.NoError(t, err)
	require.Equal(t, 2, file.Len())
	places := []*r3.Vector{{}, {X: 10, Y: 20, Z: 30}}

	all, err := file.ReadAll()
	require.NoError(t, err)
	requireNear(t, surveyPoints, all.Cloud.Points)
	requireNear(t, []r3.Vector{{Z: 1}, {Z: 1}, {Y: 1}, {X: -1}}, all.Cloud.Normals)
	require.Equal(t, []scan.Part{{Name: "Hall <1>", Points: 2, Sensor: places[0]}, {Index: 1, Points: 2, Sensor: places[1]}}, all.Parts)
	require.Equal(t, 1, all.NoReading)
	require.Nil(t, all.Sensor)
	require.Nil(t, all.Cloud.Colors)
	require.Equal(t, []string{"colorRed", "colorGreen", "colorBlue", "intensity"}, all.Skipped)

	for i, place := range places {
		s, err := file.Read(i)
		require.NoError(t, err)
		requireNear(t, surveyPoints[2*i:][:2], s.Cloud.Points)
		require.Equal(t, place, s.Sensor)
	}
	first, err := file.Read(0)
	require.NoError(t, err)
	require.Equal(t, [][3]uint8{{255, 0, 7}, {0, 255, 8}}, first.Cloud.Colors)
	require.Equal(t, []float32{0.5, 0.25}, first.Cloud.Intensities)
	_, err = file.Read(2)
	require.ErrorContains(t, err, "there is no scan 2: the file has 2")
}

func TestUnmarkedBeamsAtThePosedSensorAreDropped(t *testing.T) {
	for zeros, want := range map[int][2]int{1: {4, 0}, 3: {1, 3}} {
		x := append(make([]float64, zeros), 1, 2, 3)
		s, err := read(bytes.NewReader(testfiles.E57(9, testfiles.E57Scan{
			XML: testfiles.E57Pose([4]float64{3: 1}, [3]float64{5, 6, 7}), Points: 4,
			Fields: []testfiles.E57Field{doubles("cartesianX", x...), doubles("cartesianY", x...), doubles("cartesianZ", x...)},
		})), "a")
		require.NoError(t, err)
		require.Equal(t, want, [2]int{len(s.Cloud.Points), s.NoReading})
		require.Equal(t, want[0], s.Parts[0].Points)
	}
}

// packed has integers of the given width for x, and a y of no bits at all.
func packed(bits, points int) (testfiles.E57Scan, []r3.Vector) {
	least := int64(-1) << (bits - 1)
	x := func(i int) float64 {
		return float64(int64(uint64(i)*0x9e3779b97f4a7c15) >> (64 - bits) &^ (1<<max(0, bits-53) - 1))
	}
	var want []r3.Vector
	for i := range points {
		want = append(want, r3.Vector{X: x(i) / 4, Y: 7, Z: float64(i)})
	}
	return testfiles.E57Scan{Points: points, Fields: []testfiles.E57Field{
		{Name: "cartesianX", Minimum: least, Maximum: -(least + 1), Scale: 0.25, Value: x},
		{Name: "cartesianY", Minimum: 7, Maximum: 7, Value: func(int) float64 { return 7 }},
		{Name: "cartesianZ", FloatBits: 32, Value: func(i int) float64 { return float64(i) }},
	}}, want
}

func TestEveryWidthAcrossPacketsAndPages(t *testing.T) {
	for bits := 1; bits <= 64; bits++ {
		station, want := packed(bits, 2500)
		s, err := read(bytes.NewReader(testfiles.E57(37*bits, station)), "a")
		require.NoError(t, err)
		require.True(t, slices.Equal(want, s.Cloud.Points), "%d bits", bits)
		require.Nil(t, s.Sensor, "nothing says that the origin is a scanner")
	}
}

const webE57Script = `
const fs = require("fs"), folder = require("path").dirname(require.resolve("web-e57"));
import(folder + "/e57_bg.js").then(async (e57) => {
  e57.__wbg_set_wasm((await WebAssembly.instantiate(fs.readFileSync(folder + "/e57_bg.wasm"), {"./e57_bg.js": e57})).instance.exports);
  console.log = () => {};
  for (const path of process.argv.slice(1)) process.stdout.write(e57.convertE57(fs.readFileSync(path), "XYZ"));
});
`

func TestWebE57ReadsTheSamePoints(t *testing.T) {
	station, want := packed(21, 900)
	station.Fields[1].Maximum++ // it needs bits in every field, and a whole point in every packet
	output := cloudtest.Peer(t, "node", "-e", webE57Script, cloudtest.Save(t, "a.e57", survey(3)), cloudtest.Save(t, "b.e57", testfiles.E57(101, station)))
	var got []r3.Vector
	for line := range strings.Lines(string(output)) {
		var p r3.Vector
		_, err := fmt.Sscan(line, &p.X, &p.Y, &p.Z)
		require.NoError(t, err, line)
		got = append(got, p)
	}
	requireNear(t, slices.Concat(surveyPoints, want), got)
}

func TestRefusals(t *testing.T) {
	station, _ := packed(20, 1000)
	file := testfiles.E57(300, station)
	patched := func(at int, data ...byte) []byte {
		damaged := slices.Clone(file)
		copy(damaged[at:], data)
		return testfiles.SealE57(damaged)
	}
	described := func(xml string, points int) []byte {
		s := station
		s.XML, s.Points = xml, points
		return testfiles.E57(300, s)
	}
	claiming := func(count int) []byte { // this description comes before the true one
		return described(`<points fileOffset="48" recordCount="`+strconv.Itoa(count)+`"><prototype><cartesianX type="Float"/>`+
			`<cartesianY type="Integer" minimum="0" maximum="0"/><cartesianZ type="Float"/></prototype></points>`, 1000)
	}
	flipped := slices.Clone(file)
	flipped[2000] ^= 1
	for want, data := range map[string][]byte{
		"fails its checksum":          flipped,
		"not an E57 file":             patched(0, 'X'),
		"version 2.0":                 patched(8, 2),
		"pages of 512":                patched(41, 2),
		"the limit is 64 MiB":         patched(37, 1),
		"lies in a checksum":          patched(24, binary.LittleEndian.AppendUint16(nil, 1021)...),
		"no section of points":        patched(48, 0),
		"packet at byte 80 is dam":    patched(80, 9),
		"does not hold the 3 fields":  patched(84, 4),
		"has 0 of the 1000 points":    patched(56, 32, 0),
		"it claims 400000000 points":  claiming(400_000_000),
		"has 312 of the 400 points":   claiming(400),
		"has length 2":                described(testfiles.E57Pose([4]float64{2}, [3]float64{}), 1),
		`"NaN" in the XML`:            described(testfiles.E57Pose([4]float64{1}, [3]float64{math.NaN()}), 1),
		"XML section is damaged":      described("<a>", 1),
		"in 64 levels":                described(strings.Repeat("<a>", 70), 1),
		"neither Cartesian nor spher": testfiles.E57(1, testfiles.E57Scan{Points: 1, Fields: station.Fields[:2]}),
		"has no scans":                testfiles.E57(1),
		"has no points":               described("", 0),
	} {
		cloudtest.RequireRefused(t, read, data, want)
	}
	cloudtest.RequireNoPrefixReads(t, read, survey(2))
	_, err := e57.Open(nil, 9)
	require.Error(t, err)
	_, err = (*e57.File)(nil).ReadAll()
	require.Error(t, err)
}

// FuzzRead mends the checksums, so that changes reach the parser.
func FuzzRead(f *testing.F) {
	station, _ := packed(11, 20)
	cloudtest.Fuzz(f, func(r io.Reader, name string) (*scan.Scan, error) {
		data, _ := io.ReadAll(r)
		return read(bytes.NewReader(testfiles.SealE57(data)), name)
	}, survey(2), testfiles.E57(7, station))
}
