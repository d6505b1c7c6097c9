// The body of sortPlain, with the steps of span in it. R8 points to the view and R10 to the sorting.
// R12 is the capacity that is left of the list, and AX at first the number of records.
// Slots 0 to 3 sum the sorting's lows, intercepts, costs and rises.

#define SCALE SLOT(4)
#define PADDING SLOT(5)
#define CHANGE SLOT(6)
#define MAGNITUDE SLOT(7)
#define CHANGE_SUM SLOT(8)
#define VIEW(field, k) (field+8*k)(R8)

#define SHIFTED(k, source, target) \
	SPREAD(VIEW(view_shift, k), V8); MINUS(V8, V6, target); SUM_AND_DIFFERENCE(VIEW(view_sign, k), source, target)
#define MAGNITUDES(x, y, z) VANDPD MAGNITUDE, x, V8; VANDPD MAGNITUDE, y, V9; VANDPD MAGNITUDE, z, V10
#define SWEPT(k) SPREAD(VIEW(view_shiftSweep, k), V14); VFMADD213PD PADDING, V6, V14
#define ADD_ALONG(half) VANDPD MAGNITUDE, V15, V15; SPREAD(half, V6); PLUS(V15, V6, V14)
#define APPEND(slice, bits) POPCNTL bits, CX; ADDQ CX, (slice+8)(R10)
#define END_OF(slice, size) MOVQ (slice+8)(R10), CX; IMULQ $size, CX; ADDQ slice(R10), CX
#define ACCUMULATE(v, slot) KEEP(v); VADDPD SLOT(slot), v, v; VMOVUPD v, SLOT(slot)

#define LOOK_AHEAD 64
#define PREFETCH(k) MOVL (4*(LOOK_AHEAD+k))(SI), AX; SHLQ $6, AX; PREFETCHT0 (DI)(AX*1)
#define PREFETCH_FOUR(k) PREFETCH(k); PREFETCH(k+1); PREFETCH(k+2); PREFETCH(k+3)

	XORL    BX, BX
	CMPQ    AX, $const_cachedRecords
	CMOVQLT BX, R12
	ALIGN_SCRATCH
	VXORPD V0, V0, V0
	CLEAR_FOUR(0)
	CONSTANT(kernelNumbers_magnitudeMask, V0)
	VMOVUPD V0, MAGNITUDE

next:
	// Many records do not stay in the cache. Whatever lies within the list's capacity is safe to prefetch.
	SUBQ $LANES, R12
	CMPQ R12, $LOOK_AHEAD
	JLT  fetched
	PREFETCH_FOUR(0)
	PREFETCH_FOUR(LANES-4)

fetched:
	NEXT_LANES
	GATHER
	CONSTANT(kernelNumbers_sizePadding, V8); VMULPD V8, V7, V7
	SPREAD(view_shiftPadding(R8), V8); PLUS(V8, V6, V7)
	VMOVUPD V7, PADDING
	VMOVUPD V6, SCALE

	// s is in V0 to V2, and d in V3 to V5.
	SHIFTED(0, V0, V3)
	SHIFTED(1, V1, V4)
	SHIFTED(2, V2, V5)

	// The squared length of the change of F, and the sum of its coordinates.
	SPREAD(VIEW(view_turnHalf, 0), V11); SPREAD(VIEW(view_turnHalf, 1), V12); SPREAD(VIEW(view_turnHalf, 2), V13)
	MAGNITUDES(V0, V1, V2)
	SWEPT(0); PLUS(V9, V13, V14); PLUS(V10, V12, V14); VMULPD V14, V14, V7; VMOVAPD V14, V15
	SWEPT(1); PLUS(V10, V11, V14); PLUS(V8, V13, V14); PLUS(V14, V14, V7); VADDPD V14, V15, V15
	SWEPT(2); PLUS(V8, V12, V14); PLUS(V9, V11, V14); PLUS(V14, V14, V7); VADDPD V14, V15, V15
	MAGNITUDES(V3, V4, V5)
	SWEPT(3); PLUS(V8, V11, V14); PLUS(V9, V12, V14); PLUS(V10, V13, V14); PLUS(V14, V14, V7); VADDPD V14, V15, V15
	VMOVUPD V7, CHANGE
	VMOVUPD V15, CHANGE_SUM

	// F is in V7 to V10.
	SPREAD(VIEW(view_turn, 0), V11); SPREAD(VIEW(view_turn, 1), V12); SPREAD(VIEW(view_turn, 2), V13)
	VMOVAPD V3, V7; PLUS(V1, V13, V7); MINUS(V2, V12, V7)
	VMOVAPD V4, V8; PLUS(V2, V11, V8); MINUS(V0, V13, V8)
	VMOVAPD V5, V9; PLUS(V0, V12, V9); MINUS(V1, V11, V9)
	VMULPD V3, V11, V10; PLUS(V4, V12, V10); PLUS(V5, V13, V10)

	// The change along F is in V14: that by the shift, then that by the turn.
	VXORPD V14, V14, V14
	VMOVAPD V7, V15; PLUS(V12, V9, V15); MINUS(V13, V8, V15); PLUS(V10, V11, V15); ADD_ALONG(VIEW(view_shiftHalf, 0))
	VMOVAPD V8, V15; PLUS(V13, V7, V15); MINUS(V11, V9, V15); PLUS(V10, V12, V15); ADD_ALONG(VIEW(view_shiftHalf, 1))
	VMOVAPD V9, V15; PLUS(V11, V8, V15); MINUS(V12, V7, V15); PLUS(V10, V13, V15); ADD_ALONG(VIEW(view_shiftHalf, 2))
	VMULPD SCALE, V14, V14
	VMULPD V8, V2, V15; MINUS(V9, V1, V15); PLUS(V10, V3, V15); ADD_ALONG(VIEW(view_turnHalf, 0))
	VMULPD V9, V0, V15; MINUS(V7, V2, V15); PLUS(V10, V4, V15); ADD_ALONG(VIEW(view_turnHalf, 1))
	VMULPD V7, V1, V15; MINUS(V8, V0, V15); PLUS(V10, V5, V15); ADD_ALONG(VIEW(view_turnHalf, 2))

	// |F|^2 is in V0.
	VMULPD V7, V7, V0; PLUS(V8, V8, V0); PLUS(V9, V9, V0); PLUS(V10, V10, V0)
	VSQRTPD V0, V1
	SPREAD(view_bilinear(R8), V2); VMOVUPD PADDING, V3; PLUS(CHANGE_SUM, V3, V14); PLUS(SCALE, V2, V3)
	PLUS(V1, V3, V14)

	// low is in V1, high in V2, middle in V0 and the number 1 in V5.
	CONSTANT(kernelNumbers_smallest, V3); VMAXPD V3, V0, V3
	SPREAD(view_overLongest(R8), V4); VDIVPD V3, V4, V3
	VXORPD V4, V4, V4
	VSUBPD V14, V0, V1; VMAXPD V4, V1, V1; VMULPD V1, V3, V3; VMULPD V3, V1, V1
	VADDPD CHANGE, V0, V2; VADDPD V14, V14, V14; VADDPD V14, V2, V2
	SPREAD(view_overShortest(R8), V3); VMULPD V3, V2, V2
	SPREAD(view_overMiddle(R8), V3); VMULPD V3, V0, V0
	CONSTANT(kernelNumbers_one, V5)

	// AX has the outliers, BX the inliers and R11 the rest.
	AT_MOST(V5, V1, AX); ANDL R11, AX; XORL AX, R11
	AT_MOST(V2, V5, BX); ANDL R11, BX; XORL BX, R11
	POPCNTL AX, AX; ADDQ AX, sorting_outliers(R10)
	CHOOSE(BX)
	END_OF(sorting_inliers, 4); PACK_INDICES((CX)); APPEND(sorting_inliers, BX)

	// The slopes are in V3.
	VSUBPD V1, V5, V3; VSUBPD V1, V2, V2; VDIVPD V2, V3, V3
	CHOOSE(R11)
	END_OF(sorting_undecided, 4); PACK_INDICES((CX)); APPEND(sorting_undecided, R11)
	END_OF(sorting_slopes, 8); PACK_NUMBERS(V3, (CX)); APPEND(sorting_slopes, R11)
	VSUBPD V3, V5, V2; VMULPD V1, V2, V2
	VMINPD V5, V0, V4; VMULPD V3, V0, V0
	ACCUMULATE(V1, 0)
	ACCUMULATE(V2, 1)
	ACCUMULATE(V4, 2)
	ACCUMULATE(V0, 3)

	ADDQ $(4*LANES), SI
	SUBQ $LANES, R9
	JGT  next

	ADD_LANES(0, sorting_lows(R10))
	VZEROUPPER
