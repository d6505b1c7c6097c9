// The body of apartPlain, with the steps of isApart in it. R8 points to the cone, AX at first to the match that the others must
// be apart from, and R10 to the kept entries, which R12 counts.

#define SAVE(k) SPREAD((8*k)(AX), V0); VMOVUPD V0, SLOT(k)

	ALIGN_SCRATCH
	SAVE(0); SAVE(1); SAVE(2); SAVE(3); SAVE(4); SAVE(5); SAVE(6)
	XORL   R12, R12
	VXORPD V12, V12, V12
	SPREAD(cone_cos(R8), V13)
	SPREAD(cone_sin(R8), V14)

next:
	// p is in V0 to V2, q in V3 to V5, and the sum of the squared bounds in V6.
	NEXT_LANES
	GATHER
	VSUBPD SLOT(0), V0, V0; VSUBPD SLOT(1), V1, V1; VSUBPD SLOT(2), V2, V2
	VSUBPD SLOT(3), V3, V3; VSUBPD SLOT(4), V4, V4; VSUBPD SLOT(5), V5, V5
	VADDPD SLOT(6), V6, V6
	VMULPD V0, V0, V8; PLUS(V1, V1, V8); PLUS(V2, V2, V8)
	VMULPD V3, V3, V9; PLUS(V4, V4, V9); PLUS(V5, V5, V9)
	VMULPD V1, V4, V1; PLUS(V0, V3, V1); PLUS(V2, V5, V1)

	// along is in V1, the product in V2, across in V4 and need in V0.
	VMULPD V8, V9, V2; VMOVAPD V2, V4; MINUS(V1, V1, V4); VMAXPD V12, V4, V4; VSQRTPD V4, V4
	VADDPD V8, V9, V0; CONSTANT(kernelNumbers_pairShare, V7); VFMSUB213PD V6, V7, V0
	CONSTANT(kernelNumbers_half, V7); VMULPD V7, V0, V0

	MAY_REACH(AX)
	NOTL AX; ANDL AX, R11
	CHOOSE(R11)
	PACK_INDICES((R10)(R12*4))
	POPCNTL R11, R11; ADDQ R11, R12

	ADDQ $(4*LANES), SI
	SUBQ $LANES, R9
	JGT  next

	VZEROUPPER
