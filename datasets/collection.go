package datasets

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/certipose/certipose/datasets/bag"
	"github.com/certipose/certipose/datasets/e57"
	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/ptx"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// holdsSeveral tells whether a file of the format may have several scans.
func holdsSeveral(format Format) bool { return format == E57 || format == PTX || format == Bag }

// collection is a file of several scans whose index has been read. One of its fields is set.
type collection struct {
	recording *bag.File
	survey    interface {
		Len() int
		Read(index int) (*scan.Scan, error)
	}
}

func openCollection(file container.File, format Format) (c collection, err error) {
	switch format {
	case Bag:
		c.recording, err = bag.Open(file, file.Size)
	case E57:
		c.survey, err = e57.Open(file, file.Size)
	default:
		c.survey, err = ptx.Open(file, file.Size)
	}
	return c, err
}

// series returns the full name of a topic, which only a recording has, and its number of scans.
func (c collection) series(topic string) (name string, count int, _ error) {
	if c.recording == nil {
		return "", c.survey.Len(), nil
	}
	found, err := c.recording.Find(topic)
	return found.Name, found.Messages, err
}

func (c collection) read(which choice) (*scan.Scan, error) {
	if whole, ok := c.survey.(*e57.File); ok && !which.hasIndex {
		return whole.ReadAll()
	}
	topic, count, err := c.series(which.topic)
	switch {
	case err != nil:
		return nil, err
	case c.recording == nil:
		return c.survey.Read(which.index)
	case !which.hasIndex && count > 1:
		return nil, fmt.Errorf("the topic has %d messages: name one, as in %q", count, "FILE#"+topic+"[0]")
	}
	return c.recording.Read(topic, which.index)
}

// randomFile is a file on disk, or what WithContext makes of one.
type randomFile interface {
	io.ReaderAt
	io.Seeker
	Stat() (fs.FileInfo, error)
}

// regularFile returns r if it is a regular file at its start, with what is known of it.
func regularFile(r io.Reader) (randomFile, fs.FileInfo) {
	file, ok := r.(randomFile)
	if !ok {
		return nil, nil
	}
	info, statErr := file.Stat()
	at, seekErr := file.Seek(0, io.SeekCurrent)
	if statErr != nil || seekErr != nil || at != 0 || !info.Mode().IsRegular() {
		return nil, nil
	}
	return file, info
}

// openCollection reads a file on disk in place. Any other input has to be held in memory.
func (s *source) openCollection() (collection, error) {
	if s.isCached() {
		return s.options.Cache.get(s.info, s.options.Format, func() (collection, error) {
			file, err := s.randomAccess(fileByPath(s.name))
			if err != nil {
				return collection{}, err
			}
			return openCollection(file, s.options.Format)
		})
	}
	file, err := s.randomAccess(s.file)
	if err != nil {
		return collection{}, err
	}
	file.ReaderAt = watched{s.stream.Context(), file.ReaderAt}
	return openCollection(file, s.options.Format)
}

// isCached tells whether there is a cache, and the input is a file that it can open again by its name.
// A whole E57 file is read only once.
func (s *source) isCached() bool {
	if s.options.Cache == nil || s.file == nil || s.options.Format == E57 && s.options.Part == "" {
		return false
	}
	named, err := os.Stat(s.name)
	return err == nil && os.SameFile(named, s.info)
}

func (s *source) randomAccess(onDisk io.ReaderAt) (container.File, error) {
	if s.file == nil || s.stream.Gzipped {
		return container.Load(s.stream)
	}
	return container.File{ReaderAt: onDisk, Size: s.info.Size()}, nil
}

// watched fails once its context has ended.
type watched struct {
	ctx context.Context
	r   io.ReaderAt
}

func (w watched) ReadAt(p []byte, at int64) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.r.ReadAt(p, at)
}

// Contents is what a file holds.
type Contents struct {
	// Scan is what ReadCloud returns. It is nil for a bag of which no message was named.
	Scan *scan.Scan
	// Format and Topics describe such a bag. If a topic was named, it is the only one.
	Format string
	Topics []bag.Topic
}

// ReadContents is ReadCloud, but for a bag of which no message is named it returns the topics.
func ReadContents(r io.Reader, name string, options CloudOptions) (Contents, error) {
	s, err := openSource(r, name, options)
	if err != nil {
		return Contents{}, input.Named(joinName(name, options.Part), err)
	}
	if s.options.Format != Bag || s.choice.hasIndex {
		result, err := s.read()
		return Contents{Scan: result}, err
	}
	c, err := s.openCollection()
	if err != nil {
		return Contents{}, input.Named(name, err)
	}
	contents := Contents{Format: c.recording.Format(), Topics: c.recording.Topics()}
	if s.choice.topic != "" {
		topic, err := c.recording.Find(s.choice.topic)
		contents.Topics = []bag.Topic{topic}
		return contents, input.Named(name, err)
	}
	return contents, nil
}
