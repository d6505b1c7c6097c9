package bnb

import (
	"encoding/binary"
	"math"
	"slices"
)

// Two records are apart in a box of rotations if no translation lets their squared residuals add up to less than 1.
// Records that are all apart from each other then gain at most 1 together. So if some number of colours is enough
// to give records of one colour only to those that are apart, no motion of the box gains more than that number.

const (
	// The allowances for rounding error, each at least twice that of package verify: on a squared bound, on a
	// squared size, and on the squared lengths of a pair. The last covers the root of a difference of fourth powers.
	boundPadding, sizePadding, pairPadding = 0x1p-19, 0x1p-71, 0x1p-22

	// Colouring takes time in proportion to the records times the colours. So the records are dealt into groups that
	// need about groupColours each. Smaller groups waste too many colours, as no colour can span two.
	groupColours = 64
	// A test of a pair takes about this fraction of the time of a visit to a record.
	pairsPerVisit = 4
)

// placed is a match after the central rotation of a box, in its own units. It is laid out as a record.
type placed struct {
	source, target [3]float64
	squaredBound   float64
	_              float64
}

// isApart reports whether it can show that two matches are apart for every rotation of the cone.
//
// With p and q between their sources and between their targets, that asks |q - p|^2 to stay above the sum of the
// squared bounds, and so p.q below need, however p turns towards q.
func (c *cone) isApart(a, b *placed) bool {
	px, py, pz := b.source[0]-a.source[0], b.source[1]-a.source[1], b.source[2]-a.source[2]
	qx, qy, qz := b.target[0]-a.target[0], b.target[1]-a.target[1], b.target[2]-a.target[2]
	pp, qq, along := px*px+py*py+pz*pz, qx*qx+qy*qy+qz*qz, px*qx+py*qy+pz*qz
	need := ((1-pairPadding)*(pp+qq) - a.squaredBound - b.squaredBound) / 2
	return c.staysBelow(need, along, pp*qq)
}

// apartPlain copies the listed matches that are apart from one to kept, and returns their number.
func (c *cone) apartPlain(kept []int32, matches []placed, list []int32, from *placed) int {
	n := 0
	for _, i := range list {
		kept[n] = i
		if c.isApart(from, &matches[i]) {
			n++
		}
	}
	return n
}

// colouringOrder lists the records by their residuals at the best motion. Greedy colouring needs fewest colours if
// it starts where the records are densest, and it matters most near that motion.
func colouringOrder(records []record) []int32 {
	// Residuals need be told apart only to a sixteenth of a bound, and not at all beyond 64 bounds.
	const ringsPerBound, lastRing = 16, 1024
	rings := make([][]int32, lastRing+1)
	for i := range records {
		a, b := &records[i].source, &records[i].target
		d := [3]float64{b[0] - a[0], b[1] - a[1], b[2] - a[2]}
		ring := int(min(ringsPerBound*math.Sqrt(dot(&d, &d)), lastRing))
		rings[ring] = append(rings[ring], int32(i))
	}
	return slices.Concat(rings...)
}

// palette is one worker's scratch space for colouring.
type palette struct {
	matches []placed
	// colours holds each record's colour, from 0, and -1 until it has one.
	colours          []int32
	uncoloured, free []int32
	spare            []int32
}

// colour tries to colour all records with at most so many colours, and returns how many it used.
func (b *bounder) colour(box *box, most int) (used int, ok bool) {
	b.cone.set(box)
	if b.cone.cos <= 0 {
		return 0, false // a cone this wide keeps hardly more records apart than their distances do
	}
	b.place()
	p, groups := &b.palette, (most+groupColours-1)/groupColours
	for group := range groups {
		p.uncoloured = p.uncoloured[:0]
		for i := group; i < len(b.order); i += groups {
			p.uncoloured = append(p.uncoloured, b.order[i])
		}
		// A group may borrow a colour from each of those after it.
		allowed := most*(group+1)/groups + groups - group - 1
		for len(p.uncoloured) > 0 {
			size := b.takeColour(int32(used))
			used++
			// Later colours seldom take more records than earlier ones.
			if used > allowed || len(p.uncoloured) > (size+1)*(allowed-used) || b.isInterrupted() {
				return 0, false
			}
		}
	}
	return used, groups > 0
}

// place turns the records by the cone's central rotation, and clears their colours.
func (b *bounder) place() {
	p, n := &b.palette, len(b.records)
	if p.matches == nil {
		*p = palette{matches: make([]placed, n), colours: make([]int32, n), free: make([]int32, n+sortSlack), spare: make([]int32, n+sortSlack)}
	}
	for i := range b.records {
		r, m := &b.records[i], &p.matches[i]
		bound := 1 / r.scale
		for k := range 3 {
			m.source[k], m.target[k] = dot(&b.cone.rotation[k], &r.source)*bound, r.target[k]*bound
		}
		m.squaredBound, p.colours[i] = bound*bound*(1+boundPadding+sizePadding*r.size*r.size), -1
	}
	b.work += cellWork + n
}

// takeColour gives a colour to the first uncoloured record, and to each later one that is apart from all that have
// it. It returns their number. One colour may take most records, and so time with their square; an interruption ends it early.
func (b *bounder) takeColour(colour int32) int {
	p, pairs, workBefore := &b.palette, 0, b.work
	for free := p.uncoloured; len(free) > 0 && !b.isInterrupted(); p.free, p.spare = p.spare, p.free {
		p.colours[free[0]], pairs = colour, pairs+len(free)
		b.work = workBefore + pairs/pairsPerVisit
		free = p.free[:b.cone.apart(p.free, p.matches, free[1:], &p.matches[free[0]])]
	}
	left := 0
	for _, i := range p.uncoloured {
		p.uncoloured[left] = i
		left += int(uint32(p.colours[i]) >> 31) // one if it has no colour, without a branch to mispredict
	}
	taken := len(p.uncoloured) - left
	p.uncoloured = p.uncoloured[:left]
	return taken
}

// appendColours writes the last colouring as the tree holds it: in the order of the rows.
func (b *bounder) appendColours(steps []byte) []byte {
	for _, i := range b.byRow {
		steps = binary.AppendUvarint(steps, uint64(b.palette.colours[i]))
	}
	return steps
}
