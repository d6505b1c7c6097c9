package datasets_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/kitti"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

// requireWarning requires a warning that has want, or none if that is empty.
func requireWarning(t *testing.T, warnings []string, want, name string) {
	t.Helper()
	if want == "" {
		require.Empty(t, warnings, name)
	}
	require.Contains(t, strings.Join(warnings, "\n"), want, name)
}

func TestCloudsThatWereMisread(t *testing.T) {
	local, small := r3.Vector{X: 9.6531, Y: 19.8098, Z: 4.4310}, r3.Vector{X: 2.2739, Y: 2.6123, Z: 2.4452}
	survey, half := local.Add(r3.Vector{X: 5e5, Y: 41e5, Z: 100}), r3.Vector{X: 9.8214, Y: 19.9804, Z: 3.6037}
	columns := func(list string) datasets.CloudOptions {
		return datasets.CloudOptions{Table: table.Options{Columns: strings.Split(list, ",")}}
	}
	for name, c := range map[string]struct {
		// refusal is what the file gets without the options.
		refusal  string
		options  datasets.CloudOptions
		centroid r3.Vector
		warning  string
	}{
		"xyzrgb6.bin": {centroid: small, warning: "6 float32"}, "xyzi_f64.bin": {centroid: small, warning: "4 float64"},
		"xyz3_positive.bin":  {refusal: "Options.BinLayout", options: datasets.CloudOptions{BinLayout: kitti.Layout{Values: 3}}, centroid: small},
		"bin_f64_as_f32.ply": {refusal: "(240)"}, "bin_f64_as_f32.pcd": {refusal: "(240)"}, "bin_undeclared_rgb.ply": {refusal: "(60)"},
		"bin_textmode.ply": {refusal: "left over"}, "bin_blankline.ply": {refusal: "(1)"},
		"bin_more.pcd": {centroid: half, warning: "120 bytes"}, "count_short.las": {centroid: half, warning: "200 bytes"},
		"withheld.las": {centroid: local, warning: "withheld: 2"}, "count0.las": {centroid: local, warning: "claims no points"},
		"nez_header.csv": {centroid: survey}, "hdr_units_space.txt": {centroid: local}, "comment_hdr_space.txt": {centroid: local},
		"penz.csv":     {refusal: "Options.Columns 2,3,4", options: columns("2,3,4"), centroid: survey},
		"pnezd.csv":    {refusal: "Options.Columns 3,2,4", options: columns("3,2,4"), centroid: survey},
		"time_xyz.txt": {refusal: "Options.Columns 2,3,4", options: columns("2,3,4"), centroid: local},
		"latlon.csv":   {refusal: "not lengths"}, "polar.csv": {refusal: "not Cartesian"}, "polar2.csv": {refusal: "not Cartesian"},
		"grid.asc": {refusal: "ESRI"}, "legacy.vtk": {centroid: r3.Vector{X: 9.5853, Y: 19.8119, Z: 4.4083}},
		"chw.npy":    {refusal: "Options.Transpose", options: datasets.CloudOptions{Table: table.Options{Transpose: true}}, centroid: local},
		"struct.npy": {centroid: local}, "f16.npy": {centroid: local}, "pandas_012.csv": {centroid: local}, "veloview.csv": {centroid: local},
		"xyi.csv": {centroid: r3.Vector{X: local.X, Y: local.Y}}, "w1h1.pcd": {centroid: local, warning: "POINTS is 20"},
		"comma.ply": {centroid: local}, "listmid.ply": {centroid: local}, "cont.obj": {centroid: local},
	} {
		path := realdata.Path(t, "faults/files/clouds/"+name)
		if c.refusal != "" {
			_, err := datasets.ReadCloudFile(path, datasets.CloudOptions{})
			require.ErrorContains(t, err, c.refusal)
		}
		if c.centroid != (r3.Vector{}) {
			s, err := datasets.ReadCloudFile(path, c.options)
			require.NoError(t, err)
			require.Less(t, geometry.Centroid(s.Cloud.Points).Distance(c.centroid), 1e-3, name) // a half float has three digits
			requireWarning(t, s.Warnings, c.warning, name)
		}
	}
}

func TestMatchesThatWereMisread(t *testing.T) {
	read := func(name string) []geometry.Match {
		data, err := os.ReadFile(realdata.Path(t, "faults/files/"+name))
		require.NoError(t, err)
		matches, err := datasets.ReadMatches(bytes.NewReader(data), name, 1, table.Options{})
		require.NoError(t, err)
		return matches
	}
	for _, name := range []string{"dst_source", "tgt_source", "ref_source", "two_row", "names"} {
		require.Equal(t, read("m.csv"), read("matches/"+name+".csv"), name)
	}
}

// someRows fills a pattern once for each of twelve points. X, Y and Z stand for its coordinates, N for its number
// from 0, P for a surveyor's number, and T for a time.
func someRows(pattern string) (text string, want []r3.Vector) {
	random := rand.New(rand.NewPCG(1, 2))
	coordinate := func() float64 { return float64(2*random.IntN(400)-399) / 16 }
	for i := range 12 {
		p := r3.Vector{X: coordinate(), Y: coordinate(), Z: coordinate()}
		fill := strings.NewReplacer("X", fmt.Sprint(p.X), "Y", fmt.Sprint(p.Y), "Z", fmt.Sprint(p.Z),
			"N", fmt.Sprint(i), "P", fmt.Sprint(2000+i*i), "T", fmt.Sprint(0.25+0.125*float64(i)))
		text, want = text+fill.Replace(pattern)+"\n", append(want, p)
	}
	return text, want
}

func TestTablesOfOtherShapes(t *testing.T) {
	for _, c := range []struct{ header, row, warning string }{
		{"North (m);East (m);Level (m)", "Y;X;Z", ""},
		{"Pt,N,E,H,Code", "P,Y,X,Z,tree", ""},
		{"stamp,point.x,point.y,point.z,vel.x,vel.y,vel.z", "T,X,Y,Z,1,2,3", ""},
		{"t_s,x_mm,y_mm,z_mm", "T,X,Y,Z", ""},
		{"GPS time (s) X (m) Y (m) Z (m)", "T X Y Z", ""},
		{"Point Number\tx\ty\tz", "P\tX\tY\tZ", ""},
		{"# Columns: id, x, y, z\n# made on Monday", "P X Y Z", ""},
		{`"x" "y" "z"`, `"N" X Y Z`, ""},
		{`"V1" "V2" "V3"`, `"N" X Y Z`, ""},
		{`"","V1","V2","V3"`, `"N",X,Y,Z`, ""},
		{"      x      y      z", "N X Y Z", ""},
		{"Unnamed: 0,0,1,2", "N,X,Y,Z", ""},
		{"# a scan of the yard, by day", "X Y Z", ""},
		{"", "pN,X,Y,Z", ""},
		{"", "X Y Z N", ""},
		{"0,1,2", "X,Y,Z", "pandas"},
		{"foo,bar,baz", "X,Y,Z", "by their place"},
		{"east,north,depth", "X,Y,Z", `"depth" was taken for z`},
		{"first then second and third", "X Y Z", "does not name the table's 3 columns"},
		{"# here y comes before x", "X Y Z", "does not name"},
		{"", "X Y Z 7.5 -1", "only the first 3 of the 5"},
	} {
		rows, want := someRows(c.row)
		s := readText(t, "a.txt", c.header+"\n"+rows)
		require.Equal(t, want, s.Cloud.Points, c.header)
		requireWarning(t, s.Warnings, c.warning, c.header)
	}
	for _, c := range [][3]string{
		{"", "P X Y Z", "Options.Columns 2,3,4"},
		{"", "T X Y Z", "Options.Columns 2,3,4"},
		{"", "7 X Y Z", "Options.Columns 2,3,4"},
		{"", "1700000000123456789 X Y Z 1", "Options.Columns 2,3,4"},
		{"", "name P X Y Z", "Options.Columns 3,4,5"},
		{"", "[X, Y, Z]", "is not a number"},
		{"east;north;height", "X;Y;ten m", "is not a number"},
		{"Longitude,Latitude", "X,Y", "not lengths"},
		{"range_m,azimuth_deg,elevation_deg", "X,Y,Z", "not Cartesian"},
		{"ax,ay,az,cam_x,cam_y,cam_z,map_x,map_y,map_z", "X,Y,Z,X,Y,Z,X,Y,Z", "Options.Columns"},
	} {
		rows, _ := someRows(c[1])
		cloudtest.RequireRefused(t, readCloud, []byte(c[0]+"\n"+rows), c[2])
	}
}

func TestGridsAndProfilesAreNoLabels(t *testing.T) {
	var grid, profile string
	for i := range 40 {
		grid += fmt.Sprintf("%d %d %g %g\n", 100+i/8, 50+i%8, math.Sin(float64(i)), 3.7*float64(i))
		profile += fmt.Sprintf("%g 2.5 %g %g\n", 0.1*float64(i), math.Sin(float64(i)), 3.7*float64(i%5))
	}
	require.Empty(t, readText(t, "grid.xyz", grid).Warnings)
	require.Empty(t, readText(t, "profile.xyz", profile).Warnings)
}

func TestDegreesAndNorthingsAreNoticed(t *testing.T) {
	requireWarning(t, readText(t, "a.xyz", "11.0001 48.0002 500\n11.0004 48.0001 503\n").Warnings, "degrees", "")
	requireWarning(t, readText(t, "a.xyz", "4100024.5 500010.1 99\n4100018.1 500014.4 102\n").Warnings, "Options.Columns 2,1,3", "")
}

func TestMatchesWithTheTargetFirst(t *testing.T) {
	straight, swapped := geometry.Match{Source: r3.Vector{X: 1, Y: 2, Z: 3}, Target: r3.Vector{X: 4, Y: 5, Z: 6}, Bound: 1}, "4,5,6,1,2,3"
	for header, warning := range map[string]string{
		"tx,ty,tz,x,y,z": "", "X fixed,Y fixed,Z fixed,X src,Y src,Z src": "", "to.x,to.y,to.z,sx,sy,sz": "",
		"target0,target1,target2,source0,source1,source2": "", "ref_e,ref_n,ref_h,query_e,query_n,query_h": "",
		"target,,,source,,\nYard 7,,,,,\n# Unit: metres\nx,y,z,x,y,z": "",
		"dst,dst,dst,src,src,src\nx,y,z,x,y,z":                        "", "target,source\nx,y,z,x,y,z": "", "x2,y2,z2,x1,y1,z1": "",
		"ref_x,ref_y,ref_z,cur_x,cur_y,cur_z": "for the source",
	} {
		var warnings []string
		options := table.Options{Warn: func(warning string) { warnings = append(warnings, warning) }}
		matches, err := datasets.ReadMatches(strings.NewReader(header+"\n"+swapped), "m", 1, options)
		require.NoError(t, err, header)
		require.Equal(t, []geometry.Match{straight}, matches, header)
		requireWarning(t, warnings, warning, header)
	}
	for _, header := range []string{"map_x,map_y,map_z,cam_x,cam_y,cam_z", "# the target point and then the source point"} {
		var warnings []string
		options := table.Options{Warn: func(warning string) { warnings = append(warnings, warning) }}
		_, err := datasets.ReadMatches(strings.NewReader(header+"\n"+swapped), "m", 1, options)
		require.NoError(t, err)
		requireWarning(t, warnings, "Options.Columns", header)
	}
	rows, _ := someRows("P X Y Z Y X T")
	_, err := datasets.ReadMatches(strings.NewReader(rows), "m", 1, table.Options{})
	require.ErrorContains(t, err, "Options.Columns 2,3,4,5,6,7")
}

func TestSeriesUnderTheHeaderOfPandas(t *testing.T) {
	for text, want := range map[string][]float64{"0\n1.0\n2.1\n": {1, 2.1}, "0\n0.5\n0.84\n": {0, 0.5, 0.84}} {
		warning := ""
		series, err := datasets.ReadSeries(strings.NewReader(text), "s", table.Options{Warn: func(w string) { warning = w }})
		require.NoError(t, err)
		require.Equal(t, want, series)
		require.Contains(t, warning, "pandas")
	}
}

// lidarRows are those of a spinning lidar in a round yard, which fires its high and low beams in turn.
func lidarRows(n int, extras func(i int, p r3.Vector) []float64) (rows [][]float64) {
	random := rand.New(rand.NewPCG(5, 6))
	for i := range n {
		beam := i%32/2 + i%2*16
		turn, tilt := float64(i/32)*0.01+1, float64(beam-23)*0.023
		reach := 20 + random.Float64()
		if tilt < 0 {
			reach = min(reach, -1.8/math.Tan(tilt))
		}
		p := r3.Vector{X: reach * math.Cos(turn), Y: reach * math.Sin(turn), Z: reach*math.Tan(tilt) + 0.01*random.Float64()}
		rows = append(rows, append([]float64{p.X, p.Y, p.Z}, extras(i, p)...))
	}
	return rows
}

func TestLayoutOfHeaderlessFloats(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	level := func() float64 { return float64(random.IntN(256)) }
	for name, extras := range map[string]func(i int, p r3.Vector) []float64{
		"plain":     func(int, r3.Vector) []float64 { return nil },
		"reflected": func(int, r3.Vector) []float64 { return []float64{random.Float64()} },
		"intensity": func(int, r3.Vector) []float64 { return []float64{level()} },
		"ring":      func(i int, _ r3.Vector) []float64 { return []float64{level(), float64(i % 32)} },
		"colour":    func(int, r3.Vector) []float64 { return []float64{level(), level(), level()} },
		"normal": func(_ int, p r3.Vector) []float64 {
			return []float64{-p.X / p.Norm(), -p.Y / p.Norm(), -p.Z / p.Norm()}
		},
		"padded": func(int, r3.Vector) []float64 { return []float64{1, level(), 0, 0, 0} },
	} {
		rows := lidarRows(6000, extras)
		for _, shuffled := range []bool{false, true} {
			if shuffled {
				random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
			}
			doubles := slices.Concat(rows...)
			singles, widened := make([]float32, len(doubles)), make([]float64, len(doubles))
			for i, x := range doubles {
				singles[i], widened[i] = float32(x), float64(float32(x))
			}
			for i, data := range [][]byte{pack(singles), pack(doubles), pack(widened)} {
				label := fmt.Sprint(name, shuffled, i)
				s := readText(t, "a.bin", string(data))
				require.Len(t, s.Cloud.Points, len(rows), label)
				require.InDelta(t, rows[99][2], s.Cloud.Points[99].Z, 1e-5, label)
				if len(rows[0]) != 4 || i > 0 {
					requireWarning(t, s.Warnings, fmt.Sprintf("as %d float", len(rows[0])), label)
				}
			}
		}
	}
}

func pack[Number float32 | float64](values []Number) []byte {
	return cloudtest.Pack(binary.LittleEndian, "", values)
}

func TestRealLidarInOtherLayouts(t *testing.T) {
	path := realdata.Path(t, "formats/kitti_000008.bin")
	whole, err := datasets.ReadCloudFile(path, datasets.CloudOptions{})
	require.NoError(t, err)
	require.Empty(t, whole.Warnings)
	require.Equal(t, &r3.Vector{}, whole.Sensor)
	for _, width := range []int{3, 5, 6, 7} {
		var values []float32
		for i, p := range whole.Cloud.Points[:12000] {
			row := []float32{float32(p.X), float32(p.Y), float32(p.Z), whole.Cloud.Intensities[i], float32(i / 400), float32(i) * 1e-5, 0}
			values = append(values, row[:width]...)
		}
		require.Equal(t, whole.Cloud.Points[:12000], readText(t, "a.bin", string(pack(values))).Cloud.Points)
	}
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	_, err = readCloud(bytes.NewReader(data[:12*1001]), "cut.bin")
	require.ErrorContains(t, err, "truncated")
}

func TestBytesAfterBinaryData(t *testing.T) {
	const header = "ply\nformat binary_little_endian 1.0\nelement vertex 12\nproperty float x\nproperty float y\nproperty float z\nend_header\n"
	var singles []float32
	for _, p := range randomCloud(12, r3.Vector{}).Points {
		singles = append(singles, float32(p.X), float32(p.Y), float32(p.Z))
	}
	sound := string(pack(singles))
	for tail, warning := range map[string]string{"": "", "\r\n": "", strings.Repeat("\x00", 4000): "", sound[:24]: "24 bytes"} {
		requireWarning(t, readText(t, "a.ply", header+sound+tail).Warnings, warning, tail)
	}
	cloudtest.RequireRefused(t, readCloud, []byte(header+"\n"+sound), "left over (1)")
	cloudtest.RequireRefused(t, readCloud, []byte(strings.Replace(header, "12", "0", 1)+sound), "claims no points, but 144 bytes")
	requireWarning(t, readText(t, "a.ply", strings.Replace(header, "little", "big", 1)+sound).Warnings, "byte order", "")
}

func array(descr, shape string, data []byte) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%s), }\n", descr, shape)
	return npy.Magic + "\x01\x00" + string(binary.LittleEndian.AppendUint16(nil, uint16(len(header)))) + header + string(data)
}

func TestArraysOfOtherTypes(t *testing.T) {
	want := []r3.Vector{{X: 1.5, Y: -2, Z: 0x1p-24}}
	for text, warning := range map[string]string{
		array("'<f2'", "1, 3", []byte{0, 0x3e, 0, 0xc0, 1, 0}): "",
		array("[('name', '<U2'), ('', '|V1'), ('xyz', '<f4', (3,)), ('ok', '|b1'), ('t', '<M8[ns]')]", "1,",
			slices.Concat(make([]byte, 9), pack([]float32{1.5, -2, 0x1p-24}), make([]byte, 9))): "",
		strings.Repeat(array("'<f8'", "1, 3", pack([]float64{1.5, -2, 0x1p-24})), 2): "more arrays",
	} {
		s := readText(t, "a.npy", text)
		require.Equal(t, want, s.Cloud.Points)
		requireWarning(t, s.Warnings, warning, text)
	}
}

func TestNumbersThatOBJDoesNotUse(t *testing.T) {
	warnings := func(text string) []string { return readText(t, "a.obj", text).Warnings }
	requireWarning(t, warnings("# from C:\\scans\\\nv 1 2 3 1.0\n"), "", "")
	requireWarning(t, warnings("v 1 2 3 0.5\n"), "more than 3 numbers", "")
}

func TestWithheldPointsOfBothKindsOfRecord(t *testing.T) {
	for _, c := range []struct {
		file string
		bit  byte
	}{{"formats/v12_format3.las", 0x80}, {"formats/v14_format6_evlr.las", 0x04}} {
		data, err := os.ReadFile(realdata.Path(t, c.file))
		require.NoError(t, err)
		var scans [2]*scan.Scan
		for i := range scans {
			scans[i] = readText(t, "a.las", string(data))
			data[binary.LittleEndian.Uint32(data[96:])+15] |= c.bit
		}
		require.Equal(t, 1, scans[1].Withheld)
		require.Equal(t, scans[0].Cloud.Points[1:], scans[1].Cloud.Points)
	}
}
