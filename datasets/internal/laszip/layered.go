package laszip

import (
	"errors"
	"fmt"
	"slices"
)

// Places in a record of formats 6 to 8, beside those that it shares with the older ones.
const (
	flagsAt       = 15
	classAt       = 16
	angleAt       = 18
	sourceAt      = 20
	timeAt        = 22
	newPointBytes = 30
	// The flags are four of classification, two bits of scanner channel, the scan's direction and the line's edge.
	channelShift = 4
	channelMask  = 3 << channelShift
)

// The layers of a point, in the order in which they are stored. Those of colour, infrared and each extra byte follow.
const (
	layerXY = iota
	layerZ
	layerClass
	layerFlags
	layerIntensity
	layerAngle
	layerUserData
	layerSource
	layerTime
	pointLayers
)

// newReturnKinds is oldReturnKinds for up to 15 returns, with a digit for each.
var newReturnKinds = [16]string{
	"0123453445555555",
	"1013333333333333",
	"2124444444433333",
	"3345444444444444",
	"4344544444444444",
	"5344454444444444",
	"3344445444444444",
	"4344444544444444",
	"4344444454444444",
	"5344444445444444",
	"5344444444544444",
	"5334444444455444",
	"5334444444455544",
	"5334444444445554",
	"5334444444444555",
	"5334444444444455",
}

// layered decodes a chunk of formats 6 to 8, in which each field has a code of its own, called a layer.
// Each of a scanner's four channels has its own history and models.
type layered struct {
	scheme Scheme
	// layers is nil where a field never changes, or is not wanted.
	layers []*decoder

	channels [4]*channel
	current  uint32
	// tails has what follows the point in a record, and tail is the one in use.
	tails [4]*tail
	tail  uint32
}

// channel is the last point of a scanner channel, and its models.
type channel struct {
	last        [newPointBytes]byte
	timeChanged uint32

	changed                  [8]model
	nextChannel, returnStep  model
	counts, numbers          [16]model
	classes, flags, userData [64]model
	position                 position
	intensities              [8]uint16
	intensity, angle, source integers
	clock                    clock
}

// tail is the last colour, infrared and extra bytes of a scanner channel, and their models.
type tail struct {
	last     []byte
	colors   colors
	infrared infrared
	extra    []model
}

func newChannel(first [newPointBytes]byte) *channel {
	c := &channel{last: first}
	c.position.x, c.position.y = int32(le.Uint32(first[:])), int32(le.Uint32(first[4:]))
	for i := range c.intensities {
		c.position.heights[i], c.intensities[i] = int32(le.Uint32(first[8:])), le.Uint16(first[intensityAt:])
	}
	c.clock.sequences[0].time = int64(le.Uint64(first[timeAt:]))
	return c
}

func (l *layered) newTail(first []byte) *tail {
	return &tail{last: slices.Clone(first), extra: make([]model, l.scheme.extraBytes)}
}

// start takes a chunk: its first record as it is, its count of points, the size of each layer, and the layers.
func (l *layered) start(scheme Scheme, chunk []byte, count int, a *arena) error {
	*l = layered{scheme: scheme}
	l.layers = make([]*decoder, pointLayers+int(flag(scheme.hasColor)+flag(scheme.hasInfrared))+scheme.extraBytes)
	first, rest := chunk[:scheme.recordBytes], chunk[scheme.recordBytes:]
	if len(rest) < 4+4*len(l.layers) {
		return errors.New("it ends within its list of layers")
	}
	if own := le.Uint32(rest); int(own) != count {
		return fmt.Errorf("it has %d points where the header and the table of chunks claim %d", own, count)
	}
	sizes, rest := rest[4:], rest[4+4*len(l.layers):]
	for i := range l.layers {
		size := int(le.Uint32(sizes[4*i:]))
		if size > len(rest) {
			return errors.New("its layers are longer than it is")
		}
		if i == layerXY || size > 0 && scheme.wants(i) {
			l.layers[i] = newDecoder(rest[:size], a)
		}
		rest = rest[size:]
	}
	l.current = uint32(first[flagsAt]&channelMask) >> channelShift
	l.tail = l.current
	l.channels[l.current], l.tails[l.tail] = newChannel([newPointBytes]byte(first)), l.newTail(first[newPointBytes:])
	return nil
}

func (s Scheme) wants(layer int) bool {
	return !s.CloudOnly || layer == layerZ || layer == layerFlags || layer == layerIntensity || layer == pointLayers && s.hasColor
}

func (l *layered) codes() []*decoder { return l.layers }

// The first symbol of a point says what has changed. Its two lowest bits are for the return's number.
const (
	countChanged = 4 << iota
	angleChanged
	timeChanged
	sourceChanged
	channelChanged
	allChanges
)

func (l *layered) next(record []byte) {
	d, c := l.layers[layerXY], l.channels[l.current]
	r, n := c.returns()
	changed := d.symbol(&c.changed[flag(r == 1)+2*flag(r >= n)+4*c.timeChanged], allChanges)
	if changed&channelChanged != 0 {
		l.current = (l.current + d.symbol(&c.nextChannel, 3) + 1) % 4
		if l.channels[l.current] == nil {
			l.channels[l.current] = newChannel(c.last)
		}
		c = l.channels[l.current]
		c.last[flagsAt] = c.last[flagsAt]&^channelMask | byte(l.current<<channelShift)
	}
	c.timeChanged = flag(changed&timeChanged != 0)
	c.readReturns(d, changed)
	c.readFields(l.layers, changed)
	*(*[newPointBytes]byte)(record) = c.last
	if len(record) > newPointBytes {
		l.readTail(record[newPointBytes:], changed&channelChanged != 0)
	}
}

// returns gives the last return's number, and its pulse's count of returns.
func (c *channel) returns() (r, n uint32) {
	return uint32(c.last[returnsAt] & 15), uint32(c.last[returnsAt] >> 4)
}

func (c *channel) readReturns(d *decoder, changed uint32) {
	const oneUp, oneDown, farther = 1, 2, 3
	r, n := c.returns()
	if changed&countChanged != 0 {
		n = d.symbol(&c.counts[n], 16)
	}
	switch step := changed & 3; {
	case step == oneUp:
		r++
	case step == oneDown:
		r--
	case step == farther && c.timeChanged != 0:
		r = d.symbol(&c.numbers[r], 16)
	case step == farther:
		r += d.symbol(&c.returnStep, 13) + 2
	}
	c.last[returnsAt] = byte(n<<4 | r&15)
}

func (c *channel) readFields(layers []*decoder, changed uint32) {
	p := &c.last
	r, n := c.returns()
	c.position.readXY(layers[layerXY], 2*uint32(newReturnKinds[n][r]-'0')+c.timeChanged, flag(n == 1))
	le.PutUint32(p[0:], uint32(c.position.x))
	le.PutUint32(p[4:], uint32(c.position.y))
	if d := layers[layerZ]; d != nil {
		le.PutUint32(p[8:], uint32(c.position.readZ(d, r, n)))
	}
	const only = 3 // a return that is both the first and the last
	place := 2*flag(r == 1) + flag(r >= n)
	if d := layers[layerClass]; d != nil {
		p[classAt] = byte(d.symbol(&c.classes[2*uint32(p[classAt]&31)+flag(place == only)], 256))
	}
	if d := layers[layerFlags]; d != nil { // all but the channel
		flags := byte(d.symbol(&c.flags[p[flagsAt]>>6<<4|p[flagsAt]&15], 64))
		p[flagsAt] = flags>>4<<6 | p[flagsAt]&channelMask | flags&15
	}
	if d := layers[layerIntensity]; d != nil {
		intensity := &c.intensities[2*place+c.timeChanged]
		*intensity += uint16(c.intensity.correction(d, 16, place))
		le.PutUint16(p[intensityAt:], *intensity)
	}
	if d := layers[layerAngle]; d != nil && changed&angleChanged != 0 {
		add16(p[angleAt:], c.angle.correction(d, 16, c.timeChanged))
	}
	if d := layers[layerUserData]; d != nil {
		p[userDataAt] = byte(d.symbol(&c.userData[p[userDataAt]/4], 256))
	}
	if d := layers[layerSource]; d != nil && changed&sourceChanged != 0 {
		add16(p[sourceAt:], c.source.correction(d, 16, 0))
	}
	if d := layers[layerTime]; d != nil && c.timeChanged != 0 {
		le.PutUint64(p[timeAt:], uint64(c.clock.read(d)))
	}
}

// pickTail returns the models for the next tail, and the values that it is predicted from and replaces.
//
// Version 3 has two slips that its files depend on. A point that stays in its channel counts as channel 0.
// And on a change to a channel that was seen before, the values remain those of the channel that is left.
func (l *layered) pickTail(changedChannel bool) (models *tail, last []byte) {
	last = l.tails[l.tail].last
	l.tail = l.current
	if l.scheme.version == 3 && !changedChannel {
		l.tail = 0
	}
	if l.tails[l.tail] == nil {
		l.tails[l.tail] = l.newTail(last)
	} else if l.scheme.version == 3 {
		return l.tails[l.tail], last
	}
	return l.tails[l.tail], l.tails[l.tail].last
}

func (l *layered) readTail(record []byte, changedChannel bool) {
	t, last := l.pickTail(changedChannel)
	layers, rest := l.layers[pointLayers:], last
	if l.scheme.hasColor {
		if layers[0] != nil {
			t.colors.read(layers[0], (*[colorBytes]byte)(rest))
		}
		layers, rest = layers[1:], rest[colorBytes:]
	}
	if l.scheme.hasInfrared {
		if layers[0] != nil {
			t.infrared.read(layers[0], rest)
		}
		layers, rest = layers[1:], rest[infraredBytes:]
	}
	for i, d := range layers {
		if d != nil {
			rest[i] += byte(d.symbol(&t.extra[i], 256))
		}
	}
	copy(record, last)
}
