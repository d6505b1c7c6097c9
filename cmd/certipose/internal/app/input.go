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

	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/internal/input"
)

// ReadInput opens path, or standard input for "-", and hands it to read with the name for messages.
// An interrupt ends the wait for standard input.
func ReadInput[Value any](a *App, path string, read func(r io.Reader, name string) (Value, error)) (Value, error) {
	if path != "-" {
		return UseInput(a, path, read)
	}
	value, err := UntilDone(a.Interrupt, func() (Value, error) { return UseInput(a, path, read) })
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted while reading standard input")
	}
	return value, err
}

// UntilDone stops waiting for read, which may be blocked on a pipe, when ctx ends.
func UntilDone[Value any](ctx context.Context, read func() (Value, error)) (none Value, _ error) {
	if err := ctx.Err(); err != nil {
		return none, err
	}
	var value Value
	done := make(chan error, 1)
	go func() {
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
	var none Value
	if path == "-" {
		if a.StdinTaken {
			return none, Usagef("only one input can be standard input")
		}
		a.StdinTaken = true
		return read(a.Stdin, "standard input")
	}
	file, err := openFile(path)
	if err != nil {
		return none, fmt.Errorf("%s: %w", path, err)
	}
	defer func() { _ = file.Close() }() // it was only read
	return read(file, path)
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

// CheckOutputs refuses, before any work is done, outputs that could not be written. Empty paths are not asked for.
func CheckOutputs(paths ...string) error {
	for _, path := range paths {
		if path == "" {
			continue
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
	}
	return nil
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
