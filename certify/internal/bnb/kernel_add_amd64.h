// The body of addPlain. R8 points to the signs, R10 to the moments, and R12 to the weights or is nil.
// Slot n sums the nth number of the moments.

#define SUM(field, k) SLOT(field/8+k)
#define ADD_PRODUCT(a, b, sum) VMOVUPD sum, V15; PLUS(a, b, V15); VMOVUPD V15, sum
#define ADD_DIFFERENCE(a, b, c, d, sum) VMOVUPD sum, V15; PLUS(a, b, V15); MINUS(c, d, V15); VMOVUPD V15, sum

	ALIGN_SCRATCH
	VXORPD V0, V0, V0
	CLEAR_FOUR(0); CLEAR_FOUR(4); CLEAR_FOUR(8); CLEAR_FOUR(12); CLEAR_FOUR(16)

next:
	// The weights are in V14, and are zero past the end of the list.
	NEXT_LANES
	CHOOSE(R11)
	CONSTANT(kernelNumbers_one, V14)
	KEEP(V14)
	TESTQ R12, R12
	JEQ   weighted
	LOAD_CHOSEN((R12), V14)
	ADDQ  $(8*LANES), R12

weighted:
	// s is in V0 to V2 and d in V3 to V5. Times the weights they are in V7 to V9 and V10 to V12.
	GATHER
	SUM_AND_DIFFERENCE(0(R8), V0, V3)
	SUM_AND_DIFFERENCE(8(R8), V1, V4)
	SUM_AND_DIFFERENCE(16(R8), V2, V5)
	VMULPD V14, V0, V7; VMULPD V14, V1, V8; VMULPD V14, V2, V9
	VMULPD V14, V3, V10; VMULPD V14, V4, V11; VMULPD V14, V5, V12
	VMULPD V14, V6, V13

	ADD_PRODUCT(V10, V3, SUM(moments_dd, 0)); ADD_PRODUCT(V11, V4, SUM(moments_dd, 1)); ADD_PRODUCT(V12, V5, SUM(moments_dd, 2))
	ADD_PRODUCT(V7, V0, SUM(moments_ss, 0)); ADD_PRODUCT(V8, V1, SUM(moments_ss, 1)); ADD_PRODUCT(V9, V2, SUM(moments_ss, 2))
	ADD_DIFFERENCE(V11, V5, V8, V2, SUM(moments_mixed, 0))
	ADD_DIFFERENCE(V12, V3, V9, V0, SUM(moments_mixed, 1))
	ADD_DIFFERENCE(V10, V4, V7, V1, SUM(moments_mixed, 2))
	ADD_DIFFERENCE(V11, V2, V12, V1, SUM(moments_cross, 0))
	ADD_DIFFERENCE(V12, V0, V10, V2, SUM(moments_cross, 1))
	ADD_DIFFERENCE(V10, V1, V11, V0, SUM(moments_cross, 2))
	ADD_PRODUCT(V10, V6, SUM(moments_d, 0)); ADD_PRODUCT(V11, V6, SUM(moments_d, 1)); ADD_PRODUCT(V12, V6, SUM(moments_d, 2))
	ADD_PRODUCT(V7, V6, SUM(moments_s, 0)); ADD_PRODUCT(V8, V6, SUM(moments_s, 1)); ADD_PRODUCT(V9, V6, SUM(moments_s, 2))
	ADD_PRODUCT(V13, V6, SUM(moments_scales, 0))
	VADDPD  SUM(moments_strength, 0), V14, V14
	VMOVUPD V14, SUM(moments_strength, 0)

	ADDQ $(4*LANES), SI
	SUBQ $LANES, R9
	JGT  next

	ADD_LANES(0, 0(R10)); ADD_LANES(4, 32(R10)); ADD_LANES(8, 64(R10)); ADD_LANES(12, 96(R10)); ADD_LANES(16, 128(R10))
	VZEROUPPER
