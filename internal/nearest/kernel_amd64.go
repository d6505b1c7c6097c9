package nearest

import "golang.org/x/sys/cpu"

// vectorKernels lists the assembly kernels that can run here, fastest first.
func vectorKernels() []namedKernel {
	var available []namedKernel
	if cpu.X86.HasAVX512 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512VNNI {
		available = append(available, namedKernel{"avx512", scanAVX512})
	}
	if cpu.X86.HasAVX2 {
		available = append(available, namedKernel{"avx2", scanAVX2})
	}
	return available
}

//go:noescape
func scanAVX512(top *ranking, panel, rows []uint8, bias []int32, shift int)

//go:noescape
func scanAVX2(top *ranking, panel, rows []uint8, bias []int32, shift int)
