package pto

import (
	"os"
	"path/filepath"
	"strings"
)

// Locate returns the path of an image, by its Name, for a project file that lies in folder.
//
// Projects move between machines. If no file is where the name says, it is read as a path
// from any system, with either kind of slash, and the longest end of it that is found below
// folder is taken. If there is none, the result is where the name says.
func Locate(folder, name string) string {
	stated := name
	if !filepath.IsAbs(name) {
		stated = filepath.Join(folder, name)
	}
	candidates := []string{stated}
	parts := strings.FieldsFunc(name, func(r rune) bool { return r == '/' || r == '\\' })
	for first := range parts {
		candidates = append(candidates, filepath.Join(folder, filepath.Join(parts[first:]...)))
	}
	for _, path := range candidates {
		if info, err := os.Stat(path); err == nil && !info.IsDir() {
			return path
		}
	}
	if hasDrive := len(name) > 2 && name[1] == ':'; hasDrive || strings.HasPrefix(name, `\\`) {
		return name
	}
	return strings.ReplaceAll(stated, `\`, string(filepath.Separator))
}
