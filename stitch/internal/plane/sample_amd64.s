#include "go_asm.h"
#include "textflag.h"

// PHASE leaves in AX the row of taps for the position in r.
#define PHASE(r) \
	MOVQ r, AX;                                       \
	SHRQ $(const_fractionBits-const_phaseBits), AX;   \
	ANDQ $((1<<const_phaseBits)-1), AX

// func cubicLineAVX2(out []float32, values []uint8, stride int, x, y, dx, dy int64)
// out has one value or more.
TEXT ·cubicLineAVX2(SB), NOSPLIT, $0-88
	MOVQ  out_base+0(FP), DI
	MOVQ  out_len+8(FP), CX
	MOVQ  values_base+24(FP), SI
	MOVQ  stride+48(FP), DX
	MOVQ  x+56(FP), R8
	MOVQ  y+64(FP), R9
	MOVQ  dx+72(FP), R10
	MOVQ  dy+80(FP), R11
	LEAQ  ·taps(SB), R12
	LEAQ  (DX)(DX*2), R13
	SUBQ  DX, SI                            // the neighbours start one row up
	DECQ  SI                                // and one column left
	MOVL  $((127-2*const_tapBits)<<23), AX  // the float32 that undoes both weights' scale
	VMOVD AX, X7

value:
	MOVQ  R9, BX
	SARQ  $const_fractionBits, BX
	IMULQ DX, BX
	MOVQ  R8, AX
	SARQ  $const_fractionBits, AX
	ADDQ  SI, BX
	ADDQ  AX, BX

	VMOVD     (BX), X0
	VPINSRD   $1, (BX)(DX*1), X0, X0
	VMOVD     (BX)(DX*2), X1
	VPINSRD   $1, (BX)(R13*1), X1, X1
	VPMOVZXBW X0, X0
	VPMOVZXBW X1, X1

	PHASE(R8)
	VPBROADCASTQ (R12)(AX*8), X2
	VPMADDWD     X2, X0, X0
	VPMADDWD     X2, X1, X1
	VSHUFPS      $0x88, X1, X0, X2
	VSHUFPS      $0xdd, X1, X0, X3
	VPADDD       X2, X3, X0        // the four rows, each filtered across

	PHASE(R9)
	VPMOVSXWD (R12)(AX*8), X2
	VPMULLD   X2, X0, X0
	VPSHUFD   $0x4e, X0, X1
	VPADDD    X1, X0, X0
	VPSHUFD   $0xb1, X0, X1
	VPADDD    X1, X0, X0
	VCVTDQ2PS X0, X0
	VMULSS    X7, X0, X0
	VMOVSS    X0, (DI)

	ADDQ $4, DI
	ADDQ R10, R8
	ADDQ R11, R9
	DECQ CX
	JNZ  value
	RET
