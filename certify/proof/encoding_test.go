package proof_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/quaternion"
)

func with(name string, numbers ...float64) *proof.Proof {
	return &proof.Proof{Numbers: map[string][]float64{name: numbers}}
}

// requireEncoding checks the numbers that the manual gives for a value, and that they decode to it.
func requireEncoding[T any](t *testing.T, value T, encode func(T) []float64, name string, decode func(*proof.Proof) (T, error), numbers ...float64) {
	t.Helper()
	require.Equal(t, numbers, encode(value), name)
	back, err := decode(with(name, numbers...))
	require.NoError(t, err, name)
	require.Equal(t, value, back, name)
}

func decodeMotion(p *proof.Proof) (geometry.Pose, error) { return p.Motion(proof.PoseSection) }
func decodeFrame(p *proof.Proof) (proof.Frame, error)    { return p.Frame(proof.SourceFrameSection) }
func decodeBox(p *proof.Proof) ([]proof.BoxStep, error)  { return p.Box(3, 2) }
func decodeActive(p *proof.Proof) ([]int, error)         { return p.Indices(proof.ActiveSection) }

func decodeBasis(p *proof.Proof) (polynomial.Polynomial, error) {
	return p.Polynomial(proof.BasisSection(2), 4)
}

func TestSectionsAreEncodedAsTheManualSays(t *testing.T) {
	pose := geometry.Pose{Rotation: geometry.Rotation{{1, 2, 3}, {5, 6, 7}, {9, 10, 11}}, Translation: r3.Vector{X: 4, Y: 8, Z: 12}}
	requireEncoding(t, pose, proof.EncodeMotion, "pose", decodeMotion, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
	frame := proof.Frame{Turn: quaternion.Quaternion{X: 1, Y: 2, Z: 3, W: 4}, Centre: r3.Vector{X: 5, Y: 6, Z: 7}}
	requireEncoding(t, frame, proof.EncodeFrame, "source_frame", decodeFrame, 1, 2, 3, 4, 5, 6, 7)
	requireEncoding(t, [][2]int{{0, 3}, {7, 1}}, proof.EncodePairs, "pairs", (*proof.Proof).Pairs, 0, 3, 7, 1)
	requireEncoding(t, []int{4, 0}, proof.EncodeIndices, "active", decodeActive, 4, 0)
	basis := polynomial.Polynomial{{Coefficient: 0.5, Monomial: polynomial.Monomial{}}, {Coefficient: -2, Monomial: polynomial.Monomial{0, 3, 3}}}
	requireEncoding(t, basis, proof.EncodePolynomial, "basis 2", decodeBasis, 0.5, 0, -2, 3, 0, 3, 3)
	encodeBox := func(steps []proof.BoxStep) []float64 { return proof.AppendBoxStep(nil, steps[0]) }
	requireEncoding(t, []proof.BoxStep{{Source: 2, Rays: []proof.RayReach{{Ray: 3, Reach: 0.5}}}}, encodeBox, "box", decodeBox, 2, 1, 3, 0.5)
	affine := proof.Structure{Name: proof.AffineSection, Shape: []int{2, 3}, Entries: []proof.StructureEntry{{Row: 1, Col: 2, Parameter: -1, Coefficient: 0.5}}}
	requireEncoding(t, affine, proof.EncodeStructure, "affine", (*proof.Proof).Structure, 2, 3, 1, 2, -1, 0.5)

	removed := proof.EncodeRemoved([]int{5, 300})
	require.Equal(t, []byte{5, 0xac, 2}, removed)
	rows, err := (&proof.Proof{Bytes: map[string][]byte{"removed": removed}}).Removed()
	require.NoError(t, err)
	require.Equal(t, []int{5, 300}, rows)
}

func failure[T any](_ T, err error) error { return err }

func TestMalformedSectionsAreErrors(t *testing.T) {
	for i, err := range []error{
		failure(decodeMotion(with("pose", 1))),
		failure(decodeFrame(with("source_frame", 1, 2, 3, 4, 5, 6, math.NaN()))),
		failure(with("pairs").Pairs()),
		failure(with("pairs", 0, -1).Pairs()),
		failure(decodeActive(with("active", 1e300))),
		failure(decodeBasis(with("basis 2", 1))),
		failure(decodeBasis(with("basis 2", 1, 2, 0))),
		failure(decodeBasis(with("basis 2", 1, 1, 4))),
		failure(decodeBasis(with("basis 2", 1, 2, 1, 0))),
		failure(decodeBox(with("box", 0))),
		failure(decodeBox(with("box", 0, 1, 0))),
		failure(decodeBox(with("box", 0, 1, 4, 1))),
		failure(decodeBox(with("box", 0, 1, 0, -1))),
		failure(with("hankel", 2).Structure()),
		failure(with("hankel", 2, math.Inf(1)).Structure()),
		failure(with("hankel", 2, 1, 0, 0, 0, 1).Structure()),
		failure(with("toeplitz", 0).Structure()),
		failure(with("affine", 2, 2, 2, 0, 0, 1).Structure()),
		failure((&proof.Proof{Bytes: map[string][]byte{"removed": {0x80}}}).Removed()),
	} {
		require.ErrorContains(t, err, "of the proof", "case %d", i)
	}
}

func TestNilAndEmptyArguments(t *testing.T) {
	for _, p := range []*proof.Proof{nil, {}} {
		for i, err := range []error{
			failure(p.Section("x", -1)), failure(p.Number("x")), failure(decodeActive(p)), failure(decodeMotion(p)), failure(decodeFrame(p)),
			failure(p.Pairs()), failure(decodeBox(p)), failure(p.Structure()), p.Write(nil),
		} {
			require.Error(t, err, "call %d", i)
		}
		require.False(t, p.Has("x") || p.Maximises())
		require.Equal(t, p == nil, failure(p.Removed()) != nil)
		require.Equal(t, p == nil, failure(decodeBasis(p)) != nil)
		require.Equal(t, p == nil, p.Write(new(bytes.Buffer)) != nil)
	}
	require.Error(t, failure(proof.Read(nil, "file")))
	require.Error(t, failure(proof.Read(new(bytes.Buffer), "file")))

	const ofNothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	require.Equal(t, []string{ofNothing, ofNothing, ofNothing}, []string{proof.Hash(nil), proof.HashMatches(nil), proof.HashSeries(nil)})
	require.NotEqual(t, proof.HashPolynomial(polynomial.Problem{}), proof.SDP{}.Hash())
	for _, numbers := range [][]float64{proof.EncodePairs(nil), proof.EncodeIndices(nil), proof.EncodePolynomial(nil), proof.EncodeStructure(proof.Structure{})} {
		require.Empty(t, numbers)
	}
}
