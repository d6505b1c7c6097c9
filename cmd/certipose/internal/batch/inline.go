package batch

import (
	"encoding/json"

	"github.com/certipose/certipose/internal/input"
)

// asTable turns a list of rows, which is valid JSON, into lines of text no larger than twice the list. It writes null
// and an empty row as NaN, which is refused, so that no row is skipped.
func asTable(list json.RawMessage) (text []byte, ok bool) {
	text = make([]byte, 0, len(list))
	depth, rowStart := 0, 0
	for i := 0; i < len(list); i++ {
		switch c := list[i]; {
		case c == '[' && depth < 2:
			depth, rowStart = depth+1, len(text)
		case c == ']':
			if depth--; depth == 1 {
				text = endRow(text, rowStart)
			}
		case c == ',' && depth == 2:
			text = append(text, ' ')
		case c == ',' || c <= ' ':
		case c == 'n' && depth > 0:
			text, i = append(text, "NaN"...), i+len("ull")
			if depth == 1 {
				text = append(text, '\n')
			}
		default:
			number, length := nextNumber(list[i:])
			if depth != 2 || length == 0 {
				return nil, false
			}
			text, i = append(text, number...), i+length-1
		}
	}
	return text, true
}

// nextNumber returns the number at the start of text, which may be quoted, and the bytes that it takes: 0 if there is none.
func nextNumber(text []byte) (number []byte, length int) {
	if text[0] != '"' {
		_, length = input.ScanNumber(text, '.')
		return text[:length], length
	}
	if _, n := input.ScanNumber(text[1:], '.'); n > 0 && text[1+n] == '"' {
		return text[1 : 1+n], n + 2
	}
	return nil, 0
}

func endRow(text []byte, start int) []byte {
	if len(text) == start {
		text = append(text, "NaN"...)
	}
	return append(text, '\n')
}
