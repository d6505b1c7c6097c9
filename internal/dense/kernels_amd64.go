package dense

import "golang.org/x/sys/cpu"

func assemblySets() []kernelSet {
	var sets []kernelSet
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		sets = append(sets, avx512())
	}
	return append(sets, avx2())
}

func avx512() kernelSet {
	s := &kernels[float32]{
		lanes: 16, strip: 8, blockCols: 480, transpose: transposeAVX2Float32,
		dot: dotAVX512Float32, axpy: axpyAVX512Float32, scal: scalAVX512Float32, move: moveAVX512Float32,
		dots: dotsAVX512Float32, axpys: axpysAVX512Float32, symv: symvAVX512Float32,
	}
	s.tile[0], s.tile[1], s.tile[2] = tile1AVX512Float32, tile2AVX512Float32, tile3AVX512Float32
	d := &kernels[float64]{
		lanes: 8, strip: 8, blockCols: 240, transpose: transposeAVX2Float64,
		dot: dotAVX512Float64, axpy: axpyAVX512Float64, scal: scalAVX512Float64, move: moveAVX512Float64,
		dots: dotsAVX512Float64, axpys: axpysAVX512Float64, symv: symvAVX512Float64,
		substitute: substituteAVX512Float64, secular: secularAVX512Float64,
		narrow: narrowAVX512Float64, widen: widenAVX512Float64,
	}
	d.tile[0], d.tile[1], d.tile[2] = tile1AVX512Float64, tile2AVX512Float64, tile3AVX512Float64
	return kernelSet{"avx512", s, d}
}

func avx2() kernelSet {
	s := &kernels[float32]{
		lanes: 8, strip: 4, blockCols: 240, transpose: transposeAVX2Float32,
		dot: dotAVX2Float32, axpy: axpyAVX2Float32, scal: scalAVX2Float32, move: moveAVX2Float32,
		dots: dotsAVX2Float32, axpys: axpysAVX2Float32, symv: symvAVX2Float32,
	}
	s.tile[0], s.tile[1], s.tile[2] = tile1AVX2Float32, tile2AVX2Float32, tile3AVX2Float32
	d := &kernels[float64]{
		lanes: 4, strip: 4, blockCols: 120, transpose: transposeAVX2Float64,
		dot: dotAVX2Float64, axpy: axpyAVX2Float64, scal: scalAVX2Float64, move: moveAVX2Float64,
		dots: dotsAVX2Float64, axpys: axpysAVX2Float64, symv: symvAVX2Float64,
		substitute: substituteAVX2Float64, secular: secularAVX2Float64,
		narrow: narrowAVX2Float64, widen: widenAVX2Float64,
	}
	d.tile[0], d.tile[1], d.tile[2] = tile1AVX2Float64, tile2AVX2Float64, tile3AVX2Float64
	return kernelSet{"avx2", s, d}
}
