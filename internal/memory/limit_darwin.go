package memory

import "golang.org/x/sys/unix"

func systemLimit() float64 {
	if size, err := unix.SysctlUint64("hw.memsize"); err == nil {
		return float64(size)
	}
	return assumedLimit
}
