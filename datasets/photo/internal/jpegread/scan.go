package jpegread

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io"

	"github.com/certipose/certipose/datasets/photo/internal/dct"
)

// scan is one pass over some components.
type scan struct {
	bitReader
	parts []part
	// units counts its minimum coded units. Those of a scan of one component are single blocks.
	units image.Point
	// first and last are the coefficients, in zigzag order, whose bits from shift up it has. If it refines, it has just that bit.
	first, last int
	shift       uint
	refines     bool
	// emptyBlocks is how many more blocks have nothing new in a progressive scan.
	emptyBlocks int
}

// part is a component in a scan.
type part struct {
	*component
	unit   image.Point // its blocks in a unit
	dc, ac *huffman
	mean   int32 // the first coefficient of the block before
}

var errScanHeader = errors.New("a scan's header is malformed")

func (d *decoder) newScan(header []byte) (*scan, error) {
	if d.picture == nil || len(header) < 6 || len(header) != 4+2*int(header[0]) || int(header[0]) > len(d.components) {
		return nil, errScanHeader
	}
	s := &scan{units: d.units, last: dct.Size - 1}
	if tail := header[len(header)-3:]; d.progressive {
		s.first, s.last, s.shift, s.refines = int(tail[0]), int(tail[1]), uint(tail[2]&15), tail[2]>>4 != 0
		if s.first > s.last || s.last >= dct.Size || s.first == 0 && s.last != 0 || s.first > 0 && header[0] != 1 {
			return nil, errScanHeader
		}
	}
	for entry := header[1 : len(header)-3]; len(entry) > 0; entry = entry[2:] {
		p, err := d.newPart(s, entry[0], entry[1])
		if err != nil {
			return nil, err
		}
		s.parts = append(s.parts, p)
	}
	if len(s.parts) == 1 {
		s.units, s.parts[0].unit = s.parts[0].blocks, image.Pt(1, 1)
	}
	return s, nil
}

func (d *decoder) newPart(s *scan, id, slots byte) (p part, err error) {
	for i := range d.components {
		if d.components[i].id != id {
			continue
		}
		if p.component != nil {
			return p, errors.New("two components have one name")
		}
		p.component = &d.components[i]
	}
	if p.component == nil || int(max(slots>>4, slots&15, p.quantiser)) >= len(d.steps) || d.steps[p.quantiser] == nil {
		return p, errScanHeader
	}
	p.unit, p.dc, p.ac = p.sampling, d.tables[0][slots>>4], d.tables[1][slots&15]
	if p.dc == nil && s.first == 0 && !s.refines || p.ac == nil && s.last > 0 {
		return p, errors.New("a Huffman table is missing")
	}
	if p.scales == nil {
		p.scales = new(dct.InverseScales(d.steps[p.quantiser]))
	}
	for k := s.first; k <= s.last && s.shift == 0; k++ {
		p.exact |= 1 << k
	}
	return p, nil
}

// readScan decodes the coded data at the head of the file's rest, and returns what follows it.
func (d *decoder) readScan(ctx context.Context, header, rest []byte) ([]byte, error) {
	d.scans++
	if d.scans > maxScans {
		return nil, fmt.Errorf("there are more scans than the limit of %d", maxScans)
	}
	if d.isRGB() {
		return nil, ErrOtherKind
	}
	s, err := d.newScan(header)
	if err != nil {
		return nil, err
	}
	if d.buffer == nil {
		d.buffer = make([]byte, len(rest)+padding)
	}
	rest = s.start(d.buffer, rest)
	var block dct.Block
	for y, count := 0, 0; y < s.units.Y; y++ {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for x := range s.units.X {
			if d.restartInterval > 0 && count > 0 && count%d.restartInterval == 0 {
				if rest, err = s.restart(d.buffer, rest, count/d.restartInterval-1); err != nil {
					return nil, err
				}
			}
			count++
			s.readUnit(x, y, &block)
			if s.overrun() {
				return nil, io.ErrUnexpectedEOF
			}
			if s.invalid {
				return nil, errors.New("a code is not in its Huffman table, or runs past its block")
			}
		}
	}
	return rest, nil
}

// restart passes the restart marker of a number, which counts from 0.
func (s *scan) restart(buffer, rest []byte, number int) ([]byte, error) {
	marker, rest := nextMarker(rest)
	switch {
	case marker == 0:
		return nil, io.ErrUnexpectedEOF
	case marker != markerFirstRestart+byte(number%8):
		return nil, errors.New("a restart marker is missing")
	}
	for i := range s.parts {
		s.parts[i].mean = 0
	}
	s.emptyBlocks = 0
	return s.start(buffer, rest), nil
}

// readUnit decodes a minimum coded unit. Spare is a block of zeros.
func (s *scan) readUnit(x, y int, spare *dct.Block) {
	for i := range s.parts {
		p := &s.parts[i]
		for row := y * p.unit.Y; row < (y+1)*p.unit.Y; row++ {
			for column := x * p.unit.X; column < (x+1)*p.unit.X; column++ {
				if p.coefficients != nil {
					s.readProgressive(p, &p.coefficients[row*p.stride/dct.Side+column])
					continue
				}
				s.readSequential(p, spare)
				dct.Inverse(p.pixels[dct.Side*(row*p.stride+column):], p.stride, spare, p.scales)
			}
		}
	}
}

// sixteenZeros is the run of a symbol without a value that does not end its block.
const sixteenZeros = 15

// readSequential decodes a whole block (F.2.2).
func (s *scan) readSequential(p *part, b *dct.Block) {
	_, difference := s.decode(p.dc)
	p.mean += difference
	b[0] = int16(p.mean)
	s.readValues(p.ac, b, 1)
}

// readValues decodes a block's coefficients from k to the scan's last. It returns the run
// of the symbol that ends them early, or 0. Its inner loop is decode for the usual
// short codes, with the reader's state in registers.
func (s *scan) readValues(h *huffman, b *dct.Block, k int) (endRun int) {
	const mask = dct.Size - 1
	last, shift := s.last, s.shift&15
	for k <= last {
		s.refill()
		word, count := s.word, s.count
		e := h.look[word>>(64-lookBits)]
		for ; e.value() != 0 && count >= 2*lookBits && k <= last; e = h.look[word>>(64-lookBits)] {
			word, count, k = word<<e.bits(), count-e.bits(), k+e.symbol()>>4
			b[dct.Zigzag[k&mask]&mask] = int16(e.value() << shift)
			k++
		}
		s.word, s.count = word, count
		if k <= last && e.value() == 0 {
			run, value := s.decode(h)
			if value == 0 && run != sixteenZeros {
				return run
			}
			k += run
			b[dct.Zigzag[k&mask]&mask] = int16(value << shift)
			k++
		}
	}
	s.invalid = s.invalid || k > last+1
	return 0
}

// readProgressive adds a scan's bits to a block (G.2).
func (s *scan) readProgressive(p *part, b *dct.Block) {
	switch {
	case s.first == 0 && s.refines:
		b[0] |= int16(s.take(1) << s.shift)
	case s.first == 0:
		_, difference := s.decode(p.dc)
		p.mean += difference
		b[0] = int16(p.mean << s.shift)
	case s.refines:
		s.refineBand(p.ac, b)
	case s.emptyBlocks > 0:
		s.emptyBlocks--
	default:
		run := s.readValues(p.ac, b, s.first)
		s.emptyBlocks = 1<<run + s.take(uint(run)) - 1
	}
}

func (s *scan) refineBand(h *huffman, b *dct.Block) {
	k := s.first
	for ; k <= s.last && s.emptyBlocks == 0; k++ {
		run, value := s.decode(h)
		if value == 0 && run != sixteenZeros {
			s.emptyBlocks = 1<<run + s.take(uint(run))
			break
		}
		k = s.refineUpTo(b, k, run)
		if k > s.last || value*value > 1 {
			s.invalid = true
			return
		}
		b[dct.Zigzag[k]] = int16(value << s.shift)
	}
	if s.emptyBlocks > 0 {
		s.refineUpTo(b, k, dct.Size)
		s.emptyBlocks--
	}
}

// refineUpTo passes a run of zeros from coefficient k on, and returns the place of the next zero. Each other coefficient on the way gets a bit.
func (s *scan) refineUpTo(b *dct.Block, k, zeros int) int {
	for ; k <= s.last; k++ {
		c := &b[dct.Zigzag[k]]
		if *c != 0 {
			*c += (*c>>15 | 1) * int16(s.take(1)) << s.shift
			continue
		}
		if zeros == 0 {
			break
		}
		zeros--
	}
	return k
}
