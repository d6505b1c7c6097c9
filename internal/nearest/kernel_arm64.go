package nearest

import "golang.org/x/sys/cpu"

// vectorKernels lists the assembly kernels that can run here, fastest first.
func vectorKernels() []kernel {
	if cpu.ARM64.HasASIMDDP {
		return []kernel{scanNEON}
	}
	return nil
}

//go:noescape
func scanNEON(top *ranking, panel, rows []uint8, bias []int32, shift int)
