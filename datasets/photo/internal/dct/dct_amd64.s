#include "textflag.h"

// Y0 to Y7 hold the rows of a block, and R8 points at the factors.

#define TIMES(factor, from, to) \
	VBROADCASTSS (4*factor)(R8), Y15; \
	VMULPS       Y15, from, to

// CROSS sets sum to a + b and difference to a - b. Sum must be neither a nor b.
#define CROSS(a, b, sum, difference) \
	VADDPS b, a, sum; \
	VSUBPS b, a, difference

#define TRANSPOSE \
	VUNPCKLPS  Y1, Y0, Y8;         \
	VUNPCKHPS  Y1, Y0, Y9;         \
	VUNPCKLPS  Y3, Y2, Y10;        \
	VUNPCKHPS  Y3, Y2, Y11;        \
	VUNPCKLPS  Y5, Y4, Y0;         \
	VUNPCKHPS  Y5, Y4, Y1;         \
	VUNPCKLPS  Y7, Y6, Y2;         \
	VUNPCKHPS  Y7, Y6, Y3;         \
	VUNPCKLPD  Y2, Y0, Y12;        \
	VUNPCKHPD  Y2, Y0, Y13;        \
	VUNPCKLPD  Y3, Y1, Y14;        \
	VUNPCKHPD  Y3, Y1, Y15;        \
	VUNPCKLPD  Y10, Y8, Y4;        \
	VUNPCKHPD  Y10, Y8, Y5;        \
	VUNPCKLPD  Y11, Y9, Y6;        \
	VUNPCKHPD  Y11, Y9, Y7;        \
	VPERM2F128 $0x20, Y12, Y4, Y0; \
	VPERM2F128 $0x20, Y13, Y5, Y1; \
	VPERM2F128 $0x20, Y14, Y6, Y2; \
	VPERM2F128 $0x20, Y15, Y7, Y3; \
	VPERM2F128 $0x31, Y12, Y4, Y4; \
	VPERM2F128 $0x31, Y13, Y5, Y5; \
	VPERM2F128 $0x31, Y14, Y6, Y6; \
	VPERM2F128 $0x31, Y15, Y7, Y7

// INVERSE is inverseColumns. It leaves e0 to e3 in Y8 to Y11, and o0 to o3 in Y12, Y13, Y14 and Y4, before the last step.
#define INVERSE \
	CROSS(Y0, Y4, Y12, Y0);  \
	CROSS(Y2, Y6, Y13, Y2);  \
	TIMES(0, Y2, Y2);        \
	VSUBPS Y13, Y2, Y2;      \
	CROSS(Y12, Y13, Y8, Y11); \
	CROSS(Y0, Y2, Y9, Y10);  \
	CROSS(Y5, Y3, Y0, Y5);   \
	CROSS(Y1, Y7, Y2, Y1);   \
	VADDPS Y1, Y5, Y3;       \
	TIMES(1, Y3, Y3);        \
	CROSS(Y2, Y0, Y12, Y14); \
	TIMES(2, Y5, Y5);        \
	VSUBPS Y5, Y3, Y13;      \
	VSUBPS Y12, Y13, Y13;    \
	TIMES(0, Y14, Y14);      \
	VSUBPS Y13, Y14, Y14;    \
	TIMES(3, Y1, Y1);        \
	VSUBPS Y1, Y3, Y4;       \
	VSUBPS Y14, Y4, Y4;      \
	CROSS(Y8, Y12, Y0, Y7);  \
	CROSS(Y9, Y13, Y1, Y6);  \
	CROSS(Y10, Y14, Y2, Y5); \
	CROSS(Y11, Y4, Y3, Y4)

#define DEQUANTISE(row, to) \
	VPMOVSXWD (16*row)(SI), to; \
	VCVTDQ2PS to, to;           \
	VMULPS    (32*row)(DX), to, to

// PIXELS stores four rows, as signed bytes with their top bits flipped by Y15.
#define PIXELS(a, b, c, d, xa, xb) \
	VCVTPS2DQ    a, a;             \
	VCVTPS2DQ    b, b;             \
	VCVTPS2DQ    c, c;             \
	VCVTPS2DQ    d, d;             \
	VPACKSSDW    b, a, a;          \
	VPACKSSDW    d, c, c;          \
	VPACKSSWB    c, a, a;          \
	VPXOR        Y15, a, a;        \
	VEXTRACTI128 $1, a, xb;        \
	VPUNPCKLDQ   xb, xa, X8;       \
	VPUNPCKHDQ   xb, xa, X9;       \
	VMOVQ        X8, (DI);         \
	VMOVHPS      X8, (DI)(AX*1);   \
	LEAQ         (DI)(AX*2), DI;   \
	VMOVQ        X9, (DI);         \
	VMOVHPS      X9, (DI)(AX*1);   \
	LEAQ         (DI)(AX*2), DI

// func inverseAVX2(out *uint8, stride int, b *Block, scales *Scales, factors *[8]float32)
TEXT ·inverseAVX2(SB), NOSPLIT, $0-40
	MOVQ out+0(FP), DI
	MOVQ stride+8(FP), AX
	MOVQ b+16(FP), SI
	MOVQ scales+24(FP), DX
	MOVQ factors+32(FP), R8
	DEQUANTISE(0, Y0)
	DEQUANTISE(1, Y1)
	DEQUANTISE(2, Y2)
	DEQUANTISE(3, Y3)
	DEQUANTISE(4, Y4)
	DEQUANTISE(5, Y5)
	DEQUANTISE(6, Y6)
	DEQUANTISE(7, Y7)
	VPXOR   Y8, Y8, Y8
	VMOVDQU Y8, (SI)
	VMOVDQU Y8, 32(SI)
	VMOVDQU Y8, 64(SI)
	VMOVDQU Y8, 96(SI)
	INVERSE
	TRANSPOSE
	INVERSE
	MOVL         $0x80808080, BX
	VMOVD        BX, X15
	VPBROADCASTD X15, Y15
	PIXELS(Y0, Y1, Y2, Y3, X0, X1)
	PIXELS(Y4, Y5, Y6, Y7, X4, X5)
	VZEROUPPER
	RET

// FORWARD is forwardColumns. It starts by putting s0 to s3 in Y8 to Y11, and d0 to d3 in Y7, Y1, Y5 and Y3.
#define FORWARD \
	CROSS(Y0, Y7, Y8, Y7);    \
	CROSS(Y1, Y6, Y9, Y1);    \
	CROSS(Y2, Y5, Y10, Y5);   \
	CROSS(Y3, Y4, Y11, Y3);   \
	CROSS(Y8, Y11, Y12, Y8);  \
	CROSS(Y9, Y10, Y13, Y9);  \
	CROSS(Y12, Y13, Y0, Y4);  \
	VADDPS Y8, Y9, Y9;        \
	TIMES(4, Y9, Y9);         \
	CROSS(Y8, Y9, Y2, Y6);    \
	VADDPS Y5, Y3, Y8;        \
	VADDPS Y1, Y5, Y9;        \
	TIMES(4, Y9, Y9);         \
	VADDPS Y7, Y1, Y10;       \
	TIMES(5, Y8, Y11);        \
	VMULPS Y15, Y10, Y12;     \
	TIMES(6, Y10, Y10);       \
	VMULPS Y15, Y8, Y8;       \
	VSUBPS Y10, Y11, Y11;     \
	VADDPS Y12, Y8, Y12;      \
	CROSS(Y7, Y9, Y13, Y14);  \
	CROSS(Y13, Y12, Y1, Y7);  \
	CROSS(Y14, Y11, Y5, Y3)

#define FETCH(to) \
	VPMOVZXBD (SI), to;    \
	VCVTDQ2PS to, to;      \
	VSUBPS    Y15, to, to; \
	ADDQ      AX, SI

#define QUANTISE(row, a, b) \
	VMULPS    (32*row)(DX), a, a;    \
	VMULPS    (32*row+32)(DX), b, b; \
	VCVTPS2DQ a, a;                  \
	VCVTPS2DQ b, b;                  \
	VPACKSSDW b, a, a;               \
	VPERMQ    $0xd8, a, a;           \
	VMOVDQU   a, (16*row)(DI)

// func forwardAVX2(b *Block, pixels *uint8, stride int, scales *Scales, factors *[8]float32)
TEXT ·forwardAVX2(SB), NOSPLIT, $0-40
	MOVQ         b+0(FP), DI
	MOVQ         pixels+8(FP), SI
	MOVQ         stride+16(FP), AX
	MOVQ         scales+24(FP), DX
	MOVQ         factors+32(FP), R8
	VBROADCASTSS 28(R8), Y15
	FETCH(Y0)
	FETCH(Y1)
	FETCH(Y2)
	FETCH(Y3)
	FETCH(Y4)
	FETCH(Y5)
	FETCH(Y6)
	FETCH(Y7)
	FORWARD
	TRANSPOSE
	FORWARD
	QUANTISE(0, Y0, Y1)
	QUANTISE(2, Y2, Y3)
	QUANTISE(4, Y4, Y5)
	QUANTISE(6, Y6, Y7)
	VZEROUPPER
	RET
