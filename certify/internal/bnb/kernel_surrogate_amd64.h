// The body of surrogates.addPlain. R8 points to the linearisation and R10 to the kept entries, which R12 counts.
// Slot n sums the nth number of the surrogates.

#define TOTAL(field, k) SLOT(field/8+(k))
#define MAP(field, k) (field+8*(k))(R8)
#define SAVED_S(k) SLOT(44+k)
#define SAVED_SCALE SLOT(47)
#define SAVED_PADDING SLOT(48)
#define SIGNLESS SLOT(49)
#define UNIT SLOT(50)
#define TINY SLOT(51)
#define OVER_SHRINK SLOT(52)

#define GROW(a, b, sum) VMOVUPD sum, V15; PLUS(a, b, V15); VMOVUPD V15, sum
#define APPLY(field, row, x, y, z, to) \
	SPREAD(MAP(field, 3*row), to); VMULPD x, to, to;     \
	SPREAD(MAP(field, 3*row+1), V11); PLUS(V11, y, to);  \
	SPREAD(MAP(field, 3*row+2), V11); PLUS(V11, z, to)
#define CENTRE(k, p, s, d) \
	VMULPD V12, d, d; SPREAD(MAP(linearisation_shift, k), V11); MINUS(V11, V6, d); VADDPD p, d, s; VSUBPD p, d, d
#define CHANGE_ALONG(k, s1, g2, s2, g1) \
	SPREAD(MAP(linearisation_shiftAxes, k), V14); VMULPD V6, V14, V14; PLUS(s1, g2, V14); PLUS(s2, g1, V14); PLUS(V14, V14, V7)
#define SHIFT_SLOPE(k, d) SPREAD(MAP(linearisation_shiftAxes, k), V11); VMULPD V6, V11, V11; VMULPD V11, d, d
#define SPREAD_OF(k, c) VANDPD SIGNLESS, c, V11; VADDPD V11, V8, V8; PLUS(c, c, V9); SPREAD(MAP(linearisation_focus, k), V11); PLUS(V11, c, V10)
#define SQUARE(k, c) GROW(V12, c, TOTAL(surrogates_square, k))
#define ROW_OF(k, c) GROW(V9, c, TOTAL(surrogates_linear, k)); VMULPD V8, c, V12

	ALIGN_SCRATCH
	XORL   R12, R12
	VXORPD V0, V0, V0
	CLEAR_FOUR(0); CLEAR_FOUR(4); CLEAR_FOUR(8); CLEAR_FOUR(12); CLEAR_FOUR(16)
	CLEAR_FOUR(20); CLEAR_FOUR(24); CLEAR_FOUR(28); CLEAR_FOUR(32); CLEAR_FOUR(36); CLEAR_FOUR(40)
	CONSTANT(kernelNumbers_magnitudeMask, V0); VMOVUPD V0, SIGNLESS
	CONSTANT(kernelNumbers_tiny, V0); VMOVUPD V0, TINY
	CONSTANT(kernelNumbers_one, V0); VMOVUPD V0, UNIT
	SPREAD(linearisation_shrink(R8), V1); VMULPD V1, V1, V1; VDIVPD V1, V0, V0; VMOVUPD V0, OVER_SHRINK

next:
	NEXT_LANES
	GATHER
	SPREAD(linearisation_sizePadding(R8), V8); VMULPD V8, V7, V7
	SPREAD(linearisation_shiftPadding(R8), V8); PLUS(V8, V6, V7)
	VMOVUPD V7, SAVED_PADDING
	VMOVUPD V6, SAVED_SCALE

	// s is in V0 to V2, and d in V3 to V5.
	APPLY(linearisation_rotation, 0, V0, V1, V2, V8)
	APPLY(linearisation_rotation, 1, V0, V1, V2, V9)
	APPLY(linearisation_rotation, 2, V0, V1, V2, V10)
	SPREAD(linearisation_shrink(R8), V12)
	CENTRE(0, V8, V0, V3); CENTRE(1, V9, V1, V4); CENTRE(2, V10, V2, V5)
	VMOVUPD V0, SAVED_S(0); VMOVUPD V1, SAVED_S(1); VMOVUPD V2, SAVED_S(2)

	// squaredChange is in V7, and squared in V14.
	VANDPD SIGNLESS, V0, V8; VANDPD SIGNLESS, V1, V9; VANDPD SIGNLESS, V2, V10
	SPREAD(MAP(linearisation_turnReach, 0), V11); SPREAD(MAP(linearisation_turnReach, 1), V12); SPREAD(MAP(linearisation_turnReach, 2), V13)
	VXORPD V7, V7, V7
	CHANGE_ALONG(0, V9, V13, V10, V12); CHANGE_ALONG(1, V10, V11, V8, V13); CHANGE_ALONG(2, V8, V12, V9, V11)
	VMULPD V3, V3, V14; PLUS(V4, V4, V14); PLUS(V5, V5, V14)

	// c is in V0 to V5, along in V8, variance in V9 and focus in V10.
	VMULPD V4, V2, V8; MINUS(V5, V1, V8)
	VMULPD V5, V0, V9; MINUS(V3, V2, V9)
	VMULPD V3, V1, V10; MINUS(V4, V0, V10)
	APPLY(linearisation_turnAxes, 0, V8, V9, V10, V0)
	APPLY(linearisation_turnAxes, 1, V8, V9, V10, V1)
	APPLY(linearisation_turnAxes, 2, V8, V9, V10, V2)
	VXORPD V8, V8, V8; VSUBPD V6, V8, V6
	SHIFT_SLOPE(0, V3); SHIFT_SLOPE(1, V4); SHIFT_SLOPE(2, V5)
	VMOVUPD TINY, V9; VXORPD V10, V10, V10
	SPREAD_OF(3, V3); SPREAD_OF(4, V4); SPREAD_OF(5, V5); SPREAD_OF(0, V0); SPREAD_OF(1, V1); SPREAD_OF(2, V2)

	// R11 has the records that are kept.
	VSUBPD V8, V14, V11; VANDPD SIGNLESS, V11, V12; VMULPD V12, V11, V11
	VMOVUPD SAVED_PADDING, V6; VADDPD UNIT, V6, V12; VMULPD V12, V12, V12; VMULPD V14, V12, V12
	VCMPPD $0x1a, V12, V11, V11; VMOVMSKPD V11, AX; ANDL AX, R11
	CHOOSE(R11)
	PACK_INDICES((R10)(R12*4))
	POPCNTL R11, AX; ADDQ AX, R12
	VADDPD UNIT, V7, V11; SPREAD(linearisation_sumError(R8), V12); PLUS(V11, V12, V6)
	KEEP(V6); VADDPD TOTAL(surrogates_allowance, 0), V6, V6; VMOVUPD V6, TOTAL(surrogates_allowance, 0)
	VMULPD OVER_SHRINK, V14, V6; VMINPD UNIT, V6, V6
	KEEP(V6); VADDPD TOTAL(surrogates_centreCost, 0), V6, V6; VMOVUPD V6, TOTAL(surrogates_centreCost, 0)

	// V8 has all bits set for the undecided, 1 - squared is in V13, and w in V6.
	VMOVUPD UNIT, V12; VSUBPD V14, V12, V13
	VADDPD V8, V8, V8; VADDPD V7, V8, V8; VCMPPD $0x1e, V13, V8, V8
	VMOVMSKPD V8, AX; ANDL R11, AX; POPCNTL AX, AX; MOVQ t+0(FP), BX; ADDQ AX, surrogates_undecided(BX)
	VADDPD TINY, V14, V14; VDIVPD V14, V12, V14
	VDIVPD V7, V12, V11
	VADDPD V10, V10, V6; VSUBPD V6, V13, V6; VMULPD V11, V6, V6
	VXORPD V11, V11, V11; VMAXPD V11, V6, V6; VMINPD V12, V6, V6
	KEEP(V6)

	// w squaredChange is in V7, -slope in V11, -last in V14, half in V13 and root in V8.
	VMULPD V6, V7, V7
	VSUBPD V6, V12, V11; VMULPD V11, V14, V14
	VMOVAPD V12, V11; PLUS(V14, V10, V11)
	VMULPD V9, V14, V14
	VSUBPD V7, V13, V13; VADDPD V12, V11, V15; MINUS(V15, V10, V13); VADDPD V14, V13, V13
	CONSTANT(kernelNumbers_half, V12); VMULPD V12, V13, V13
	VANDPD V9, V8, V8; VMULPD V11, V11, V15; VFMADD213PD TINY, V15, V8; PLUS(V13, V13, V8)
	VSQRTPD V8, V8
	VDIVPD V9, V12, V9

	// Twice the share is in V14, q2 in V8 and q1 in V9.
	VSUBPD V14, V13, V14; VADDPD V8, V14, V14; VXORPD V15, V15, V15; VMAXPD V15, V14, V14; VDIVPD V8, V14, V14
	VADDPD V8, V13, V15; VSUBPD V13, V8, V8; VMULPD V9, V8, V8; VMULPD V14, V8, V8
	VMULPD V12, V14, V14; PLUS(V14, V15, V7)
	VMULPD V14, V11, V11
	VMOVAPD V11, V9; VFNMSUB231PD V8, V10, V9
	VSUBPD V9, V11, V11; PLUS(V11, V10, V7)
	KEEP(V7); KEEP(V8); KEEP(V9)
	VADDPD TOTAL(surrogates_constant, 0), V7, V7; VMOVUPD V7, TOTAL(surrogates_constant, 0)

	VMOVUPD SAVED_SCALE, V7; VMOVUPD SAVED_S(0), V10; VMOVUPD SAVED_S(1), V11; VMOVUPD SAVED_S(2), V13
	VMULPD V6, V7, V12; GROW(V12, V7, TOTAL(surrogates_scales, 0))
	GROW(V12, V10, TOTAL(surrogates_s, 0)); GROW(V12, V11, TOTAL(surrogates_s, 1)); GROW(V12, V13, TOTAL(surrogates_s, 2))
	VMULPD V6, V10, V12; GROW(V12, V10, TOTAL(surrogates_ss, 0)); GROW(V12, V11, TOTAL(surrogates_ss, 5))
	VMULPD V6, V11, V12; GROW(V12, V11, TOTAL(surrogates_ss, 1)); GROW(V12, V13, TOTAL(surrogates_ss, 3))
	VMULPD V6, V13, V12; GROW(V12, V13, TOTAL(surrogates_ss, 2)); GROW(V12, V10, TOTAL(surrogates_ss, 4))
	KEEP(V10); KEEP(V11); KEEP(V13); KEEP(V7)
	GROW(V10, V10, TOTAL(surrogates_plainSS, 0)); GROW(V11, V11, TOTAL(surrogates_plainSS, 1)); GROW(V13, V13, TOTAL(surrogates_plainSS, 2))
	GROW(V7, V7, TOTAL(surrogates_plainScales, 0))

	ROW_OF(0, V0); SQUARE(0, V0)
	ROW_OF(1, V1); SQUARE(1, V0); SQUARE(2, V1)
	ROW_OF(2, V2); SQUARE(3, V0); SQUARE(4, V1); SQUARE(5, V2)
	ROW_OF(3, V3); SQUARE(6, V0); SQUARE(7, V1); SQUARE(8, V2); SQUARE(9, V3)
	ROW_OF(4, V4); SQUARE(10, V0); SQUARE(11, V1); SQUARE(12, V2); SQUARE(13, V3); SQUARE(14, V4)
	ROW_OF(5, V5); SQUARE(15, V0); SQUARE(16, V1); SQUARE(17, V2); SQUARE(18, V3); SQUARE(19, V4); SQUARE(20, V5)

	ADDQ $(4*LANES), SI
	SUBQ $LANES, R9
	JGT  next

	MOVQ t+0(FP), R8
	ADD_LANES(0, 0(R8)); ADD_LANES(4, 32(R8)); ADD_LANES(8, 64(R8)); ADD_LANES(12, 96(R8)); ADD_LANES(16, 128(R8))
	ADD_LANES(20, 160(R8)); ADD_LANES(24, 192(R8)); ADD_LANES(28, 224(R8)); ADD_LANES(32, 256(R8)); ADD_LANES(36, 288(R8))
	ADD_LANES(40, 320(R8))
	VZEROUPPER
