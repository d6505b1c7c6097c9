// Package pick takes a few items of a long list.
package pick

// Evenly returns a copy of at most limit items, in their order: the first of each of so many equal runs.
func Evenly[Item any](items []Item, limit int) []Item {
	picked := make([]Item, min(len(items), limit))
	for k := range picked {
		picked[k] = items[k*len(items)/len(picked)]
	}
	return picked
}
