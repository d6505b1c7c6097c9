package points

import (
	"fmt"
	"math"
	"slices"
)

const (
	// MaxUnnamedColumns is a position, a normal, a colour with alpha and two more. A wider table is likely on its side.
	MaxUnnamedColumns = 12
	// unitTolerance allows for normals that were printed to two decimals.
	unitTolerance = 0.02
)

// GuessLayout returns the first order of attributes that the sample fits. PTS has x y z i r g b.
func GuessLayout(sample [][]float64) Layout {
	width := len(sample[0])
	extra := width - 3
	for _, order := range []string{"", "i", "n", "c", "ic", "in", "ci", "ni", "nc", "cn", "icn", "inc", "cin", "nci", "cni"} {
		if len(order)+2*countTriples(order) != extra {
			continue
		}
		if layout, ok := tryLayout(sample, order); ok {
			return layout
		}
	}
	return Layout{Position: []int{0, 1, 2}}
}

func countTriples(order string) (n int) {
	for _, attribute := range order {
		if attribute != 'i' {
			n++
		}
	}
	return n
}

// tryLayout reads order as the attributes after the position: i an intensity, n a normal, c a colour.
func tryLayout(sample [][]float64, order string) (layout Layout, ok bool) {
	layout.Position = []int{0, 1, 2}
	at := 3
	for _, attribute := range order {
		if attribute == 'i' {
			layout.Intensity = []int{at}
			at++
			continue
		}
		fits, place := isColor, &layout.Color
		if attribute == 'n' {
			fits, place = isNormal, &layout.Normal
		}
		if slices.ContainsFunc(sample, func(row []float64) bool { return !fits(row[at : at+3]) }) {
			return layout, false
		}
		// Black could pass for a missing normal, so some normal must be present.
		if attribute == 'n' && !slices.ContainsFunc(sample, func(row []float64) bool { return length(row[at:at+3]) > 0 }) {
			return layout, false
		}
		*place = []int{at, at + 1, at + 2}
		at += 3
	}
	return layout, true
}

func length(v []float64) float64 { return math.Sqrt(v[0]*v[0] + v[1]*v[1] + v[2]*v[2]) }

func isNormal(v []float64) bool {
	n := length(v)
	return n == 0 || math.IsNaN(n) || math.Abs(n-1) <= unitTolerance
}

// isColor accepts fractions up to 1, and whole numbers of up to 16 bits.
func isColor(v []float64) bool {
	whole := !slices.ContainsFunc(v, func(x float64) bool { return x != math.Trunc(x) })
	return slices.Min(v) >= 0 && (slices.Max(v) <= 1 || whole && slices.Max(v) <= math.MaxUint16)
}

// ColumnNames names the columns of a file with no header after what they were taken for.
func (l Layout) ColumnNames(width int) []string {
	names := make([]string, min(width, MaxUnnamedColumns))
	for i := range names {
		names[i] = fmt.Sprintf("column%d", i+1)
	}
	label := func(columns []int, labels ...string) {
		for i, column := range columns {
			if column < len(names) {
				names[column] = labels[i]
			}
		}
	}
	label(l.Position, "x", "y", "z")
	label(l.Normal, "nx", "ny", "nz")
	label(l.Color, "red", "green", "blue")
	label(l.Intensity, "intensity")
	return names
}

// CountsRows tells whether a column of n values is 0, 1, 2... or 1, 2, 3..., as row numbers are.
func CountsRows(n int, value func(i int) float64) bool {
	if n < 3 || value(0) != 0 && value(0) != 1 {
		return false
	}
	for i := range n {
		if value(i) != value(0)+float64(i) {
			return false
		}
	}
	return true
}

// Trend describes the first values of a column.
type Trend struct {
	// Whole says that all are whole numbers, and Constant that all are the same.
	Whole, Constant bool
	// Sorted says that none is below the one before, Rising that each is above it, and Even that by the same step.
	Sorted, Rising, Even bool
	Low, High            float64
}

// TrendOf describes a column of n values, which is at least 1.
func TrendOf(n int, value func(i int) float64) Trend {
	// Times of 1.7e9 seconds that were printed to microseconds have steps that differ by this share of a millisecond.
	const stepTolerance = 0.01
	t := Trend{Whole: true, Sorted: true, Rising: true, Even: true, Low: value(0), High: value(0)}
	step := (value(n-1) - value(0)) / float64(max(n-1, 1))
	for i := range n {
		x := value(i)
		t.Whole, t.Low, t.High = t.Whole && x == math.Trunc(x), min(t.Low, x), max(t.High, x)
		if i > 0 {
			rise := x - value(i-1)
			t.Sorted, t.Rising = t.Sorted && rise >= 0, t.Rising && rise > 0
			t.Even = t.Even && rise > 0 && math.Abs(rise-step) <= stepTolerance*step
		}
	}
	t.Constant = t.Low == t.High
	return t
}

// IsEpoch tells times that count seconds, or parts of them, from 1970 or from the start of GPS. No map's coordinates
// in metres or feet are that large.
func (t Trend) IsEpoch() bool { return t.Sorted && t.Low >= 1e8 }
