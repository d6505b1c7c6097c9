//go:build !amd64

package dense

func assemblySets() []kernelSet { return nil }
