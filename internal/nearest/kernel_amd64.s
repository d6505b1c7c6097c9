#include "textflag.h"

// Both kernels take two rows at a time. DI is top, SI the panel, R8 the bytes in
// a row, R9 and R10 the two rows, R11 the bias and R12 the rows that are left.

// OFFER turns the dot products in dot into keys and ranks them.
#define OFFER(dot, shift, bias, best, second, spare) \
	VPSLLVD shift, dot, dot;  \
	VPADDD  bias, dot, dot;   \
	VPMINSD best, dot, spare; \
	VPMAXSD best, dot, best;  \
	VPMAXSD second, spare, second

// func scanAVX512(top *ranking, panel, rows []uint8, bias []int32, shift int)
TEXT ·scanAVX512(SB), NOSPLIT, $0-88
	MOVQ         top+0(FP), DI
	MOVQ         panel_base+8(FP), SI
	MOVQ         panel_len+16(FP), R8
	SHRQ         $6, R8
	MOVQ         rows_base+32(FP), R9
	MOVQ         bias_base+56(FP), R11
	MOVQ         bias_len+64(FP), R12
	MOVQ         shift+80(FP), AX
	VPBROADCASTD AX, Z24
	VMOVDQU32    (DI), Z16
	VMOVDQU32    64(DI), Z17
	VMOVDQU32    128(DI), Z18
	VMOVDQU32    192(DI), Z19
	VMOVDQU32    256(DI), Z20
	VMOVDQU32    320(DI), Z21
	VMOVDQU32    384(DI), Z22
	VMOVDQU32    448(DI), Z23

pair:
	LEAQ  (R9)(R8*1), R10
	MOVQ  SI, BX
	XORQ  CX, CX
	VPXOR X0, X0, X0
	VPXOR X1, X1, X1
	VPXOR X2, X2, X2
	VPXOR X3, X3, X3
	VPXOR X4, X4, X4
	VPXOR X5, X5, X5
	VPXOR X6, X6, X6
	VPXOR X7, X7, X7

entries:
	VPBROADCASTD (R9)(CX*1), Z8
	VPBROADCASTD (R10)(CX*1), Z9
	VMOVDQU32    (BX), Z10
	VMOVDQU32    64(BX), Z11
	VMOVDQU32    128(BX), Z12
	VMOVDQU32    192(BX), Z13
	VPDPBUSD     Z8, Z10, Z0
	VPDPBUSD     Z8, Z11, Z1
	VPDPBUSD     Z8, Z12, Z2
	VPDPBUSD     Z8, Z13, Z3
	VPDPBUSD     Z9, Z10, Z4
	VPDPBUSD     Z9, Z11, Z5
	VPDPBUSD     Z9, Z12, Z6
	VPDPBUSD     Z9, Z13, Z7
	ADDQ         $256, BX
	ADDQ         $4, CX
	CMPQ         CX, R8
	JLT          entries

	VPBROADCASTD (R11), Z8
	VPBROADCASTD 4(R11), Z9
	OFFER(Z0, Z24, Z8, Z16, Z20, Z10)
	OFFER(Z1, Z24, Z8, Z17, Z21, Z10)
	OFFER(Z2, Z24, Z8, Z18, Z22, Z10)
	OFFER(Z3, Z24, Z8, Z19, Z23, Z10)
	OFFER(Z4, Z24, Z9, Z16, Z20, Z10)
	OFFER(Z5, Z24, Z9, Z17, Z21, Z10)
	OFFER(Z6, Z24, Z9, Z18, Z22, Z10)
	OFFER(Z7, Z24, Z9, Z19, Z23, Z10)
	LEAQ (R10)(R8*1), R9
	ADDQ $8, R11
	SUBQ $2, R12
	JGT  pair

	VMOVDQU32 Z16, (DI)
	VMOVDQU32 Z17, 64(DI)
	VMOVDQU32 Z18, 128(DI)
	VMOVDQU32 Z19, 192(DI)
	VMOVDQU32 Z20, 256(DI)
	VMOVDQU32 Z21, 320(DI)
	VMOVDQU32 Z22, 384(DI)
	VMOVDQU32 Z23, 448(DI)
	VZEROUPPER
	RET

// DOT adds to sum the products of four entries. Y12 holds 16-bit ones.
#define DOT(row, queries, sum) \
	VPMADDUBSW row, queries, Y8; \
	VPMADDWD   Y12, Y8, Y8;      \
	VPADDD     Y8, sum, sum

// func scanAVX2(top *ranking, panel, rows []uint8, bias []int32, shift int)
TEXT ·scanAVX2(SB), NOSPLIT, $0-88
	MOVQ         top+0(FP), DI
	MOVQ         panel_base+8(FP), SI
	MOVQ         panel_len+16(FP), R8
	SHRQ         $6, R8
	MOVQ         shift+80(FP), AX
	VMOVD        AX, X11
	VPBROADCASTD X11, Y11
	VPCMPEQW     Y12, Y12, Y12
	VPSRLW       $15, Y12, Y12
	MOVQ         $4, DX

sixteenLanes:
	MOVQ    rows_base+32(FP), R9
	MOVQ    bias_base+56(FP), R11
	MOVQ    bias_len+64(FP), R12
	VMOVDQU (DI), Y9
	VMOVDQU 32(DI), Y10
	VMOVDQU 256(DI), Y13
	VMOVDQU 288(DI), Y14

pair:
	LEAQ  (R9)(R8*1), R10
	MOVQ  SI, BX
	XORQ  CX, CX
	VPXOR X0, X0, X0
	VPXOR X1, X1, X1
	VPXOR X2, X2, X2
	VPXOR X3, X3, X3

entries:
	VPBROADCASTD (R9)(CX*1), Y4
	VPBROADCASTD (R10)(CX*1), Y5
	VMOVDQU      (BX), Y6
	VMOVDQU      32(BX), Y7
	DOT(Y4, Y6, Y0)
	DOT(Y4, Y7, Y1)
	DOT(Y5, Y6, Y2)
	DOT(Y5, Y7, Y3)
	ADDQ         $256, BX
	ADDQ         $4, CX
	CMPQ         CX, R8
	JLT          entries

	VPBROADCASTD (R11), Y4
	VPBROADCASTD 4(R11), Y5
	OFFER(Y0, Y11, Y4, Y9, Y13, Y8)
	OFFER(Y1, Y11, Y4, Y10, Y14, Y8)
	OFFER(Y2, Y11, Y5, Y9, Y13, Y8)
	OFFER(Y3, Y11, Y5, Y10, Y14, Y8)
	LEAQ (R10)(R8*1), R9
	ADDQ $8, R11
	SUBQ $2, R12
	JGT  pair

	VMOVDQU Y9, (DI)
	VMOVDQU Y10, 32(DI)
	VMOVDQU Y13, 256(DI)
	VMOVDQU Y14, 288(DI)
	ADDQ    $64, DI
	ADDQ    $64, SI
	DECQ    DX
	JGT     sixteenLanes
	VZEROUPPER
	RET
