//go:build !amd64 && !arm64

package nearest

func vectorKernels() []kernel { return nil }
