package e57

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/certipose/certipose/internal/input"
)

// A scan or a photo takes about 100 elements and 5 kB, so these limits leave room for ten thousand.
const (
	maxXMLBytes = 64 << 20
	maxElements = 1_000_000
	maxDepth    = 64
)

// element is a node of the XML section. Its methods take nil for an element that is absent.
type element struct {
	name       string
	attributes []xml.Attr
	text       []byte
	children   []*element
}

// parseXML returns a node whose child is the document's root.
func parseXML(text []byte) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(wellEncoded(bytes.TrimRight(text, "\x00"))))
	open := []*element{{}}
	for count := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		}
		if err != nil {
			return nil, fmt.Errorf("the XML section is damaged: %w", err)
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			count++
			if count > maxElements || len(open) > maxDepth {
				return nil, fmt.Errorf("the XML section is past the limit of %d elements in %d levels", maxElements, maxDepth)
			}
			child := &element{name: token.Name.Local, attributes: token.Attr}
			parent.children = append(parent.children, child)
			open = append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.text = append(parent.text, token...)
		}
	}
}

// wellEncoded mends the text of writers that put a scan's name in a Windows code page.
func wellEncoded(text []byte) []byte { return bytes.ToValidUTF8(text, []byte("\ufffd")) }

func (e *element) child(name string) *element {
	for _, child := range e.list() {
		if child.name == name {
			return child
		}
	}
	return nil
}

func (e *element) list() []*element {
	if e == nil {
		return nil
	}
	return e.children
}

func (e *element) content() string {
	if e == nil {
		return ""
	}
	return string(bytes.TrimSpace(e.text))
}

func (e *element) attribute(name string) string {
	if e == nil {
		return ""
	}
	for _, attribute := range e.attributes {
		if attribute.Name.Local == name {
			return strings.TrimSpace(attribute.Value)
		}
	}
	return ""
}

// numbers parses the numbers of elements, and keeps the first error.
type numbers struct{ err error }

// real parses text, which stands for otherwise if it is empty.
func (n *numbers) real(text string, otherwise float64) float64 {
	if text == "" {
		return otherwise
	}
	value, err := strconv.ParseFloat(text, 64)
	if n.err == nil && (err != nil || math.IsNaN(value) || math.IsInf(value, 0)) {
		n.err = fmt.Errorf("%s in the XML section is not a finite number", input.Quote(text))
	}
	return value
}

func (n *numbers) integer(text string, otherwise int64) int64 {
	if text == "" {
		return otherwise
	}
	value, err := strconv.ParseInt(text, 10, 64)
	if n.err == nil && err != nil {
		n.err = fmt.Errorf("%s in the XML section is not an integer", input.Quote(text))
	}
	return value
}

// value is that of a Float, Integer or ScaledInteger element. An empty one is zero.
func (n *numbers) value(e *element) float64 {
	return n.real(e.content(), 0)*n.real(e.attribute("scale"), 1) + n.real(e.attribute("offset"), 0)
}
