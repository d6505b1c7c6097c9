// NEON kernels. Each body is a macro for both precisions: T is the arrangement of
// a vector (D2 or S4), SIZE the bytes in a number, and SHIFT their logarithm.
// The contracts are on the kernels type; a strip is eight rows.

#include "textflag.h"

// The assembler has no names for these. Their operands are register numbers.
#define FADD(SHIFT, m, n, d) WORD $(0x4e20d400 | (SHIFT-2)<<22 | m<<16 | n<<5 | d)
#define FADDP(SHIFT, m, n, d) WORD $(0x6e20d400 | (SHIFT-2)<<22 | m<<16 | n<<5 | d)
#define FMUL(SHIFT, m, n, d) WORD $(0x6e20dc00 | (SHIFT-2)<<22 | m<<16 | n<<5 | d)

#define ZERO(v) VEOR v.B16, v.B16, v.B16
#define ZERO4(a, b, c, d) ZERO(a); ZERO(b); ZERO(c); ZERO(d)

// ROWS points R1 to R7 at the rows after R0, which are R8 numbers apart.
#define ROWS(SHIFT) \
	ADD R8<<SHIFT, R0, R1; ADD R8<<SHIFT, R1, R2; ADD R8<<SHIFT, R2, R3; ADD R8<<SHIFT, R3, R4; \
	ADD R8<<SHIFT, R4, R5; ADD R8<<SHIFT, R5, R6; ADD R8<<SHIFT, R6, R7

// A row of a tile has one, two or three vectors of sums; those of b are V24 to V26.
#define LOAD1 VLD1 (R10), [V24.B16]
#define LOAD2 VLD1 (R10), [V24.B16, V25.B16]
#define LOAD3 VLD1 (R10), [V24.B16, V25.B16, V26.B16]
#define FMA1(T, x, a, b, c) VFMLA V24.T, x.T, a.T
#define FMA2(T, x, a, b, c) FMA1(T, x, a, b, c); VFMLA V25.T, x.T, b.T
#define FMA3(T, x, a, b, c) FMA2(T, x, a, b, c); VFMLA V26.T, x.T, c.T
#define STORE1(a, b, c) VST1 [a.B16], (R10)
#define STORE2(a, b, c) VST1 [a.B16, b.B16], (R10)
#define STORE3(a, b, c) VST1 [a.B16, b.B16, c.B16], (R10)

#define SCALE6(SHIFT, a, b, c, d, e, f) \
	FMUL(SHIFT, 30, a, a); FMUL(SHIFT, 30, b, b); FMUL(SHIFT, 30, c, c); \
	FMUL(SHIFT, 30, d, d); FMUL(SHIFT, 30, e, e); FMUL(SHIFT, 30, f, f)

// FINISH skips the load of c if beta was found equal to zero.
#define FINISH(T, SHIFT, LOAD, FMA, STORE, a, b, c) \
	BEQ 2(PC); LOAD; FMA(T, V31, a, b, c); STORE(a, b, c); ADD R13<<SHIFT, R10

#define TILE_ARGUMENTS(T, LANE, FMOV, FCMP) \
	MOVD depth+0(FP), R9; MOVD a_base+16(FP), R0; MOVD lda+40(FP), R8; \
	MOVD b_base+48(FP), R10; MOVD ldb+72(FP), R11; MOVD c_base+88(FP), R12; MOVD ldc+112(FP), R13; \
	FMOV alpha+8(FP), F30; FMOV beta+80(FP), F31; FCMP $(0.0), F31; \
	VDUP V30.LANE[0], V30.T; VDUP V31.LANE[0], V31.T

// TILE takes a in R0 and R8, the depth in R9, b in R10 and R11, c in R12 and R13,
// alpha in V30, and beta in V31 and, compared with zero, in the flags.
#define TILE(T, SIZE, SHIFT, LOAD, FMA, STORE) \
	ROWS(SHIFT); \
	ZERO4(V0, V1, V2, V3); ZERO4(V4, V5, V6, V7); ZERO4(V8, V9, V10, V11); \
	ZERO4(V12, V13, V14, V15); ZERO4(V16, V17, V18, V19); ZERO4(V20, V21, V22, V23); \
	CBZ R9, done; \
term: \
	LOAD; ADD R11<<SHIFT, R10; \
	VLD1R.P SIZE(R0), [V27.T]; FMA(T, V27, V0, V1, V2); \
	VLD1R.P SIZE(R1), [V28.T]; FMA(T, V28, V3, V4, V5); \
	VLD1R.P SIZE(R2), [V29.T]; FMA(T, V29, V6, V7, V8); \
	VLD1R.P SIZE(R3), [V27.T]; FMA(T, V27, V9, V10, V11); \
	VLD1R.P SIZE(R4), [V28.T]; FMA(T, V28, V12, V13, V14); \
	VLD1R.P SIZE(R5), [V29.T]; FMA(T, V29, V15, V16, V17); \
	VLD1R.P SIZE(R6), [V27.T]; FMA(T, V27, V18, V19, V20); \
	VLD1R.P SIZE(R7), [V28.T]; FMA(T, V28, V21, V22, V23); \
	SUB $1, R9; CBNZ R9, term; \
done: \
	SCALE6(SHIFT, 0, 1, 2, 3, 4, 5); SCALE6(SHIFT, 6, 7, 8, 9, 10, 11); \
	SCALE6(SHIFT, 12, 13, 14, 15, 16, 17); SCALE6(SHIFT, 18, 19, 20, 21, 22, 23); \
	ZERO4(V24, V25, V26, V27); MOVD R12, R10; \
	FINISH(T, SHIFT, LOAD, FMA, STORE, V0, V1, V2); FINISH(T, SHIFT, LOAD, FMA, STORE, V3, V4, V5); \
	FINISH(T, SHIFT, LOAD, FMA, STORE, V6, V7, V8); FINISH(T, SHIFT, LOAD, FMA, STORE, V9, V10, V11); \
	FINISH(T, SHIFT, LOAD, FMA, STORE, V12, V13, V14); FINISH(T, SHIFT, LOAD, FMA, STORE, V15, V16, V17); \
	FINISH(T, SHIFT, LOAD, FMA, STORE, V18, V19, V20); FINISH(T, SHIFT, LOAD, FMA, STORE, V21, V22, V23); \
	RET

// DOT takes x in R0, y in R1 and the length in R9, and leaves partial sums in the lanes of V0.
#define DOT(T, SHIFT) \
	ZERO4(V0, V1, V2, V3); LSL $SHIFT, R9; \
four: \
	CMP $64, R9; BLT one; \
	VLD1.P 64(R0), [V4.T, V5.T, V6.T, V7.T]; VLD1.P 64(R1), [V8.T, V9.T, V10.T, V11.T]; \
	VFMLA V4.T, V8.T, V0.T; VFMLA V5.T, V9.T, V1.T; VFMLA V6.T, V10.T, V2.T; VFMLA V7.T, V11.T, V3.T; \
	SUB $64, R9; B four; \
one: \
	CBZ R9, done; \
	VLD1.P 16(R0), [V4.T]; VLD1.P 16(R1), [V8.T]; VFMLA V4.T, V8.T, V0.T; \
	SUB $16, R9; B one; \
done: \
	FADD(SHIFT, 1, 0, 0); FADD(SHIFT, 3, 2, 2); FADD(SHIFT, 2, 0, 0)

// EACH runs BODY once for each vector in a length of R9.
#define EACH(T, SHIFT, BODY) \
	LSL $SHIFT, R9; CBZ R9, done; \
vector: \
	BODY(T); SUB $16, R9; CBNZ R9, vector; \
done:

// AXPY takes alpha in V30, x in R0 and y in R1.
#define AXPY(T) VLD1.P 16(R0), [V0.T]; VLD1 (R1), [V1.T]; VFMLA V0.T, V30.T, V1.T; VST1.P [V1.T], 16(R1)

// The kernels on a strip keep its entries in V16 to V23, the products with x (R10)
// in V0 to V7, and the weights (R12) of the rows added to y (R11) in V8 to V15.
#define ENTRIES(T) \
	VLD1.P 16(R0), [V16.T]; VLD1.P 16(R1), [V17.T]; VLD1.P 16(R2), [V18.T]; VLD1.P 16(R3), [V19.T]; \
	VLD1.P 16(R4), [V20.T]; VLD1.P 16(R5), [V21.T]; VLD1.P 16(R6), [V22.T]; VLD1.P 16(R7), [V23.T]
#define PRODUCTS(T) \
	VLD1.P 16(R10), [V24.T]; \
	VFMLA V16.T, V24.T, V0.T; VFMLA V17.T, V24.T, V1.T; VFMLA V18.T, V24.T, V2.T; VFMLA V19.T, V24.T, V3.T; \
	VFMLA V20.T, V24.T, V4.T; VFMLA V21.T, V24.T, V5.T; VFMLA V22.T, V24.T, V6.T; VFMLA V23.T, V24.T, V7.T
#define SUMS(T) \
	VLD1 (R11), [V25.T]; \
	VFMLA V16.T, V8.T, V25.T; VFMLA V17.T, V9.T, V25.T; VFMLA V18.T, V10.T, V25.T; VFMLA V19.T, V11.T, V25.T; \
	VFMLA V20.T, V12.T, V25.T; VFMLA V21.T, V13.T, V25.T; VFMLA V22.T, V14.T, V25.T; VFMLA V23.T, V15.T, V25.T; \
	VST1.P [V25.T], 16(R11)
#define DOTS(T) ENTRIES(T); PRODUCTS(T)
#define AXPYS(T) ENTRIES(T); SUMS(T)
#define SYMV(T) ENTRIES(T); PRODUCTS(T); SUMS(T)

#define CLEAR_PRODUCTS ZERO4(V0, V1, V2, V3); ZERO4(V4, V5, V6, V7)
#define LOAD_WEIGHTS(T, FOUR) VLD4R (R12), [V8.T, V9.T, V10.T, V11.T]; ADD $FOUR, R12; VLD4R (R12), [V12.T, V13.T, V14.T, V15.T]

// These sum the lanes of V0 to V7, and write the eight products at R13.
#define PAIR_PRODUCTS(SHIFT) FADDP(SHIFT, 1, 0, 0); FADDP(SHIFT, 3, 2, 1); FADDP(SHIFT, 5, 4, 2); FADDP(SHIFT, 7, 6, 3)
#define STORE_PRODUCTS64 PAIR_PRODUCTS(3); VST1 [V0.D2, V1.D2, V2.D2, V3.D2], (R13)
#define STORE_PRODUCTS32 PAIR_PRODUCTS(2); FADDP(2, 1, 0, 0); FADDP(2, 3, 2, 1); VST1 [V0.S4, V1.S4], (R13)

TEXT ·tile1NEONFloat32(SB), NOSPLIT, $0-144
	TILE_ARGUMENTS(S4, S, FMOVS, FCMPS)
	TILE(S4, 4, 2, LOAD1, FMA1, STORE1)

TEXT ·tile2NEONFloat32(SB), NOSPLIT, $0-144
	TILE_ARGUMENTS(S4, S, FMOVS, FCMPS)
	TILE(S4, 4, 2, LOAD2, FMA2, STORE2)

TEXT ·tile3NEONFloat32(SB), NOSPLIT, $0-144
	TILE_ARGUMENTS(S4, S, FMOVS, FCMPS)
	TILE(S4, 4, 2, LOAD3, FMA3, STORE3)

TEXT ·dotNEONFloat32(SB), NOSPLIT, $0-52
	MOVD x_base+0(FP), R0
	MOVD x_len+8(FP), R9
	MOVD y_base+24(FP), R1
	DOT(S4, 2)
	FADDP(2, 0, 0, 0)
	FADDP(2, 0, 0, 0)
	FMOVS F0, ret+48(FP)
	RET

TEXT ·axpyNEONFloat32(SB), NOSPLIT, $0-56
	FMOVS alpha+0(FP), F30
	MOVD x_base+8(FP), R0
	MOVD x_len+16(FP), R9
	MOVD y_base+32(FP), R1
	VDUP V30.S[0], V30.S4
	EACH(S4, 2, AXPY)
	RET

TEXT ·dotsNEONFloat32(SB), NOSPLIT, $0-80
	MOVD a_base+0(FP), R0
	MOVD lda+24(FP), R8
	MOVD x_base+32(FP), R10
	MOVD x_len+40(FP), R9
	MOVD products_base+56(FP), R13
	ROWS(2)
	CLEAR_PRODUCTS
	EACH(S4, 2, DOTS)
	STORE_PRODUCTS32
	RET

TEXT ·axpysNEONFloat32(SB), NOSPLIT, $0-80
	MOVD a_base+0(FP), R0
	MOVD lda+24(FP), R8
	MOVD weights_base+32(FP), R12
	MOVD y_base+56(FP), R11
	MOVD y_len+64(FP), R9
	ROWS(2)
	LOAD_WEIGHTS(S4, 16)
	EACH(S4, 2, AXPYS)
	RET

TEXT ·symvNEONFloat32(SB), NOSPLIT, $0-128
	MOVD a_base+0(FP), R0
	MOVD lda+24(FP), R8
	MOVD x_base+32(FP), R10
	MOVD x_len+40(FP), R9
	MOVD products_base+56(FP), R13
	MOVD weights_base+80(FP), R12
	MOVD y_base+104(FP), R11
	ROWS(2)
	CLEAR_PRODUCTS
	LOAD_WEIGHTS(S4, 16)
	EACH(S4, 2, SYMV)
	STORE_PRODUCTS32
	RET

TEXT ·tile1NEONFloat64(SB), NOSPLIT, $0-144
	TILE_ARGUMENTS(D2, D, FMOVD, FCMPD)
	TILE(D2, 8, 3, LOAD1, FMA1, STORE1)

TEXT ·tile2NEONFloat64(SB), NOSPLIT, $0-144
	TILE_ARGUMENTS(D2, D, FMOVD, FCMPD)
	TILE(D2, 8, 3, LOAD2, FMA2, STORE2)

TEXT ·tile3NEONFloat64(SB), NOSPLIT, $0-144
	TILE_ARGUMENTS(D2, D, FMOVD, FCMPD)
	TILE(D2, 8, 3, LOAD3, FMA3, STORE3)

TEXT ·dotNEONFloat64(SB), NOSPLIT, $0-56
	MOVD x_base+0(FP), R0
	MOVD x_len+8(FP), R9
	MOVD y_base+24(FP), R1
	DOT(D2, 3)
	FADDP(3, 0, 0, 0)
	FMOVD F0, ret+48(FP)
	RET

TEXT ·axpyNEONFloat64(SB), NOSPLIT, $0-56
	FMOVD alpha+0(FP), F30
	MOVD x_base+8(FP), R0
	MOVD x_len+16(FP), R9
	MOVD y_base+32(FP), R1
	VDUP V30.D[0], V30.D2
	EACH(D2, 3, AXPY)
	RET

TEXT ·dotsNEONFloat64(SB), NOSPLIT, $0-80
	MOVD a_base+0(FP), R0
	MOVD lda+24(FP), R8
	MOVD x_base+32(FP), R10
	MOVD x_len+40(FP), R9
	MOVD products_base+56(FP), R13
	ROWS(3)
	CLEAR_PRODUCTS
	EACH(D2, 3, DOTS)
	STORE_PRODUCTS64
	RET

TEXT ·axpysNEONFloat64(SB), NOSPLIT, $0-80
	MOVD a_base+0(FP), R0
	MOVD lda+24(FP), R8
	MOVD weights_base+32(FP), R12
	MOVD y_base+56(FP), R11
	MOVD y_len+64(FP), R9
	ROWS(3)
	LOAD_WEIGHTS(D2, 32)
	EACH(D2, 3, AXPYS)
	RET

TEXT ·symvNEONFloat64(SB), NOSPLIT, $0-128
	MOVD a_base+0(FP), R0
	MOVD lda+24(FP), R8
	MOVD x_base+32(FP), R10
	MOVD x_len+40(FP), R9
	MOVD products_base+56(FP), R13
	MOVD weights_base+80(FP), R12
	MOVD y_base+104(FP), R11
	ROWS(3)
	CLEAR_PRODUCTS
	LOAD_WEIGHTS(D2, 32)
	EACH(D2, 3, SYMV)
	STORE_PRODUCTS64
	RET
