package keypoints

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/certipose/certipose/internal/input"
)

// fileName returns the last part of a path from any system.
func fileName(name string) string { return path.Base(strings.ReplaceAll(name, `\`, "/")) }

func base(name string) string { return strings.ToLower(fileName(name)) }

func stem(name string) string { return strings.TrimSuffix(base(name), path.Ext(base(name))) }

// FindPhoto returns the position of the photo that a table means by name: the one with
// that path, or else that file name, or else that name without its extension.
func FindPhoto(name string, photos []string) (int, error) {
	slashed := strings.ReplaceAll(name, `\`, "/")
	for _, means := range []func(photo string) bool{
		func(photo string) bool {
			return strings.HasSuffix("/"+strings.ReplaceAll(photo, `\`, "/"), "/"+slashed)
		},
		func(photo string) bool { return base(photo) == base(name) },
		func(photo string) bool { return stem(photo) == base(name) || stem(photo) == stem(name) },
	} {
		at := slices.IndexFunc(photos, means)
		if at < 0 {
			continue
		}
		if other := slices.IndexFunc(photos[at+1:], means); other >= 0 {
			return 0, fmt.Errorf("the photo %s may be %s or %s", input.Quote(name), photos[at], photos[at+1+other])
		}
		return at, nil
	}
	return 0, fmt.Errorf("the photo %s is not among those given", input.Quote(name))
}

// words splits a name at all that is neither letter nor digit.
func words(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// PhotosOf returns the two photos that a file for one pair is named after, as in
// left_right_matches.npz. Without photos to choose from, it returns the two halves of the name.
func PhotosOf(file string, photos []string) (first, second string, err error) {
	name := fileName(strings.TrimSuffix(file, ".gz"))
	name = strings.TrimSuffix(name, path.Ext(name))
	if len(photos) == 0 {
		parts := slices.DeleteFunc(words(name), func(word string) bool { return word == "matches" || word == "match" || word == "to" })
		if half := len(parts) / 2; half > 0 && len(parts) == 2*half {
			return strings.Join(parts[:half], "_"), strings.Join(parts[half:], "_"), nil
		}
	}
	// Spaces stand for every separator, so that the stem "1" is not found in "11".
	spaced := func(text string) string { return " " + strings.Join(words(text), " ") + " " }
	name = spaced(strings.ToLower(name))
	longest, ties := 0, 0
	for _, a := range photos {
		_, rest, found := strings.Cut(name, spaced(stem(a)))
		for i := 0; found && i < len(photos); i++ {
			b := photos[i]
			length := len(stem(a)) + len(stem(b))
			switch {
			case a == b || !strings.Contains(" "+rest, spaced(stem(b))):
			case length > longest:
				first, second, longest, ties = a, b, length, 0
			case length == longest:
				ties++
			}
		}
	}
	if longest == 0 || ties > 0 {
		return "", "", fmt.Errorf("%s: the name does not tell which two photos the matches are of: name it after them, as in left_right_matches%s", file, path.Ext(file))
	}
	return first, second, nil
}
