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

// SPAN widens the running maximum Y0 and minimum Y1 by row i.
#define SPAN(i) \
	MOVQ    (24*i)(SI), DX; \
	VMOVUPS (DX)(AX*1), Y2; \
	VMAXPS  Y2, Y0, Y0;     \
	VMINPS  Y2, Y1, Y1

// func markExtremaAVX2(marks []uint8, rows *neighbourhood, spare *float32, threshold float32)
// A first pass stores each column's maximum at R8 and minimum at R9.
TEXT ·markExtremaAVX2(SB), NOSPLIT, $0-44
	MOVQ         marks_base+0(FP), DI
	MOVQ         marks_len+8(FP), CX
	MOVQ         rows+24(FP), SI
	MOVQ         spare+32(FP), R8
	VBROADCASTSS threshold+40(FP), Y8
	VXORPS       Y9, Y9, Y9
	VSUBPS       Y8, Y9, Y9
	LEAQ         1(CX), BX
	SHLQ         $5, BX
	LEAQ         (R8)(BX*1), R9
	MOVQ         (24*4)(SI), R10 // the row being tested
	XORQ         AX, AX

columns:
	VMOVUPS (R10)(AX*1), Y0
	VMOVAPS Y0, Y1
	SPAN(0)
	SPAN(1)
	SPAN(2)
	SPAN(3)
	SPAN(5)
	SPAN(6)
	SPAN(7)
	SPAN(8)
	VMOVUPS Y0, (R8)(AX*1)
	VMOVUPS Y1, (R9)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, BX
	JLT     columns
	XORQ    AX, AX

group:
	VMOVUPS   (R8)(AX*1), Y0
	VMAXPS    4(R8)(AX*1), Y0, Y0
	VMAXPS    8(R8)(AX*1), Y0, Y0
	VMOVUPS   (R9)(AX*1), Y1
	VMINPS    4(R9)(AX*1), Y1, Y1
	VMINPS    8(R9)(AX*1), Y1, Y1
	VMOVUPS   4(R10)(AX*1), Y3
	VCMPPS    $0, Y0, Y3, Y0  // equal to the maximum
	VCMPPS    $0, Y1, Y3, Y1
	VCMPPS    $14, Y8, Y3, Y2 // above the threshold
	VCMPPS    $1, Y9, Y3, Y4  // below minus the threshold
	VANDPS    Y2, Y0, Y0
	VANDPS    Y4, Y1, Y1
	VORPS     Y1, Y0, Y0
	VMOVMSKPS Y0, DX
	MOVB      DX, (DI)
	INCQ      DI
	ADDQ      $32, AX
	DECQ      CX
	JNZ       group
	VZEROUPPER
	RET

// func toFixedAVX2(dst []uint16, src []float32, one float32)
// The length is a multiple of 16, and not 0.
TEXT ·toFixedAVX2(SB), NOSPLIT, $0-52
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         src_base+24(FP), SI
	VBROADCASTSS one+48(FP), Y2

sixteen:
	VMULPS    (SI), Y2, Y0
	VMULPS    32(SI), Y2, Y1
	VCVTPS2DQ Y0, Y0
	VCVTPS2DQ Y1, Y1
	VPACKUSDW Y1, Y0, Y0
	VPERMQ    $0xd8, Y0, Y0
	VMOVDQU   Y0, (DI)
	ADDQ      $64, SI
	ADDQ      $32, DI
	SUBQ      $16, CX
	JNZ       sixteen
	VZEROUPPER
	RET

// BETWEEN sets out to the value a share Y0 of the way between the two neighbours at the indices Y2 from base.
#define BETWEEN(base, out) \
	VPCMPEQD   Y3, Y3, Y3;             \
	VPXOR      out, out, out;          \
	VPGATHERDD Y3, (base)(Y2*2), out;  \
	VPSRLD     $16, out, Y3;           \
	VPBLENDW   $0xaa, Y14, out, out;   \
	VCVTDQ2PS  out, out;               \
	VCVTDQ2PS  Y3, Y3;                 \
	VSUBPS     out, Y3, Y3;            \
	VMULPS     Y0, Y3, Y3;             \
	VADDPS     Y3, out, out

// func sampleAVX2(dst []float32, across, down *float32, values *uint16, width int, at *placement)
TEXT ·sampleAVX2(SB), NOSPLIT, $0-64
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         across+24(FP), R8
	MOVQ         down+32(FP), R9
	MOVQ         values+40(FP), SI
	MOVQ         width+48(FP), DX
	MOVQ         at+56(FP), AX
	VBROADCASTSS (AX), Y8
	VBROADCASTSS 4(AX), Y9
	VBROADCASTSS 8(AX), Y10
	VBROADCASTSS 12(AX), Y11
	VBROADCASTSS 16(AX), Y12
	VBROADCASTSS 20(AX), Y13
	VPXOR        Y14, Y14, Y14
	VMOVD        DX, X7
	VPBROADCASTD X7, Y7
	LEAQ         (SI)(DX*2), BX // the row below
	XORQ         AX, AX

eight:
	VMULPS     (R8)(AX*4), Y10, Y0
	VMULPS     (R9)(AX*4), Y11, Y2
	VADDPS     Y8, Y0, Y0
	VSUBPS     Y2, Y0, Y0
	VMULPS     (R8)(AX*4), Y11, Y1
	VMULPS     (R9)(AX*4), Y10, Y2
	VADDPS     Y9, Y1, Y1
	VADDPS     Y2, Y1, Y1
	VMAXPS     Y14, Y0, Y0
	VMAXPS     Y14, Y1, Y1
	VMINPS     Y12, Y0, Y0
	VMINPS     Y13, Y1, Y1
	VCVTTPS2DQ Y0, Y2
	VCVTTPS2DQ Y1, Y3
	VCVTDQ2PS  Y2, Y4
	VCVTDQ2PS  Y3, Y5
	VSUBPS     Y4, Y0, Y0
	VSUBPS     Y5, Y1, Y1
	VPMULLD    Y7, Y3, Y3
	VPADDD     Y3, Y2, Y2
	BETWEEN(SI, Y4)
	BETWEEN(BX, Y5)
	VSUBPS     Y4, Y5, Y5
	VMULPS     Y1, Y5, Y5
	VADDPS     Y5, Y4, Y4
	VMOVUPS    Y4, (DI)(AX*4)
	ADDQ       $8, AX
	CMPQ       AX, CX
	JLT        eight
	VZEROUPPER
	RET

// func gradientsAVX2(lengths []float32, turns, samples *float32, side int, terms *float32)
TEXT ·gradientsAVX2(SB), NOSPLIT, $0-56
	MOVQ         lengths_base+0(FP), DI
	MOVQ         lengths_len+8(FP), CX
	MOVQ         turns+24(FP), R8
	MOVQ         samples+32(FP), SI
	MOVQ         side+40(FP), DX
	MOVQ         terms+48(FP), AX
	VBROADCASTSS (AX), Y8
	VBROADCASTSS 4(AX), Y9
	VBROADCASTSS 8(AX), Y10
	VBROADCASTSS 12(AX), Y11
	VBROADCASTSS 16(AX), Y12
	VBROADCASTSS 20(AX), Y13
	VPCMPEQD     Y14, Y14, Y14
	VPSLLD       $31, Y14, Y14 // the sign bit

eight:
	VMOVUPS 8(SI)(DX*4), Y0
	VSUBPS  (SI)(DX*4), Y0, Y0
	VMOVUPS 4(SI)(DX*8), Y1
	VSUBPS  4(SI), Y1, Y1
	VANDNPS Y0, Y14, Y2
	VANDNPS Y1, Y14, Y3
	VSUBPS  Y2, Y3, Y4
	VADDPS  Y2, Y3, Y5
	VADDPS  Y8, Y5, Y5
	VDIVPS  Y5, Y4, Y4
	VMULPS  Y4, Y4, Y5
	VMULPS  Y9, Y5, Y5
	VSUBPS  Y5, Y10, Y5
	VMULPS  Y5, Y4, Y4
	VSUBPS  Y11, Y4, Y4
	VANDPS  Y14, Y0, Y2
	VXORPS  Y2, Y4, Y4
	VSUBPS  Y12, Y4, Y4
	VANDPS  Y14, Y1, Y3
	VXORPS  Y3, Y4, Y4
	VADDPS  Y13, Y4, Y4
	VMOVUPS Y4, (R8)
	VMULPS  Y0, Y0, Y0
	VMULPS  Y1, Y1, Y1
	VADDPS  Y1, Y0, Y0
	VSQRTPS Y0, Y0
	VMOVUPS Y0, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	ADDQ    $32, R8
	SUBQ    $8, CX
	JNZ     eight
	VZEROUPPER
	RET

// func shareVotesAVX2(votes *float32, lengths []float32, turns, terms *float32)
TEXT ·shareVotesAVX2(SB), NOSPLIT, $0-48
	MOVQ         votes+0(FP), DI
	MOVQ         lengths_base+8(FP), SI
	MOVQ         lengths_len+16(FP), CX
	MOVQ         turns+32(FP), R8
	MOVQ         terms+40(FP), AX
	VMOVUPS      (AX), Y8
	VBROADCASTSS 4(AX), Y9
	VBROADCASTSS 32(AX), Y10
	VXORPS       Y11, Y11, Y11
	VPCMPEQD     Y12, Y12, Y12
	VPSRLD       $1, Y12, Y12 // all but the sign bit
	XORQ         AX, AX

vote:
	VBROADCASTSS (R8)(AX*4), Y0
	VBROADCASTSS (SI)(AX*4), Y2
	VMULPS       Y10, Y0, Y0
	VSUBPS       Y8, Y0, Y0
	VANDPS       Y12, Y0, Y0
	VSUBPS       Y0, Y10, Y1
	VMINPS       Y1, Y0, Y0
	VSUBPS       Y0, Y9, Y0
	VMAXPS       Y11, Y0, Y0
	VMULPS       Y2, Y0, Y0
	VMOVUPS      Y0, (DI)
	ADDQ         $32, DI
	INCQ         AX
	CMPQ         AX, CX
	JLT          vote
	VZEROUPPER
	RET

// func rootsAVX2(dst *[128]uint8, histogram *[128]float32, scale float32)
// A signed byte saturates at nearest.MaxValue.
TEXT ·rootsAVX2(SB), NOSPLIT, $0-20
	MOVQ         dst+0(FP), DI
	MOVQ         histogram+8(FP), SI
	VBROADCASTSS scale+16(FP), Y2
	XORQ         AX, AX

eight:
	VMULPS       (SI)(AX*4), Y2, Y0
	VSQRTPS      Y0, Y0
	VCVTPS2DQ    Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKSSDW    X1, X0, X0
	VPACKSSWB    X0, X0, X0
	VMOVQ        X0, (DI)(AX*1)
	ADDQ         $8, AX
	CMPQ         AX, $128
	JLT          eight
	VZEROUPPER
	RET
