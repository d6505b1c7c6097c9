// The inner loops for AVX512. kernel_lanes_amd64.h says what each macro does.

#include "go_asm.h"
#include "kernel_lanes_amd64.h"

#define LANES 8
#define V0 Z0
#define V1 Z1
#define V2 Z2
#define V3 Z3
#define V4 Z4
#define V5 Z5
#define V6 Z6
#define V7 Z7
#define V8 Z8
#define V9 Z9
#define V10 Z10
#define V11 Z11
#define V12 Z12
#define V13 Z13
#define V14 Z14
#define V15 Z15

#define CHOOSE(bits) KMOVB bits, K1
#define KEEP(v) VMOVAPD.Z v, K1, v
#define LOAD_CHOSEN(from, v) VMOVUPD.Z from, K1, v
#define COPY_INDICES VMOVDQU32.Z (SI), K1, Y8; VMOVDQU Y8, INDICES(0)
#define PACK_INDICES(to) VMOVDQU INDICES(0), Y15; VPCOMPRESSD.Z Y15, K1, Y15; VMOVDQU Y15, to
#define PACK_NUMBERS(v, to) VCOMPRESSPD.Z v, K1, Z15; VMOVUPD Z15, to
#define AT_MOST(a, b, bits) VCMPPD $2, b, a, K2; KMOVB K2, bits
#define FOLD(slot, y) VMOVUPD SLOT(slot), y; VADDPD (64*(slot)+32)(R13), y, y

// HALVES loads the first halves of two records, two lanes apart, into one register and the second halves into
// another. TRANSPOSE turns such halves of all eight records into four of their fields.
#define HALVES(lane, y1, z1, y2, z2) \
	RECORD(lane, AX); RECORD(lane+2, BX);                \
	VMOVUPD (AX), y1; VINSERTF64X4 $1, (BX), z1, z1;     \
	VMOVUPD 32(AX), y2; VINSERTF64X4 $1, 32(BX), z2, z2
#define TRANSPOSE(a, b, c, d, v0, v1, v2, v3) \
	UNZIP(a, b, V8, V9); UNZIP(c, d, V10, V11);                   \
	VSHUFF64X2 $0x88, V10, V8, v0; VSHUFF64X2 $0x88, V11, V9, v1; \
	VSHUFF64X2 $0xDD, V10, V8, v2; VSHUFF64X2 $0xDD, V11, V9, v3
#define GATHER \
	HALVES(0, Y0, V0, Y4, V4); HALVES(1, Y1, V1, Y5, V5); HALVES(4, Y2, V2, Y6, V6); HALVES(5, Y3, V3, Y7, V7); \
	TRANSPOSE(V0, V1, V2, V3, V0, V1, V2, V3); TRANSPOSE(V4, V5, V6, V7, V4, V5, V6, V7)

// func sortAVX512(v *view, s *sorting, records []record, list []int32)
TEXT ·sortAVX512(SB), 0, $704-64
	MOVQ v+0(FP), R8
	MOVQ s+8(FP), R10
	MOVQ records_base+16(FP), DI
	MOVQ list_base+40(FP), SI
	MOVQ list_len+48(FP), R9
	MOVQ list_cap+56(FP), R12
	MOVQ records_len+24(FP), AX

#include "kernel_sort_amd64.h"
	RET

// func addAVX512(m *moments, sign *[3]float64, records []record, list []int32, weights []float64)
TEXT ·addAVX512(SB), 0, $1408-88
	MOVQ m+0(FP), R10
	MOVQ sign+8(FP), R8
	MOVQ records_base+16(FP), DI
	MOVQ list_base+40(FP), SI
	MOVQ list_len+48(FP), R9
	MOVQ weights_base+64(FP), R12

#include "kernel_add_amd64.h"
	RET

// func siftAVX512(c *cone, kept []int32, records []record, list []int32) int
TEXT ·siftAVX512(SB), 0, $128-88
	MOVQ c+0(FP), R8
	MOVQ kept_base+8(FP), R10
	MOVQ records_base+32(FP), DI
	MOVQ list_base+56(FP), SI
	MOVQ list_len+64(FP), R9

#include "kernel_sift_amd64.h"
	MOVQ R12, ret+80(FP)
	RET
