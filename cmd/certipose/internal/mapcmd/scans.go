package mapcmd

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/mapping"
	"github.com/certipose/certipose/register"
)

// scanList holds the names of single scans, and reads each as often as it is asked for.
type scanList struct {
	app   *app.App
	files *app.FileFlags
	names []string
	reads []reads
}

// reads is what is kept of the reads of one scan.
type reads struct {
	sync.Mutex
	warnings string
	// once is the scan, if it came from a pipe that cannot be read again.
	once *scan.Scan
}

// listScans expands folders, topics and files of several scans. It refuses an output that is one of the scans.
func listScans(a *app.App, args []string, files *app.FileFlags) (*scanList, error) {
	l := &scanList{app: a, files: files}
	for k, arg := range args {
		if arg == "-" && slices.Contains(args[:k], "-") {
			return nil, app.Usagef("only one input can be standard input")
		}
		names, err := datasets.ListScans(arg, files.CloudOptions())
		if err != nil {
			return nil, err
		}
		l.names = append(l.names, names...)
	}
	for _, name := range l.names {
		path, _ := datasets.SplitName(name)
		if err := a.GuardInputs(path); err != nil {
			return nil, err
		}
	}
	if len(l.names) == 1 {
		if _, err := a.LoadCloud(l.names[0], files); err != nil { // A mistyped folder is not one scan.
			return nil, err
		}
		return nil, app.Usagef("a map needs at least two scans, and %s is one", strings.Join(args, " "))
	}
	l.reads = make([]reads, len(l.names))
	return l, nil
}

// load may be called for several scans at once, so each read has its own copy of the app.
func (l *scanList) load(ctx context.Context, index int) (*scan.Scan, error) {
	kept := &l.reads[index]
	kept.Lock()
	defer kept.Unlock()
	if kept.once != nil {
		return kept.once, nil
	}
	var warnings strings.Builder
	own := *l.app
	own.Stderr = &warnings
	own.LimitReading(ctx)
	s, err := own.LoadCloud(l.names[index], l.files)
	if err != nil {
		return nil, err
	}
	kept.warnings = warnings.String()
	if isStream(l.names[index]) {
		kept.once = s
	}
	return s, nil
}

// isStream reports whether a scan can be read only once.
func isStream(name string) bool {
	path, _ := datasets.SplitName(name)
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular()
}

func (l *scanList) forMapping() []mapping.Scan {
	scans := make([]mapping.Scan, len(l.names))
	for i, name := range l.names {
		scans[i] = mapping.Scan{Name: name, Read: func(ctx context.Context) (register.Scan, error) {
			s, err := l.load(ctx, i)
			if err != nil {
				return register.Scan{}, err
			}
			return register.Scan{Points: s.Cloud.Points, Faces: s.Faces, Sensor: s.Sensor}, nil
		}}
	}
	return scans
}

// warn passes on the readers' warnings, in the order of the scans.
func (l *scanList) warn() {
	// mostWarned keeps a thousand messages of one bag from burying the result.
	const mostWarned = 10
	warned := 0
	for i := range l.reads {
		if l.reads[i].warnings == "" {
			continue
		}
		if warned++; warned <= mostWarned {
			_, _ = io.WriteString(l.app.Stderr, l.reads[i].warnings) // as Warnf does
		}
	}
	if warned > mostWarned {
		l.app.Warnf("more scans have warnings, which certipose info shows: %d", warned-mostWarned)
	}
}
