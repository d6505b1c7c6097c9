#include "textflag.h"

// Instructions that the assembler does not name, on four 32-bit lanes. The
// arguments are register numbers: d = n op m.
#define VECTOR(code, m, n, d) WORD $(code | (m)<<16 | (n)<<5 | (d))
#define UDOT(m, n, d) VECTOR(0x6E809400, m, n, d)
#define USHL(m, n, d) VECTOR(0x6EA04400, m, n, d)
#define ADD4(m, n, d) VECTOR(0x4EA08400, m, n, d)
#define SMAX(m, n, d) VECTOR(0x4EA06400, m, n, d)
#define SMIN(m, n, d) VECTOR(0x4EA06C00, m, n, d)

// OFFER turns the dot products in dot into keys and ranks them. V24 holds the
// shift and V8 the bias.
#define OFFER(dot, best, second) \
	USHL(24, dot, dot);    \
	ADD4(8, dot, dot);     \
	SMIN(best, dot, 9);    \
	SMAX(best, dot, best); \
	SMAX(second, 9, second)

// func scanNEON(top *ranking, panel, rows []uint8, bias []int32, shift int)
TEXT ·scanNEON(SB), NOSPLIT, $0-88
	MOVD top+0(FP), R0
	MOVD panel_base+8(FP), R1
	MOVD panel_len+16(FP), R2
	LSR  $8, R2
	MOVD shift+80(FP), R3
	VDUP R3, V24.S4
	MOVD $4, R3

sixteenLanes:
	MOVD rows_base+32(FP), R4
	MOVD bias_base+56(FP), R5
	MOVD bias_len+64(FP), R6
	ADD  $256, R0, R7
	VLD1 (R0), [V16.S4, V17.S4, V18.S4, V19.S4]
	VLD1 (R7), [V20.S4, V21.S4, V22.S4, V23.S4]

row:
	MOVD  R1, R8
	MOVD  R2, R9
	VMOVI $0, V0.B16
	VMOVI $0, V1.B16
	VMOVI $0, V2.B16
	VMOVI $0, V3.B16

entries:
	VLD1R.P 4(R4), [V8.S4]
	VLD1    (R8), [V4.B16, V5.B16, V6.B16, V7.B16]
	UDOT(8, 4, 0)
	UDOT(8, 5, 1)
	UDOT(8, 6, 2)
	UDOT(8, 7, 3)
	ADD     $256, R8
	SUBS    $1, R9
	BGT     entries

	VLD1R.P 4(R5), [V8.S4]
	OFFER(0, 16, 20)
	OFFER(1, 17, 21)
	OFFER(2, 18, 22)
	OFFER(3, 19, 23)
	SUBS    $1, R6
	BGT     row

	VST1.P [V16.S4, V17.S4, V18.S4, V19.S4], 64(R0)
	VST1   [V20.S4, V21.S4, V22.S4, V23.S4], (R7)
	ADD    $64, R1
	SUBS   $1, R3
	BGT    sixteenLanes
	RET
