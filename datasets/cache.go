package datasets

import (
	"io/fs"
	"os"
	"slices"
	"sync"
)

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
// The zero value is ready, and may be used by several goroutines. As they share its reads, WithContext stops a read
// through it only before the scan is begun.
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
