package app

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/certipose/certipose/internal/input"
)

// ReadInput opens path, or standard input for "-", and hands it to read with the name for messages.
// An interrupt, or the end of LimitReading's context, stops it at once. As read may then run on for a moment, it
// must not print or change what others use.
func ReadInput[Value any](a *App, path string, read func(r io.Reader, name string) (Value, error)) (Value, error) {
	var none Value
	name, err := a.take(path)
	if err != nil {
		return none, err
	}
	ctx := a.Interrupt
	if a.reading != nil {
		ctx = a.reading
	}
	value, err := UntilDone(ctx, func() (Value, error) {
		return useInput(a.Stdin, path, func(r io.Reader) (Value, error) { return read(input.WithContext(ctx, r), name) })
	})
	if err == nil || ctx.Err() == nil {
		return value, err
	}
	return none, reworded{error: ctx.Err(), message: WhyStopped(ctx) + " while reading " + name}
}

// LimitReading makes ReadInput and all loaders stop when ctx ends, until restore is called. The context should
// derive from the command's, so that an interrupt still ends it.
func (a *App) LimitReading(ctx context.Context) (restore func()) {
	before := a.reading
	a.reading = ctx
	return func() { a.reading = before }
}

// UntilDone stops waiting for read, which may be blocked on a pipe, when ctx ends.
func UntilDone[Value any](ctx context.Context, read func() (Value, error)) (none Value, _ error) {
	if err := ctx.Err(); err != nil {
		return none, err
	}
	var value Value
	done := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil { // the caller cannot catch it, and a batch must go on
				done <- fmt.Errorf("internal error: %v", cause)
			}
		}()
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// UseInput is ReadInput for a function that sees to interrupts itself.
func UseInput[Value any](a *App, path string, read func(r io.Reader, name string) (Value, error)) (Value, error) {
	name, err := a.take(path)
	if err != nil {
		var none Value
		return none, err
	}
	return useInput(a.Stdin, path, func(r io.Reader) (Value, error) { return read(r, name) })
}

// take checks that path may be read, and returns its name for messages.
func (a *App) take(path string) (name string, err error) {
	if path != "-" {
		return path, a.GuardInputs(path)
	}
	if a.StdinTaken {
		return "", Usagef("only one input can be standard input")
	}
	a.StdinTaken = true
	return inputName(path), nil
}

func inputName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func useInput[Value any](stdin io.Reader, path string, read func(io.Reader) (Value, error)) (Value, error) {
	if path == "-" {
		return read(stdin)
	}
	file, err := openFile(path)
	if err != nil {
		var none Value
		return none, fmt.Errorf("%s: %w", path, err)
	}
	defer func() { _ = file.Close() }() // it was only read
	return read(file)
}

// openFile returns errors that leave the path for the caller to name.
func openFile(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, errors.New("it is a folder, not a file")
	}
	file, err := os.Open(path)
	return file, input.WithoutPath(err)
}

// readSmallText returns a file's text, decoded as its byte-order mark says.
func readSmallText(path string, limit int64) (string, error) {
	file, err := openFile(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // it was only read
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), limit+1))
	if int64(len(text)) > limit {
		return "", fmt.Errorf("the file is larger than the limit of %d bytes", limit)
	}
	return string(text), err
}

// InlineFiles is what a job has in place of standard input: the data that it holds, by name.
type InlineFiles map[string][]byte

func (InlineFiles) Read([]byte) (int, error) { return 0, errors.New("a job has no standard input") }

// readInlineOrInput is ReadInput for data that a job may hold itself.
func readInlineOrInput[Value any](a *App, path string, read func(r io.Reader, name string) (Value, error)) (Value, error) {
	if files, ok := a.Stdin.(InlineFiles); ok && files[path] != nil {
		return read(bytes.NewReader(files[path]), path)
	}
	return ReadInput(a, path, read)
}
