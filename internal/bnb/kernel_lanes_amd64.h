// What the inner loops share. They take LANES records at once, one in each lane of the registers V0 to V15.
//
// SI points into the list, of which R9 entries are left. DI points to the records and R13 to scratch space.
// R11 has a bit for each lane that holds an entry. Each instruction set defines:
//
//	CHOOSE(bits)           picks the lanes for the next five macros; it may change CX and DX
//	KEEP(v)                clears the other lanes
//	LOAD_CHOSEN(from, v)   reads those lanes only
//	LOAD_INDICES           copies those entries of the list to INDICES, and zeros for the others
//	PACK_INDICES(to)       stores those INDICES without gaps, and anything after them; it changes V15
//	PACK_NUMBERS(v, to)    does the same for numbers
//	AT_MOST(a, b, bits)    sets a bit for each lane where a <= b; it may change V15
//	FOLD(slot, y)          loads four numbers that add up to the lanes of a slot
//	POINT_AT(lane)         points AX to DX at the records of every other lane from this one on
//	PAIRS(offset, x, v)    loads two numbers of each of those records; x is the low end of v

#define SLOT(n) (64*(n))(R13)
#define INDICES(lane) (4*(lane)-64)(R13)
#define ALIGN_SCRATCH LEAQ 127(SP), R13; ANDQ $-64, R13

#define SPREAD(from, v) VBROADCASTSD from, v
#define CONSTANT(field, v) VBROADCASTSD ·kernelConstants+field(SB), v
#define PLUS(a, b, v) VFMADD231PD a, b, v
#define MINUS(a, b, v) VFNMADD231PD a, b, v

#define RECORD(lane, r) MOVL INDICES(lane), r; SHLQ $6, r; ADDQ DI, r
#define UNZIP(even, odd, second) VUNPCKHPD odd, even, second; VUNPCKLPD odd, even, even

// NEXT_LANES sets R11 and chooses its lanes.
#define NEXT_LANES \
	MOVQ    $LANES, CX; \
	CMPQ    R9, CX;     \
	CMOVQLT R9, CX;     \
	MOVL    $1, R11;    \
	SHLL    CX, R11;    \
	DECL    R11;        \
	CHOOSE(R11)

// GATHER leaves the sources in V0 to V2, the targets in V3 to V5, the scales in V6 and the sizes in V7.
// It changes V8 to V11.
#define GATHER \
	LOAD_INDICES;                                                                     \
	POINT_AT(0);                                                                      \
	PAIRS(0, X0, V0); PAIRS(16, X2, V2); PAIRS(32, X4, V4); PAIRS(48, X6, V6);        \
	POINT_AT(1);                                                                      \
	PAIRS(0, X8, V8); PAIRS(16, X9, V9); PAIRS(32, X10, V10); PAIRS(48, X11, V11);    \
	UNZIP(V0, V8, V1); UNZIP(V2, V9, V3); UNZIP(V4, V10, V5); UNZIP(V6, V11, V7)

// SUM_AND_DIFFERENCE turns a coordinate of the sources into that of s, and of the targets into that of d.
#define SUM_AND_DIFFERENCE(sign, source, target) \
	SPREAD(sign, V8);           \
	VMULPD source, V8, V8;      \
	VADDPD V8, target, source;  \
	VSUBPD V8, target, target

// ADD_LANES adds the sums of the lanes of four slots, from the given one on, to four numbers in memory.
#define ADD_LANES(slot, to) \
	FOLD(slot, Y0); FOLD(slot+1, Y1); FOLD(slot+2, Y2); FOLD(slot+3, Y3); \
	VHADDPD    Y1, Y0, Y0;        \
	VHADDPD    Y3, Y2, Y2;        \
	VPERM2F128 $0x20, Y2, Y0, Y1; \
	VPERM2F128 $0x31, Y2, Y0, Y3; \
	VADDPD     Y1, Y3, Y0;        \
	VADDPD     to, Y0, Y0;        \
	VMOVUPD    Y0, to

#define CLEAR_FOUR(slot) VMOVUPD V0, SLOT(slot); VMOVUPD V0, SLOT(slot+1); VMOVUPD V0, SLOT(slot+2); VMOVUPD V0, SLOT(slot+3)
