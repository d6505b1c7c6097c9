// What the inner loops share. They take LANES records at once, one in each lane of the registers V0 to V15.
//
// SI points into the list, of which R9 entries are left. DI points to the records and R13 to scratch space.
// R11 has a bit for each lane that holds an entry, and R14 points to those INDICES. Each instruction set defines:
//
//	CHOOSE(bits)           picks the lanes for the next five macros; it may change CX and DX
//	KEEP(v)                clears the other lanes
//	LOAD_CHOSEN(from, v)   reads those lanes only
//	COPY_INDICES           copies those entries of the list to INDICES, and zeros for the others
//	PACK_INDICES(to)       stores those INDICES without gaps, and anything after them; it changes V15
//	PACK_NUMBERS(v, to)    does the same for numbers
//	AT_MOST(a, b, bits)    sets a bit for each lane where a <= b; it may change V15
//	FOLD(slot, y)          loads four numbers that add up to the lanes of a slot
//	GATHER                 loads the records of INDICES: sources to V0-V2, targets to V3-V5, scales to V6 and
//	                       sizes to V7; it changes AX, BX and V8 to V11

#define SLOT(n) (64*(n))(R13)
#define INDICES(lane) (4*(lane))(R14)
#define ALIGN_SCRATCH LEAQ 127(SP), R13; ANDQ $-64, R13

#define SPREAD(from, v) VBROADCASTSD from, v
#define CONSTANT(field, v) VBROADCASTSD ·kernelConstants+field(SB), v
#define PLUS(a, b, v) VFMADD231PD a, b, v
#define MINUS(a, b, v) VFNMADD231PD a, b, v

#define RECORD(lane, r) MOVL INDICES(lane), r; SHLQ $6, r; ADDQ DI, r
#define UNZIP(even, odd, first, second) VUNPCKHPD odd, even, second; VUNPCKLPD odd, even, first

// NEXT_LANES sets R11 and R14. At the end of the list, the entries that are left are copied and filled up.
#define NEXT_LANES \
	MOVL $((1<<LANES)-1), R11; \
	MOVQ SI, R14;              \
	CMPQ R9, $LANES;           \
	JGE  filled;               \
	MOVQ R9, CX;               \
	MOVL $1, R11;              \
	SHLL CX, R11;              \
	DECL R11;                  \
	LEAQ -64(R13), R14;        \
	CHOOSE(R11);               \
	COPY_INDICES;              \
filled:

// SUM_AND_DIFFERENCE turns a coordinate of the sources into that of s, and of the targets into that of d.
#define SUM_AND_DIFFERENCE(sign, source, target) \
	SPREAD(sign, V8);           \
	VMULPD source, V8, V8;      \
	VADDPD V8, target, source;  \
	VSUBPD V8, target, target

// MAY_REACH sets a bit for each lane in which cone.staysBelow does not hold: the last comparison holds, and one of the
// first two. It takes need in V0, along in V1, the product in V2, across in V4, and the cosine and sine in V13 and V14.
#define MAY_REACH(bits) \
	VMULPD V4, V13, V5; VMULPD V1, V14, V6; AT_MOST(V5, V6, bits);              \
	VMULPD V1, V13, V5; PLUS(V4, V14, V5); AT_MOST(V0, V5, BX); ORL BX, bits;   \
	CONSTANT(kernelNumbers_magnitudeMask, V5); VANDPD V0, V5, V5; VMULPD V0, V5, V5; AT_MOST(V5, V2, BX); ANDL BX, bits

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
