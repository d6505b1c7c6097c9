// Package input is the first layer of every file reader: it undoes gzip and
// text encodings, splits lines, parses numbers and knows how much a file can hold.
package input

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"unicode/utf8"
)

const (
	bufferSize = 64 << 10
	// maxDeflateRatio is the most that DEFLATE can expand: 258 bytes from two bits.
	maxDeflateRatio = 1032
)

// ErrTruncated is wrapped by every error that reports a file's early end.
var ErrTruncated = errors.New("the file is truncated")

// Stream is a buffered, decompressed input.
type Stream struct {
	*bufio.Reader
	// Gzipped tells whether the input was compressed.
	Gzipped bool

	size   int64 // of the input as stored; negative for a pipe
	source *counter
}

// Open wraps r, which it decompresses if it starts as gzip does. A Stream is returned as it is.
func Open(r io.Reader) (*Stream, error) {
	if s, ok := r.(*Stream); ok {
		return s, nil
	}
	if r == nil {
		return nil, errors.New("there is nothing to read: the reader is nil")
	}
	s := &Stream{size: sizeOf(r), source: &counter{r: r}}
	s.Reader = bufio.NewReaderSize(s.source, bufferSize)
	magic, err := s.Peek(3)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, WithoutPath(err)
	}
	// The third byte is the method, always DEFLATE. The fourth has three reserved
	// bits; testing them too makes a headerless float file less likely to pass.
	if flags, _ := s.Peek(4); string(magic) != "\x1f\x8b\x08" || len(flags) == 4 && flags[3] >= 32 {
		return s, nil
	}
	inflated, err := gzip.NewReader(s.Reader)
	if err != nil {
		return nil, gzipError(err)
	}
	s.Gzipped = true
	var plain io.Reader = &gzipReader{r: inflated}
	if limited, ok := r.(withContext); ok { // a few stored bytes can inflate to much work
		ctx, _ := limited.parts()
		plain = WithContext(ctx, plain)
	}
	s.Reader = bufio.NewReaderSize(plain, bufferSize)
	return s, nil
}

// Reopen is Open from the start of r, for a second pass.
func Reopen(r io.ReadSeeker) (*Stream, error) {
	if _, err := r.Seek(0, io.SeekStart); err != nil {
		return nil, WithoutPath(err)
	}
	return Open(r)
}

// StartsWith tells whether the next bytes are prefix.
func (s *Stream) StartsWith(prefix string) bool {
	head, _ := s.Peek(len(prefix))
	return string(head) == prefix
}

// Remaining returns the number of unread bytes, if that is known.
func (s *Stream) Remaining() (n int64, known bool) {
	if s.size < 0 || s.Gzipped {
		return 0, false
	}
	return max(0, s.size-s.source.n+int64(s.Buffered())), true
}

// Require fails if the input cannot hold n more bytes, which it needs for what.
// It cannot fail on a pipe, so callers allocate ahead only when Remaining is known.
func (s *Stream) Require(n int64, what string) error {
	if left, known := s.Remaining(); known && n > left {
		return fmt.Errorf("%w: its header claims %s, at least %d bytes, and %d follow", ErrTruncated, what, n, left)
	}
	if s.Gzipped && s.size >= 0 && n/maxDeflateRatio > s.size {
		return fmt.Errorf("%w: its header claims %s, more than %d gzipped bytes can hold", ErrTruncated, what, s.size)
	}
	return nil
}

// Skip passes over n bytes.
func (s *Stream) Skip(n int64) error {
	for n > 0 {
		skipped, err := s.Discard(int(min(n, bufferSize)))
		if err != nil {
			return Truncated(err)
		}
		n -= int64(skipped)
	}
	return nil
}

// Finish reads a gzipped input to its end, where its checksum is.
func (s *Stream) Finish() error {
	if !s.Gzipped {
		return nil
	}
	_, err := io.Copy(io.Discard, s.Reader)
	return err
}

// HeaderLine returns the next line of a text header that binary data may follow,
// without surrounding space. The line is valid until the next read.
func (s *Stream) HeaderLine() ([]byte, error) {
	line, err := s.ReadSlice('\n')
	switch {
	case err != nil && bytes.Count(line, []byte{'\r'}) > 1:
		return nil, errors.New("the header's lines end in bare carriage returns: save the file with Unix or Windows line ends")
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, fmt.Errorf("a header line is longer than %d bytes", bufferSize)
	case errors.Is(err, io.EOF) && len(line) == 0:
		return nil, fmt.Errorf("%w: it ends within the header", ErrTruncated)
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	}
	return bytes.TrimSpace(line), nil
}

// Truncated turns an end of file into ErrTruncated, and leaves other errors alone.
func Truncated(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrTruncated
	}
	return err
}

// Named puts a file's name before err, unless err is nil.
func Named(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Quote returns the start of a user's text, quoted for a message.
func Quote[Text string | []byte](text Text) string {
	const most = 40
	if len(text) <= most {
		return strconv.Quote(string(text))
	}
	cut := most
	for cut > 0 && !utf8.RuneStart(text[cut]) {
		cut--
	}
	return strconv.Quote(string(text[:cut]) + "...")
}

// WithoutPath drops the operating system's copy of a name that the caller adds.
func WithoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// sizeOf returns how many bytes r has left, or -1.
func sizeOf(r io.Reader) int64 {
	switch r := r.(type) {
	case withContext:
		_, inner := r.parts()
		return sizeOf(inner)
	case interface{ Len() int }:
		return int64(r.Len())
	case interface {
		io.Seeker
		Stat() (fs.FileInfo, error)
	}:
		info, err := r.Stat()
		if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
			return -1
		}
		if at, err := r.Seek(0, io.SeekCurrent); err == nil {
			return info.Size() - at
		}
	}
	return -1
}

// counter counts bytes, and repeats the first error: bufio reports one only once,
// which may be to a Peek.
type counter struct {
	r   io.Reader
	n   int64
	err error
}

func (c *counter) Read(p []byte) (n int, err error) {
	if c.err == nil {
		n, c.err = c.r.Read(p)
		c.n += int64(n)
	}
	return n, c.err
}

type gzipReader struct{ r *gzip.Reader }

func (g *gzipReader) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	if errors.Is(Truncated(err), ErrTruncated) {
		return fmt.Errorf("%w: its gzip stream ends early", ErrTruncated)
	}
	return fmt.Errorf("cannot decompress: %w", err)
}
