//go:build !amd64 && !arm64

package dense

func assemblySets() []kernelSet { return nil }
