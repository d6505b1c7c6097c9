package nearest

import "golang.org/x/sys/cpu"

// vectorKernels lists the assembly kernels that can run here, fastest first.
func vectorKernels() []kernel {
	var kernels []kernel
	if cpu.X86.HasAVX512 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512VNNI {
		kernels = append(kernels, scanAVX512)
	}
	if cpu.X86.HasAVX2 {
		kernels = append(kernels, scanAVX2)
	}
	return kernels
}

//go:noescape
func scanAVX512(top *ranking, panel, rows []uint8, bias []int32, shift int)

//go:noescape
func scanAVX2(top *ranking, panel, rows []uint8, bias []int32, shift int)
