// Package proof holds the saved form of a certificate: data only, which package verify re-checks. It names every
// section, and encodes and decodes those that are more than a list of numbers.
//
// docs/proof-format.md describes the file.
package proof

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
)

// Write saves a proof in the oldest version of the format that can hold it, and Read opens them all.
const (
	// Version is the first version, which holds most proofs.
	Version = 1
	// LatestVersion adds steps to the kind KindTree.
	LatestVersion = 2
)

// Kind names the argument that a proof makes, and so the check that it needs and the sections that it has.
type Kind string

// Proof is a claim about one input, with the evidence for it.
type Proof struct {
	Kind Kind `json:"kind"`
	// Scope is the certificate's scope.
	Scope string `json:"scope"`
	// InputHash is the Hash of the numbers that define the problem.
	InputHash string `json:"input_hash"`
	// Status, Cost and Bound are the certificate's claims, and Tolerance is the gap that counts as optimal.
	// Bound is an upper bound for a problem that is maximised.
	Status    string  `json:"status"`
	Cost      float64 `json:"cost"`
	Bound     float64 `json:"bound"`
	Tolerance float64 `json:"tolerance"`
	// Numbers and Bytes are the evidence, in sections whose names depend on Kind.
	Numbers map[string][]float64 `json:"-"`
	Bytes   map[string][]byte    `json:"-"`
}

var errNoProof = errors.New("there is no proof")

// Has reports whether the proof has a section of numbers with this name.
func (p *Proof) Has(name string) bool {
	if p == nil {
		return false
	}
	_, ok := p.Numbers[name]
	return ok
}

// Section returns a section of finite numbers. It must have the given length, unless that is negative.
func (p *Proof) Section(name string, length int) ([]float64, error) {
	if p == nil {
		return nil, errNoProof
	}
	numbers, ok := p.Numbers[name]
	if !ok {
		return nil, fmt.Errorf("the proof has no section %q", name)
	}
	if length >= 0 && len(numbers) != length {
		return nil, fmt.Errorf("section %q of the proof has %d numbers, not %d", name, len(numbers), length)
	}
	for i, x := range numbers {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, fmt.Errorf("number %d in section %q of the proof is %g", i, name, x)
		}
	}
	return numbers, nil
}

// Number returns a section that is one finite number.
func (p *Proof) Number(name string) (float64, error) {
	numbers, err := p.Section(name, 1)
	if err != nil {
		return 0, err
	}
	return numbers[0], nil
}

// EncodeIndices returns the numbers of a section that lists rows or constraints.
func EncodeIndices(indices []int) []float64 {
	numbers := make([]float64, len(indices))
	for i, index := range indices {
		numbers[i] = float64(index)
	}
	return numbers
}

// Indices decodes a section of whole numbers that are not negative.
func (p *Proof) Indices(name string) ([]int, error) {
	numbers, err := p.Section(name, -1)
	if err != nil {
		return nil, err
	}
	indices := make([]int, len(numbers))
	for i, x := range numbers {
		if !isWholeIn(x, 0, math.MaxInt32) {
			return nil, fmt.Errorf("number %d in section %q of the proof is %g, which is no index", i, name, x)
		}
		indices[i] = int(x)
	}
	return indices, nil
}

// isWholeIn reports whether x is a whole number from low to high.
func isWholeIn(x float64, low, high int) bool {
	return x == math.Floor(x) && x >= float64(low) && x <= float64(high)
}

// Hash returns the SHA-256, in hexadecimal, of the numbers that emit passes to add, each as a little-endian
// IEEE 754 double with -0 taken as 0. It identifies a problem however its file was spelled.
func Hash(emit func(add func(numbers ...float64))) string {
	if emit == nil {
		emit = func(func(...float64)) {}
	}
	hash := sha256.New()
	buffer := make([]byte, 0, 4096)
	emit(func(numbers ...float64) {
		for _, x := range numbers {
			if x == 0 {
				x = 0
			}
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(x))
			if len(buffer) == cap(buffer) {
				hash.Write(buffer)
				buffer = buffer[:0]
			}
		}
	})
	hash.Write(buffer)
	return hex.EncodeToString(hash.Sum(nil))
}
