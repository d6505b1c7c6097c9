package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/certipose/certipose/internal/memory"
)

// MaxLineBytes is the longest line of text: room for a row of two million numbers.
const MaxLineBytes = 64 << 20

// Decode makes s yield UTF-8 without a byte-order mark. It is for inputs that are
// text from here on, or that start with a mark.
func (s *Stream) Decode() {
	head, _ := s.Peek(4)
	var enc encoding.Encoding
	switch {
	case s.StartsWith("\xef\xbb\xbf"):
		_, _ = s.Discard(3) // they are buffered
		return
	case s.StartsWith("\xff\xfe\x00\x00"), s.StartsWith("\x00\x00\xfe\xff"):
		enc = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case s.StartsWith("\xff\xfe"), s.StartsWith("\xfe\xff"), len(head) == 4 && looksUTF16(head, 0):
		enc = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(head) == 4 && looksUTF16(head, 1):
		enc = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return
	}
	s.size = -1
	s.Reader = bufio.NewReaderSize(transform.NewReader(s.Reader, enc.NewDecoder()), bufferSize)
}

// looksUTF16 tells whether four bytes are two ASCII characters whose low bytes are at low and low+2.
func looksUTF16(head []byte, low int) bool {
	ascii := func(c byte) bool { return c >= '\t' && c < 0x7f }
	return ascii(head[low]) && ascii(head[low+2]) && head[1-low] == 0 && head[3-low] == 0
}

// Lines splits text at Unix, Windows and old Mac line ends.
type Lines struct {
	// Number is that of the last line returned, from 1.
	Number int

	stream  *Stream
	buffer  []byte
	start   int  // of the unread part of buffer
	afterCR bool // the last byte read was a carriage return
	err     error
}

// NewLines reads the rest of s as text, in any encoding that Decode knows.
func NewLines(s *Stream) *Lines {
	s.Decode()
	return &Lines{stream: s}
}

// NewLinesAfter reads the rest of s, which follows a header of the given number of lines.
func NewLinesAfter(s *Stream, headerLines int) *Lines { return &Lines{stream: s, Number: headerLines} }

// Next returns the next line without its end, or io.EOF. Trailing spaces may be
// added. The line is valid until the next call. On a pipe it waits for that line only.
func (l *Lines) Next() ([]byte, error) {
	for searched := 0; ; {
		rest := l.buffer[l.start:]
		if i := bytes.IndexByte(rest[searched:], '\n'); i >= 0 {
			l.start += searched + i + 1
			l.Number++
			return rest[:searched+i], nil
		}
		searched = len(rest)
		if err := l.fill(1, bufferSize); err != nil {
			return nil, err
		}
	}
}

// Block returns whole lines, each with its "\n": about size bytes and at most
// count lines. It is valid until the next call.
func (l *Lines) Block(size, count int) ([]byte, error) {
	if unread := len(l.buffer) - l.start; unread < size/2 && l.err == nil {
		_ = l.fill(size, size-unread) // an error is kept, and returned after the last whole line
	}
	for searched := 0; ; {
		rest := l.buffer[l.start:]
		if i := bytes.LastIndexByte(rest[searched:], '\n'); i >= 0 {
			return l.take(rest[:searched+i+1], count), nil
		}
		searched = len(rest)
		if err := l.fill(size, size); err != nil {
			return nil, err
		}
	}
}

// Remaining returns the number of unread bytes, if that is known.
func (l *Lines) Remaining() (n int64, known bool) {
	n, known = l.stream.Remaining()
	return n + int64(len(l.buffer)-l.start), known
}

// take consumes at most count lines of block.
func (l *Lines) take(block []byte, count int) []byte {
	lines := bytes.Count(block, []byte{'\n'})
	if lines > count {
		end := 0
		for range count {
			end += bytes.IndexByte(block[end:], '\n') + 1
		}
		block, lines = block[:end], count
	}
	l.start += len(block)
	l.Number += lines
	return block
}

// fill reads up to size more bytes, and waits for no more than least. It ends a last line that has no end.
func (l *Lines) fill(least, size int) error {
	if l.err != nil {
		return l.err
	}
	if l.start > 0 {
		l.buffer = l.buffer[:copy(l.buffer, l.buffer[l.start:])]
		l.start = 0
	}
	old := len(l.buffer)
	if old > MaxLineBytes {
		l.err = fmt.Errorf("line %d is longer than the limit of %d MiB", l.Number+1, MaxLineBytes>>20)
		return l.err
	}
	if left, known := l.stream.Remaining(); known {
		size = int(min(int64(size), max(left+1, 512)))
	}
	if old+size > cap(l.buffer) {
		// The buffer doubles, and the old one stays during the copy.
		if l.err = memory.Check(fmt.Sprintf("line %d", l.Number+1), 3*float64(old)); l.err != nil {
			return l.err
		}
		l.buffer = slices.Grow(l.buffer, max(size, min(old, MaxLineBytes-old+size)))
	}
	n, err := io.ReadAtLeast(l.stream, l.buffer[old:old+size], min(least, size))
	l.buffer = l.buffer[:old+n]
	l.unifyLineEnds(l.buffer[old:])
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	l.err = WithoutPath(err)
	if errors.Is(err, io.EOF) && len(l.buffer) > 0 && l.buffer[len(l.buffer)-1] != '\n' {
		l.buffer = append(l.buffer, '\n')
	}
	return nil
}

// unifyLineEnds rewrites "\r\n" as " \n" and "\r" as "\n", in place.
func (l *Lines) unifyLineEnds(text []byte) {
	if l.afterCR && len(text) > 0 && text[0] == '\n' {
		text[0] = ' '
	}
	l.afterCR = len(text) > 0 && text[len(text)-1] == '\r'
	for {
		i := bytes.IndexByte(text, '\r')
		if i < 0 {
			return
		}
		text[i] = '\n'
		if i+1 < len(text) && text[i+1] == '\n' {
			text[i] = ' '
		}
		text = text[i+1:]
	}
}
