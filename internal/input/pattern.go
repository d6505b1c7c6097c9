package input

import (
	"regexp"
	"sync"
)

// Pattern returns a regular expression, which it compiles at the first call. Compiling those of all readers at
// start-up would add a twentieth to the time of a registration.
type Pattern func() *regexp.Regexp

// NewPattern takes an expression that is known to be valid.
func NewPattern(expression string) Pattern {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
