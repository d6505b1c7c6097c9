#include "textflag.h"

// func weightedSumAVX2(dst []float32, rows [][]float32, weights []float32)
// dst has 32 values or more and overlaps no row; the last block is moved back to end with it.
TEXT ·weightedSumAVX2(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), R8
	MOVQ weights_base+48(FP), R9
	MOVQ weights_len+56(FP), R10
	SUBQ $32, R8                  // start of the last block
	XORQ AX, AX

block:
	MOVQ   rows_base+24(FP), SI
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	XORQ   CX, CX

row:
	MOVQ         (SI), DX
	LEAQ         (DX)(AX*4), DX
	VBROADCASTSS (R9)(CX*4), Y4
	VMULPS       (DX), Y4, Y5
	VMULPS       32(DX), Y4, Y6
	VMULPS       64(DX), Y4, Y7
	VMULPS       96(DX), Y4, Y8
	VADDPS       Y5, Y0, Y0
	VADDPS       Y6, Y1, Y1
	VADDPS       Y7, Y2, Y2
	VADDPS       Y8, Y3, Y3
	ADDQ         $24, SI
	INCQ         CX
	CMPQ         CX, R10
	JLT          row

	VMOVUPS Y0, (DI)(AX*4)
	VMOVUPS Y1, 32(DI)(AX*4)
	VMOVUPS Y2, 64(DI)(AX*4)
	VMOVUPS Y3, 96(DI)(AX*4)
	CMPQ    AX, R8
	JEQ     done
	ADDQ    $32, AX
	CMPQ    AX, R8
	CMOVQGT R8, AX
	JMP     block

done:
	VZEROUPPER
	RET

// SPAN widens the running maximum Y0 and minimum Y1 by three columns of row i.
#define SPAN(i) \
	MOVQ    (24*i)(SI), DX;     \
	VMOVUPS (DX)(AX*4), Y2;     \
	VMOVUPS 4(DX)(AX*4), Y3;    \
	VMOVUPS 8(DX)(AX*4), Y4;    \
	VMAXPS  Y2, Y3, Y5;         \
	VMINPS  Y2, Y3, Y6;         \
	VMAXPS  Y4, Y5, Y5;         \
	VMINPS  Y4, Y6, Y6;         \
	VMAXPS  Y5, Y0, Y0;         \
	VMINPS  Y6, Y1, Y1

// func markExtremaAVX2(marks []uint8, rows *neighbourhood, threshold float32)
TEXT ·markExtremaAVX2(SB), NOSPLIT, $0-36
	MOVQ         marks_base+0(FP), DI
	MOVQ         marks_len+8(FP), CX
	MOVQ         rows+24(FP), SI
	VBROADCASTSS threshold+32(FP), Y8
	VXORPS       Y9, Y9, Y9
	VSUBPS       Y8, Y9, Y9
	XORQ         AX, AX

group:
	VMOVAPS Y8, Y0
	VMOVAPS Y9, Y1
	SPAN(0)
	SPAN(1)
	SPAN(2)
	SPAN(3)
	SPAN(5)
	SPAN(6)
	SPAN(7)
	SPAN(8)
	SPAN(4)                 // last, so that Y3 holds the values being tested
	VCMPPS    $0, Y0, Y3, Y0 // equal to the maximum
	VCMPPS    $0, Y1, Y3, Y1
	VCMPPS    $14, Y8, Y3, Y2 // above the threshold
	VCMPPS    $1, Y9, Y3, Y4  // below minus the threshold
	VANDPS    Y2, Y0, Y0
	VANDPS    Y4, Y1, Y1
	VORPS     Y1, Y0, Y0
	VMOVMSKPS Y0, DX
	MOVB      DX, (DI)
	INCQ      DI
	ADDQ      $8, AX
	DECQ      CX
	JNZ       group
	VZEROUPPER
	RET
