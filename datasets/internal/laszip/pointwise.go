package laszip

import "encoding/binary"

var le = binary.LittleEndian

// Places in a record of formats 0 to 3.
const (
	intensityAt     = 12
	returnsAt       = 14
	oldClassAt      = 15
	oldAngleAt      = 16
	userDataAt      = 17
	oldSourceAt     = 18
	oldPointBytes   = 20
	timeBytes       = 8
	colorBytes      = 6
	infraredBytes   = 2
	oldDirectionBit = 6
)

// oldReturnKinds groups the pairs of a count of returns and a return's number whose points lie alike.
var oldReturnKinds = [8][8]uint8{
	{15, 14, 13, 12, 11, 10, 9, 8},
	{14, 0, 1, 3, 6, 10, 10, 9},
	{13, 1, 2, 4, 7, 11, 11, 10},
	{12, 3, 4, 5, 8, 12, 12, 11},
	{11, 6, 7, 8, 9, 13, 13, 12},
	{10, 10, 11, 12, 13, 14, 14, 13},
	{9, 10, 11, 12, 13, 14, 15, 14},
	{8, 9, 10, 11, 12, 13, 14, 15},
}

// pointwise decodes a chunk of formats 0 to 3, in which one code holds all fields of each point in turn.
type pointwise struct {
	scheme Scheme
	code   *decoder

	changed     model
	position    position
	intensities [16]uint16
	intensity   integers
	source      integers
	angles      [2]model
	// These have a model for each value that the last point had.
	returns, classes, userData [256]model

	clock  clock
	colors colors
	extra  []model
}

// start takes a chunk, whose first record is stored as it is.
func (p *pointwise) start(scheme Scheme, chunk []byte, a *arena) {
	*p = pointwise{scheme: scheme, code: newDecoder(chunk[scheme.recordBytes:], a), extra: make([]model, scheme.extraBytes)}
	p.position.x, p.position.y = int32(le.Uint32(chunk)), int32(le.Uint32(chunk[4:]))
	if scheme.hasTime {
		p.clock.mayRepeat, p.clock.sequences[0].time = true, int64(le.Uint64(chunk[oldPointBytes:]))
	}
}

func (p *pointwise) codes() []*decoder { return []*decoder{p.code} }

// next turns a copy of the last record into the next.
func (p *pointwise) next(record []byte) {
	d := p.code
	p.readPoint((*[oldPointBytes]byte)(record))
	rest := record[oldPointBytes:]
	if p.scheme.hasTime {
		le.PutUint64(rest, uint64(p.clock.read(d)))
		rest = rest[timeBytes:]
	}
	if p.scheme.hasColor {
		p.colors.read(d, (*[colorBytes]byte)(rest))
		rest = rest[colorBytes:]
	}
	for i := range rest {
		rest[i] += byte(d.symbol(&p.extra[i], 256))
	}
}

func (p *pointwise) readPoint(record *[oldPointBytes]byte) {
	const (
		sourceChanged = 1 << iota
		userDataChanged
		angleChanged
		classChanged
		intensityChanged
		returnsChanged
		allChanges
	)
	d := p.code
	changed := d.symbol(&p.changed, allChanges)
	if changed&returnsChanged != 0 {
		record[returnsAt] = byte(d.symbol(&p.returns[record[returnsAt]], 256))
	}
	r, n := uint32(record[returnsAt]&7), uint32(record[returnsAt]>>3&7)
	kind := uint32(oldReturnKinds[n][r])
	if changed&intensityChanged != 0 {
		p.intensities[kind] += uint16(p.intensity.correction(d, 16, min(kind, 3)))
	}
	le.PutUint16(record[intensityAt:], p.intensities[kind])
	if changed&classChanged != 0 {
		record[oldClassAt] = byte(d.symbol(&p.classes[record[oldClassAt]], 256))
	}
	if changed&angleChanged != 0 {
		record[oldAngleAt] += byte(d.symbol(&p.angles[record[returnsAt]>>oldDirectionBit&1], 256))
	}
	if changed&userDataChanged != 0 {
		record[userDataAt] = byte(d.symbol(&p.userData[record[userDataAt]], 256))
	}
	if changed&sourceChanged != 0 {
		add16(record[oldSourceAt:], p.source.correction(d, 16, 0))
	}
	p.position.readXY(d, kind, flag(n == 1))
	le.PutUint32(record[0:], uint32(p.position.x))
	le.PutUint32(record[4:], uint32(p.position.y))
	le.PutUint32(record[8:], uint32(p.position.readZ(d, r, n)))
}

func add16(field []byte, correction int32) { le.PutUint16(field, le.Uint16(field)+uint16(correction)) }
