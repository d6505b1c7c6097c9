package app

import (
	"regexp"
	"strings"
)

var (
	optionName = regexp.MustCompile(`\b(?:[a-z]+\.)?(?:[A-Z][a-z]+)?Options\.([A-Z][A-Za-z]*)`)
	wordStart  = regexp.MustCompile(`([a-z])([A-Z])`)
)

// withFlags rewrites a library's message for users of the command: "Options.SkipLines" becomes "--skip-lines",
// if the running command has that flag.
func (a *App) withFlags(message string) string {
	if a.command == nil {
		return message
	}
	return optionName.ReplaceAllStringFunc(message, func(option string) string {
		field := option[strings.LastIndexByte(option, '.')+1:]
		flag := strings.ToLower(wordStart.ReplaceAllString(field, "$1-$2"))
		if a.command.Flag(flag) == nil {
			return option
		}
		return "--" + flag
	})
}

// WithFlags returns err with flags in place of the library options that its message names.
func (a *App) WithFlags(err error) error {
	if err == nil {
		return nil
	}
	return reworded{error: err, message: a.withFlags(err.Error())}
}

type reworded struct {
	error
	message string
}

func (r reworded) Error() string { return r.message }

func (r reworded) Unwrap() error { return r.error }
