//go:build !purego

#include "textflag.h"

// Go's assembler lacks these instructions. The arguments are the numbers of vector registers.
// SMLAL adds the products of the low four 16-bit lanes of n and m to d, and SMLAL2 those of the high four.
#define SMLAL(m, n, d) WORD $(0x0e608000 | m<<16 | n<<5 | d)
#define SMLAL2(m, n, d) WORD $(0x4e608000 | m<<16 | n<<5 | d)
#define UMAXV(n, d) WORD $(0x6e70a800 | n<<5 | d)

// SUM adds the lanes of V0 and V1 into R0.
#define SUM \
	VADD  V1.S4, V0.S4, V0.S4; \
	VADDV V0.S4, V0; \
	VMOV  V0.S[0], R0

// NEON cannot gather, so FETCH loads the entries of two terms one by one.
#define FETCH(offset, first, second) \
	LDPW offset(R1), (R3, R4); \
	ADD  R3<<1, R0, R3; \
	ADD  R4<<1, R0, R4; \
	VLD1 (R3), first; \
	VLD1 (R4), second

TEXT ·sparseDotNEON(SB), NOSPLIT, $0-52
	MOVD table_base+0(FP), R0
	MOVD vector_base+24(FP), R1
	MOVD vector_len+32(FP), R2
	VEOR V0.B16, V0.B16, V0.B16
	VEOR V1.B16, V1.B16, V1.B16
	CBZ  R2, done

block:
	VEOR   V2.B16, V2.B16, V2.B16
	FETCH(0, V2.H[0], V2.H[1])
	FETCH(8, V2.H[2], V2.H[3])
	FETCH(16, V2.H[4], V2.H[5])
	FETCH(24, V2.H[6], V2.H[7])
	ADD    $32, R1
	VLD1.P 16(R1), [V3.H8]
	SMLAL(3, 2, 0)
	SMLAL2(3, 2, 1)
	SUBS   $1, R2
	BNE    block

done:
	SUM
	MOVW R0, ret+48(FP)
	RET

TEXT ·denseDotNEON(SB), NOSPLIT, $0-52
	MOVD a_base+0(FP), R0
	MOVD a_len+8(FP), R2
	MOVD b_base+24(FP), R1
	VEOR V0.B16, V0.B16, V0.B16
	VEOR V1.B16, V1.B16, V1.B16
	LSR  $4, R2
	CBZ  R2, done

stride:
	VLD1.P 32(R0), [V2.H8, V3.H8]
	VLD1.P 32(R1), [V4.H8, V5.H8]
	SMLAL(4, 2, 0)
	SMLAL2(4, 2, 1)
	SMLAL(5, 3, 0)
	SMLAL2(5, 3, 1)
	SUBS   $1, R2
	BNE    stride

done:
	SUM
	MOVW R0, ret+48(FP)
	RET

// Few strides hold a tally that is high enough, so only those are read one by one.
TEXT ·drainNEON(SB), NOSPLIT, $0-64
	MOVD  tallies_base+0(FP), R0
	MOVD  tallies_len+8(FP), R1
	MOVHU least+24(FP), R2
	MOVWU first+28(FP), R3
	MOVD  out_base+32(FP), R4
	MOVD  ZR, R5
	VEOR  V4.B16, V4.B16, V4.B16
	VEOR  V5.B16, V5.B16, V5.B16
	VEOR  V6.B16, V6.B16, V6.B16
	VEOR  V7.B16, V7.B16, V7.B16
	LSR   $5, R1
	CBZ   R1, done

stride:
	VLD1  (R0), [V0.H8, V1.H8, V2.H8, V3.H8]
	VUMAX V1.H8, V0.H8, V0.H8
	VUMAX V3.H8, V2.H8, V2.H8
	VUMAX V2.H8, V0.H8, V0.H8
	UMAXV(0, 0)
	VMOV  V0.H[0], R6
	CMP   R2, R6
	BLO   zero
	MOVD  ZR, R7

lane:
	MOVHU (R0)(R7<<1), R6
	CMP   R2, R6
	BLO   next
	ADDW  R7, R3, R8
	ORR   R6<<32, R8, R8
	MOVD  R8, (R4)(R5<<3)
	ADD   $1, R5

next:
	ADD $1, R7
	CMP $32, R7
	BNE lane

zero:
	VST1.P [V4.H8, V5.H8, V6.H8, V7.H8], 64(R0)
	ADD    $32, R3
	SUBS   $1, R1
	BNE    stride

done:
	MOVD R5, ret+56(FP)
	RET
