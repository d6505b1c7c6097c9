package laszip

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/internal/testfiles"
)

// Places in a LAS header.
const dataStartAt, formatAt, recordBytesAt, shortCountAt, longCountAt = 96, 104, 105, 107, 247

// open takes a file whose header is sound.
func open(ctx context.Context, file []byte, cloudOnly bool) (*Reader, error) {
	description := file[bytes.Index(file, []byte(UserID))+52:]
	scheme, err := ParseScheme(description, file[formatAt]&0x3f, int(le.Uint16(file[recordBytesAt:])))
	if err != nil {
		return nil, err
	}
	scheme.CloudOnly = cloudOnly
	start, count := le.Uint32(file[dataStartAt:]), int(le.Uint32(file[shortCountAt:]))
	if count == 0 {
		count = int(le.Uint64(file[longCountAt:]))
	}
	return NewReader(ctx, scheme, file[start:], int64(start), count)
}

func decodeFile(file []byte, cloudOnly bool) ([]byte, error) {
	r, err := open(context.Background(), file, cloudOnly)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func hashOf(t *testing.T, file []byte) string {
	t.Helper()
	records, err := decodeFile(file, false)
	require.NoError(t, err)
	return fmt.Sprintf("%x", sha256.Sum256(records))
}

func TestRealFilesGiveEveryByte(t *testing.T) {
	files := 0
	for _, row := range realdata.Expected(t, "more_formats/expected.csv") {
		if _, want, ok := strings.Cut(row["how"], "decoded records starts "); ok {
			file, err := os.ReadFile(realdata.Path(t, "more_formats/"+row["file"]))
			require.NoError(t, err)
			require.Equal(t, want[:16], hashOf(t, file)[:16], row["file"])
			files++
		}
	}
	require.Equal(t, 8, files)
}

// noiseChunk returns a sound chunk of random bytes. Any bytes are a code of some points, and these take every turn
// of the format: all channels, returns, sizes of correction and kinds of time step, which no real file does.
func noiseChunk(l testfiles.LAZLayout) []byte {
	random := rand.NewChaCha8([32]byte{l.Format})
	noise := func(n int) []byte {
		data := make([]byte, n)
		_, _ = random.Read(data)
		return data
	}
	scheme, _ := ParseScheme(l.Description(), l.Format, l.RecordBytes())
	first, codes := noise(l.RecordBytes()), [][]byte{noise(64 + l.ChunkPoints*2*l.RecordBytes())}
	join := func() []byte { return slices.Concat(first, codes[0]) }
	if l.Format >= 6 {
		for range pointLayers + int(l.Format-6) + l.ExtraBytes - 1 {
			codes = append(codes, noise(64+l.ChunkPoints*16))
		}
		join = func() []byte {
			data := le.AppendUint32(slices.Clone(first), uint32(l.ChunkPoints))
			for _, code := range codes {
				data = le.AppendUint32(data, uint32(len(code)))
			}
			return slices.Concat(data, slices.Concat(codes...))
		}
	}
	// Each code is cut to what its points use.
	s := &slot{}
	p, _ := s.open(scheme, chunk{join(), l.ChunkPoints})
	s.records = slices.Grow(s.records, l.ChunkPoints*l.RecordBytes())
	s.extend(p, l.ChunkPoints-1, l.RecordBytes())
	for i, code := range p.codes() {
		codes[i] = codes[i][:code.at]
	}
	return join()
}

// noiseFiles has the start of the SHA-256 of the records that laz-perf 0.0.7 decodes. The long chunks reach the
// halving of counts.
var noiseFiles = map[testfiles.LAZLayout]string{
	{Format: 0, ChunkPoints: 1}:                    "806f07a6c578d447",
	{Format: 1, ChunkPoints: 3000}:                 "b49fe44cf7bb8176",
	{Format: 2, ChunkPoints: 3000, ExtraBytes: 1}:  "465b695acfbea082",
	{Format: 3, ChunkPoints: 40000, ExtraBytes: 2}: "3beae858f124e8c6",
	{Format: 6, ChunkPoints: 20000}:                "c25f99fe74d942e2",
	{Format: 7, ChunkPoints: 3000}:                 "13929f753ddf5496",
	{Format: 8, ChunkPoints: 20000, ExtraBytes: 3}: "441bbb02b8387f2b",
}

func noiseFile(l testfiles.LAZLayout) []byte {
	return testfiles.LAZ(l, noiseChunk(l), 2+9000/(l.ChunkPoints+100))
}

func TestEveryTurnOfTheFormat(t *testing.T) {
	for layout, want := range noiseFiles {
		require.Equal(t, want, hashOf(t, noiseFile(layout))[:16], "%+v", layout)
	}
}

func TestLazPerfGivesTheStoredHashes(t *testing.T) {
	args, want := []string{"lazperf_read.js"}, []string{}
	for layout, hash := range noiseFiles {
		args, want = append(args, cloudtest.Save(t, "noise.laz", noiseFile(layout))), append(want, hash)
	}
	var peer struct{ Hashes []string }
	require.NoError(t, json.Unmarshal(cloudtest.Peer(t, "node", args...), &peer))
	for i := range want {
		require.Equal(t, want[i], peer.Hashes[i][:16])
	}
}

func TestCloudOnlyKeepsWhatACloudNeeds(t *testing.T) {
	l := testfiles.LAZLayout{Format: 8, ChunkPoints: 500, ExtraBytes: 2}
	file := testfiles.LAZ(l, noiseChunk(l), 1)
	all, err := decodeFile(file, false)
	require.NoError(t, err)
	some, err := decodeFile(file, true)
	require.NoError(t, err)
	require.NotEqual(t, all, some)
	for at := 0; at < len(all); at += l.RecordBytes() {
		require.Equal(t, all[at:][:classAt], some[at:][:classAt])
		require.Equal(t, all[at+newPointBytes:][:colorBytes], some[at+newPointBytes:][:colorBytes])
	}
}

func TestWritersThatCannotSeekOrDoNotChunk(t *testing.T) {
	l := testfiles.LAZLayout{Format: 1, ChunkPoints: 200}
	data := noiseChunk(l)
	file := testfiles.LAZ(l, data, 1)
	want, start := hashOf(t, file), le.Uint32(file[dataStartAt:])

	streamed := slices.Concat(file, file[start:start+8])
	le.PutUint64(streamed[start:], math.MaxUint64)
	require.Equal(t, want, hashOf(t, streamed))

	whole := slices.Concat(file[:start], data)
	whole[bytes.Index(whole, l.Description())] = unchunked
	require.Equal(t, want, hashOf(t, whole))
}

func TestRefusals(t *testing.T) {
	for _, format := range []uint8{3, 7} {
		l := testfiles.LAZLayout{Format: format, ChunkPoints: 300}
		file := testfiles.LAZ(l, noiseChunk(l), 3)
		start, description := int(le.Uint32(file[dataStartAt:])), bytes.Index(file, l.Description())
		for _, c := range []struct {
			at    int
			bytes string
			want  string
		}{
			{formatAt, "\x84", "point format 4 is not supported"},
			{recordBytesAt, "\xff", "not those of point format"},
			{description + 38, "\x01", "version 1 is not supported"},
			{shortCountAt, "\x00\x00\x00\x10", "the chunks hold 900"},
			{shortCountAt, "\x58\x02", "more than the 600 points"},
			{shortCountAt, "\x70\x03", "chunk 3 of 3 is damaged"},
			{start, "\x00\x00\x00", "did not finish"},
			{start + 4, "\x01", "truncated"},
			{int(le.Uint64(file[start:])) + 7, "\x7f", "table of chunks is damaged"},
			{start + 200, "damage", "chunk 1 of 3 is damaged"},
		} {
			damaged := slices.Clone(file)
			copy(damaged[c.at:], c.bytes)
			_, err := decodeFile(damaged, false)
			require.ErrorContains(t, err, c.want, "format %d, byte %d", format, c.at)
		}
		for end := start; end < len(file)-4; end++ { // the table's code ends in padding
			_, err := open(t.Context(), file[:end], false)
			require.ErrorContains(t, err, "truncated", "the first %d bytes", end)
		}
	}
}

func TestNoPointIsDecodedAfterCancellation(t *testing.T) {
	l := testfiles.LAZLayout{Format: 1, ChunkPoints: 300}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := open(ctx, testfiles.LAZ(l, noiseChunk(l), 1), false)
	require.NoError(t, err)
	_, err = io.ReadAll(r)
	require.ErrorIs(t, err, context.Canceled)
	require.Len(t, r.slots[0].records, l.RecordBytes(), "only the first, which is stored as it is")
}

func FuzzChunk(f *testing.F) {
	layouts := []testfiles.LAZLayout{{Format: 3, ChunkPoints: 20, ExtraBytes: 1}, {Format: 8, ChunkPoints: 20, ExtraBytes: 1}}
	for i, l := range layouts {
		f.Add(noiseChunk(l), uint8(i), uint16(l.ChunkPoints))
	}
	f.Fuzz(func(t *testing.T, data []byte, which uint8, points uint16) {
		l := layouts[int(which)%len(layouts)]
		scheme, err := ParseScheme(l.Description(), l.Format, l.RecordBytes())
		require.NoError(t, err)
		s, count := &slot{}, max(1, int(points))
		if s.decode(t.Context(), scheme, chunk{data, count}) == nil {
			require.Len(t, s.records, count*l.RecordBytes())
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	for _, name := range []string{"format3_three_chunks", "format8"} {
		file, err := os.ReadFile(realdata.Path(b, "more_formats/laz/"+name+".laz"))
		require.NoError(b, err)
		r, err := open(b.Context(), file, true)
		require.NoError(b, err)
		b.Run(name, func(b *testing.B) {
			s := &slot{}
			for b.Loop() {
				require.NoError(b, s.decode(b.Context(), r.scheme, r.chunks[0]))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*r.chunks[0].points), "ns/point")
		})
	}
}
