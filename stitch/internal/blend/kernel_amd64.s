#include "textflag.h"

// ROWS adds the distance of two rows of 32 bytes to Y0, and moves on.
#define ROWS \
	VMOVDQU (SI), Y1;           \
	VMOVDQU (SI)(AX*1), Y2;     \
	VPSADBW (DI), Y1, Y1;       \
	VPSADBW (DI)(BX*1), Y2, Y2; \
	VPADDD  Y1, Y0, Y0;         \
	VPADDD  Y2, Y0, Y0;         \
	LEAQ    (SI)(AX*2), SI;     \
	LEAQ    (DI)(BX*2), DI

// func patchDistanceAVX2(a *uint8, strideA int, b *uint8, strideB int) int32
TEXT ·patchDistanceAVX2(SB), NOSPLIT, $0-36
	MOVQ  a+0(FP), SI
	MOVQ  strideA+8(FP), AX
	MOVQ  b+16(FP), DI
	MOVQ  strideB+24(FP), BX
	VPXOR Y0, Y0, Y0
	ROWS
	ROWS
	ROWS
	ROWS
	ROWS
	ROWS
	ROWS
	ROWS
	VEXTRACTI128 $1, Y0, X1
	VPADDD       X1, X0, X0
	VPSHUFD      $0x4e, X0, X1
	VPADDD       X1, X0, X0
	VMOVD        X0, AX
	MOVL         AX, ret+32(FP)
	VZEROUPPER
	RET

// RAMP sets out to the values of the ramp at an offset in the stroke. Y8 counts the lanes.
#define RAMP(offset, out) \
	VBROADCASTSS (offset+4)(AX), out; \
	VBROADCASTSS offset(AX), Y7;      \
	VMULPS       Y8, out, out;        \
	VADDPS       Y7, out, out

// func addStrokeAVX2(s *stroke, sums, weights, samples *vector, terms *float32)
TEXT ·addStrokeAVX2(SB), NOSPLIT, $0-40
	MOVQ         s+0(FP), AX
	MOVQ         sums+8(FP), DI
	MOVQ         weights+16(FP), DX
	MOVQ         samples+24(FP), SI
	MOVQ         terms+32(FP), BX
	VMOVUPS      (BX), Y8
	VBROADCASTSS 4(BX), Y9  // 1
	VBROADCASTSS 32(BX), Y1
	VMOVUPS      (SI), Y0
	RAMP(0, Y2)

	// brighten
	VMULPS    Y0, Y1, Y1
	VMULPS    Y1, Y1, Y1
	VMULPS    Y2, Y2, Y3
	VSUBPS    Y9, Y3, Y3
	VMULPS    Y1, Y3, Y3
	VADDPS    Y9, Y3, Y3
	VSQRTPS   Y3, Y3
	VMULPS    Y0, Y2, Y2
	VDIVPS    Y3, Y2, Y2
	VCMPPS    $14, Y9, Y1, Y1 // beyond white
	VBLENDVPS Y1, Y0, Y2, Y0

	RAMP(8, Y1)
	RAMP(16, Y2)
	VADDPS       Y1, Y0, Y0
	VMULPS       Y2, Y0, Y0
	VBROADCASTSS 24(AX), Y3
	VCMPPS       $1, Y3, Y8, Y3 // the lanes below count
	VANDPS       Y3, Y0, Y0
	VANDPS       Y3, Y2, Y2
	VADDPS       (DI), Y0, Y0
	VADDPS       (DX), Y2, Y2
	VMOVUPS      Y0, (DI)
	VMOVUPS      Y2, (DX)
	VZEROUPPER
	RET

// func resolveAVX2(row []uint8, alpha *uint8, sums, weights, terms *float32, uncovered int32)
// The length is a multiple of 8, and not 0.
TEXT ·resolveAVX2(SB), NOSPLIT, $0-60
	MOVQ         row_base+0(FP), DI
	MOVQ         row_len+8(FP), CX
	MOVQ         alpha+24(FP), R8
	MOVQ         sums+32(FP), SI
	MOVQ         weights+40(FP), DX
	MOVQ         terms+48(FP), BX
	MOVL         uncovered+56(FP), AX
	VMOVD        AX, X8
	VPBROADCASTD X8, Y8
	VBROADCASTSS 36(BX), Y9
	VXORPS       Y10, Y10, Y10
	XORQ         AX, AX

eight:
	VMOVUPS      (SI)(AX*4), Y0
	VMOVUPS      (DX)(AX*4), Y1
	VDIVPS       Y1, Y0, Y0
	VADDPS       Y9, Y0, Y0
	VCVTTPS2DQ   Y0, Y0
	VCMPPS       $14, Y10, Y1, Y1 // covered
	VBLENDVPS    Y1, Y0, Y8, Y0
	VEXTRACTI128 $1, Y1, X2
	VPACKSSDW    X2, X1, X1
	VPACKSSWB    X1, X1, X1
	VMOVQ        X1, (R8)(AX*1)
	VEXTRACTI128 $1, Y0, X2
	VPACKSSDW    X2, X0, X0
	VPACKUSWB    X0, X0, X0
	VMOVQ        X0, (DI)(AX*1)
	ADDQ         $8, AX
	CMPQ         AX, CX
	JLT          eight
	VZEROUPPER
	RET
