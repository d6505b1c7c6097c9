package batch

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Shard is the flag I/N: the jobs whose number, from 1, equals I modulo N. So 1 to N and 0 to N-1
// both cover every job once. The zero value is all jobs.
type Shard struct{ index, count int }

func (s Shard) has(job int) bool { return s.count == 0 || job%s.count == s.index%s.count }

// Set reads I/N.
func (s *Shard) Set(text string) error {
	first, second, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(first)
	count, countErr := strconv.Atoi(second)
	if indexErr != nil || countErr != nil || count < 1 || index < 0 || index > count {
		return errors.New("it must be I/N, with I from 1 to N or from 0 to N-1, as in 2/8")
	}
	*s = Shard{index: index, count: count}
	return nil
}

func (s *Shard) String() string {
	if s.count == 0 {
		return ""
	}
	return fmt.Sprintf("%d/%d", s.index, s.count)
}

// Type names the flag's value in the help.
func (*Shard) Type() string { return "I/N" }
