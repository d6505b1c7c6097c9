// Package atomicfile writes a file whole or not at all.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/certipose/certipose/internal/input"
)

const bufferSize = 1 << 18

// unfinished holds the names of the temporary files that are being written.
var unfinished sync.Map

// ErrorPrefix starts the message of every Error.
const ErrorPrefix = "cannot write "

// Error reports a file that could not be written.
type Error struct {
	Path string
	Err  error
}

func (e *Error) Error() string { return ErrorPrefix + e.Path + ": " + e.Err.Error() }

func (e *Error) Unwrap() error { return e.Err }

func failure(path string, err error) error {
	if err == nil {
		return nil
	}
	return &Error{Path: path, Err: input.WithoutPath(err)} // it may be the temporary file's
}

// Write gives fill a buffered writer and puts what it wrote at path. On any error an old file at path stays
// as it was. An old file's permissions are kept, a read-only one is refused, and a symbolic link is followed.
// A device or a pipe, which cannot be replaced, is written to directly.
func Write(path string, fill func(io.Writer) error) error {
	target, old, err := resolve(path)
	switch {
	case err != nil:
	case old != nil && !old.Mode().IsRegular():
		err = writeDirectly(path, fill)
	default:
		err = replace(target, old, fill)
	}
	return failure(path, err)
}

// Check returns the error that Write would give for the path itself, so that a long job can refuse before it
// starts. It makes and removes a temporary file, as only that shows whether the folder takes one.
func Check(path string) error {
	target, old, err := resolve(path)
	if err != nil || old != nil && !old.Mode().IsRegular() {
		return failure(path, err)
	}
	file, remove, err := createBeside(target)
	if err != nil {
		return failure(path, err)
	}
	defer remove()
	return failure(path, file.Close())
}

// Abandon removes the temporary files of all writes in progress. A program calls it just before a forced exit.
func Abandon() {
	for name := range unfinished.Range {
		if path, ok := name.(string); ok {
			_ = os.Remove(path) // the program is exiting and has nobody to tell
		}
	}
}

// resolve returns the file that a write to path replaces, and what is there now, or nil.
func resolve(path string) (target string, old fs.FileInfo, err error) {
	old, err = os.Stat(path)
	switch {
	case path == "":
		return "", nil, errors.New("the name is empty")
	case err != nil:
		return path, nil, checkNew(path, err)
	case old.IsDir():
		return "", nil, errors.New("it is a folder")
	case !old.Mode().IsRegular():
		return path, old, nil
	case isReadOnly(path, old):
		return "", nil, errors.New("it is read-only")
	}
	target, err = filepath.EvalSymlinks(path)
	return target, old, err
}

// checkNew tells why a file cannot be made at path, for which os.Stat gave statErr.
func checkNew(path string, statErr error) error {
	folder := filepath.Dir(path)
	info, err := os.Stat(folder)
	switch {
	case errors.Is(err, fs.ErrNotExist) || err == nil && !info.IsDir():
		return fmt.Errorf("the folder %s does not exist", folder)
	case errors.Is(statErr, fs.ErrNotExist):
		return nil
	}
	return statErr
}

// isReadOnly is needed as a rename asks only the folder's leave. The mode counts even for root.
func isReadOnly(path string, info fs.FileInfo) bool {
	if info.Mode().Perm()&0o222 == 0 {
		return true
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err == nil {
		_ = file.Close() // nothing was written
	}
	return errors.Is(err, fs.ErrPermission)
}

func writeDirectly(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(stream(file, fill), file.Close())
}

// createBeside makes a temporary file in path's folder.
func createBeside(path string) (file *os.File, remove func(), err error) {
	name := filepath.Join(filepath.Dir(path), ".certipose-"+rand.Text()+".tmp")
	unfinished.Store(name, struct{}{})
	remove = func() {
		_ = os.Remove(name) // after a rename there is nothing to remove
		unfinished.Delete(name)
	}
	if file, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		unfinished.Delete(name)
	}
	return file, remove, err
}

func replace(path string, old fs.FileInfo, fill func(io.Writer) error) error {
	file, remove, err := createBeside(path)
	if err != nil {
		return err
	}
	defer remove()
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err = stream(file, fill); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

func stream(file *os.File, fill func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(file, bufferSize)
	if err := fill(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}
