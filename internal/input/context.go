package input

import (
	"context"
	"io"
	"io/fs"
)

// WithContext returns a reader of r that fails with ctx's error once ctx has ended. A file stays one that can be
// measured and read at any place. A read that is blocked, as on a pipe, is not interrupted.
func WithContext(ctx context.Context, r io.Reader) io.Reader {
	if ctx == nil || r == nil {
		return r
	}
	reader := contextReader{ctx: ctx, r: r}
	if file, ok := r.(randomFile); ok {
		return contextFile{contextReader: reader, file: file}
	}
	return reader
}

// Context returns the context that WithContext gave to the input, for work that goes on after its bytes are read.
func (s *Stream) Context() context.Context {
	if limited, ok := s.source.r.(withContext); ok {
		ctx, _ := limited.parts()
		return ctx
	}
	return context.Background()
}

type randomFile interface {
	io.ReaderAt
	io.Seeker
	Stat() (fs.FileInfo, error)
}

type contextReader struct {
	ctx context.Context
	r   io.Reader
}

// mostPerRead takes a millisecond or less from a disk, so that one large read cannot outlast a deadline.
const mostPerRead = 1 << 20

func (c contextReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p[:min(len(p), mostPerRead)])
}

// parts lets Open see through the wrapper.
func (c contextReader) parts() (context.Context, io.Reader) { return c.ctx, c.r }

type withContext interface {
	parts() (context.Context, io.Reader)
}

type contextFile struct {
	contextReader
	file randomFile
}

func (c contextFile) ReadAt(p []byte, offset int64) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.file.ReadAt(p, offset)
}

func (c contextFile) Seek(offset int64, whence int) (int64, error) {
	return c.file.Seek(offset, whence)
}

func (c contextFile) Stat() (fs.FileInfo, error) { return c.file.Stat() }
