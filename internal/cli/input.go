package cli

import (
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

// readInput opens path, or standard input for "-", and hands it to read with the name for messages.
// An interrupt ends the wait for standard input.
func readInput[Value any](a *app, path string, read func(r io.Reader, name string) (Value, error)) (Value, error) {
	if path != "-" {
		return useInput(a, path, read)
	}
	value, err := untilDone(a.interrupt, func() (Value, error) { return useInput(a, path, read) })
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted while reading standard input")
	}
	return value, err
}

// untilDone stops waiting for read, which may be blocked on a pipe, when ctx ends.
func untilDone[Value any](ctx context.Context, read func() (Value, error)) (none Value, _ error) {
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

// useInput is readInput for a function that sees to interrupts itself.
func useInput[Value any](a *app, path string, read func(r io.Reader, name string) (Value, error)) (Value, error) {
	var none Value
	if path == "-" {
		if a.stdinTaken {
			return none, usagef("only one input can be standard input")
		}
		a.stdinTaken = true
		return read(a.stdin, "standard input")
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

// checkOutputs refuses, before any work is done, outputs that could not be written. Empty paths are not asked for.
func checkOutputs(paths ...string) error {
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
