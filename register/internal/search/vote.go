package search

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/shape"
)

// proposal is a pose that votes speak for.
type proposal struct {
	pose  geometry.Pose
	votes float64
}

// voter is one goroutine's ballot box.
type voter struct {
	*Table
	counts  []uint16 // for each keypoint of the table and each bin of turn
	leaders []uint32 // the bins that came near the lead
	seen    []uint32 // for each key, the bins of turn that have voted
	pairs   []pair
	scratch []geometry.Neighbour
}

// vote proposes poses that carry the source onto the table's shape, a few for each of the reference points.
func (t *Table) vote(ctx context.Context, source *shape.Shape, references []shape.Point) []proposal {
	signs := []float64{1, -1}
	if source.View != nil && t.shape.View != nil {
		signs = signs[:1]
	}
	pairer, err := newPairer(ctx, source.Keys)
	if err != nil { // Only the end of ctx is an error.
		return nil
	}
	found := make([][]proposal, len(references))
	voters := make([]voter, parallel.Workers())
	parallel.ForWorkers(len(voters), len(references), func(worker, i int) {
		v := &voters[worker]
		if v.Table == nil {
			*v = voter{Table: t, counts: make([]uint16, len(t.shape.Keys)*turnBins), seen: make([]uint32, keys)}
		}
		for _, sign := range signs {
			if ctx.Err() != nil {
				return
			}
			f := newFrame(references[i].At, references[i].Normal.Mul(sign))
			v.pairs = pairer.appendPairs(v.pairs[:0], &f, &v.scratch)
			v.count()
			found[i] = v.appendPeaks(found[i], &f)
		}
	})
	return slices.Concat(found...)
}

// isMap reports whether the table's shape is some ten scans large.
func (t *Table) isMap() bool { return len(t.shape.Keys) > 10_000 }

// count casts the votes of one reference point's pairs. A vote weighs the more, the rarer its key is.
func (v *voter) count() {
	const toBin = turnBits - turnBinBits
	clear(v.counts)
	v.leaders = v.leaders[:0]
	// A key is of usual frequency if a fifth of the keypoints have it. Far commoner ones cost much and tell nothing.
	usual := float64(max(len(v.shape.Keys), 1000)) / 5
	commonest := 4 * usual
	if v.isMap() {
		commonest = usual
	}
	counts, lead := v.counts, uint16(0)
	for _, p := range v.pairs {
		key, turn := p>>turnBits, uint32(uint8(p))
		entries := v.entries[v.starts[key]:v.starts[key+1]]
		if v.seen[key]>>(turn>>toBin)&1 != 0 || float64(len(entries)) > commonest {
			continue
		}
		v.seen[key] |= 1 << (turn >> toBin)
		weight := uint16(8 * math.Log(1+usual/(float64(len(entries))+usual/20)))
		for _, entry := range entries {
			bin := entry>>turnBits<<turnBinBits | uint32(uint8(entry-turn))>>toBin
			count := counts[bin] + weight
			counts[bin] = count
			if count > lead-lead/4 {
				lead, v.leaders = max(lead, count), append(v.leaders, bin)
			}
		}
	}
	for _, p := range v.pairs {
		v.seen[p>>turnBits] = 0
	}
}

// appendPeaks adds the poses of the best bins, each for another keypoint.
func (v *voter) appendPeaks(found []proposal, f *frame) []proposal {
	peaks := 3 // At low overlap the right bin is often not the first, and in a map still less often.
	if v.isMap() {
		peaks = 10
	}
	for range peaks {
		var best, before, after, most int
		for _, bin := range v.leaders {
			row := v.counts[bin&^(turnBins-1):][:turnBins]
			left, right := int(row[(bin-1)%turnBins]), int(row[(bin+1)%turnBins])
			if votes := int(v.counts[bin]) + max(left, right); votes > most {
				best, before, after, most = int(bin), left, right, votes
			}
		}
		if most == 0 {
			break
		}
		turn := float64(best%turnBins) + 0.5 + float64(after-before)/float64(before+int(v.counts[best])+after)
		key := &v.shape.Keys[best/turnBins]
		found = append(found, proposal{f.onto(newFrame(key.At, key.Normal), turn*2*math.Pi/turnBins), float64(most)})
		clear(v.counts[best&^(turnBins-1):][:turnBins])
	}
	return found
}

// onto returns the pose that lays the frame on another, turned about its normal.
func (f *frame) onto(g frame, turn float64) geometry.Pose {
	sin, cos := math.Sincos(turn)
	x, y := g.x.Mul(cos).Add(g.y.Mul(sin)), g.y.Mul(cos).Sub(g.x.Mul(sin))
	row := func(a, b, c float64) [3]float64 {
		r := f.x.Mul(a).Add(f.y.Mul(b)).Add(f.z.Mul(c))
		return [3]float64{r.X, r.Y, r.Z}
	}
	rotation := geometry.Rotation{row(x.X, y.X, g.z.X), row(x.Y, y.Y, g.z.Y), row(x.Z, y.Z, g.z.Z)}
	return geometry.Pose{Rotation: rotation, Translation: g.at.Sub(rotation.Apply(f.at))}
}
