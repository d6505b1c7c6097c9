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

// Write gives fill a buffered writer and puts what it wrote at path. On any error an old file at path stays
// as it was. An old file's permissions are kept and a symbolic link is followed. A device or a pipe, which
// cannot be replaced, is written to directly.
func Write(path string, fill func(io.Writer) error) error {
	if err := write(path, fill); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, input.WithoutPath(err)) // it may be the temporary file's
	}
	return nil
}

// Check returns the error that Write would give if path's folder is missing or path is itself a folder,
// so that a long job can refuse before it starts.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("cannot write %s: it is a folder", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("cannot write %s: the folder %s does not exist", path, filepath.Dir(path))
	}
	return nil
}

// Abandon removes the temporary files of all writes in progress. A program calls it just before a forced exit.
func Abandon() {
	for name := range unfinished.Range {
		if path, ok := name.(string); ok {
			_ = os.Remove(path) // the program is exiting and has nobody to tell
		}
	}
}

func write(path string, fill func(io.Writer) error) error {
	old, err := os.Stat(path)
	if err != nil {
		return replace(path, nil, fill)
	}
	if !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(stream(file, fill), file.Close())
	}
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return err
	}
	return replace(path, old, fill)
}

func replace(path string, old fs.FileInfo, fill func(io.Writer) error) error {
	name := filepath.Join(filepath.Dir(path), ".certipose-"+rand.Text()+".tmp")
	unfinished.Store(name, struct{}{})
	defer unfinished.Delete(name)
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(name) }() // after the rename there is nothing to remove
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err = stream(file, fill); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	return os.Rename(name, path)
}

func stream(file *os.File, fill func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(file, bufferSize)
	if err := fill(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}
