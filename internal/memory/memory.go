// Package memory lets a job refuse before it allocates more than the process can have.
package memory

import (
	"fmt"
	"runtime/debug"
)

// assumedLimit stands in where the system does not tell.
const assumedLimit = 16 << 30

// smallJob is a size that is granted without asking the system, which takes several file reads.
const smallJob = 32 << 20

// Check returns an error if the job, named as in "the SDP of size 40004", needs more bytes than are available.
// The size is a float so that products of untrusted counts cannot overflow.
func Check(job string, bytes float64) error {
	if bytes <= smallJob {
		return nil
	}
	if available := Available(); bytes > available {
		return fmt.Errorf("%s is too large for memory: it needs about %s, and %s is available",
			job, Format(bytes), Format(available))
	}
	return nil
}

// Available returns the least of the machine's memory, the container's limit, what is left under a cap on
// the address space, and GOMEMLIMIT.
func Available() float64 {
	return min(systemLimit(), float64(debug.SetMemoryLimit(-1)))
}

// Format writes a number of bytes for people.
func Format(bytes float64) string {
	switch {
	case bytes >= 1e12:
		return fmt.Sprintf("%.3g TB", bytes/1e12)
	case bytes >= 1e9:
		return fmt.Sprintf("%.1f GB", bytes/1e9)
	default:
		return fmt.Sprintf("%.0f MB", bytes/1e6)
	}
}
