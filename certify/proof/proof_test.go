package proof_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify/proof"
)

func sample() *proof.Proof {
	return &proof.Proof{
		Kind: "example", Scope: "rotation", Status: "optimal", Cost: 0.1, Bound: math.Nextafter(0.1, 0), Tolerance: 1e-8,
		Numbers: map[string][]float64{"y": {1, -2.5e-300}, "empty": {}},
		Bytes:   map[string][]byte{"tree": {0, '\n', 255}},
	}
}

func Example() {
	var file bytes.Buffer
	if err := sample().Write(&file); err != nil {
		fmt.Println(err)
		return
	}
	_, err := proof.Read(bytes.NewReader(file.Bytes()[:file.Len()-5]), "pose.cert")
	fmt.Println(err)
	// Output: pose.cert: the file is truncated: 5 bytes are missing
}

func saved(tb testing.TB, p *proof.Proof) []byte {
	var file bytes.Buffer
	require.NoError(tb, p.Write(&file))
	return file.Bytes()
}

func TestRoundTripKeepsEveryBit(t *testing.T) {
	got, err := proof.Read(bytes.NewReader(saved(t, sample())), "p")
	require.NoError(t, err)
	require.Equal(t, sample(), got)
}

func TestEveryCutAndFlipIsRefused(t *testing.T) {
	file := saved(t, sample())
	for i := range file {
		_, err := proof.Read(bytes.NewReader(file[:i]), "p")
		require.Error(t, err, "cut at %d", i)
		flipped := bytes.Clone(file)
		flipped[i] ^= 1
		_, err = proof.Read(bytes.NewReader(flipped), "p")
		require.Error(t, err, "flip at %d", i)
	}
	_, err := proof.Read(bytes.NewReader(append(file, 0)), "p")
	require.ErrorContains(t, err, "changed")
	_, err = proof.Read(bytes.NewReader([]byte("certipose proof 99\n")), "p")
	require.ErrorContains(t, err, "version 99")
}

func TestSectionChecksLengthAndValues(t *testing.T) {
	p := sample()
	_, err := p.Section("y", 3)
	require.ErrorContains(t, err, "2 numbers, not 3")
	_, err = p.Section("z", -1)
	require.ErrorContains(t, err, "no section")
	p.Numbers["y"][1] = math.NaN()
	_, err = p.Section("y", 2)
	require.ErrorContains(t, err, "NaN")
}

func TestHashIsSHA256OfLittleEndianDoubles(t *testing.T) {
	one := []byte{0, 0, 0, 0, 0, 0, 0xf0, 0x3f}
	want := sha256.Sum256(append(bytes.Repeat(one, 600), make([]byte, 8)...))
	require.Equal(t, fmt.Sprintf("%x", want), proof.Hash(func(add func(...float64)) {
		for range 300 {
			add(1, 1)
		}
		add(math.Copysign(0, -1))
	}))
}

// FuzzRead seals each input with its checksum, so that the fuzzer gets past that check.
func FuzzRead(f *testing.F) {
	file := saved(f, sample())
	f.Add(file[:len(file)-sha256.Size])
	f.Fuzz(func(t *testing.T, data []byte) {
		sum := sha256.Sum256(data)
		p, err := proof.Read(bytes.NewReader(append(bytes.Clone(data), sum[:]...)), "p")
		if err != nil {
			require.ErrorContains(t, err, "p: ")
			return
		}
		again, err := proof.Read(bytes.NewReader(saved(t, p)), "p")
		require.NoError(t, err)
		require.Equal(t, saved(t, p), saved(t, again))
	})
}

func TestRefusesMoreThanMemoryHolds(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(40 << 20))
	file := "certipose proof 1\n" + `{"sections":[{"name":"y","type":"float64","count":4000000}]}` + "\n"
	_, err := proof.Read(bytes.NewBufferString(file), "large")
	require.ErrorContains(t, err, "line 2: the proof is too large for memory")
}
