// Package app holds what all commands share: settings, config, input files, progress and printing.
package app

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
)

// Exit statuses.
const (
	ExitGood      = 0
	ExitFailure   = 1
	ExitUsage     = 2
	ExitUntrusted = 3
)

// ErrUntrusted is what a command returns after it has printed a result that is not to be trusted.
var ErrUntrusted = errors.New("the result is not to be trusted")

// UsageError is a mistake in the command line, as opposed to one in a file.
type UsageError struct{ error }

// Usagef returns a UsageError.
func Usagef(format string, args ...any) error { return UsageError{fmt.Errorf(format, args...)} }

// App is one run of the program.
type App struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	settings
	// Interrupt ends with Ctrl-C.
	Interrupt context.Context
	// StdinTaken says that an input has been read from standard input, which serves only one.
	StdinTaken bool
	// Started tells a command's own errors from cobra's, which are all about usage.
	Started bool

	// command is the one that has started.
	command *cobra.Command
	files   guard
	// reading, if not nil, ends the reading of files in place of Interrupt.
	reading context.Context
}

// ExitStatus returns the status that a command's error stands for.
func (a *App) ExitStatus(err error) int {
	_, isUsage := errors.AsType[UsageError](err)
	switch {
	case err == nil:
		return ExitGood
	case errors.Is(err, ErrUntrusted):
		return ExitUntrusted
	case isUsage || !a.Started:
		return ExitUsage
	default:
		return ExitFailure
	}
}

// Arguments accepts exactly the named positional arguments.
func Arguments(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return Usagef("%s needs %s", cmd.Name(), names[len(args)])
		case len(args) > len(names):
			return Usagef("%s does not expect the argument %q", cmd.Name(), args[len(names)])
		}
		return nil
	}
}
