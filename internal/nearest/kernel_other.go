//go:build !amd64 && !arm64

package nearest

func vectorKernels() []namedKernel { return nil }
