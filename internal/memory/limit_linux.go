package memory

import (
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func systemLimit() float64 {
	limit := float64(assumedLimit)
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		limit = float64(info.Totalram) * float64(info.Unit)
	}
	return min(limit, containerLimit(), addressSpaceLeft())
}

// containerLimit reads control groups of version 2, the process's own and its parents', and of version 1.
func containerLimit() float64 {
	limit := firstNumber("/sys/fs/cgroup/memory/memory.limit_in_bytes")
	groups, _ := os.ReadFile("/proc/self/cgroup") // without it only the root group is read
	_, group, _ := strings.Cut(string(groups), "0::")
	folder := "/sys/fs/cgroup"
	for part := range strings.SplitSeq(strings.TrimSpace(group), "/") {
		folder += "/" + part
		limit = min(limit, firstNumber(folder+"/memory.max"))
	}
	return limit
}

func addressSpaceLeft() float64 {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur == unix.RLIM_INFINITY {
		return math.Inf(1)
	}
	pages := firstNumber("/proc/self/statm")
	if math.IsInf(pages, 1) {
		return float64(limit.Cur)
	}
	return max(float64(limit.Cur)-pages*float64(os.Getpagesize()), 0)
}

// firstNumber returns the number that a file starts with, or infinity if there is none.
func firstNumber(path string) float64 {
	text, err := os.ReadFile(path)
	if err != nil {
		return math.Inf(1)
	}
	first, _, _ := strings.Cut(strings.TrimSpace(string(text)), " ")
	value, err := strconv.ParseFloat(first, 64)
	if err != nil {
		return math.Inf(1)
	}
	return value
}
