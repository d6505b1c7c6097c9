// Package report draws HTML reports and plots.
//
// A page is one file that needs no network. Everything a user wrote passes through html/template, so it stays text.
package report

import (
	_ "embed"
	"html/template"
)

//go:embed page.html
var frame string

// newPage returns the common frame filled with content, which defines the templates "title" and "body".
// The body may show a *certify.Certificate, or nil, with {{template "certificate" .}}.
func newPage(content string, functions template.FuncMap) (*template.Template, error) {
	page, err := template.New("page").Funcs(functions).Parse(frame)
	if err != nil {
		return nil, err
	}
	return page.Parse(content)
}
