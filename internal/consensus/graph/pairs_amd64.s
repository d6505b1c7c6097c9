#include "go_asm.h"
#include "textflag.h"

#define ROW(field, k) (field+8*const_wordBits*k)
#define SPREAD(field, x, y, z) \
	VBROADCASTSD ROW(field, 0)(SI)(CX*8), x; VBROADCASTSD ROW(field, 1)(SI)(CX*8), y; VBROADCASTSD ROW(field, 2)(SI)(CX*8), z
#define SQUARED_DISTANCE(field, x, y, z, to) \
	VSUBPD ROW(field, 0)(DI)(CX*8), x, to; VMULPD to, to, to;      \
	VSUBPD ROW(field, 1)(DI)(CX*8), y, Y2; VFMADD231PD Y2, Y2, to; \
	VSUBPD ROW(field, 2)(DI)(CX*8), z, Y2; VFMADD231PD Y2, Y2, to

// func consistentAVX2(b, from *block, i int, boundFactor, sumFactor float64) uint64
TEXT ·consistentAVX2(SB), NOSPLIT, $0-48
	MOVQ b+0(FP), DI
	MOVQ from+8(FP), SI
	MOVQ i+16(FP), CX
	SPREAD(block_source, Y6, Y7, Y8)
	SPREAD(block_target, Y9, Y10, Y11)
	VBROADCASTSD block_bound(SI)(CX*8), Y12
	VBROADCASTSD boundFactor+24(FP), Y13
	VBROADCASTSD sumFactor+32(FP), Y14
	MOVQ $(const_wordBits-4), CX
	XORL AX, AX

next:
	// The sum is in Y2, the difference in Y0 and the room in Y1. AX collects the signs of the room.
	SQUARED_DISTANCE(block_source, Y6, Y7, Y8, Y0)
	SQUARED_DISTANCE(block_target, Y9, Y10, Y11, Y1)
	VADDPD Y1, Y0, Y2; VSUBPD Y1, Y0, Y0
	VADDPD block_bound(DI)(CX*8), Y12, Y3
	VMULPD Y3, Y13, Y1; VMULPD Y3, Y1, Y1; VFMADD231PD Y2, Y14, Y1
	VMULPD Y2, Y1, Y1; VFNMADD231PD Y0, Y0, Y1
	VMOVMSKPD Y1, BX
	SHLQ $4, AX; ORQ BX, AX
	SUBQ $4, CX
	JGE  next

	NOTQ AX
	MOVQ AX, ret+40(FP)
	VZEROUPPER
	RET

#define COUNT(k, r) MOVQ (8*k)(SI), r; ANDQ (8*k)(DI), r; POPCNTQ r, r

// func countCommonPOPCNT(a, b set) int
TEXT ·countCommonPOPCNT(SB), NOSPLIT, $0-56
	MOVQ a_base+0(FP), SI
	MOVQ a_len+8(FP), CX
	MOVQ b_base+24(FP), DI
	XORL AX, AX

four:
	CMPQ CX, $4
	JLT  one
	COUNT(0, R8); COUNT(1, R9); COUNT(2, R10); COUNT(3, R11)
	ADDQ R9, R8; ADDQ R11, R10; ADDQ R10, R8; ADDQ R8, AX
	ADDQ $32, SI; ADDQ $32, DI; SUBQ $4, CX
	JMP  four

one:
	TESTQ CX, CX
	JEQ   done
	COUNT(0, R8); ADDQ R8, AX
	ADDQ  $8, SI; ADDQ $8, DI; DECQ CX
	JMP   one

done:
	MOVQ AX, ret+48(FP)
	RET
