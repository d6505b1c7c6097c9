package nearest

import "golang.org/x/sys/cpu"

// vectorKernels lists the assembly kernels that can run here, fastest first.
func vectorKernels() []namedKernel {
	if cpu.ARM64.HasASIMDDP {
		return []namedKernel{{"neon", scanNEON}}
	}
	return nil
}

//go:noescape
func scanNEON(top *ranking, panel, rows []uint8, bias []int32, shift int)
