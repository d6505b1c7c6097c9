// Package simd tells the packages that have assembly kernels which code path the user asked for.
package simd

import (
	"os"

	"golang.org/x/sys/cpu"
)

// Requested returns the path that CERTIPOSE_KERNEL names, or "" for the fastest.
func Requested() string { return os.Getenv("CERTIPOSE_KERNEL") }

// AVX2 reports whether a kernel whose only other path is plain Go may use AVX2.
func AVX2() bool { return avx2 }

var avx2 = cpu.X86.HasAVX2 && Requested() != "go"
