package datasets

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"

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
	open := func(r io.ReaderAt) (collection, error) {
		if r != nil && !s.stream.Gzipped {
			return openCollection(container.File{ReaderAt: r, Size: s.info.Size()}, s.options.Format)
		}
		file, err := container.Load(s.stream)
		if err != nil {
			return collection{}, err
		}
		return openCollection(file, s.options.Format)
	}
	if s.options.Cache == nil || s.file == nil || s.options.Format == E57 && s.options.Part == "" {
		return open(s.file)
	}
	if named, err := os.Stat(s.name); err != nil || !os.SameFile(named, s.info) {
		return open(s.file)
	}
	return s.options.Cache.get(s.info, s.options.Format, func() (collection, error) { return open(fileByPath(s.name)) })
}

// fileByPath opens its file for each read, so that a Cache holds nothing that needs closing.
type fileByPath string

func (path fileByPath) ReadAt(p []byte, at int64) (int, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }() // it was only read
	return file.ReadAt(p, at)
}

// Cache keeps the indexes of the last few bags, E57 and PTX files from which a scan was read, so that reading all their
// scans in turn takes time in proportion to the file. It notices a file that has changed, and holds none open.
// The zero value is ready, and may be used by several goroutines.
type Cache struct {
	mutex   sync.Mutex
	entries []*cacheEntry
}

type cacheEntry struct {
	file   fs.FileInfo
	format Format

	mutex      sync.Mutex
	collection *collection
}

func (c *Cache) get(file fs.FileInfo, format Format, open func() (collection, error)) (collection, error) {
	entry := c.entry(file, format)
	entry.mutex.Lock()
	defer entry.mutex.Unlock()
	if entry.collection == nil {
		opened, err := open()
		if err != nil {
			return opened, err
		}
		entry.collection = &opened
	}
	return *entry.collection, nil
}

func (c *Cache) entry(file fs.FileInfo, format Format) *cacheEntry {
	const keptFiles = 4 // for readers on several cores where one file ends and the next begins
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, e := range c.entries {
		if e.format == format && os.SameFile(e.file, file) && e.file.Size() == file.Size() && e.file.ModTime().Equal(file.ModTime()) {
			return e
		}
	}
	if len(c.entries) == keptFiles {
		c.entries = slices.Delete(c.entries, 0, 1)
	}
	c.entries = append(c.entries, &cacheEntry{file: file, format: format})
	return c.entries[len(c.entries)-1]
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
