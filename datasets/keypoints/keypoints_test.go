package keypoints_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/keypoints"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/realdata"
)

var three = [][2]r2.Point{{{X: 1.5, Y: 2}, {X: 3, Y: 4}}, {{X: 5, Y: 6}, {X: 7, Y: 8}}, {{X: 9, Y: 10}, {X: 11, Y: 12}}}

// array returns a .npy file. A shape that ends in F is in Fortran order.
func array(shape string, values ...float64) string {
	shape, fortran := strings.CutSuffix(shape, "F")
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': %s, 'shape': (%s), }\n", map[bool]string{true: "True", false: "False"}[fortran], shape)
	file := append([]byte{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, byte(len(header)), 0}, header...)
	for _, value := range values {
		file = binary.LittleEndian.AppendUint64(file, math.Float64bits(value))
	}
	return string(file)
}

// archive returns a .npz file of names and arrays in turn.
func archive(members ...string) string {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for i := 0; i < len(members); i += 2 {
		member, _ := w.Create(members[i] + ".npy") // a buffer never fails
		_, _ = member.Write([]byte(members[i+1]))
	}
	_ = w.Close()
	return file.String()
}

var (
	firsts, seconds = array("3,2", 1.5, 2, 5, 6, 9, 10), array("3,2", 3, 4, 7, 8, 11, 12)
	// The keypoints of a photo, with one that matches nothing, and those of the other in another order.
	allFirsts, allSeconds = array("1,4,2", 1.5, 2, 0, 0, 5, 6, 9, 10), array("3,2", 11, 12, 3, 4, 7, 8)
	scores                = array("3,", 0.9, 0.2, 0.5)

	scored = map[string]string{
		"SuperGlue":  archive("keypoints0", allFirsts, "keypoints1", allSeconds, "matches", array("4,", 1, -1, 2, 0), "match_confidence", array("4,", 0.9, 0, 0.2, 0.5)),
		"LightGlue":  archive("keypoints0", allFirsts, "keypoints1", allSeconds, "matches", array("3,2", 0, 1, 2, 2, 3, 0), "scores", scores),
		"LoFTR":      archive("mkpts0_f", firsts, "mkpts1_f", seconds, "mconf", scores),
		"kornia":     archive("keypoints0", firsts, "keypoints1", seconds, "confidence", scores, "batch_indexes", array("3,", 0, 0, 0)),
		"N x 5":      array("3,5", 1.5, 2, 3, 4, 0.9, 5, 6, 7, 8, 0.2, 9, 10, 11, 12, 0.5),
		"a header":   "conf,x1,y1,x0,y0\n0.9,3,4,1.5,2\n0.2,7,8,5,6\n0.5,11,12,9,10\n",
		"no header":  "1.5 2 3 4 0.9\n5 6 7 8 0.2\n9 10 11 12 0.5\n",
		"with names": "a.jpg b.jpg 1.5 2 3 4 0.9\na.jpg b.jpg 5 6 7 8 0.2\na.jpg b.jpg 9 10 11 12 0.5\n",
	}
)

func read(file string, options table.Options) (keypoints.File, error) {
	return keypoints.Read(strings.NewReader(file), "m", options)
}

func TestEveryFormGivesTheSameMatches(t *testing.T) {
	for name, file := range map[string]string{
		"N x 2 x 2":     array("3,2,2", 1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12),
		"2 x N x 2":     array("2,3,2", 1.5, 2, 5, 6, 9, 10, 3, 4, 7, 8, 11, 12),
		"2 x N x 1 x 2": array("2,3,1,2", 1.5, 2, 5, 6, 9, 10, 3, 4, 7, 8, 11, 12),
		"Fortran order": array("3,2,2F", 1.5, 5, 9, 3, 7, 11, 2, 6, 10, 4, 8, 12),
		"one array":     archive("arr_0", array("3,4", 1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)),
		"two arrays":    archive("pts1", firsts, "pts2", seconds),
	} {
		got, err := read(file, table.Options{})
		require.NoError(t, err, name)
		require.Equal(t, []keypoints.Pair{{Matches: three}}, got.Pairs, name)
		_, err = got.Pairs[0].Confident(0.5)
		require.ErrorContains(t, err, "0 scores")
	}
	for name, file := range scored {
		got, err := read(file, table.Options{})
		require.NoError(t, err, name)
		require.Equal(t, three, got.Pairs[0].Matches, name)
		kept, err := got.Pairs[0].Confident(0.5)
		require.NoError(t, err, name)
		require.Equal(t, [][2]r2.Point{three[0], three[2]}, kept.Matches, name)
	}
}

func TestATableNamesItsPhotos(t *testing.T) {
	for file, names := range map[string][3]string{
		"image1,image2,u1,v1,u2,v2\n\"a, 1.jpg\",b.jpg,1.5,2,3,4\nb.jpg,c.jpg,5,6,7,8\n\n\"a, 1.jpg\",b.jpg,9,10,11,12\n": {"a, 1.jpg", "b.jpg", "c.jpg"},
		"\ufeffMy matches\r\nImg A;X1;Y1;Img B;X2;Y2\r\n007;1,5;2;8;3;4\r\n8;5;6;9;7;8\r\n007;9;10;8;11;12\r\n":           {"007", "8", "9"},
		"# from a script\na\tb\t1.5\t2\t3\t4\nb\tc\t5\t6\t7\t8\na\tb\t9\t10\t11\t12\n":                                    {"a", "b", "c"},
	} {
		got, err := read(file, table.Options{})
		require.NoError(t, err, file)
		require.Equal(t, []keypoints.Pair{
			{First: names[0], Second: names[1], Matches: [][2]r2.Point{three[0], three[2]}}, {First: names[1], Second: names[2], Matches: three[1:2]},
		}, got.Pairs)
	}
}

func TestRefusals(t *testing.T) {
	for want, file := range map[string]string{
		"N x 2 x 2 or 2 x N x 2":   array("3,3,1", make([]float64, 9)...),
		"not finite":               array("1,2,2", 1, 2, math.NaN(), 4),
		"there are no matches":     archive("keypoints0", firsts, "keypoints1", seconds, "matches", array("3,", -1, -1, -1)),
		"pairs the keypoints 2 an": archive("keypoints0", firsts, "keypoints1", seconds, "matches", array("3,", 0, 1, 3)),
		"each of the 3 first":      archive("keypoints0", firsts, "keypoints1", seconds, "matches", array("2,", 0, 1)),
		"no array of matches":      archive("keypoints0", allFirsts, "keypoints1", seconds),
		"several pairs":            archive("keypoints0", firsts, "keypoints1", seconds, "batch_indexes", array("3,", 0, 0, 1)),
		`has the arrays "a, b"`:    archive("a", firsts, "b", seconds),
		"not a NumPy array":        archive("a", archive("b", firsts)),
		"truncated":                scored["LoFTR"][:200],
		"five columns":             "0 1.5 2 3 4\n1 5 6 7 8\n2 9 10 11 12\n",
		"line 2: the row matches":  "a b 1.5 2 3 4\nb b 5 6 7 8\n",
		"line 2":                   "a b 1.5 2 3 4\na b 5 6 seven 8\n",
		"empty":                    "",
	} {
		_, err := read(file, table.Options{})
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "m: ")
	}
	_, err := keypoints.Read(nil, "m", table.Options{})
	require.Error(t, err)
}

func TestFilesThatNumPyWroteAgreeWithTheirTable(t *testing.T) {
	open := func(name string) keypoints.Pair {
		data, err := os.ReadFile(realdata.Path(t, "faults/panoramas/matches/"+name))
		require.NoError(t, err)
		file, err := read(string(data), table.Options{})
		require.NoError(t, err)
		return file.Pairs[0]
	}
	want := open("hill-sift.csv").Matches
	for _, name := range []string{"superglue.npz", "lightglue.npz", "loftr.npz", "n22.npy", "n5.npy"} {
		got := open(name).Matches
		require.Len(t, got, len(want))
		for _, match := range want { // SuperGlue's come in another order
			nearest := math.Inf(1)
			for _, other := range got {
				nearest = min(nearest, match[0].Sub(other[0]).Norm()+match[1].Sub(other[1]).Norm())
			}
			require.Less(t, nearest, 0.002, name)
		}
	}
}

func TestNamesFindTheirPhotos(t *testing.T) {
	photos := []string{"x/1.jpg", "x/11.jpg", "x/IMG_1.JPG", "x/IMG_2.JPG", "y/1.png"}
	for name, want := range map[string]int{`C:\shots\11.jpg`: 1, "img_1": 2, "y/1.png": 4, "1.jpg": 0} {
		got, err := keypoints.FindPhoto(name, photos)
		require.NoError(t, err)
		require.Equal(t, want, got, name)
	}
	for name, want := range map[string]string{"1": "may be x/1.jpg or y/1.png", "7.jpg": "not among", "": "not among"} {
		_, err := keypoints.FindPhoto(name, photos)
		require.ErrorContains(t, err, want)
	}

	for file, want := range map[string][2]int{"out/11_1_matches.npz": {1, 0}, "IMG_2-IMG_1.csv.gz": {3, 2}, "matches_1_to_IMG_2.npy": {0, 3}} {
		first, second, err := keypoints.PhotosOf(file, photos[:4])
		require.NoError(t, err)
		require.Equal(t, []string{photos[want[0]], photos[want[1]]}, []string{first, second})
	}
	first, second, err := keypoints.PhotosOf("IMG_1_IMG_2_matches.npz", nil)
	require.NoError(t, err)
	require.Equal(t, []string{"IMG_1", "IMG_2"}, []string{first, second})
	for _, file := range []string{"pairs.npz", "1_11.npz", ""} {
		_, _, err := keypoints.PhotosOf(file, photos)
		require.ErrorContains(t, err, "does not tell")
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range scored {
		f.Add(file)
	}
	f.Add(array("3,2,2F", make([]float64, 12)...))
	f.Fuzz(func(t *testing.T, file string) {
		got, err := read(file, table.Options{})
		require.Equal(t, err == nil, len(got.Pairs) > 0)
		for _, pair := range got.Pairs {
			require.NotEmpty(t, pair.Matches)
			require.True(t, pair.Scores == nil || len(pair.Scores) == len(pair.Matches))
		}
	})
}
