package kitti

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
)

// orDetected returns l or, if that is zero, the layout that the start of s shows. IsPlain says that no other is likely.
//
// Each place in a point has its own spread of values: heights differ from ranges, and both from intensities or
// colours. So the number of values is the period at which a value's place tells most about its size.
func (l Layout) orDetected(s *input.Stream) (layout Layout, isPlain bool, err error) {
	if l != (Layout{}) {
		return l, true, l.check()
	}
	head, err := s.Peek(s.Size())
	size, known := s.Remaining()
	if errors.Is(err, io.EOF) {
		size, known = int64(len(head)), true
	} else if err != nil {
		return Layout{}, false, err
	}
	layout.Double = isDouble(head)
	values := decode(head, layout.kind())
	if period, isClear := findPeriod(values); period > 0 {
		layout.Values = period
		return layout, layout == kittiLayout && isClear, nil
	}
	divides := func(n int) bool { return !known || size%int64(n*layout.kind().Size) == 0 }
	// Fewer values than this cannot show a period, so that they show none says nothing.
	const enough = 96
	layout.Values = kittiLayout.Values
	switch likeKITTI := hasIntensities(values); {
	case len(values) < enough || divides(4) && (likeKITTI || !divides(3) && !divides(5)):
		return layout, layout == kittiLayout && likeKITTI && (!divides(3) || len(values) < enough), nil
	case divides(3) && !divides(4):
		layout.Values = 3
		return layout, false, nil
	}
	return Layout{}, false, fmt.Errorf("the file has no header, and its values do not show how many make a point: say so with Options.BinLayout, as in %s",
		Layout{Values: 3, Double: layout.Double})
}

// isDouble tells float64 values by their first halves. Those are the last bits of the fraction: as float32 they are
// of any size at all, or zero throughout for round values.
func isDouble(head []byte) bool {
	const leastDoubles = 8
	singles, doubles := decode(head, Layout{}.kind()), decode(head, Layout{Double: true}.kind())
	isWild := func(x float64) bool { return x != 0 && (math.Abs(x) < 1e-12 || math.Abs(x) > 1e9) }
	wildHalves, zeroHalves, wildDoubles := 0, 0, 0
	for i, x := range doubles {
		if isWild(singles[2*i]) {
			wildHalves++
		}
		if singles[2*i] == 0 {
			zeroHalves++
		}
		if isWild(x) && math.Abs(x) < 1e9 || math.Abs(x) > 1e20 { // a time in nanoseconds is 2e18
			wildDoubles++
		}
	}
	// Three in four random floats are wild, and two in three of the halves of doubles that were once floats.
	n := len(doubles)
	return n >= leastDoubles && 10*wildDoubles <= n && 5*wildHalves >= 2*(n-zeroHalves)
}

// findPeriod returns the number of values in a point, or 0 if they do not show it. IsClear is false if a multiple of
// it explains them much better.
func findPeriod(values []float64) (period int, isClear bool) {
	classes, count := classify(values)
	gains := make([]float64, points.MaxUnnamedColumns+1)
	best, bestScore := 0, 0.0
	for k := 2; k < len(gains) && k <= len(values); k++ {
		gains[k] = information(classes, count, k)
		// Chance gives half a unit for each degree of freedom; three times that is five deviations or more above it.
		if score := gains[k] - 1.5*float64((k-1)*(count-1)); score > bestScore {
			best, bestScore = k, score
		}
	}
	// A lidar that fires high and low beams in turn repeats itself only every second point, so a divisor may be the
	// truth. Half of a true period mixes unlike values, and keeps at most about half of the gain.
	const possible, likely, clear = 0.3, 0.62, 0.8
	for k := 3; k <= best; k++ {
		share := gains[k] / gains[best]
		if best%k == 0 && (share >= likely || share >= possible && sortsRepeat(values, best, k)) {
			return k, share >= clear
		}
	}
	return 0, false
}

// sortsRepeat tells whether, of the places in a period, those that are a divisor apart hold the same sort of value:
// one that is constant or not, whole or not, and within 1 of zero or not.
func sortsRepeat(values []float64, period, divisor int) bool {
	sortAt := func(place int) [3]bool {
		t := points.TrendOf(len(values)/period, func(i int) float64 { return values[i*period+place] })
		return [3]bool{t.Constant, t.Whole, t.Low >= -1 && t.High <= 1}
	}
	for place := divisor; place < period; place++ {
		if sortAt(place) != sortAt(place-divisor) {
			return false
		}
	}
	return true
}

// classify puts each value into one of count classes, by its rank and by whether it is a whole number.
func classify(values []float64) (classes []int, count int) {
	const ranks, many = 6, 4096
	stride := 1
	if len(values) > many {
		stride = 13 // a prime above every period takes in each of its places alike
	}
	var sample []float64
	for i := 0; i < len(values); i += stride {
		sample = append(sample, values[i])
	}
	slices.Sort(sample)
	var numbers [2 * ranks]int // from 1, in the order that they occur
	classes = make([]int, len(values))
	for i, x := range values {
		class := 0
		for rank := 1; rank < ranks && x > sample[rank*len(sample)/ranks]; rank++ {
			class += 2
		}
		if x == math.Trunc(x) {
			class++
		}
		if numbers[class] == 0 {
			count++
			numbers[class] = count
		}
		classes[i] = numbers[class] - 1
	}
	return classes, count
}

// information is the mutual information of a value's class and its place modulo the period, summed over the values:
// the gain in log-likelihood from giving each place its own distribution.
func information(classes []int, count, period int) (gain float64) {
	joint, byPlace, byClass := make([]float64, period*count), make([]float64, period), make([]float64, count)
	place := 0
	for _, class := range classes {
		joint[place*count+class]++
		place++
		if place == period {
			place = 0
		}
	}
	for i, n := range joint {
		byPlace[i/count] += n
		byClass[i%count] += n
	}
	for i, n := range joint {
		if n > 0 {
			gain += n * math.Log(n*float64(len(classes))/(byPlace[i/count]*byClass[i%count]))
		}
	}
	return gain
}

// hasIntensities tells whether every fourth value is from 0 to 1, or every fourth is a whole number that is not negative.
func hasIntensities(values []float64) bool {
	if len(values) < 4 {
		return false
	}
	fourth := points.TrendOf(len(values)/4, func(i int) float64 { return values[4*i+3] })
	return fourth.Low >= 0 && (fourth.High <= 1 || fourth.Whole)
}
