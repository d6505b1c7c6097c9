package input

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

func requireAsStrconv(t *testing.T, text string) {
	t.Helper()
	got, n := ScanNumber([]byte(text), '.')
	if n == 0 {
		return
	}
	want, err := strconv.ParseFloat(text[:n], 64)
	if errors.Is(err, strconv.ErrSyntax) || math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("%q: got %v, and strconv gives %v, %v", text[:n], got, want, err)
	}
}

func TestNumbersRoundAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		x := random.NormFloat64() * math.Pow10(random.IntN(40)-25)
		text := strconv.FormatFloat(x, "efg"[random.IntN(3)], random.IntN(24)-1, 64)
		_, n := ScanNumber([]byte(text+",1.5,2.5"), '.')
		require.Len(t, text, n)
		requireAsStrconv(t, text)
		requireAsStrconv(t, text+",1.5,2.5")
		// Halfway between two floats, and just beside that, is where rounding goes wrong.
		whole := strconv.FormatUint(1<<52+random.Uint64N(1<<52), 10)
		requireAsStrconv(t, whole+[]string{".5", ".499", ".501", ".500"}[random.IntN(4)])
	}
}

func TestParseNumber(t *testing.T) {
	for text, want := range map[string]float64{"1.": 1, "+.5": 0.5, "−2": -2, "1.5D+02": 150, "-Inf": math.Inf(-1), "1e999": math.Inf(1)} {
		got, ok := ParseNumber([]byte(text), '.')
		require.True(t, ok, text)
		require.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "-", ".", "e5", "1e", "1,5", "0x10", "1_000", "1 2", "--1", "d", "3D"} {
		_, ok := ParseNumber([]byte(text), '.')
		require.False(t, ok, text)
	}
}

func FuzzScanNumber(f *testing.F) {
	for _, seed := range []string{"-0.12345678901234567", "1e-27", "9007199254740993", "0.000000000000000000000012e+5"} {
		f.Add(seed)
	}
	f.Fuzz(requireAsStrconv)
}

func linesOf(t *testing.T, r io.Reader) (lines []string, err error) {
	t.Helper()
	stream, err := Open(r)
	require.NoError(t, err)
	for reader := NewLines(stream); ; {
		line, err := reader.Next()
		if err != nil {
			return lines, err
		}
		lines = append(lines, strings.TrimSpace(string(line)))
		require.Len(t, lines, reader.Number)
	}
}

func TestLineEndsAndEncodings(t *testing.T) {
	for _, text := range []string{
		"a\n\nb\n", "a\r\n\r\nb", "a\r\rb\r", "\ufeffa\n\r\nb",
		"\xff\xfea\x00\n\x00\n\x00b\x00", "\xfe\xff\x00a\x00\n\x00\n\x00b", "a\x00\n\x00\n\x00b\x00",
	} {
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			lines, err := linesOf(t, r)
			require.ErrorIs(t, err, io.EOF)
			require.Equal(t, []string{"a", "", "b"}, lines, "%q", text)
		}
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestEndlessLineIsRefused(t *testing.T) {
	_, err := linesOf(t, endless('1'))
	require.ErrorContains(t, err, "line 1 is longer than the limit of 64 MiB")
}

func TestDamagedGzipIsNotAnEndOfFile(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte("1 2 3\n4 5 6\n"))
	require.NoError(t, errors.Join(err, w.Close()))
	_, err = linesOf(t, bytes.NewReader(packed.Bytes()[:packed.Len()-3]))
	require.ErrorIs(t, err, ErrTruncated)
	packed.Bytes()[packed.Len()-6]++
	_, err = linesOf(t, &packed)
	require.ErrorIs(t, err, gzip.ErrChecksum)
}
