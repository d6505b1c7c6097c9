package polytext

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/certipose/certipose/internal/input"
)

// kind is a token's class. An operator or a bracket is its own character; "<=" is '<' and "**" is '^'.
type kind byte

const (
	endOfFile kind = 0
	endOfLine kind = '\n'
	number    kind = '0'
	word      kind = 'a'
)

// typography undoes what a word processor or a PDF does to a formula.
var typography = strings.NewReplacer("−", "-", "–", "-", "×", "*", "·", "*", "⋅", "*", "≤", "<=", "≥", ">=",
	"²", "^2", "³", "^3", "⁴", "^4", "\u00a0", " ", "\ufeff", "")

// lexer holds the current token. Its text is valid until the next one is read.
type lexer struct {
	lines *input.Lines
	rest  []byte
	kind  kind
	text  []byte
	value float64
	// line is that of the last token that had text.
	line int
	// err is the first error. From then on every token is endOfFile.
	err error
}

func (l *lexer) failf(format string, args ...any) {
	if l.err == nil {
		l.err = fmt.Errorf("line %d: %w", max(l.line, 1), fmt.Errorf(format, args...))
	}
	l.kind = endOfFile
}

// found names the current token for a message.
func (l *lexer) found() string {
	switch l.kind {
	case endOfFile:
		return "the end of the file"
	case endOfLine:
		return "the end of the line"
	}
	return input.Quote(l.text)
}

// next reads a token. At endOfLine, rest is already the next line that has any content.
func (l *lexer) next() {
	for len(l.rest) > 0 && (l.rest[0] == ' ' || l.rest[0] == '\t') {
		l.rest = l.rest[1:]
	}
	switch {
	case l.err != nil:
		l.kind = endOfFile
	case len(l.rest) == 0:
		l.nextLine()
	default:
		l.line = l.lines.Number
		length := l.scan()
		l.text, l.rest = l.rest[:length], l.rest[length:]
	}
}

func (l *lexer) nextLine() {
	for len(l.rest) == 0 {
		line, err := l.lines.Next()
		if err != nil {
			if l.kind = endOfFile; !errors.Is(err, io.EOF) {
				l.err = err
			}
			return
		}
		line, _, _ = bytes.Cut(line, []byte{'#'})
		if !isASCII(line) {
			line = []byte(typography.Replace(string(line)))
		}
		l.rest = bytes.Trim(line, " \t\r\f\x1a")
	}
	l.kind = endOfLine
}

func isASCII(text []byte) bool {
	var all byte
	for _, c := range text {
		all |= c
	}
	return all < utf8.RuneSelf
}

// scan classifies the token at the start of rest, and returns its length.
func (l *lexer) scan() int {
	c, following := l.rest[0], byte(0)
	if len(l.rest) > 1 {
		following = l.rest[1]
	}
	switch c {
	case '*':
		if following == '*' {
			l.kind = '^'
			return 2
		}
		fallthrough
	case '+', '-', '/', '^', '(', ')', ';', ',', ':':
		l.kind = kind(c)
		return 1
	case '=', '<', '>':
		if l.kind = kind(c); following == '=' {
			return 2
		}
		if c != '=' {
			l.failf("a strict inequality need not have a minimum: write %c=", c)
		}
		return 1
	case '.', '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
		if value, length := input.ScanNumber(l.rest, '.'); length > 0 {
			l.kind, l.value = number, value
			return length
		}
	}
	length := nameLength(l.rest)
	if l.kind = word; length == 0 {
		l.failf("unexpected character at %s", input.Quote(l.rest))
	}
	if string(l.rest[:length]) == "s" && bytes.HasPrefix(l.rest, []byte("s.t.")) {
		return len("s.t.")
	}
	return length
}

// nameLength returns the length of the name that starts text: a letter or an underscore, then digits too.
func nameLength(text []byte) int {
	length := 0
	for length < len(text) {
		r, size := rune(text[length]), 1
		if r >= utf8.RuneSelf {
			r, size = utf8.DecodeRune(text[length:])
		}
		if r != '_' && !unicode.IsLetter(r) && (length == 0 || r < '0' || r > '9') {
			break
		}
		length += size
	}
	return length
}

// accept passes over the current token if it is of the given kind.
func (l *lexer) accept(k kind) bool {
	if l.kind != k {
		return false
	}
	l.next()
	return true
}

// acceptWord passes over the current token if it is one of the words, in any case.
func (l *lexer) acceptWord(words ...string) bool {
	for _, w := range words {
		if l.kind == word && strings.EqualFold(string(l.text), w) {
			l.next()
			return true
		}
	}
	return false
}
