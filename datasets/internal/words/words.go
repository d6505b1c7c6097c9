// Package words reads text in which a line's end counts as a space, as in STL and VTK files.
package words

import (
	"fmt"

	"github.com/certipose/certipose/internal/input"
)

// Reader yields the words of lines.
type Reader struct {
	Lines *input.Lines
	rest  []byte
}

// Next returns the next word, which is valid until the next call, or io.EOF.
func (r *Reader) Next() ([]byte, error) {
	for {
		if word := r.OnLine(); word != nil {
			return word, nil
		}
		if err := r.NextLine(); err != nil {
			return nil, err
		}
	}
}

// NextLine goes to the start of the next line, or returns io.EOF.
func (r *Reader) NextLine() (err error) {
	r.rest, err = r.Lines.Next()
	return err
}

// OnLine returns the next word if the current line has one, or else nil.
func (r *Reader) OnLine() []byte {
	start := 0
	for start < len(r.rest) && r.rest[start] <= ' ' {
		start++
	}
	end := start
	for end < len(r.rest) && r.rest[end] > ' ' {
		end++
	}
	word := r.rest[start:end]
	r.rest = r.rest[end:]
	if len(word) == 0 {
		return nil
	}
	return word
}

// SkipLine passes over the rest of the current line.
func (r *Reader) SkipLine() { r.rest = nil }

// Numbers fills values. The end of the file before that is input.ErrTruncated.
func (r *Reader) Numbers(values []float64) error {
	for i := range values {
		word, err := r.Next()
		if err != nil {
			return input.Truncated(err)
		}
		var ok bool
		if values[i], ok = input.ParseNumber(word, '.'); !ok {
			return fmt.Errorf("%s is not a number", input.Quote(word))
		}
	}
	return nil
}
