// The inner loops for AVX2. kernel_lanes_amd64.h says what each macro does.

#include "go_asm.h"
#include "kernel_lanes_amd64.h"

#define LANES 4
#define V0 Y0
#define V1 Y1
#define V2 Y2
#define V3 Y3
#define V4 Y4
#define V5 Y5
#define V6 Y6
#define V7 Y7
#define V8 Y8
#define V9 Y9
#define V10 Y10
#define V11 Y11
#define V12 Y12
#define V13 Y13
#define V14 Y14
#define V15 Y15

#define CHOOSE(bits) MOVL bits, DX; SHLQ $7, DX; LEAQ ·laneChoices(SB), CX; ADDQ CX, DX
#define KEEP(v) VANDPD laneChoice_numberMask(DX), v, v
#define LOAD_CHOSEN(from, v) VMOVUPD laneChoice_numberMask(DX), v; VMASKMOVPD from, v, v
#define COPY_INDICES VMOVDQU laneChoice_indexMask(DX), X8; VPMASKMOVD (SI), X8, X8; VMOVDQU X8, INDICES(0)
#define PACK_INDICES(to) VMOVDQU INDICES(0), X15; VPERMILPS laneChoice_indexOrder(DX), X15, X15; VMOVDQU X15, to
#define PACK_NUMBERS(v, to) VMOVDQU laneChoice_numberOrder(DX), Y15; VPERMPS v, Y15, Y15; VMOVUPD Y15, to
#define AT_MOST(a, b, bits) VCMPPD $2, b, a, Y15; VMOVMSKPD Y15, bits
#define FOLD(slot, y) VMOVUPD SLOT(slot), y

#define PAIRS(offset, x, v) VMOVUPD offset(AX), x; VINSERTF128 $1, offset(BX), v, v
#define GATHER \
	RECORD(0, AX); RECORD(2, BX); PAIRS(0, X0, V0); PAIRS(16, X2, V2); PAIRS(32, X4, V4); PAIRS(48, X6, V6);     \
	RECORD(1, AX); RECORD(3, BX); PAIRS(0, X8, V8); PAIRS(16, X9, V9); PAIRS(32, X10, V10); PAIRS(48, X11, V11); \
	UNZIP(V0, V8, V0, V1); UNZIP(V2, V9, V2, V3); UNZIP(V4, V10, V4, V5); UNZIP(V6, V11, V6, V7)

// func sortAVX2(v *view, s *sorting, records []record, list []int32)
TEXT ·sortAVX2(SB), 0, $704-64
	MOVQ v+0(FP), R8
	MOVQ s+8(FP), R10
	MOVQ records_base+16(FP), DI
	MOVQ list_base+40(FP), SI
	MOVQ list_len+48(FP), R9
	MOVQ list_cap+56(FP), R12
	MOVQ records_len+24(FP), AX

#include "kernel_sort_amd64.h"
	RET

// func addAVX2(m *moments, sign *[3]float64, records []record, list []int32, weights []float64)
TEXT ·addAVX2(SB), 0, $1408-88
	MOVQ m+0(FP), R10
	MOVQ sign+8(FP), R8
	MOVQ records_base+16(FP), DI
	MOVQ list_base+40(FP), SI
	MOVQ list_len+48(FP), R9
	MOVQ weights_base+64(FP), R12

#include "kernel_add_amd64.h"
	RET

// func siftAVX2(c *cone, kept []int32, records []record, list []int32) int
TEXT ·siftAVX2(SB), 0, $128-88
	MOVQ c+0(FP), R8
	MOVQ kept_base+8(FP), R10
	MOVQ records_base+32(FP), DI
	MOVQ list_base+56(FP), SI
	MOVQ list_len+64(FP), R9

#include "kernel_sift_amd64.h"
	MOVQ R12, ret+80(FP)
	RET

// func apartAVX2(c *cone, kept []int32, matches []placed, list []int32, from *placed) int
TEXT ·apartAVX2(SB), 0, $576-96
	MOVQ c+0(FP), R8
	MOVQ kept_base+8(FP), R10
	MOVQ matches_base+32(FP), DI
	MOVQ list_base+56(FP), SI
	MOVQ list_len+64(FP), R9
	MOVQ from+80(FP), AX

#include "kernel_apart_amd64.h"
	MOVQ R12, ret+88(FP)
	RET

// func surrogatesAVX2(t *surrogates, l *linearisation, kept []int32, records []record, list []int32) int
TEXT ·surrogatesAVX2(SB), 0, $3520-96
	MOVQ l+8(FP), R8
	MOVQ kept_base+16(FP), R10
	MOVQ records_base+40(FP), DI
	MOVQ list_base+64(FP), SI
	MOVQ list_len+72(FP), R9

#include "kernel_surrogate_amd64.h"
	MOVQ R12, ret+88(FP)
	RET
