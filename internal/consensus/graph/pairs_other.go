//go:build !amd64

package graph

func (b *block) consistent(from *block, i int) uint64 { return b.consistentPlain(from, i) }

func (s set) countCommon(other set) int { return s.countCommonPlain(other) }
