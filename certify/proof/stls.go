package proof

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// HashSeries returns the input hash of a proof of KindSTLS about the data.
func HashSeries(data []float64) string {
	return Hash(func(add func(...float64)) { add(data...) })
}

// Structure is the map from parameters to matrices that a proof of KindSTLS is about.
type Structure struct {
	// Name is that of its section.
	Name string
	// Shape holds the block rows and the channels for HankelSection, the rows for ToeplitzSection, the degrees of
	// the first polynomial and of the divisor for SylvesterSection, and the rows and columns for AffineSection.
	Shape []int
	// Entries is for AffineSection.
	Entries []StructureEntry
}

// StructureEntry adds Coefficient times a parameter to a cell, or Coefficient alone if Parameter is -1.
type StructureEntry struct {
	Row, Col, Parameter int
	Coefficient         float64
}

// shapeLengths has the length of Shape for each structure.
var shapeLengths = map[string]int{HankelSection: 2, ToeplitzSection: 1, SylvesterSection: 2, AffineSection: 2}

// EncodeStructure returns the numbers of the section s.Name.
func EncodeStructure(s Structure) []float64 {
	numbers := EncodeIndices(s.Shape)
	for _, e := range s.Entries {
		numbers = append(numbers, float64(e.Row), float64(e.Col), float64(e.Parameter), e.Coefficient)
	}
	return numbers
}

// Structure decodes the one section that states a structure. It does not check that this fits any data.
func (p *Proof) Structure() (Structure, error) {
	var names []string
	for name := range shapeLengths {
		if p.Has(name) {
			names = append(names, name)
		}
	}
	if len(names) != 1 {
		return Structure{}, errors.New("the proof does not state one structure")
	}
	s, length := Structure{Name: names[0]}, shapeLengths[names[0]]
	numbers, err := p.Section(s.Name, -1)
	if err != nil {
		return Structure{}, err
	}
	malformed := fmt.Errorf("the structure in section %q of the proof is malformed", s.Name)
	if rest := len(numbers) - length; rest < 0 || rest%4 != 0 || rest > 0 && s.Name != AffineSection {
		return Structure{}, malformed
	}
	for _, x := range numbers[:length] {
		if !isWholeIn(x, 1, math.MaxInt32) {
			return Structure{}, malformed
		}
		s.Shape = append(s.Shape, int(x))
	}
	for e := range slices.Chunk(numbers[length:], 4) {
		if !isWholeIn(e[0], 0, s.Shape[0]-1) || !isWholeIn(e[1], 0, s.Shape[1]-1) || !isWholeIn(e[2], -1, math.MaxInt32) {
			return Structure{}, malformed
		}
		s.Entries = append(s.Entries, StructureEntry{int(e[0]), int(e[1]), int(e[2]), e[3]})
	}
	return s, nil
}
