#include "textflag.h"

DATA constants<>+0(SB)/4, $0x3F800000  // 1
DATA constants<>+4(SB)/4, $0x40600000  // bins / 2
DATA constants<>+8(SB)/4, $0x40E00000  // bins
DATA constants<>+12(SB)/4, $0x80000000 // the sign bit
DATA constants<>+16(SB)/4, $0x08080808 // outerSlot in every byte
DATA constants<>+20(SB)/4, $0x10101010 // usableSlot in every byte
GLOBL constants<>(SB), RODATA|NOPTR, $24

// LOAD reads samples k and k+4 of the batch: their first halves into the two
// lanes of at, and their second halves into those of normal.
#define LOAD(k, atX, at, normalX, normal) \
	MOVL        (4*k)(SI), AX;          \
	MOVL        (4*k+16)(SI), BX;       \
	SHLQ        $5, AX;                 \
	SHLQ        $5, BX;                 \
	VMOVUPS     (DX)(AX*1), atX;        \
	VMOVUPS     16(DX)(AX*1), normalX;  \
	VINSERTF128 $1, (DX)(BX*1), at, at; \
	VINSERTF128 $1, 16(DX)(BX*1), normal, normal

// TRANSPOSE turns four rows into four columns, in each lane. It overwrites Y8 to Y11.
#define TRANSPOSE(a, b, c, d) \
	VUNPCKLPS b, a, Y8;    \
	VUNPCKHPS b, a, Y9;    \
	VUNPCKLPS d, c, Y10;   \
	VUNPCKHPS d, c, Y11;   \
	VUNPCKLPD Y10, Y8, a;  \
	VUNPCKHPD Y10, Y8, b;  \
	VUNPCKLPD Y11, Y9, c;  \
	VUNPCKHPD Y11, Y9, d

// The rest overwrite Y7.
#define OFFSET(k, v) \
	VPBROADCASTD (4*k)(R8), Y7; \
	VPSUBD       Y7, v, v;      \
	VCVTDQ2PS    v, v

#define DOT(ax, ay, az, bx, by, bz, out) \
	VMULPS ax, bx, out;  \
	VMULPS ay, by, Y7;   \
	VADDPS Y7, out, out; \
	VMULPS az, bz, Y7;   \
	VADDPS Y7, out, out

// MINOR sets out to a*b - c*d.
#define MINOR(a, b, c, d, out) \
	VMULPS a, b, out; \
	VMULPS c, d, Y7;  \
	VSUBPS Y7, out, out

// STORE truncates v and puts it into the code, Y8, at the given bit.
#define STORE(v, bit) \
	VCVTTPS2DQ v, v;    \
	VPSLLD     $bit, v, v; \
	VPOR       v, Y8, Y8

// SLOPE stores the bin of v * scale, which is between -bins/2 and bins/2.
#define SLOPE(v, scale, bit) \
	VMULPS       scale, v, v;           \
	VBROADCASTSS constants<>+4(SB), Y7; \
	VADDPS       Y7, v, v;              \
	STORE(v, bit)

// func classifyAVX2(codes []uint32, list []int32, samples []sample, centre *sample, innerShell float32)
TEXT ·classifyAVX2(SB), NOSPLIT, $0-84
	MOVQ         codes_base+0(FP), DI
	MOVQ         list_base+24(FP), SI
	MOVQ         list_len+32(FP), CX
	MOVQ         samples_base+48(FP), DX
	MOVQ         centre+72(FP), R8
	VBROADCASTSS 16(R8), Y13 // Y13 to Y15: the centre's normal
	VBROADCASTSS 20(R8), Y14
	VBROADCASTSS 24(R8), Y15

batch:
	LOAD(0, X0, Y0, X4, Y4)
	LOAD(1, X1, Y1, X5, Y5)
	LOAD(2, X2, Y2, X6, Y6)
	LOAD(3, X3, Y3, X7, Y7)
	TRANSPOSE(Y0, Y1, Y2, Y3) // Y0 to Y2: the offset; Y3: usable
	TRANSPOSE(Y4, Y5, Y6, Y7) // Y4 to Y6: the other normal
	OFFSET(0, Y0)
	OFFSET(1, Y1)
	OFFSET(2, Y2)

	// The shell, and in Y9 the scale.
	DOT(Y0, Y1, Y2, Y0, Y1, Y2, Y9)
	VBROADCASTSS constants<>+0(SB), Y7
	VADDPS       Y7, Y9, Y9
	VBROADCASTSS innerShell+80(FP), Y7
	VCMPPS       $14, Y7, Y9, Y8
	VPBROADCASTD constants<>+16(SB), Y7
	VPAND        Y7, Y8, Y8
	VPBROADCASTD constants<>+20(SB), Y7
	VPOR         Y7, Y8, Y8
	VSQRTPS      Y9, Y9
	VBROADCASTSS constants<>+4(SB), Y7
	VDIVPS       Y9, Y7, Y9

	DOT(Y13, Y14, Y15, Y0, Y1, Y2, Y10)
	SLOPE(Y10, Y9, 0)

	// The scale takes the sign of the normals' product.
	DOT(Y13, Y14, Y15, Y4, Y5, Y6, Y10)
	VBROADCASTSS constants<>+12(SB), Y7
	VANDPS       Y7, Y10, Y10
	VORPS        Y10, Y9, Y9

	DOT(Y4, Y5, Y6, Y0, Y1, Y2, Y10)
	SLOPE(Y10, Y9, 8)

	// Y10 to Y12: the normals' cross product.
	MINOR(Y14, Y6, Y15, Y5, Y10)
	MINOR(Y15, Y4, Y13, Y6, Y11)
	MINOR(Y13, Y5, Y14, Y4, Y12)
	DOT(Y10, Y11, Y12, Y10, Y11, Y12, Y4)
	VSQRTPS      Y4, Y4
	VBROADCASTSS constants<>+8(SB), Y7
	VMULPS       Y7, Y4, Y4
	STORE(Y4, 16)

	DOT(Y10, Y11, Y12, Y0, Y1, Y2, Y4)
	SLOPE(Y4, Y9, 24)

	VPAND   Y3, Y8, Y8
	VMOVDQU Y8, (DI)
	ADDQ    $32, DI
	ADDQ    $32, SI
	SUBQ    $8, CX
	JGT     batch
	VZEROUPPER
	RET

// func addAVX2(sum *histogram, list []int32, all []histogram)
TEXT ·addAVX2(SB), NOSPLIT, $0-56
	MOVQ    sum+0(FP), DI
	MOVQ    list_base+8(FP), SI
	MOVQ    list_len+16(FP), CX
	MOVQ    all_base+32(FP), DX
	VMOVDQU (DI), Y0
	VMOVDQU 32(DI), Y1
	VMOVDQU 64(DI), Y2
	VMOVDQU 96(DI), X3

next:
	MOVL   (SI), AX
	IMUL3Q $112, AX, AX // the size of a histogram
	VPADDQ (DX)(AX*1), Y0, Y0
	VPADDQ 32(DX)(AX*1), Y1, Y1
	VPADDQ 64(DX)(AX*1), Y2, Y2
	VPADDQ 96(DX)(AX*1), X3, X3
	ADDQ   $4, SI
	DECQ   CX
	JGT    next

	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 32(DI)
	VMOVDQU Y2, 64(DI)
	VMOVDQU X3, 96(DI)
	VZEROUPPER
	RET
