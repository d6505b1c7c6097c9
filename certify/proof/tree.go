package proof

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/quaternion"
)

// Sections of KindTree. The last three hold bytes.
const (
	SourceFrameSection = "source_frame"
	TargetFrameSection = "target_frame"
	ReachSection       = "reach"
	// TreeVersionSection holds the number 2 if the tree may use the steps of that version of the format.
	TreeVersionSection = "tree_version"
	PartsSection       = "parts"
	ScreenedSection    = "screened"
	RemovedSection     = "removed"
	TreeSection        = "tree"
)

// Frame moves a point to its offset from Centre, turned by Turn.
type Frame struct {
	Turn   quaternion.Quaternion
	Centre r3.Vector
}

// EncodeFrame returns the numbers of SourceFrameSection or TargetFrameSection.
func EncodeFrame(f Frame) []float64 {
	return []float64{f.Turn.X, f.Turn.Y, f.Turn.Z, f.Turn.W, f.Centre.X, f.Centre.Y, f.Centre.Z}
}

// Frame decodes SourceFrameSection or TargetFrameSection.
func (p *Proof) Frame(name string) (Frame, error) {
	n, err := p.Section(name, 7)
	if err != nil {
		return Frame{}, err
	}
	return Frame{quaternion.Quaternion{X: n[0], Y: n[1], Z: n[2], W: n[3]}, r3.Vector{X: n[4], Y: n[5], Z: n[6]}}, nil
}

// EncodeRemoved returns the bytes of RemovedSection or ScreenedSection: a varint for each row.
func EncodeRemoved(rows []int) []byte {
	var list []byte
	for _, row := range rows {
		list = binary.AppendUvarint(list, uint64(row))
	}
	return list
}

// Removed decodes RemovedSection, which may be absent. It does not check that the rows exist.
func (p *Proof) Removed() ([]int, error) { return p.rows(RemovedSection) }

// Screened does the same for ScreenedSection.
func (p *Proof) Screened() ([]int, error) { return p.rows(ScreenedSection) }

func (p *Proof) rows(section string) ([]int, error) {
	if p == nil {
		return nil, errNoProof
	}
	var rows []int
	for list := p.Bytes[section]; len(list) > 0; {
		row, size := binary.Uvarint(list)
		if size <= 0 || row > math.MaxInt32 {
			return nil, fmt.Errorf("row %d in section %q of the proof is malformed", len(rows), section)
		}
		rows, list = append(rows, int(row)), list[size:]
	}
	return rows, nil
}
