package polytext

import (
	"bytes"

	"github.com/certipose/certipose/internal/input"
)

// Detect reports whether a file that starts with head starts as a problem in this format does.
func Detect(head []byte) bool {
	stream, err := input.Open(bytes.NewReader(head))
	if err != nil {
		return false
	}
	p := parser{lexer: lexer{lines: input.NewLines(stream)}}
	p.next()
	p.skipSeparators()
	return p.kind == word && len(p.text) <= MaxNameBytes && !isName(string(p.text))
}
