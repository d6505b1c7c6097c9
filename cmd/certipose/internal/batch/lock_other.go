//go:build !(linux || darwin || freebsd || netbsd || openbsd)

package batch

import "os"

// isLockedElsewhere takes no lock on these systems.
func isLockedElsewhere(*os.File) bool { return false }
