// The body of siftPlain, with the steps of excludes in it. R8 points to the cone and R10 to the kept entries,
// which R12 counts.

#define CONE(field, k) (field+8*(k))(R8)
#define TURNED(row, p) \
	SPREAD(CONE(cone_rotation, 3*row), p); VMULPD V0, p, p;         \
	SPREAD(CONE(cone_rotation, 3*row+1), V11); PLUS(V11, V1, p);    \
	SPREAD(CONE(cone_rotation, 3*row+2), V11); PLUS(V11, V2, p)
#define BEYOND(k, p, u) \
	SPREAD(CONE(cone_shift, k), V11); MINUS(V11, V6, u); VSUBPD p, u, u; \
	SPREAD(CONE(cone_shiftHalf, k), V11); VMULPD V6, V11, V11;           \
	VSUBPD V11, V12, V0; VMINPD V11, u, V11; VMAXPD V0, V11, V11; VSUBPD V11, u, u

	ALIGN_SCRATCH
	XORL   R12, R12
	VXORPD V12, V12, V12
	SPREAD(cone_cos(R8), V13)
	SPREAD(cone_sin(R8), V14)

next:
	// p is in V8 to V10, u in V3 to V5, and the padded bound in V7.
	NEXT_LANES
	GATHER
	CONSTANT(kernelNumbers_conePadding, V8); CONSTANT(kernelNumbers_one, V9); VFMADD213PD V9, V8, V7
	SPREAD(cone_shiftPadding(R8), V8); PLUS(V8, V6, V7)
	TURNED(0, V8); TURNED(1, V9); TURNED(2, V10)
	BEYOND(0, V8, V3); BEYOND(1, V9, V4); BEYOND(2, V10, V5)

	// along is in V1, product in V2, across in V4 and need in V0.
	VMULPD V3, V3, V0; PLUS(V4, V4, V0); PLUS(V5, V5, V0)
	VSQRTPD V0, V6
	VMULPD V3, V8, V1; PLUS(V4, V9, V1); PLUS(V5, V10, V1)
	VMULPD V8, V8, V2; PLUS(V9, V9, V2); PLUS(V10, V10, V2); VMULPD V0, V2, V2
	VMOVAPD V2, V4; MINUS(V1, V1, V4); VMAXPD V12, V4, V4; VSQRTPD V4, V4
	VADDPD V1, V0, V0; MINUS(V6, V7, V0)

	MAY_REACH(AX)
	ANDL AX, R11
	CHOOSE(R11)
	PACK_INDICES((R10)(R12*4))
	POPCNTL R11, R11; ADDQ R11, R12

	ADDQ $(4*LANES), SI
	SUBQ $LANES, R9
	JGT  next

	VZEROUPPER
