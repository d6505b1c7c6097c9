package laszip

// clock decodes GPS times, as the integers that their bits spell. It follows four sequences, because a file may
// interleave flight lines. In each, a step is predicted as a multiple of the usual step.
type clock struct {
	sequences       [4]sequence
	current, newest uint32
	// mayRepeat adds a symbol for an unchanged time. Formats 6 and up flag that elsewhere.
	mayRepeat          bool
	noStep, withinStep model
	steps              integers
}

type sequence struct {
	time int64
	step int32
	// misses counts the steps in a row that were far from a multiple of the usual one.
	misses int
}

// The symbols for a step's multiple are 0 to mostMultiple, and then -1 to leastMultiple.
const (
	mostMultiple  = 500
	leastMultiple = -10
	multiples     = mostMultiple - leastMultiple + 1
)

func (c *clock) read(d *decoder) int64 {
	extra := flag(c.mayRepeat)
	// A sound file changes sequence at most once for a point. The bound keeps a damaged one from going on for ever.
	for range 64 {
		s := &c.sequences[c.current]
		// Event 0 starts a new sequence, and 1 to 3 change to another.
		var event uint32
		if s.step == 0 {
			symbol := d.symbol(&c.noStep, 5+extra)
			if symbol == extra {
				s.step, s.misses = c.steps.correction(d, 32, 0), 0
				s.time += int64(s.step)
			}
			if symbol <= extra {
				break
			}
			event = symbol - extra - 1
		} else {
			symbol := d.symbol(&c.withinStep, multiples+4+extra)
			if symbol < multiples {
				c.advance(d, s, int32(symbol))
			}
			if symbol < multiples+extra {
				break
			}
			event = symbol - extra - multiples
		}
		if event == 0 {
			high := int32(s.time>>32) + c.steps.correction(d, 32, 8)
			c.newest = (c.newest + 1) % 4
			c.current = c.newest
			c.sequences[c.current] = sequence{time: int64(high)<<32 | int64(d.raw(32))}
			break
		}
		c.current = (c.current + event) % 4
	}
	return c.sequences[c.current].time
}

func (c *clock) advance(d *decoder, s *sequence, multiple int32) {
	if multiple > mostMultiple {
		multiple = mostMultiple - multiple
	}
	var context uint32
	missed := false
	switch {
	case multiple == 1:
		context, s.misses = 1, 0
	case multiple == 0:
		context, missed = 7, true
	case multiple == mostMultiple:
		context, missed = 4, true
	case multiple == leastMultiple:
		context, missed = 6, true
	case multiple < 0:
		context = 5
	case multiple < 10:
		context = 2
	default:
		context = 3
	}
	step := multiple*s.step + c.steps.correction(d, 32, context)
	s.time += int64(step)
	if missed {
		s.misses++
	}
	if s.misses > 3 {
		s.step, s.misses = step, 0
	}
}

// colors decodes red, green and blue as six bytes. Green is predicted to change as red did, and blue as both did.
type colors struct {
	changed model
	bytes   [6]model
}

// read replaces the last colour with the next.
func (c *colors) read(d *decoder, color *[6]byte) {
	const notGray = 1 << 6
	changed, last := d.symbol(&c.changed, 2*notGray), *color
	next := func(i, change int) int {
		if changed>>i&1 != 0 {
			color[i] = byte(d.symbol(&c.bytes[i], 256)) + byte(min(max(int(last[i])+change, 0), 255))
		}
		return int(color[i]) - int(last[i])
	}
	red := [2]int{next(0, 0), next(1, 0)}
	if changed&notGray == 0 {
		color[2], color[3], color[4], color[5] = color[0], color[1], color[0], color[1]
		return
	}
	for half, change := range red {
		green := next(2+half, change)
		next(4+half, (change+green)/2)
	}
}

// infrared decodes the two bytes of the near-infrared channel.
type infrared struct {
	changed model
	bytes   [2]model
}

func (c *infrared) read(d *decoder, value []byte) {
	changed := d.symbol(&c.changed, 4)
	for i := range c.bytes {
		if changed>>i&1 != 0 {
			value[i] += byte(d.symbol(&c.bytes[i], 256))
		}
	}
}
