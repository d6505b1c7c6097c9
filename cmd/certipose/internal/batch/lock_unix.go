//go:build linux || darwin || freebsd || netbsd || openbsd

package batch

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// isLockedElsewhere takes a lock that ends with the file or the process, however that dies.
// Some cluster file systems have no locks; there the run goes on without one.
func isLockedElsewhere(file *os.File) bool {
	return errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}
